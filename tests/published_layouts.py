"""Tables laid out as statistical offices publish them, with figures whose results are known."""

from typing import NamedTuple

from kinsim import LifeTable
from kinsim.formats.rates import read_age_distribution, read_fertility, read_mortality

E0 = {"F": 78.0, "M": 72.0}
SINGLE = {
    sex: LifeTable.coale_demeny(e0=e0, sex={"F": "female", "M": "male"}[sex]).to_frame()[:101]
    for sex, e0 in E0.items()
}
ROWS = {sex: list(frame.itertuples()) for sex, frame in SINGLE.items()}
FERTILE = range(15, 50, 5)
ASFR = [40, 100, 120, 90, 40, 9, 1]
TFR = 2.0
FIVES = range(0, 85, 5)
PEOPLE = {"F": 900, "M": 1100, "T": 2000}
"""In each five-year group and in 85+."""
WOMEN = 18 * PEOPLE["F"]


class Layout(NamedTuple):
    read: object
    content: object
    """Text, or the rows of a workbook."""
    options: dict
    right: float
    name: str = "table.csv"


def result(reading):
    """e0, the TFR or the number of people."""
    (value,) = reading.by_year.values
    return value.e0 if isinstance(value, LifeTable) else value.total


def text(*parts, mark=","):
    """Each part is a line, or a list of lines or of rows."""
    rows = [row for part in parts for row in ([part] if isinstance(part, str) else part)]
    return "".join((r if isinstance(r, str) else mark.join(map(str, r))) + "\n" for r in rows)


def mortality(content, name="table.csv", **options):
    return Layout(read_mortality, content, {"sex": "female", **options}, E0["F"], name)


def fertility(content, name="table.csv", **options):
    return Layout(read_fertility, content, options, TFR, name)


def ages(content, name="table.csv", **options):
    return Layout(read_age_distribution, content, {"sex": "female", **options}, WOMEN, name)


def comma(number, digits=6):
    return f"{number:.{digits}f}".replace(".", ",")


def groups(form="{}-{}", last="85+", step=4):
    return [form.format(age, age + step) for age in FIVES] + [last]


def fertile(form="{}-{}", step=4):
    return [form.format(age, age + step) for age in FERTILE]


def eurostat_age(age):
    return {0: "Y_LT1", 100: "Y_GE100"}.get(age, f"Y{age}")


def eurostat_life_table():
    """Indicator, sex, age and value, sorted as text."""
    columns = {"DEATHRATE": "mx", "LIFEXP": "ex", "PROBDEATH": "qx", "SURVIVORS": "lx"}
    return sorted(
        (code, sex, eurostat_age(age), f"{getattr(row, column):.6f}")
        for code, column in columns.items()
        for sex in ROWS
        for age, row in enumerate(ROWS[sex])
    )


def eurostat_population(sex):
    """Single years that stop at 84, so that the open class is 85+."""
    cells = {eurostat_age(age): PEOPLE[sex] // 5 if age < 85 else ":" for age in range(100)}
    return sorted((cells | {"TOTAL": 18 * PEOPLE[sex], "UNK": 0, "Y_OPEN": PEOPLE[sex]}).items())


def eurostat_groups(sex):
    n = PEOPLE[sex]
    cells = dict.fromkeys(["Y_LT5", *groups("Y{}-{}", "Y_GE85")[1:]], n)
    return sorted((cells | {"Y_GE75": 3 * n, "Y_GE80": 2 * n, "TOTAL": 18 * n}).items())


PORTAL = (
    "LocationId|Location|Iso3|LocationTypeId|IndicatorId|Indicator|IndicatorDisplayName|SourceId|"
    "Source|Revision|VariantId|Variant|VariantShortName|TimeId|TimeLabel|TimeMid|CategoryId|"
    "Category|EstimateMethod|SexId|Sex|AgeId|AgeLabel|AgeStart|AgeEnd|AgeMid|Value"
)


def portal(indicator, sex, age, width, value, year=2021, place="7|Northland|NOR", variant="Median"):
    label, end = (f"{age}-{age + width - 1}", age + width) if width else (f"{age}+", -1)
    return (
        f"{place}|4|17|{indicator}|{indicator}, long|25|World Population Prospects|0|4|{variant}|"
        f"{variant}|72|{year}|{year}.5|0|Not applicable|Interpolation|2|{sex}|{age + 40}|{label}|"
        f"{age}|{end}|{age + width / 2}|{value}"
    )


def undata():
    rows = ["Country or Area,Year,Area,Sex,Age,Record Type,Source Year,Value,Value Footnotes"]
    for place, area, source, k in [
        ("Northland", "Total", 2012, 1),
        ("Northland", "Total", 2011, 4),
        ("Northland", "Urban", 2012, 2),
        ("Southland", "Total", 2012, 3),
    ]:
        for sex, n in ("Both Sexes", 2000), ("Male", 1100), ("Female", 900):
            cells = [("Total", 18 * n), *((age, n // 5) for age in range(5)), ("1 - 4", 4 * n // 5)]
            cells += [(label, n) for label in groups("{} - {}", "85 +")] + [("65 +", 5 * n)]
            start = f"{place},2010,{area},{sex}"
            rows += [f"{start},{age},Census,{source},{k * n},1" for age, n in cells]
    return text(
        rows, "", "footnoteSeqID,Footnote", [(n, "Data are rounded.") for n in range(1, 14)]
    )


def destatis_life_table(flag):
    names = ["Sterbewahrscheinlichkeit [q(x)]", "Überlebende [l(x)]"]
    names += ["Von den Überlebenden im Alter x durchlebte Jahre [L(x)]", "Lebenserwartung [e(x)]"]
    rows = ["Tabelle: 1", "Sterbetafel: Nordland, Jahre,;;", ";Geschlecht"]
    rows += [";männlich" + ";" * 8 + "weiblich", ";" + ";;".join(names * 2) + ";"]
    for period, sexes in ("2019/21", "MM"), ("2020/22", "MF"):
        rows.append(period + ";" * 16)
        for age in range(101):
            own = [ROWS[sex][age] for sex in sexes]
            cells = [
                c for r in own for c in (comma(r.qx), round(r.lx), round(r.Lx), comma(r.ex, 2))
            ]
            rows.append(
                f"{age} Jahr{'e' * (age != 1)};" + "".join(f"{c};{flag};" for c in cells)[:-1]
            )
    return text(rows, "__________", "© Statistisches Amt, 2024", "Stand: 01.02.2024 / 10:00:00")


def austrian_life_table():
    names = ["Sterbewahrscheinlichkeit im Altersintervall x bis x+1", "Überlebende im Alter x"]
    names += ["Von den Überlebenden im Alter x", None, "Fernere Lebenserwartung im Alter x"]
    age = "Genaues Alter (am x-ten Geburtstag) in Jahren"
    rows = [["Sterbetafel 2016"], []]
    rows += [[age, "Männliches Geschlecht", *[None] * 4, "Weibliches Geschlecht", *[None] * 4, age]]
    rows += [[None, *names * 2], [None, *[None, None, "bis x+1 durchlebte", "insgesamt", None] * 2]]
    rows += [["x", *["q(x)", "l(x)", "L(x)", "T(x)", "e(x)"] * 2, "x"]]
    for age in range(101):
        own = [ROWS[sex][age] for sex in "MF"]
        rows.append([age, *(c for r in own for c in (r.qx, r.lx, r.Lx, r.Tx, r.ex)), age])
    return {"2015": rows[:6] + [[a, *r[1:6] * 2, a] for a, r in enumerate(rows[6:])], "2016": rows}


def folded(sex):
    cells = [[age, f"{r.lx:.0f}", f"{r.qx:.6f}", f"{r.ex:.2f}"] for age, r in enumerate(ROWS[sex])]
    cells.append([""] * 4)
    panels = cells[:34], cells[34:68], cells[68:]
    rows = [[*a, "", *b, "", *c] for a, b, c in zip(*panels, strict=True)]
    return [",,".join(["Exact age (years),lx,qx,ex"] * 3), *rows]


def commutation(sex):
    return [
        (2000, age, f"{r.qx:.6f}", round(r.lx), f"{r.ex:.2f}", round(r.lx * 0.98**age),
         round(r.lx * 0.2 * 0.99**age), f"{0.18 + age / 130:.4f}", f"{r.ex / 2 + 1:.4f}")
        for age, r in enumerate(ROWS[sex])
    ]  # fmt: skip


BOTH = list(zip(range(101), ROWS["M"], ROWS["F"], strict=True))
DHS_RATES = [f"Age specific fertility rate: {label}" for label in fertile()]

# fmt: off
LAYOUTS = {
    "Eurostat SDMX-CSV, life table": mortality(text(
        "DATAFLOW,LAST UPDATE,freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        [("X:T(1.0)", "01/02/24 23:00:00", "A", code, sex, age, geo, 2019, value, "p")
         for code, sex, age, value in eurostat_life_table() for geo in ("XX", "ZZ")]),
        location="ZZ"),
    "Eurostat SDMX-CSV, codes beside labels": ages(text(
        "STRUCTURE,unit,Unit of measure,sex,Sex,age,Age class,geo,Geopolitical entity (reporting),"
        "TIME_PERIOD,Time,OBS_VALUE,Observation value,OBS_FLAG",
        [("flow", "NR", "Number", sex, name, age, "label", "ZZ", "Northland", year, "", n, "", "")
         for sex, name in (("F", "Females"), ("M", "Males"), ("T", "Total"))
         for age, n in eurostat_groups(sex) for year in range(2000, 2020)]),
        location="Northland", year=2010),
    "Eurostat SDMX-CSV, codes joined to labels": fertility(text(
        "DATAFLOW,age: Age class,geo: Geopolitical entity,TIME_PERIOD: Time,OBS_VALUE",
        [("X", f"Y{a}-{a + 4}:From {a} to {a + 4} years", geo, 2019, k * rate / 1000)
         for a, rate in zip(FERTILE, ASFR, strict=True)
         for geo, k in (("XX:Southland", 2), ("ZZ:Northland", 1))]), location="Northland"),
    "Eurostat TSV, life table": mortality(text(
        "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2017 \t2018 ",
        [(f"A,{code},{sex},{age},{geo}", ": " if geo == "ZZ" else value,
          f"{value} ep" if geo == "ZZ" else ": c")
         for code, sex, age, value in eurostat_life_table() for geo in ("XX", "ZZ")], mark="\t"),
        location="ZZ"),
    "Eurostat TSV, an open class after missing ages": ages(text(
        "unit,age,sex,geo\\time\t2019 \t2018 ",
        [(f"NR,{age},{sex},ZZ", f"{n} b", f"{n} ") for sex in "FMT"
         for age, n in eurostat_population(sex)], mark="\t"), year=2019),
    "Eurostat TSV, single years beside groups": fertility(text(
        "freq,unit,agedef,age,geo\\TIME_PERIOD\t2019 ",
        [(f"A,NR,{kind},{age},ZZ", k * rate / 1000) for kind, k in (("COMPLET", 1), ("REACH", 2))
         for age, rate in sorted([
             ("TOTAL", 2000), *zip(fertile("Y{}-{}"), ASFR, strict=True), ("Y_GE50", 0),
             *((f"Y{age}", ASFR[age // 5 - 3]) for age in range(15, 50))])], mark="\t"),
        location="COMPLET"),
    "Eurostat, labels": ages(text(
        "TIME,GEO,SEX,AGE,UNIT,Value,Flag and Footnotes",
        [(2016, "Northland", "Females", label, "Number", 900, "")
         for label in ["Less than 5 years",
                       *groups("From {} to {} years", "85 years or over")[1:]]])),
    "Eurostat, workbook": ages({"Sheet 1": [
        ["Dataset: ", "Population by age group"], ["Sex", None, "Females"],
        ["Geopolitical entity (reporting)", None, "Northland"], [],
        ["TIME", "2018", None, "2019"], ["AGE (Labels)"], ["Total", 90, None, WOMEN, "p"],
        *([label, 5, None, 900, "p"] for label in groups("From {} to {} years", "85 or over")),
        [], ["Special value"], [":", "not available"]]}, year=2019),
    "UN Data Portal, fertility": fertility(text("sep =|", PORTAL, [
        portal("Fertility rates by age of mother (5-year)", "Both sexes", age, 5, k * rate, year,
               place, variant)
        for place, year, variant, k in [
            ("7|Northland|NOR", 2021, "Median", 1), ("7|Northland|NOR", 2022, "Median", 2),
            ("7|Northland|NOR", 2021, "95% lower bound", 0.5),
            ("8|Southland|SOU", 2021, "Median", 3)]
        for age, rate in zip(FERTILE, ASFR, strict=True)]),
        location="NOR", year=2021, variant="Median", per=1000),
    "UN Data Portal, mortality": mortality(text("sep=|", PORTAL, [
        portal("Age specific mortality rate m(x,n) - complete", name, age, int(age < 100), row.mx)
        for sex, name in (("M", "Male"), ("F", "Female")) for age, row in enumerate(ROWS[sex])]),
        column="Value"),
    "UNdata": ages(undata(), location="Northland / Total / Source Year 2012", year=2010),
    "wpp, death rates": mortality(text(
        "name\tcountry_code\tage\t1970-1975\t1975-1980\tlast.observed",
        [(name, code, age, m.mx, (f if code == 901 else m).mx, 2015)
         for name, code in (("Southland", 902), ("Northland", 901)) for age, m, f in BOTH],
        mark="\t"), "mxF.txt", location="Northland", year=1976),
    "wpp, long": mortality(text(
        "country_code,name,year,age,mxM,mxF,mxB",
        [(901, "Northland", 2020, age, m.mx, f.mx, m.mx) for age, m, f in BOTH])),
    "wpp, population": ages(text(
        "country_code\tcountry\tage\t1950\t1955",
        [(code, name, label, n, 5) for code, name, n in ((1, "Southland", 7), (2, "Northland", 900))
         for label in groups()], mark="\t"), "popF.txt", location="Northland", year=1950),
    "DHS, report": fertility(text(
        "Table 5.1 Current fertility", "Rates are per 1000 women", ",Residence,,",
        "Age group,Urban,Rural,Total", "10-14,[0],[0],[0]",
        [(label, rate / 2, 2 * rate, f"[{rate}]" if rate == 1 else rate)
         for label, rate in zip(fertile(), ASFR, strict=True)],
        "TFR (15-49),1.0,4.0,2.0", "GFR,50,120,80", "CBR,12,30,20"), column="Total"),
    "DHS, periods before the survey": fertility(text(
        "Mother's age at birth,0-4,5-9,10-14,15-19",
        [(label, rate, 150, 160, 170) for label, rate in zip(fertile(), ASFR, strict=True)]),
        column="0-4", per=1000),
    "DHS, STATcompiler": fertility(text(
        [["Country", "Survey", *DHS_RATES, "Total fertility rate 15-49", "General fertility rate"],
         ["Northland", "2015-16 DHS", *ASFR, 2.0, 80],
         ["Northland", "2005 DHS", *[90] * 7, 3.1, 99],
         ["Southland", "2015 DHS", *[70] * 7, 2.4, 90]], "", "Rates are for three years"),
        location="Northland", year=2015, per=1000),
    "DHS, long": fertility(text(
        "DataId,Indicator,Value,Precision,CountryName,SurveyYear,IndicatorId",
        [(n, name, rate, 0, "Northland", 2015, f"FE_{n}") for n, (name, rate) in enumerate(zip(
            [*DHS_RATES, "Total fertility rate 15-49", "General fertility rate"], [*ASFR, 2.0, 80],
            strict=True))]), per=1000),
    "US SSA, commutation columns": mortality(text(
        "Life table functions at 2.3 percent interest", "Females", ",,,,o,,,,..",
        "Year,x,q(x),l(x),e(x),D(x),M(x),A(x),a(x)", commutation("F"))),
    "US SSA, web table": mortality(text(
        "Exact age,Male,,,Female,,", ",Death probability a,Number of lives b,Life expectancy" * 2,
        [(age, *(c for r in rows for c in (f"{r.qx:.6f}", f'"{r.lx:,.0f}"', f"{r.ex:.2f}")))
         for age, *rows in BOTH])),
    "US SSA, ages across": mortality(text(
        "Probabilities of death for females", [["Year", *range(101)]],
        [[year, *(row.qx for row in ROWS[sex])] for year, sex in ((1999, "M"), (2000, "F"))]),
        year=2000),
    "Destatis, flags": mortality(destatis_life_table("e"), year=2022),
    "Destatis, flags that look like a sex": mortality(destatis_life_table("f"), year="2020/22"),
    "Destatis, empty flags": mortality(destatis_life_table(""), year=2022),
    "Destatis, dates over sexes": ages(text(
        "Bevölkerung: Nordland, Stichtag, Altersgruppen", ";Stichtag",
        ";31.12.2014;;;31.12.2015;;", ";männlich;weiblich;Insgesamt" * 2,
        [(label, 1, 2, 3, 1100, 900, 2000) for label in
         ["unter 5 Jahre", *groups("{} bis unter {} Jahre", "85 Jahre und mehr", 5)[1:]]],
        "Insgesamt;18;36;54;19800;16200;36000", mark=";"), year=2015),
    "Destatis, flat file": ages(text(
        "statistics_code;time_label;time;1_variable_code;1_variable_attribute_label;"
        "2_variable_attribute_code;2_variable_attribute_label;value;value_unit;value_q",
        [(12411, "Stichtag", day, "GES", sex, f"ALT{n:03}", label, k * PEOPLE[code], "Anzahl", "e")
         for n, label in enumerate(groups("{}- bis unter {}-Jährige", "85 Jahre und älter", 5))
         for day, k in (("2010-12-31", 2), ("2011-12-31", 1))
         for code, sex in (("M", "männlich"), ("F", "weiblich"), ("T", "Insgesamt"))], mark=";"),
        year=2011),
    "Destatis, births": fertility(text(
        "Lebendgeborene je 1000 Frauen", ";2019;2020",
        [(f"{age} Jahre", 50, comma(ASFR[age // 5 - 3], 1)) for age in range(15, 50)], mark=";"),
        year=2020),
    "Destatis, dates over blocks": ages(text(
        ";männlich;weiblich",
        "31.12.2014;;", [(f"{label} Jahre", 1100, 900) for label in groups()], "Insgesamt;1;16200",
        "31.12.2015;;", [(f"{label} Jahre", 7, 8) for label in groups()], mark=";"), year=2014),
    "Statistik Austria": mortality(austrian_life_table(), sheet="2016", year=2016),
    "INSEE, fertility": fertility(text(
        "Fécondité selon l'âge de la mère", "pour 10 000 femmes",
        [["Année", *fertile("{}-{} ans"), "Indicateur conjoncturel"],
         ["2015", *[500] * 7, 175], ["2016 (p)", *(10 * rate for rate in ASFR), 200]],
        "(p) données provisoires", "Source : état civil", mark=";"), year=2016),
    "INSEE, fertility per 100": fertility(text(
        "Nombre de naissances pour 100 femmes", "Âge de la mère;2016",
        zip(["Moins de 20 ans", *fertile("{} à {} ans")[1:-1], "45 ans ou plus"],
            (comma(rate / 10, 1) for rate in ASFR), strict=True), mark=";")),
    "INSEE, population": ages(text(
        "Année de naissance;Âge révolu;Nombre d'hommes;Nombre de femmes;Ensemble",
        [(2019 - age, age, 220, 180, 400) for age in range(85)],
        "1934 ou avant;85 ou plus;1 100;900;2 000", "Total;;19 800;16 200;36 000", mark=";")),
    "INSEE, life table": mortality(text(
        "Âge x;Sexe masculin;;Sexe féminin;",
        ";Quotient de mortalité de x à x+1 pour 100 000;Espérance de vie E(x)" * 2,
        [(age, *(c for r in rows for c in (round(r.qx * 1e5), comma(r.ex, 2))))
         for age, *rows in BOTH], mark=";")),
    "INE, life table": mortality(text(
        "Sexo;Edad;Funciones;Periodo;Total",
        [(name, f"{age} años" if age < 100 else "100 y más años", function, 2020, comma(value))
         for sex, name in (("M", "Ambos sexos"), ("M", "Hombres"), ("F", "Mujeres"))
         for age, r in enumerate(ROWS[sex])
         for function, value in (("Tasa de mortalidad", 1000 * r.mx), ("Esperanza de vida", r.ex))],
        mark=";"), per=1000),
    "INE, population": ages(text(
        "Edad;Sexo;Periodo;Total",
        [(label, sex, "1 de enero de 2022", k * n)
         for label, k in [("Todas las edades", 18),
                          *((age, 1) for age in groups("De {} a {} años", "85 y más años"))]
         for sex, n in (("Total", 2000), ("Hombres", 1100), ("Mujeres", 900))], mark=";"),
        year=2022),
    "Stats NZ, folded in three": mortality(text(
        "Male life table", folded("M"), "", "Female life table", folded("F"))),
    "Stats NZ, Infoshare": ages(text(
        "Resident population", ",As at", " ,Male" + "," * 20 + "Female",
        [[" ", *[*groups("{}-{} Years", "85 Years and Over"), "15-64 Years", "Total All Ages"] * 2],
         *([year, *(c for n in (1100, 900) for c in (*[k * n] * 18, 10 * k * n, 18 * k * n))]
           for year, k in ((1991, 1), (1992, 2)))],
        "Table information:", "Last updated: 14 August 2020 10:45am"), year=1991),
    "sexes below ages": ages(text(
        "Year," + ",,".join(groups()) + ",", ",Male,Female" * 18, "2011" + ",1100,900" * 18)),
    "sexes and ages in headings": ages(text(
        [["id", *(f"{sex}_{label}" for label in groups("{}_{}", "85_plus") for sex in "mf")],
         [1, *[1100, 900] * 18]])),
    "headings that R has mended": fertility(text(
        [["year", *fertile("X{}.{}")], [2019, *ASFR]]), per=1000),
    "single ages in headings": fertility(text(
        [["year", *(f"asfr{age}" for age in range(15, 50))],
         [2019, *(ASFR[age // 5 - 3] / 1000 for age in range(15, 50))]])),
    "a sex to the right of the ages": ages(text(
        [[*groups(), "Sex"], [*[1100] * 18, "Male"], [*[900] * 18, "Female"]])),
    "sexes side by side with different ages": ages(text(
        "Males,,,Females,", "Age,People,,Age,People",
        [(age, 220, "", *((groups()[age], 900) if age < 18 else ("", ""))) for age in range(85)])),
    "HMD, a change of borders": ages(text(
        "Year  Age  Female  Male",
        [(year, label, n, 5) for year, n in ((1958, 7), ("1959-", 8), ("1959+", 900))
         for label in groups()], mark="  "), year=1959),
}
# fmt: on
