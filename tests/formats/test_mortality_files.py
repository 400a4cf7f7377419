import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date

import numpy as np
import pytest

from kinsim import InputError, KinsimWarning, LifeTable
from kinsim.formats import blocks, decoding, grid, places, selection
from kinsim.formats.rates import read_life_table, read_mortality

pytestmark = pytest.mark.filterwarnings("error::kinsim.errors.KinsimWarning")

AGES = [0, 1, *range(5, 86, 5)]
LABELS = ["0", "1-4", *(f"{age}-{age + 4}" for age in AGES[2:-1]), "85+"]
SRS_LABELS = ["0-1", "1-5", *(f"{age}-{age + 5}" for age in AGES[2:-1]), "85+"]
FULL = {
    sex: LifeTable.coale_demeny(level=level, sex="female").abridged().to_frame()
    for sex, level in (("both", 15), ("male", 13), ("female", 17))
}
MX = FULL["female"].mx.round(5).tolist()
QX = FULL["female"].qx.round(5).tolist()
LX = FULL["female"].lx.round().astype(int).tolist()
CLEAN = LifeTable.from_mx(AGES, MX)


def table(header="age,mx", ages=LABELS, values=MX, row="{},{}"):
    return "\n".join(
        [header, *(row.format(*cells) for cells in zip(ages, values, strict=True)), ""]
    )


def changed(items, index, value):
    return [*items[:index], value, *items[index + 1 :]]


def without(index, **arguments):
    lines = table(**arguments).splitlines(keepends=True)
    return "".join(lines[: index + 1] + lines[index + 2 :])


def zipped(text):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("rates.csv", text)
    return packed.getvalue()


DASHED = table(ages=[label.replace("-", "–") for label in LABELS])
ORDINARY = {
    "plain": table(),
    "byte-order mark": table().encode("utf-8-sig"),
    "UTF-16": DASHED.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": table().encode("utf-16-be"),
    "Windows code page": DASHED.encode("cp1252"),
    "Cyrillic code page": ("Таблица смертности населения\n" + DASHED).encode("cp1251"),
    "old Mac": DASHED.replace("\n", "\r").encode("mac_roman"),
    "Windows line ends": table().replace("\n", "\r\n"),
    "gzip": gzip.compress(table().encode()),
    "bzip2": bz2.compress(table().encode()),
    "xz": lzma.compress(table().encode()),
    "zip": zipped(table()),
    "decimal commas": table().replace(",", ";").replace(".", ","),
    "quoted decimal commas": table(row='{},"{}"').replace(".", ","),
    "aligned": table("Age group        mx", row="{:>9}  {:8.5f}"),
    "aligned with decimal commas": table("age   mx", row="{:5} {:.5f}").replace(".", ","),
    "single spaces": table("age mx", row="{} {}"),
    "lined up with tabs": table("Age\t\tmx", row="{}\t{}"),
    "Eurostat's ages": table(ages=["Y_LT1", *(f"Y{label}" for label in LABELS[1:-1]), "Y_GE85"]),
    "figures below": table() + ",0.012\n\nRadix,100000\n",
    "an unknown word for age": table("Aldur,mx\n(1),(2)"),
    "numpy": table("# age mx", AGES, row="{:.18e} {:.18e}"),
    "Markdown": table("| age | mx |\n|---|---|", row="| {} | {} |"),
    "titles and footnotes": f"Table 3, rates\nAge, 2019\n\n{table()}\n,\nSource: census, 2011\n",
    "numbered footnote": table("age  mx", row="{:6}  {}") + "\n1  Provisional figures\n",
    "total row": table() + "Total,0.012\n",
    "capitals": table().upper(),
    "long names": table("Age (years),Central death rate m(x)"),
    "lower bounds": table(ages=AGES),
    "words": table(ages=["Under 1 year", *(f"{a} years" for a in LABELS[1:-1]), "85 and over"]),
    "less than": table(ages=["<1", *LABELS[1:]]),
    "shared bounds": table(ages=SRS_LABELS),
    "oldest first": table(ages=LABELS[::-1], values=MX[::-1]),
    "dates": table(ages=["0", "01-Apr", "05-Sep", "Oct-14", *LABELS[4:]]),
    "US dates": table(ages=["0", "4-Jan", "9-May", "14-Oct", *LABELS[4:]]),
    "full dates": table(ages=["0", "1/4/2024", "2024-09-05", "01.10.2014", *LABELS[4:]]),
    "dates of shared bounds": table(ages=["0-1", "01-May", "05-Oct", "Oct-15", *SRS_LABELS[4:]]),
    "pandas index": table(",age,mx", [f"{n},{a}" for n, a in enumerate(LABELS)]),
    "widths": table(
        "x,n,nMx", [f"{a},{n}" for a, n in zip(AGES, [*np.diff(AGES), ""], strict=True)]
    ),
    "remarks": table("age,mx,remark", row="{},{},").replace(",\n", ",estimated\n", 3),
    "ages across": f"age,{','.join(LABELS)}\nmx,{','.join(map(str, MX))}\n",
    "a footnote's mark": table(ages=[*LABELS[:-1], "85+*"]) + "* open\n",
    "an open group with a dash": table(ages=[*LABELS[:-1], "85-"]),
    "R's row names": table("age mx", [f"{n} {a}" for n, a in enumerate(AGES, 1)], row="{} {}"),
    "x to x+n": table("x to x+n nMx", row="{} {}"),
    "ids beside the names": table("LocationId,TimeId,Age,mx", row="566,71,{},{}"),
    "a total below a place": table("Region,age,mx", row="North,{},{}") + "Total,,0.012\n",
    "header on each page": table().replace("\n40-44", "\n\nage,mx\n40-44"),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_gives_the_clean_result(saved, form):
    assert read_life_table(saved(ORDINARY[form])) == CLEAN


def test_a_workbook_with_notes_a_margin_and_dates_gives_the_clean_result(saved):
    ages = [0, date(2024, 4, 1), date(2024, 9, 5), date(2014, 10, 1), *LABELS[4:]]
    rows = [
        [],
        [None, "Death rates"],
        [None, "Age", "mx"],
        *zip([None] * 19, ages, MX, strict=True),
    ]
    reading = read_mortality(saved({"About": [["Read me"]], "Rates": rows}))
    assert reading.by_year.values == (CLEAN,)
    assert "recovered from dates" in reading.description
    assert "sheet 'Rates'" in reading.description
    with pytest.raises(InputError, match="line 5: 'mx' is 'x'"):
        read_mortality(saved(changed(rows, 4, [None, "1-4", "x"])))


def test_one_of_several_sheets_must_be_chosen(saved):
    rows = [["age", "mx"], *zip(LABELS, MX, strict=True)]
    path = saved({"Old": [[age, mx if age == "age" else 2 * mx] for age, mx in rows], "New": rows})
    with pytest.raises(InputError, match="`sheet`, one of: Old, New"):
        read_life_table(path)
    assert read_life_table(path, sheet="new") == read_life_table(path, sheet=2) == CLEAN


@pytest.mark.parametrize("between", [",", "\t", ";", "   "])
@pytest.mark.parametrize("mark", ["", ",", " ", "\xa0", ".", "'"])
def test_survivors_may_have_their_thousands_marked(saved, between, mark):
    cells = [f"{survivors:,}".replace(",", mark) for survivors in [*LX[:-1], 950]]
    row = "{}" + between + ('"{}"' if mark == between else "{}")
    text = table(f"age{between}lx", values=cells, row=row)
    assert read_life_table(saved(text)) == LifeTable.from_lx(AGES, [*LX[:-1], 950])


def test_qx_and_counts_give_their_own_tables(saved):
    assert read_life_table(saved(table("age,nqx", values=QX))) == LifeTable.from_qx(AGES, QX)
    counts = table("Age,Deaths,Population", values=[f"{mx * 1e5:.0f},100000" for mx in MX])
    assert read_life_table(saved(counts)).e0 == pytest.approx(CLEAN.e0)


@pytest.mark.parametrize("case", [str, str.lower, str.upper])
@pytest.mark.parametrize("columns", [slice(None), ["age", "lx", "Lx"], ["age", "qx", "Lx", "ex"]])
@pytest.mark.parametrize("abridged", [True, False])
def test_kinsims_own_table_reads_back_in_any_letter_case(saved, case, columns, abridged):
    own = LifeTable.coale_demeny(level=9, sex="male")
    own = own.abridged() if abridged else own
    read = read_life_table(saved(case(own.to_frame()[columns].to_csv(index=False))), sex="male")
    # Without both lx and Lx, the years lived by those who die are estimated.
    assert read.e0 == pytest.approx(own.e0, abs=1e-6 if columns == slice(None) else 0.05)
    assert read.to_frame().lx[: len(own.ages)].tolist() == pytest.approx(own.to_frame().lx.tolist())


def srs_cells(sex, group):
    row = FULL[sex].iloc[group]
    qx = f"{row.qx:.5f}" if row.qx < 1 else "..."
    return [qx, f"{row.lx:.0f}", f"{row.Lx:.0f}", f"{row.ex:.1f}"]


def srs_beside(upper):
    rows = [["India, 2016-20"], upper, ["x to x+n", *["nqx", "lx", "nLx", "ex"] * 3]]
    rows.append([f"({n})" for n in range(1, 14)])
    for group, label in enumerate(SRS_LABELS):
        rows.append([label, *(cell for sex in FULL for cell in srs_cells(sex, group))])
    return rows


def srs_stacked(repeat_header):
    header = ["Age interval", "nqx", "lx", "nLx", "ex"]
    rows = [["Abridged life tables"], *([] if repeat_header else [header])]
    for sex, name in zip(FULL, ["Total", "Male", "Female"], strict=True):
        rows += [[], [name], *([header] if repeat_header else [])]
        rows += [[label, *srs_cells(sex, group)] for group, label in enumerate(SRS_LABELS)]
    return rows


@pytest.mark.parametrize("form", ["csv", "aligned", "xlsx"])
@pytest.mark.parametrize(
    "rows",
    [
        srs_beside(["Age-interval", "Total", "", "", "", "Male", "", "", "", "Female", "", "", ""]),
        srs_beside(["", "", "Total", "", "", "", "Male", "", "", "", "Female", "", ""]),
        srs_stacked(repeat_header=True),
        srs_stacked(repeat_header=False),
    ],
)
def test_indias_srs_layout_gives_each_sex_its_own_table(saved, rows, form):
    line = ",".join if form == "csv" else lambda row: "".join(f"{cell:14}" for cell in row)
    path = saved(rows if form == "xlsx" else "\n".join(map(line, rows)))
    for sex, full in FULL.items():
        # The open group's ex is rounded to 0.1 year, and under a fifth reach it.
        assert read_life_table(path, sex=sex).e0 == pytest.approx(full.ex[0], abs=0.01)
    with pytest.raises(InputError, match="`sex`, one of: both, male, female"):
        read_life_table(path)


def test_blocks_of_rural_and_urban_are_chosen_as_locations(saved):
    blocks = [f"{state}\n" * (area == "Rural") + f"{area}\n" + table(values=[mx * k for mx in MX])
              for state, area, k in [("Bihar", "Rural", 2), ("Bihar", "Urban", 3),
                                     ("Goa", "Rural", 4), ("Goa", "Urban", 1)]]  # fmt: skip
    path = saved("\n".join(blocks))
    assert read_life_table(path, location="goa / urban") == CLEAN
    with pytest.raises(InputError, match="one of: Goa / Rural, Goa / Urban"):
        read_life_table(path, location="Goa")


PLACES = [(900, "", "World"), (4, "AFG", "Afghanistan"), (384, "CIV", "Côte d'Ivoire")]
PLACES += [(344, "HKG", '"China, Hong Kong SAR"'), (562, "NER", "Niger"), (566, "NGA", "Nigeria")]
PLACES += [(904, "", "Latin America"), (1830, "", "Latin America")]


def un_download():
    lines = ["SortOrder,LocID,Notes,ISO3_code,LocTypeName,Location,VarID,Variant,Time,MidPeriod,"]
    lines[0] += "SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx"
    for code, iso, name in PLACES:
        for variant, year, sex, factor in [
            ("Medium", "1990-1995", "Male", 1.5),
            ("Medium", "1990-1995", "Female", 1),
            ("Medium", "1995-2000", "Female", 0.5),
            ("High", "1995-2000", "Female", 0.7),
        ]:
            for label, age, span, mx in zip(LABELS, AGES, [*np.diff(AGES), -1], MX, strict=True):
                key = f"1,{code},,{iso},Country/Area,{name},2,{variant},{year},1993,1,{sex}"
                lines.append(f"{key},{label},{age},{span},{mx * factor * (1 + code / 2000)}")
    return gzip.compress("\r\n".join(lines).encode("utf-8-sig"))


@pytest.mark.parametrize(
    ("location", "code"),
    [("Niger", 562), ("NGA", 566), ("004", 4), (4, 4), ("cote d'ivoire", 384), ("World", 900),
     ("China, Hong Kong SAR", 344), (1830, 1830)],
)  # fmt: skip
def test_a_un_location_is_chosen_by_name_or_code(saved, location, code):
    path = saved(un_download(), "wpp.csv.gz")
    reading = read_mortality(path, location=location, variant="medium", sex="female")
    assert reading.by_year.years == (1990, 1995)
    expected = LifeTable.from_mx(AGES, np.multiply(MX, 1 + code / 2000), sex="female")
    assert reading.by_year.at(1994).e0 == pytest.approx(expected.e0)
    assert read_life_table(path, location=location, sex="f", year=1992) == reading.by_year.at(1990)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"line 78: there are several locations.*World \(900\); Afghanistan \(4, AFG\)"),
        ({"location": "Nigerai"}, "Did you mean 'Nigeria'"),
        ({"location": "Latin America"}, r"Latin America \(904\), Latin America \(1830\)"),
        ({"location": "NGA"}, "line 382: there are several sexes|`sex`, one of: male, female"),
        ({"location": "NGA", "sex": "female"}, "line 439: .*`variant`, one of: Medium, High"),
        ({"location": "NGA", "sex": "female", "variant": "Medium"}, "line 420: .*1990-1995, 1995"),
        ({"location": "NGA", "sex": "female", "year": 2020}, "no figures for 2020"),
        ({"location": "NGA", "variant": "Low"}, "Choose from: Medium, High"),
        ({"locaton": "NGA"}, "Did you mean 'location'"),
    ],
)
def test_a_choice_left_open_gets_the_line_and_the_choices(saved, options, message):
    with pytest.raises(InputError, match=f"wpp.csv.gz.*({message})"):
        read_life_table(saved(un_download(), "wpp.csv.gz"), **options)


def test_years_may_head_columns_or_blocks(saved):
    doubled = [2 * mx for mx in MX]
    wide = table("Death rates\nage,2000,1990", values=[f"{mx},{2 * mx}" for mx in MX])
    stacked = f"1990\n{table(values=doubled)}\n2000\n{table()}"
    for text in wide, stacked:
        by_year = read_mortality(saved(text)).by_year
        assert by_year.years == (1990, 2000)
        assert by_year.values == (LifeTable.from_mx(AGES, doubled), CLEAN)


def test_a_file_is_of_any_sex_unless_it_says_otherwise(saved):
    assert read_life_table(saved(table()), sex="female").sex == "female"
    male = saved("Life table, Males\n" + table())
    assert read_life_table(male).sex == "male"
    with pytest.raises(InputError, match="'female', only for: male"):
        read_life_table(male, sex="female")
    with pytest.warns(KinsimWarning, match="both sexes together"):
        read_life_table(saved("Both sexes\n" + table()), sex="female")


PER_1000 = [round(1000 * mx, 2) for mx in MX]
FAULTY = {
    "line 2: 'mx' is 7.*give `per` as 1000": table(values=PER_1000),
    "line 2: 'qx' is 7.*give `per` as 1000": table(
        "age,qx", AGES, [1000 * q for q in [*QX[:-1], 0.6]]
    ),
    "line 2: the ages start at 20": table(ages=LABELS[5:], values=MX[5:]),
    "line 8: there is a gap between the ages '20-24' .line 7. and '30-34'": without(6),
    "line 8: there is a gap between the ages '20' .line 7. and '30'": without(6, ages=AGES),
    "line 19: there is a gap": without(17, ages=AGES),
    "line 3: there is a gap": without(1),
    "line 9: there is a gap between the ages '25' .line 8. and '35'": table(
        ages=np.delete(AGES, [7, 9]), values=np.delete(MX, [7, 9])
    ),
    "line 1[89]: 'rate' at age .* looks like a probability": table("age,rate", AGES[:-1], QX[:-1]),
    "line 20: 'mx' at age 85 is 1; that looks like a probability": table(values=QX),
    "line 7: the death rate at age 20 is 1.2": table(values=changed(MX, 5, 1.2)),
    "line 7: qx at age 20 is 1; nobody": table("age,qx", values=changed(QX, 5, 1)),
    "line 1: 'deaths' over 'pop' .* nobody would grow old": table(
        "age,deaths,pop", values=PER_1000, row="{},{},1"
    ),
    "line 1: 'deaths' over 'pop' .* hardly anyone": table("age,deaths,pop", row="{},{},1000"),
    "line 6: the ages '10-19' .line 5. and '15-19' overlap": table(
        ages=changed(LABELS, 3, "10-19")
    ),
    "line 21: the ages '0' .line 2. and '0' repeat": table() + table().partition("\n")[2],
    "line 5: lx at age 10 is 99999; survivors cannot": table(
        "age,lx", values=changed(LX, 3, 99999)
    ),
    "line 5: qx at age 10 is 1.2": table("age,qx", values=changed(QX, 3, 1.2)),
    "line 5: mx at age 10 is missing": table(values=changed(MX, 3, ".")),
    "line 19: mx at age 80 is missing": table(values=changed(MX, 17, "")),
    "line 5: mx at age 10 is -0.1": table(values=changed(MX, 3, -0.1)),
    "line 2: 'mx' is 'about 0.1'": table(values=changed(MX, 0, "about 0.1")),
    "line 20: 'mx' is 'not known'": table(values=changed(MX, 18, "not known")),
    "line 20: 'oldest' is not an age": table(ages=changed(LABELS, 18, "oldest")),
    "line 4: the age is '45540'.*turned into a date": table(ages=changed(LABELS, 2, 45540)),
    "line 13: the table stops at age 50": table(ages=AGES[:12], values=MX[:12]),
    "line 13: the table stops at age 54": table("age,qx", LABELS[:12], QX[:12]),
    "line 5: 'mx' is '0,002', but the decimal mark": table(values=changed(MX, 3, '"0,002"')),
    "line 5: the row has 3 cells and the header 2": table(values=changed(MX, 3, "0,002")),
    "line 5: a quotation mark": table(values=changed(MX, 3, '"0.002')),
    "line 1: nothing says what 'value' holds": table("age,value"),
    "line 1: the ages are in months": table("Age in months,mx"),
    "line 1: no column is headed 'age'": table("n,mx", AGES),
    "line 1: several columns.*mx_new, mx_old": table("age,mx_old,mx_new", row="{0},{1},{1}"),
    "line 2: this is not utf-8 text": b"age,mx\nZo\xeb\nJos\xc3\xa9",
    "the file is empty": "\n\n",
    "web page": "<!DOCTYPE html><title>Log in</title>",
    "not a table": bytes(range(256)),
    "damaged or cut short": gzip.compress(table().encode())[:-20],
}


@pytest.mark.parametrize("message", FAULTY)
def test_a_faulty_file_is_refused_with_its_line_and_the_cause(saved, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_life_table(saved(FAULTY[message]))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table(values=PER_1000), {"per": 1000}),
        (table('age,"Death rate (per 1,000)"', values=PER_1000), {}),
        (table("Deaths per 1000 people\nage,mx", values=PER_1000), {}),
        (table(values=[f"{100 * mx:.3f}%" for mx in MX]), {}),
        (table("Survivors per 100,000\nage,mx"), {}),
        (table('age,"Deaths per 1,000"', values=PER_1000), {}),
        (table("age,deaths,population", values=PER_1000, row="{},{},1"), {"per": 1000}),
        (table("age,deaths,Population ('000)", values=PER_1000, row="{},{},1"), {}),
        (table("age,Deaths (thousands),Population (thousands)", row="{},{},1"), {}),
        (table("age,Deaths per 1000,Population", values=PER_1000, row="{},{},5000"), {}),
        (table("age,mx,Deaths per 100000 born", row="{},{},500"), {}),
        (table("x,nDx,nNx", values=PER_1000, row="{},{},1000"), {}),
        (table("x,Dx,Ex", values=PER_1000, row="{},{},1000"), {}),
        (table("age,value"), {"column": "mx"}),
        (table(header=""), {"column": "mx"}),
    ],
)
def test_an_option_or_a_heading_settles_the_unit_and_the_measure(saved, text, options):
    assert read_life_table(saved(text), **options).e0 == pytest.approx(CLEAN.e0)


@pytest.mark.parametrize("radix", [100, 1000])
def test_survivors_of_a_small_radix_may_have_three_decimals(saved, radix):
    lx = [radix, *(f"{survivors * radix / 1e5:.3f}" for survivors in LX[1:])]
    read = read_life_table(saved(table("age,lx", values=lx)))
    assert read == LifeTable.from_lx(AGES, [float(cell) for cell in lx])


def test_a_total_may_be_a_sex_or_a_region(saved):
    def block(key, factor):
        return table("", values=[factor * mx for mx in MX], row=key + ",{},{}")

    regions = saved("region,age,mx" + block("Total", 1) + block("North", 2))
    assert read_life_table(regions, location="Total") == CLEAN
    with pytest.raises(InputError, match="one: Total, North"):
        read_life_table(regions)
    sexes = saved("sex,state,age,mx" + block("Total,Goa", 1) + block("Male,Goa", 2), "sexes.csv")
    assert read_life_table(sexes, sex="both").e0 == pytest.approx(CLEAN.e0)


def test_a_block_called_total_has_its_own_column_for_each_sex(saved):
    header = "Death rates\nAge,Total,,,Rural,,\n" + ",Total,Male,Female" * 2
    rows = [",".join(str(factor * mx) for factor in (2, 3, 1, 2, 3, 2)) for mx in MX]
    read = read_life_table(saved(table(header, values=rows)), column="Total", sex="female")
    assert read == LifeTable.from_mx(AGES, MX, sex="female")


@pytest.mark.parametrize(
    ("text", "name", "options", "message"),
    [
        (table(), "india_female.csv", {"sex": "male"}, "name says female"),
        ("Life table, 1990\n" + table(), "table.csv", {"year": 2020}, "title says 1990"),
        (table("age,mx,ex", row="{},{},5"), "table.csv", {}, "own e0 is over 0.5 year"),
        (table("age,qx"), "table.csv", {}, "if these are death rates"),
        (table(values=[0] * 19), "table.csv", {}, "life expectancy is outside"),
    ],
)
def test_a_file_that_may_be_the_wrong_one_gets_a_warning(saved, text, name, options, message):
    with pytest.warns(KinsimWarning, match=message):
        read_life_table(saved(text, name), **options)


def test_a_unit_at_which_nobody_dies_is_refused(saved):
    with pytest.raises(InputError, match="per 1,000 hardly anyone would die"):
        read_life_table(saved(table()), per=1000)


def test_rates_above_one_and_dots_at_the_oldest_ages_are_ordinary(saved):
    mx = LifeTable.coale_demeny(level=17, sex="male").to_frame().mx.round(6).tolist()[:104]
    ages, values = [*range(110), "110+"], [*mx, 1.4, 6.0, 0.0, ".", 2.0, ".", "."]
    reading = read_mortality(saved(table("Age   Male", ages, values, "{:>4}  {}")), column="mx")
    assert reading.by_year.values[0].e0 == pytest.approx(
        LifeTable.from_mx(range(104), mx, sex="male").e0
    )
    assert "missing values at the oldest ages" in reading.description


def test_a_freakishly_low_rate_past_100_does_not_let_anyone_live_to_150(saved):
    mx = [*LifeTable.coale_demeny(level=24, sex="male").to_frame().mx[:104], 0, 0, 0.02]
    reading = read_mortality(saved(table(ages=[*range(106), "106+"], values=mx)))
    assert reading.by_year.values == (LifeTable.from_mx(range(105), [*mx[:104], np.nan]),)
    assert "fall away" in reading.description


@pytest.mark.parametrize(
    "header",
    [
        "Males,,,Females\nage,mx,,age,mx",
        "age,mx_m,,x,mx_f",
        "Age,Males,,,Females\n,Death rate,,,Death rate",
    ],
)
def test_the_sexes_may_stand_side_by_side(saved, header):
    text = table(header, values=[f"{2 * mx},,,{mx}" for mx in MX])
    assert read_life_table(saved(text), sex="female") == LifeTable.from_mx(AGES, MX, sex="female")


def test_a_total_of_person_years_is_not_a_total_of_the_sexes(saved):
    text = table("Females\nage,mx,Total number of person-years", row="{},{},5")
    assert read_life_table(saved(text)).sex == "female"


def test_a_closed_last_group_is_extended_with_a_warning(saved):
    with pytest.warns(KinsimWarning, match="extended beyond age 84"):
        read = read_life_table(saved(table(ages=LABELS[:-1], values=MX[:-1])))
    assert read == LifeTable.from_mx(AGES, [*MX[:-1], np.nan])


def test_a_file_is_parsed_once_until_it_changes(saved, monkeypatch):
    opened, open_grid = [], selection.open_grid
    monkeypatch.setattr(
        selection, "open_grid", lambda p, **o: opened.append(p) or open_grid(p, **o)
    )
    path = saved(table())
    read_mortality(path, sex="female"), read_mortality(path, sex="male")
    assert len(opened) == 1
    assert read_life_table(saved(table(values=[2 * mx for mx in MX]))).e0 < CLEAN.e0 - 5


def test_a_file_above_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(decoding.MAX_BYTES + 1)
    with pytest.raises(InputError, match="the limit for text is 4,000 MB"):
        read_life_table(path)


def test_the_limit_holds_for_what_a_file_unpacks_to(saved, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="the limit for unpacked text is 1 MB"):
        read_life_table(saved(gzip.compress((table() + " " * 99 + "\n").encode() * 3000)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_lines_are_whole_wherever_a_chunk_ends(saved, monkeypatch, encoding):
    lines = ["a plain first line", "", *(["1–4,é"] * 30)]
    path = saved("\r\n".join(lines), encoding=encoding)
    for size in range(40, 60):
        monkeypatch.setattr(decoding, "_CHUNK", size)
        assert list(decoding.Text(path)) == lines


@pytest.mark.parametrize("stray", ["x", 7])
@pytest.mark.parametrize("place", ["CQ1048576", "XFD1048576", "XFD1", "XFD6", "C900000"])
def test_a_stray_cell_far_from_the_table_changes_nothing(saved, place, stray):
    from openpyxl import load_workbook

    path = saved([["Death rates"], ["age", "mx"], *zip(LABELS, MX, strict=True)])
    book = load_workbook(path)
    book.active[place] = stray
    book.save(path)
    assert read_life_table(path) == CLEAN


def test_lines_keep_their_numbers_beyond_a_gap_in_a_sheet(saved):
    from openpyxl import load_workbook

    path = saved([["age", "mx"], *zip(LABELS[:-1], MX, strict=False)])
    book = load_workbook(path)
    book.active["A800000"], book.active["B800000"] = "85+", "many"
    book.save(path)
    with pytest.raises(InputError, match="line 800000: 'mx' is 'many'"):
        read_life_table(path)


@pytest.mark.parametrize("line", [b"1,2\n", b"\n", b"\r"])
def test_a_small_file_of_millions_of_lines_is_refused_unparsed(saved, monkeypatch, line):
    monkeypatch.setattr(grid, "_delimiter", None)
    with pytest.raises(InputError, match="the limit for a file of this size is 2,000,000 lines"):
        read_life_table(saved(gzip.compress(b"age,mx\n" + line * 3_000_000)))


@pytest.mark.parametrize(
    ("module", "limit", "line", "message"),
    [
        (grid, "MAX_EMPTY_ROWS", ",\n", "50 empty rows"),
        (places, "MAX_ROWS_BY_AGE", "1,2\n", "50 rows"),
        (blocks, "MAX_LINES_OF_WORDS", "words\n", "50 rows have no age"),
    ],
)
def test_rows_are_limited_whatever_they_hold(saved, monkeypatch, module, limit, line, message):
    monkeypatch.setattr(module, limit, 50)
    with pytest.raises(InputError, match=message):
        read_life_table(saved(table() + line * 60))


def test_a_missing_file_gets_its_likely_name(saved):
    with pytest.raises(InputError, match=r"no such file\. Did you mean 'table\.csv'"):
        read_life_table(saved(table()).with_name("tabel.csv"))
