from datetime import date

import numpy as np
import pandas as pd
import pytest

from kinsim import InputError, KinsimWarning
from kinsim.formats.people import read_people
from kinsim.model.listed_people import ListedPeople

FAMILY = """id,sex,born,died,mother,father,spouse
7,female,1950.5,2010,0,0,3
3,male,1948,,0,0,7
9,female,1975.25,,7,3,
"""


def plain(frame):
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    [
        FAMILY,
        FAMILY.replace(",0,0,", ",-1,NA,").replace(",7,3,", ",7.0,3.0,"),
        FAMILY.replace("mother,father", "Mother's ID,id_father"),
        FAMILY.replace(",", ";").replace(".", ","),
        FAMILY.replace("0,0,7", "0,0,").replace("female", "F").replace("male", "m"),
        FAMILY.replace("sex", "female").replace(",female,19", ",1,19").replace(",male", ",0"),
        FAMILY.replace("id,sex,born,died,mother", "Person ID,Gender,Date of birth,DOD,MotherID"),
        FAMILY.replace("born,died,mother,father", "birthYr,deathYr,momID,dadID"),
        FAMILY.replace("sex", "Geschlecht")
        .replace("female", "weiblich")
        .replace("male", "männlich"),
        "The Rao family\n\n" + FAMILY + "\nSource: parish register\n",
    ],
)
def test_people_keep_their_order_and_their_own_ids(saved, text):
    people, couples = read_people(saved(text), at=2020)
    assert list(people) == ["id", "sex", "born", "died", "sterilised", "mother", "father"]
    assert plain(people) == [
        [7, "female", 1950.5, 2010, None, None, None],
        [3, "male", 1948, None, None, None, None],
        [9, "female", 1975.25, None, None, 7, 3],
    ]
    assert list(couples) == ["wife", "husband", "start", "end", "end_reason"]
    assert plain(couples) == [[7, 3, None, None, None]]


def test_a_code_for_nobody_is_a_person_if_someone_has_that_id(saved):
    people, _ = read_people(saved("id,sex,age,mother\n0,f,40,-1\n1,m,10.5,0"), at=2020)
    assert plain(people[["born", "mother"]]) == [[1980, None], [2009.5, 0]]


def test_ids_may_be_names_or_keep_their_zeros(saved):
    text = "id,sex,born,mother,region\n007,f,1950-01-01,,North\nAnna Maria Rao,f,1980-01-01,007,"
    people, couples = read_people(saved(text), at=2020)
    assert plain(people[["id", "mother", "region"]]) == [
        ["007", None, "North"],
        ["Anna Maria Rao", "007", None],
    ]
    assert couples.empty


@pytest.mark.parametrize(
    "dates",
    [
        ("2000-07-02", "2001-12-31T00:00:00"),
        ("02/07/2000", "31/12/2001"),
        ("7/2/2000", "12/31/2001"),
        ("2 July 2000", "Dec 31, 2001"),
        (date(2000, 7, 2), date(2001, 12, 31)),
    ],
)
def test_dates_become_decimal_years(saved, dates):
    people, _ = read_people(saved([["id", "sex", "born", "died"], [1, "f", *dates]]), at=2020)
    assert (people.born[0], people.died[0]) == (2000.5, 2001 + 364 / 365)


def test_marriages_come_from_a_second_file_or_sheet(saved):
    rows = [["wife", "husband", "start", "end", "end_reason"], [7, 3, 1970, 1980, "Divorced"]]
    book = saved({"People": [line.split(",") for line in FAMILY.split()], "Marriages": rows})
    for path, options in [
        (saved(FAMILY), {"marriages": saved(rows, "marriages")}),
        (book, {"marriages": book, "sheet": "People"}),
    ]:
        assert plain(read_people(path, at=2020, **options)[1]) == [[7, 3, 1970, 1980, "divorce"]]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_kinsims_own_tables_read_back(tmp_path, form):
    keys = np.array([2**64 - 1, 2**63 + 1, 5], dtype=np.uint64)
    people = {
        "key": keys,
        "sex": ["female", "male", "male"],
        "born": [1950 + 1 / 3, 1949.125, 1980],
    }
    people |= {"died": [np.nan, 2001.5, np.nan], "mother": [-1, -1, 0], "father": [-1, -1, 1]}
    couples = {
        "wife": [0],
        "husband": [1],
        "start": [1975.0],
        "end": [2001.5],
        "end_reason": "death",
    }
    for name, columns in ("people", people), ("couples", couples):
        frame = pd.DataFrame(columns).rename_axis("id")
        getattr(frame, f"to_{form}")(tmp_path / f"{name}.{form}")
    read, married = read_people(tmp_path / f"people.{form}", at=2020)
    assert read.key.tolist() == keys.tolist()
    assert read.born.tolist() == people["born"]
    assert plain(read[["id", "mother", "father"]]) == [[0, None, None], [1, None, None], [2, 0, 1]]
    assert plain(married) == [[0, 1, 1975, 2001.5, "death"]]


def test_an_age_beside_a_date_of_death_gets_a_warning(saved):
    with pytest.warns(KinsimWarning, match="age at death"):
        read_people(saved("id,sex,age,died\n1,f,80,2000"), at=2020)


def test_a_year_alone_is_moved_only_as_far_as_an_earlier_event_requires(saved):
    text = """id,sex,born,died,mother,spouse,married
    1,f,1925,1950,,3,1950-01-20
    2,f,1950-07-02,1950,1,,
    3,m,1920,1960,,,"""
    with pytest.warns(KinsimWarning, match=r"a year alone .* \(2 of them\)"):
        people, couples = read_people(saved(text), at=2020)
    assert people.died.tolist() == [people.born[1], people.born[1], 1960]
    ListedPeople(people, couples).check(2020)
    people, couples = read_people(saved("id,sex,born,died\n1,f,1950-07-02,1950-07-01"), at=2020)
    with pytest.raises(InputError, match="died before they were born"):
        ListedPeople(people, couples)


def test_the_guard_against_formulas_is_taken_off(saved):
    text = "id,sex,born,region\n1,f,1950,'=1+1\n2,f,1950,'s-Hertogenbosch\n3,f,1950,''t Zand"
    people, _ = read_people(saved(text), at=2020)
    assert people.region.tolist() == ["=1+1", "'s-Hertogenbosch", "'t Zand"]


FAULTY = {
    "line 3: sex is '1'": FAMILY.replace(",male", ",1"),
    "line 4: id is missing": FAMILY.replace("\n9,", "\n,"),
    "line 4: this person has no date of birth": FAMILY.replace("1975.25", ""),
    "line 4: born is '1975-02-30'": FAMILY.replace("1975.25", "1975-02-30"),
    "line 4: .*day or the month comes first": FAMILY.replace("1975.25", "01/02/1975"),
    "line 4: born is 27485, .*count of days": FAMILY.replace("1975.25", "27485"),
    "line 4: mother is 'Ann', but the ids are numbers": FAMILY.replace(",7,3,", ",Ann,3,"),
    "line 3: the spouse 8 is not listed": FAMILY.replace("0,0,7", "0,0,8"),
    "line 2: 7 and their spouse 9 are of the same sex": FAMILY.replace("0,0,3", "0,0,9"),
    "no column is headed 'born' or 'age'": "id,sex\n1,f",
    "line 2: give a date in the column `died`": "id,sex,born,alive\n1,f,1950,no",
    r"line 2: died is '\?'": FAMILY.replace("2010", "?"),
    "The headings are: id, sex, nascita": "id,sex,nascita\n1,f,1950",
    "there is no header": "1,f,1950\n2,m,1948",
    "line 2: key is not a whole number": "id,sex,born,key\n1,f,1950,1.8E+19",
}


@pytest.mark.parametrize("message", FAULTY)
def test_a_fault_in_a_list_is_named_with_its_line(saved, message):
    with pytest.raises(InputError, match=message):
        read_people(saved(FAULTY[message]), at=2020)


# In month 1200 a woman is widowed, marries again, bears a child by the new husband and dies, as
# does the child. Another couple marries and divorces, and a third has a child who lives.
OPOP = """1 1 1 0  900 0 0 0 0 4 2 4 1200 1.0
2 0 1 0  880 0 0 0 0 0 1 4 1200 0.0
3 0 1 0  890 0 0 0 0 4 2 3    0 0.0
4 1 1 0 1200 1 3 0 0 0 0 1 1200 0.5
5 1 1 0  900 0 0 0 0 7 4 4    0 1.0
6 0 1 0  900 0 0 0 0 0 3 2    0 0.0
7 0 1 0 1200 5 3 0 0 0 0 1    0 0.0
"""
OMAR = """1 1 2 1100 1200  3 0 0
2 1 3 1200 1200  3 1 0
3 5 6 1200 1200  2 0 0
"""


def test_socsims_events_of_one_month_fall_in_a_possible_order(saved):
    saved(OMAR, "run.omar")
    people, couples = read_people(saved(OPOP, "run.opop"), at=2000)
    born, died = people.set_index("id").born, people.set_index("id").died
    assert 2000 - 1 / 12 < died[2] < couples.start[1] < born[4] < died[1] < 2000
    assert born[4] < died[4] < 2000
    assert couples.start[2] < couples.end[2] < 2000
    assert couples.end[:2].tolist() == [died[2], died[1]]
    assert couples.end_reason.tolist() == ["death", "death", "divorce"]
    assert died.isna().tolist() == [False, False, True, False, True, True, True]
    assert born[1] == pytest.approx(1975 - 1 / 24)
    ListedPeople(people, couples).check(2000)


def test_last_month_says_when_socsim_stopped(saved):
    opop, omar = saved(OPOP, "run.opop"), saved(OMAR, "other.txt")
    people, _ = read_people(opop, marriages=omar, at=2000, last_month=1212)
    assert people.born[0] == pytest.approx(1974 - 1 / 24)
    with pytest.raises(InputError, match="events up to month 1200"):
        read_people(opop, marriages=omar, at=2000, last_month=1199)
    with pytest.raises(InputError, match=r"run\.omar is not beside it"):
        read_people(opop, at=2000)


def test_socsims_first_population_needs_no_marriages(saved):
    people, couples = read_people(saved("1 1 1 0 900 0 0 0 0 0 0 1 0 0\n", "first.opop"), at=2000)
    assert (len(people), len(couples)) == (1, 0)
    ListedPeople(people, couples).check(2000)


@pytest.mark.parametrize(
    ("opop", "omar", "message"),
    [
        (OPOP.replace("3 0 1 0  890", "3 0 890"), OMAR, "opop, line 3: expected SOCSIM's 14"),
        (OPOP.replace("3 0 1 0", "2 0 1 0"), OMAR, "opop, line 3: pid is 2"),
        (OPOP, OMAR.replace("3 5 6", "3 5 60"), "omar, line 3: hpid is 60, but nobody"),
    ],
)
def test_a_fault_in_socsims_files_is_named_with_its_line(saved, opop, omar, message):
    saved(omar, "run.omar")
    with pytest.raises(InputError, match=message):
        read_people(saved(opop, "run.opop"), at=2000)


@pytest.mark.parametrize(("name", "heading"), [("mother", "momloc"), ("died", "deceased")])
def test_a_column_that_may_hold_a_missing_link_is_not_dropped_in_silence(saved, name, heading):
    with pytest.warns(KinsimWarning, match=f"no column is headed '{name}', and '{heading}'"):
        read_people(saved(FAMILY.replace(name, heading)), at=2020)
