from datetime import date
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from ged4py import GedcomReader

import kinsim
from kinsim.files import write_files
from kinsim.formats.export import export_population
from kinsim.formats.people import read_people
from kinsim.formats.socsim_population import OMAR_COLUMNS, OPOP_COLUMNS

REAL = Path(__file__).parents[3] / "shared" / "data" / "real"
NAN = np.nan


def listed(people, couples=None, year=2000):
    population = kinsim.ListedPeople(people, couples)
    return kinsim.FamilyModel(population, start=year, end=year, seed=1, require_mortality=False)


@pytest.fixture
def family():
    """0 divorces 1 and is widowed by 2. Their daughter 3 is a lone mother. 7 is a stranger."""
    people = pd.DataFrame(
        [
            (0, "female", 1930.0, NAN, -1, -1, 1966.5),
            (1, "male", 1928.5, NAN, -1, -1, NAN),
            (2, "male", 1925.25, 1990.5, -1, -1, NAN),
            (3, "female", 1955.5, NAN, 0, 1, NAN),
            (4, "male", 1952.0, 1952.75, 0, 1, NAN),
            (5, "male", 1965.0, NAN, 0, 2, NAN),
            (6, "female", 1980.0, NAN, 3, -1, NAN),
            (7, "male", 1940.0, NAN, -1, -1, NAN),
        ],
        columns=["id", "sex", "born", "died", "mother", "father", "sterilised"],
    ).assign(region=["<north> & @home"] * 7 + ["दक्षिण"])
    couples = pd.DataFrame(
        [(0, 1, 1950.0, 1960.0, "divorce"), (0, 2, 1962.0, 1990.5, "death")],
        columns=["wife", "husband", "start", "end", "end_reason"],
    )
    return listed(people, couples)


@pytest.fixture(scope="module")
def simulated():
    tables = {sex: kinsim.LifeTable.coale_demeny(e0=55, sex=sex) for sex in ("female", "male")}
    fertility = kinsim.Fertility(rates=kinsim.AgeSchedule.from_groups({"20-39": 0.16}))
    behaviours = [
        kinsim.Mortality(**tables),
        fertility,
        kinsim.MarriageAtChildbirth(),
        kinsim.Divorce(rates=kinsim.AgeSchedule.from_groups({"0-59": 0.02})),
        kinsim.Sterilisation(after_children=3),
    ]
    population = kinsim.Stable(300, **tables, fertility=fertility.expected_rates(0))
    return kinsim.FamilyModel(population, behaviours, start=1900, end=2000, seed=3).run()


def socsim_tables(opop):
    return (
        pd.read_csv(opop, sep=r"\s+", names=OPOP_COLUMNS),
        pd.read_csv(opop.with_suffix(".omar"), sep=r"\s+", names=OMAR_COLUMNS),
    )


def number(record):
    return -1 if record is None else int(record.xref_id[2:-1])


def test_ged4py_finds_every_parent_and_every_birthday(simulated, tmp_path):
    export_population(simulated, tmp_path / "all.ged")
    with GedcomReader(str(tmp_path / "all.ged")) as reader:
        found = list(reader.records0("INDI"))
        assert [number(person) for person in found] == list(range(len(simulated.people)))
        assert [number(person.mother) for person in found] == simulated.people.mother.tolist()
        assert [number(person.father) for person in found] == simulated.people.father.tolist()
        assert [person.sex == "F" for person in found] == simulated.people.female.tolist()
        days = [person.sub_tag_value("BIRT/DATE").date for person in found]
        dead = [person.sub_tag("DEAT") is not None for person in found]
        divorces = sum(family.sub_tag("DIV") is not None for family in reader.records0("FAM"))
    born = [d.year + date(d.year, d.month_num, d.day).timetuple().tm_yday / 365.5 for d in days]
    assert born == pytest.approx(simulated.people.born, abs=2 / 365)
    assert dead == (~np.isnan(simulated.people.died)).tolist()
    assert divorces == (simulated.couples.to_frame()["end_reason"] == "divorce").sum() > 0


def test_gedcom_links_go_both_ways(simulated, tmp_path):
    export_population(simulated, tmp_path / "some.ged", person=600, up=3, at=1975.5)
    of_people, of_families = set(), set()
    for line in (tmp_path / "some.ged").read_text().splitlines():
        level, tag, *value = line.split(" ")
        if level == "0":
            record = tag
        elif tag in ("FAMC", "FAMS"):
            of_people.add((record, value[0], tag))
        elif tag in ("CHIL", "HUSB", "WIFE"):
            of_families.add((value[0], record, "FAMC" if tag == "CHIL" else "FAMS"))
    assert of_people == of_families != set()


def test_gedcom_has_a_family_for_each_marriage_and_each_lone_mother(family, tmp_path):
    export_population(family, tmp_path / "f.ged")
    text = (tmp_path / "f.ged").read_text(encoding="utf-8")
    assert text[text.index("0 @F0@") :].splitlines() == [
        *("0 @F0@ FAM", "1 HUSB @I1@", "1 WIFE @I0@", "1 CHIL @I4@", "1 CHIL @I3@"),
        *("1 MARR", "2 DATE 1 JAN 1950", "1 DIV", "2 DATE 1 JAN 1960"),
        *("0 @F1@ FAM", "1 HUSB @I2@", "1 WIFE @I0@", "1 CHIL @I5@", "1 MARR", "2 DATE 1 JAN 1962"),
        *("0 @F2@ FAM", "1 WIFE @I3@", "1 CHIL @I6@", "0 TRLR"),
    ]
    assert "2 TYPE Sterilisation\n2 DATE 2 JUL 1966\n" in text
    assert "2 PLAC <north> & @@home\n" in text


def test_a_long_title_stays_one_note_within_gedcoms_line_length(family, tmp_path):
    title = "परिवार नियोजन " * 40 + "\n0 TRLR"
    export_population(family, tmp_path / "f.ged", title=title)
    assert max(map(len, (tmp_path / "f.ged").read_bytes().splitlines(keepends=True))) <= 255
    with GedcomReader(str(tmp_path / "f.ged")) as reader:
        assert reader.header.sub_tag_value("NOTE").endswith(" ".join(title.split()))
        assert reader.header.sub_tag_value("GEDC/VERS") == "5.5.1"
        assert reader.header.sub_tag("SUBM").sub_tag_value("NAME")[0] == "kinsim"


def test_gedcom_dates_before_year_one_are_before_christ(tmp_path):
    people = pd.DataFrame({"id": [0, 1], "sex": "male", "born": [-0.5, 1.0]})
    export_population(listed(people, year=5), tmp_path / "f.ged")
    with GedcomReader(str(tmp_path / "f.ged")) as reader:
        days = [person.sub_tag_value("BIRT/DATE").date for person in reader.records0("INDI")]
    assert [(day.year, day.bc) for day in days] == [(2, True), (1, False)]


def test_networkx_reads_back_the_kin_graph(simulated, tmp_path):
    export_population(simulated, tmp_path / "all.graphml")
    graph = nx.read_graphml(tmp_path / "all.graphml", node_type=int)
    assert set(graph.edges) == set(simulated.kin.edges)
    assert [born for _, born in graph.nodes(data="born")] == simulated.people.born.tolist()


def test_graphml_keeps_spouses_and_users_own_columns(family, tmp_path):
    family.people.declare("literate", bool, True)
    export_population(family, tmp_path / "f.graphml", title="<b>\x00")
    graph = nx.read_graphml(tmp_path / "f.graphml", node_type=int)
    assert graph.nodes[0] == {
        **{"sex": "female", "born": 1930.0, "entered": 1930.0, "sterilised": 1966.5},
        **{"region": "<north> & @home", "literate": True, "spouses": "1 2", "listed_id": 0},
    }
    assert graph.edges[1, 3] == {"parent": "father"}
    assert graph.graph["description"].endswith("<b> ")


@pytest.mark.parametrize("name", ["out.csv", "people.csv", "folder"])
@pytest.mark.parametrize("source", ["simulated", "family"])
def test_csv_reads_back_as_the_same_population(source, name, tmp_path, request):
    model = request.getfixturevalue(source)
    written = export_population(model, tmp_path / name, format="csv")
    again = listed(*read_people(written.files[0], at=written.at))
    pd.testing.assert_frame_equal(
        again.people.to_frame().drop(columns="listed_id"),
        model.people.to_frame().drop(columns="listed_id", errors="ignore"),
    )
    before, after = (
        m.couples.to_frame().sort_values(["start", "wife"], ignore_index=True)
        for m in (model, again)
    )
    pd.testing.assert_frame_equal(before, after)
    events = pd.read_csv(written.files[2])
    assert events["person"].tolist() == model.events.to_frame()["person"].tolist()


@pytest.mark.parametrize("name", ["one.csv", "one.opop"])
def test_a_population_without_marriages_reads_back(name, family, tmp_path):
    written = export_population(family, tmp_path / name, person=7)
    people, couples = read_people(written.files[0], at=2000)
    assert (people["sex"].tolist(), len(couples)) == (["male"], 0)


def test_socsims_columns_for_a_family_with_a_remarriage(family, tmp_path):
    written = export_population(family, tmp_path / "f.opop")
    assert written.last_month == 900  # January 1925 is month 1
    assert written.files[0].read_text().splitlines() == [
        "1 1 1 65 61 0 0 0 0 6 2 3 0 1.0",
        "2 0 1 65 43 0 0 0 0 4 1 2 0 0.0",
        "3 0 1 3 4 0 0 0 0 6 2 4 787 0.0",
        "4 1 1 65 367 1 2 5 5 7 0 1 0 1.0",
        "5 0 1 3 325 1 2 0 0 0 0 1 334 0.0",
        "6 0 1 65 481 1 3 4 0 0 0 1 0 0.0",
        "7 1 1 65 661 4 0 0 0 0 0 1 0 1.0",
        "8 0 2 65 181 0 0 0 0 0 0 1 0 0.0",
    ]
    assert written.files[1].read_text().splitlines() == [
        "1 1 2 301 421 2 0 0",
        "2 1 3 445 787 3 1 0",
    ]


def test_socsims_files_read_back_to_the_month(simulated, tmp_path):
    written = export_population(simulated, tmp_path / "all.opop")
    again = listed(*read_people(written.files[0], at=2000, last_month=written.last_month))
    for column in "female", "mother", "father":
        assert again.people[column].tolist() == simulated.people[column].tolist()
    for column in "born", "died":
        expected = pytest.approx(simulated.people[column], abs=1 / 12, nan_ok=True)
        assert again.people[column] == expected
    before, after = (
        m.couples.to_frame().sort_values(["wife", "start"]) for m in (simulated, again)
    )
    assert after["husband"].tolist() == before["husband"].tolist()
    assert after["end_reason"].fillna("").tolist() == before["end_reason"].fillna("").tolist()
    for column in "start", "end":
        expected = pytest.approx(before[column].to_numpy(), abs=1 / 12, nan_ok=True)
        assert after[column].to_numpy() == expected


@pytest.mark.skipif(not REAL.exists(), reason="SOCSIM's own output is not at hand")
def test_socsims_own_output_is_written_back_with_the_same_links(tmp_path):
    source = REAL / "socsim_result.opop"
    export_population(listed(*read_people(source, at=2000)), tmp_path / "again.opop")
    people, couples = socsim_tables(tmp_path / "again.opop")
    own_people, own_couples = socsim_tables(source)

    links = ["pid", "fem", "group", "mom", "pop", "nesibm", "nesibp", "lborn"]
    pd.testing.assert_frame_equal(people[links], own_people[links])
    shift = own_people["dob"][0] - people["dob"][0]
    for table, columns in (people, ["dob", "dod"]), (couples, ["dstart", "dend"]):
        table[columns] = table[columns].mask(table[columns] > 0, table[columns] + shift)
    pd.testing.assert_frame_equal(people[["dob", "dod"]], own_people[["dob", "dod"]])

    # The files do not say in what order the events of one month came.
    same = couples.merge(own_couples, on=["wpid", "hpid", "dstart", "dend", "rend"])
    assert len(same) == len(own_couples) == len(couples)
    own_id = dict(zip(same["mid_x"], same["mid_y"], strict=True)) | {0: 0}
    for column in "wprior", "hprior":
        assert same[f"{column}_x"].map(own_id).tolist() == same[f"{column}_y"].tolist()
    assert people["marid"].map(own_id).tolist() == own_people["marid"].tolist()
    together = (people["dod"] > 0) & people.duplicated(["marid", "dod"], keep=False)
    together &= people["marid"] > 0
    assert people["mstat"][~together].tolist() == own_people["mstat"][~together].tolist()


@pytest.mark.parametrize(
    ("person", "up", "down", "expected"),
    [
        (6, 0, 0, [6]),
        (6, 1, 0, [3, 6]),
        (3, 1, 0, [0, 1, 2, 3, 4, 5]),
        (1, 0, 1, [0, 1, 3, 4]),
        (1, 10**9, 10**9, [0, 1, 3, 4, 6]),
    ],
)
def test_relatives_come_with_their_partners(person, up, down, expected, family, tmp_path):
    written = export_population(family, tmp_path / "f.csv", person=person, up=up, down=down)
    people, couples = read_people(written.files[0], at=2000)
    assert people["id"].tolist() == expected
    assert len(listed(people, couples).people) == len(expected)  # no link leads outside


def test_an_earlier_date_leaves_out_what_had_not_happened(family, tmp_path):
    written = export_population(family, tmp_path / "f.csv", at=1958)
    people, couples = read_people(written.files[0], at=1958)
    assert people["id"].tolist() == [0, 1, 2, 3, 4, 7]
    assert people["died"].dropna().tolist() == [1952.75]
    assert people["sterilised"].isna().all()
    assert couples[["end", "end_reason"]].isna().to_numpy().tolist() == [[True, True]]


@pytest.mark.parametrize(
    ("at", "expected"), [(1970, 1966.5), (1976, NAN), (1985, 1980), (1995, NAN)]
)
def test_a_sterilisation_shows_until_it_is_reversed(at, expected, family, tmp_path):
    her = np.array([0])
    family.reverse_sterilisation(her, 1975.0)
    family.sterilise(her, 1980.0)
    family.reverse_sterilisation(her, 1990.0)
    people = pd.read_csv(export_population(family, tmp_path / "f.csv", at=at).files[0])
    assert people["sterilised"][0] == pytest.approx(expected, nan_ok=True)


def test_a_move_is_an_event_and_changes_the_region_from_its_date(family, tmp_path):
    family.move(np.array([5]), 1990.0, "दक्षिण")
    for at, region, moves in (1985, "<north> & @home", 0), (1995, "दक्षिण", 1):
        people, _, events = map(
            pd.read_csv, export_population(family, tmp_path / f"{at}.csv", at=at).files
        )
        assert people["region"][5] == region
        assert events["destination"].eq("दक्षिण").sum() == moves


def test_no_file_is_written_if_one_would_replace_the_users(family, tmp_path):
    (tmp_path / "f.omar").write_text("mine")
    with pytest.raises(kinsim.InputError, match=r"f\.omar exists"):
        export_population(family, tmp_path / "f.opop")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"f.omar": "mine"}
    export_population(family, tmp_path / "f.opop", overwrite=True)
    assert (tmp_path / "f.omar").read_text().startswith("1 1 2")


def test_an_interrupted_write_leaves_the_old_files_and_no_others(tmp_path):
    def interrupted():
        yield "half"
        raise KeyboardInterrupt

    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_files({tmp_path / "a": ["new"], tmp_path / "b": interrupted()}, overwrite=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_a_file_that_appears_during_the_write_is_kept(tmp_path):
    def slow():
        (tmp_path / "b").write_text("mine")
        yield "new"

    with pytest.raises(kinsim.InputError, match="exists"):
        write_files({tmp_path / "a": ["new"], tmp_path / "b": slow()}, overwrite=False)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"b": "mine"}


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("f.txt", {}, "does not show the format"),
        ("f", {"format": "gedcon"}, "Did you mean 'gedcom'"),
        ("f.csv", {"format": "gedcom"}, "named as csv"),
        ("f.ged", {"person": 99}, "no person 99"),
        ("f.ged", {"person": 6, "at": 1970}, "after 1970"),
        ("f.ged", {"person": 6, "up": -1}, "count generations"),
        ("f.ged", {"at": 2050}, "stops in 2000"),
        ("f.ged", {"at": 1800}, "Nobody had been born"),
    ],
)
def test_a_request_that_cannot_be_met_is_explained(name, options, message, family, tmp_path):
    with pytest.raises(kinsim.InputError, match=message):
        export_population(family, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
