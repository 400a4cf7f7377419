import io
import random
import warnings
import zipfile
from datetime import date

import numpy as np
import pytest
import worlds

import kinsim
from kinsim import InputError, KinsimWarning
from kinsim.formats.dates import decimal_year
from kinsim.formats.gedcom_dates import parse_date
from kinsim.formats.people import read_people
from kinsim.formats.rates import read_life_table
from kinsim.model.listed_people import ListedPeople

pytestmark = pytest.mark.filterwarnings("error::kinsim.errors.KinsimWarning")


def tree(*records, version="5.5.1"):
    """Records are written on one line each, with `;` between GEDCOM's lines."""
    lines = ["0 HEAD", "1 GEDC", f"2 VERS {version}", *";".join(records).split(";"), "0 TRLR"]
    return "\n".join(lines) + "\n"


def person(id, sex, born=None, died=None, more=""):
    events = [f";1 {tag};2 DATE {day}" for tag, day in (("BIRT", born), ("DEAT", died)) if day]
    return f"0 @{id}@ INDI;1 NAME Zoë /Rao/;1 SEX {sex}{''.join(events)}{more}"


def family(id, husband, wife, *children, more=""):
    links = [("HUSB", husband), ("WIFE", wife), *(("CHIL", child) for child in children)]
    return f"0 @{id}@ FAM" + "".join(f";1 {tag} @{to}@" for tag, to in links if to) + more


def plain(frame):
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


def read(saved, *records, caveat):
    with pytest.warns(KinsimWarning, match=caveat):
        people, couples = read_people(saved(tree(*records), "tree.ged"), at=2020)
    ListedPeople(people, couples).check(2020)
    return people.set_index("id"), couples


ANN, BOB = person("A", "F", "1 JAN 1950"), person("B", "M", "1 JAN 1948", "1 JAN 2010")
CHILD = person("C", "F", "1 JAN 1975", more=";1 NOTE a note;2 CONT 1 JAN 1900")
WED = ";1 MARR;2 DATE 1 JAN 1970"
EXACT = tree(ANN, BOB, CHILD, family("F", "B", "A", "C", more=WED))


def zipped(text):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("gedcom.ged", text)
        archive.writestr("photo.jpg", b"\xff\xd8")
    return packed.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        EXACT,
        EXACT.replace("5.5.1", "7.0").replace("DATE 1 J", "DATE GREGORIAN 1 J").encode("utf-8-sig"),
        EXACT.replace("\n", "\r\n").encode("utf-16"),
        EXACT.replace("\n", "\r").encode().replace("ë".encode(), b"\xe8e"),  # ANSEL
        EXACT.replace("\n1", "\n  1").replace("a note", "a note\nbroken over lines"),
        EXACT.replace("1 CHIL @C@\n", "").replace("1 NOTE", "1 FAMC @F@\n1 NOTE"),
        EXACT.replace("HUSB @B", "HUSB @A").replace("WIFE @A", "WIFE @B"),
        EXACT.replace("1 CHIL", "1 CHIL @VOID@\n1 CHIL"),
        zipped(EXACT),
    ],
)
def test_a_tree_gives_its_people_and_marriages(saved, content):
    people, couples = read_people(saved(content, "tree.txt"), at=2020)
    assert list(people) == ["id", "sex", "born", "died", "sterilised", "mother", "father"]
    assert plain(people) == [
        ["A", "female", 1950, None, None, None, None],
        ["B", "male", 1948, 2010, None, None, None],
        ["C", "female", 1975, None, None, "A", "B"],
    ]
    assert plain(couples) == [["A", "B", 1970, 2010, "death"]]


@pytest.mark.parametrize(
    ("text", "likeliest", "kind"),
    [
        ("2 jul 2000", 2000.5, "exact"),
        ("@#DJULIAN@ 5 OCT 1582", decimal_year(date(1582, 10, 15)), "exact"),
        ("JULIAN 25 OCT 1917", decimal_year(date(1917, 11, 7)), "exact"),
        ("@#DFRENCH R@ 18 BRUM 8", decimal_year(date(1799, 11, 9)), "exact"),
        ("FRENCH_R 9 THER 2", decimal_year(date(1794, 7, 27)), "exact"),
        ("1 JAN 1699/00", 1700, "exact"),
        ("1950", 1950.5, "partial"),
        ("JAN 1950", 1950 + 15.5 / 365, "partial"),
        ("44 B.C.", -42.5, "partial"),
        ("ABT 1950", 1950.5, "approximate"),
        ("INT 1950 (at the fair)", 1950.5, "approximate"),
        ("BEF 1950", 1949.5, "approximate"),
        ("AFT 1 JAN 1950", 1950.5, "approximate"),
        ("BET 1 JAN 1940 AND 1 JAN 1950", 1945, "approximate"),
        ("FROM 1 JAN 1940 TO 1 JAN 1950", 1945, "approximate"),
    ],
)
def test_a_date_is_put_at_its_likeliest_time(text, likeliest, kind):
    span = parse_date(text)
    assert (span.likeliest, span.kind) == (pytest.approx(likeliest, abs=1e-9), kind)


def test_a_hebrew_date_spans_the_right_day():
    span = parse_date("HEBREW 5 IYR 5708")
    assert span.earliest < decimal_year(date(1948, 5, 14)) < span.latest


@pytest.mark.parametrize("text", ["", "(in the war)", "30 FEB 1950", "0 JAN 1950", "ABT", "0"])
def test_a_phrase_or_an_impossible_day_is_no_date(text):
    assert parse_date(text) is None


def test_inexact_dates_are_counted_in_one_warning(saved):
    records = person("A", "F", "1950"), person("B", "M", "MAR 1948", "ABT 2000")
    read(saved, *records, caveat=r"(?s)no day.*: 2 \(A, B\).*approximate.*: 1 \(B\)")


def test_rough_dates_move_within_their_span_to_keep_events_in_order(saved):
    mother, baby = person("A", "F", "1925", "1950"), person("C", "M", "1 DEC 1950", "1950")
    people, _ = read(saved, mother, baby, family("F", None, "A", "C"), caveat="no day")
    assert people.born["C"] == decimal_year(date(1950, 12, 1))
    assert people.born["C"] <= people.died.min() <= people.died.max() < 1951


def test_exact_dates_that_contradict_each_other_are_still_refused(saved):
    path = saved(tree(person("A", "F", "2 JAN 1950", "1 JAN 1950")))
    with pytest.raises(InputError, match="died before they were born: A"):
        ListedPeople(*read_people(path, at=2020))


@pytest.mark.parametrize(
    ("more", "caveat"),
    [
        (";1 DEAT Y", "deaths with no date"),
        (";1 BURI;2 PLAC Pune", "deaths with no date"),
        (";1 DEAT;2 DATE ?", r"cannot be read.*'\?' on line 10"),
        (";1 BURI;2 DATE 3 JAN 2001", "dated by the burial"),
    ],
)
def test_the_dead_are_not_alive_for_want_of_a_date(saved, more, caveat):
    people, _ = read(saved, ANN + more, caveat=caveat)
    assert 1950 < people.died["A"] < 2020


def test_someone_born_long_ago_is_presumed_dead(saved):
    people, _ = read(saved, person("A", "F", "1 JAN 1800"), caveat="would be over 110")
    assert people.died["A"] == 1870


def test_a_birth_with_no_date_is_estimated_from_relatives(saved):
    records = person("A", "F"), person("G", "F"), CHILD, person("X", "M")
    links = family("F", None, "A", "C"), family("E", None, "G", "A")
    people, _ = read(saved, *records, *links, caveat=r"(?s)births with no date.*: 2 .*out: 1 \(X\)")
    assert people.born.to_dict() == {"A": 1947, "G": 1919, "C": 1975}


@pytest.mark.parametrize(
    "link", [";1 FAMC @F@;2 PEDI adopted", ";1 FAMC @F@;2 PEDI FOSTER", ";1 ADOP;2 FAMC @F@"]
)
def test_adoptive_parents_are_not_parents_by_birth(saved, link):
    records = ANN, BOB, CHILD + link, family("F", "B", "A", "C", more=WED)
    people, _ = read(saved, *records, caveat="adoptive")
    assert people.loc["C", ["mother", "father"]].isna().all()


def test_a_stepfather_does_not_displace_the_mother(saved):
    step = family("F", "B", "A", "C", more=";2 _FREL Step;2 _MREL Natural" + WED)
    people, _ = read(saved, ANN, BOB, CHILD, step, caveat="step parents")
    assert plain(people.loc[["C"], ["mother", "father"]]) == [["A", None]]


def test_a_marriage_ends_before_the_next_begins(saved):
    second = person("D", "M", "1 JAN 1950"), family("G", "D", "A", more=WED.replace("70", "90"))
    first = family("F", "B", "A", more=WED)
    _, couples = read(saved, ANN, BOB, first, *second, caveat="married again")
    assert plain(couples) == [["A", "B", 1970, 1990, "divorce"], ["A", "D", 1990, None, None]]
    dead = person("B", "M", "1 JAN 1948", more=";1 DEAT Y")
    _, couples = read(saved, ANN, dead, first, *second, caveat="deaths with no date")
    assert couples.end_reason[0] == "death"


def test_a_couple_is_married_unless_the_tree_says_not(saved):
    _, couples = read(saved, ANN, BOB, CHILD, family("F", "B", "A", "C"), caveat="weddings with")
    assert couples.start.tolist() == [1974]
    unwed = tree(ANN, BOB, family("F", "B", "A", more=";1 NO MARR"), version="7.0")
    assert read_people(saved(unwed), at=2020)[1].empty


def test_sex_comes_from_the_role_or_the_person_is_left_out(saved):
    records = ANN.replace("SEX F", "SEX U"), BOB, CHILD.replace("SEX F", "SEX X")
    caveat = r"(?s)their role.*\(A\).*unknown sex, left out: 1 \(C\).*not in the file"
    people, _ = read(saved, *records, family("F", "B", "A", "C", "Z", more=WED), caveat=caveat)
    assert people.sex.to_dict() == {"A": "female", "B": "male"}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (EXACT[:-30], {}, "cut short"),
        (tree(ANN, ANN), {}, "line 9: an earlier record has the id @A@"),
        (tree("0 @A INDI"), {}, "line 4: '0 @A INDI' is not a line of GEDCOM"),
        (tree(person("A", "F")), {}, "nobody with a sex and a date"),
        (EXACT, {"sheet": 1}, "`sheet` is not an option"),
        (EXACT, {"marriages": "other.csv"}, "holds its own marriages"),
    ],
)
def test_a_faulty_tree_is_refused_with_the_cause(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        read_people(saved(content), at=2020, **options)


def test_a_tree_is_not_taken_for_a_table(saved):
    with pytest.raises(InputError, match="this is GEDCOM"):
        read_life_table(saved(EXACT))


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """A simulated population with divorce and remarriage, as GEDCOM and as tables."""
    folder, end = tmp_path_factory.mktemp("exported"), 1980
    marriage = kinsim.MarriageMarket(rates=worlds.WEDDINGS)
    model = worlds.stable(marriage, kinsim.Divorce(rates=0.02), size=120, years=80)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.run()
    for name in "tree.ged", "people.csv":
        kinsim.export_population(model, folder / name)
    return folder, end


def test_kinsims_own_export_reads_back_to_the_day(exported):
    folder, end = exported
    (people, couples), (own, own_couples) = (
        read_people(folder / name, at=end) for name in ("tree.ged", "people.csv")
    )
    for column in "id", "mother", "father":
        assert people[column].str[1:].astype("Int64").equals(own[column].astype("Int64"))
    assert plain(couples[["end_reason"]]) == plain(own_couples[["end_reason"]])
    assert set(couples.end_reason.dropna()) == {"death", "divorce"}
    times = (people, own, ["born", "died"]), (couples, own_couples, ["start", "end"])
    for found, right, columns in times:
        np.testing.assert_allclose(found[columns], right[columns], atol=1 / 365, rtol=0)


@pytest.mark.parametrize("seed", range(5))
def test_a_true_tree_stays_possible_however_its_dates_are_blurred(exported, saved, seed):
    folder, end = exported
    chance = random.Random(seed)

    def blurred(line):
        if not line.startswith("2 DATE"):
            return line
        year = int(line.split()[-1])
        forms = [line[7:], year, f"ABT {year + chance.randint(-3, 3)}", f"BEF {year + 2}", ""]
        return f"2 DATE {chance.choice([*forms, f'AFT {year - 2}', f'BET {year - 4} AND {year}'])}"

    content = "\n".join(map(blurred, (folder / "tree.ged").read_text().splitlines()))
    with pytest.warns(KinsimWarning, match="is not exact"):
        people, couples = read_people(saved(content), at=end)
    ListedPeople(people, couples).check(end)


def test_a_scenario_starts_from_a_tree(exported):
    folder, end = exported
    (folder / "scenario.toml").write_text(
        f"start = {end}\nend = {end + 5}\nmortality.e0 = 70\n"
        '[population]\nkind = "listed-people"\npeople.file = "tree.ged"\n'
    )
    model = kinsim.Scenario.load(folder / "scenario.toml").model()
    people, _ = read_people(folder / "tree.ged", at=end)
    assert model.people["listed_id"].tolist() == people.id.tolist()
