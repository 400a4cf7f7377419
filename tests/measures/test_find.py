import pytest
from families import Operations, village, written_out

from kinsim import InputError
from kinsim.measures.find import find_people
from kinsim.population.kin_kinds import KINDS


def ids(model, where, **options):
    return find_people(model, where, **options).index.tolist()


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("sterilised and living_sons == 0", [5]),
        ("marriages > 1", [2, 5]),
        ("sex == 'male' and alive and not married", [4]),
        ("'town' == region", [7]),
        ("region not in ['hills']", [7]),
        ("1950 <= born < 1953", [4, 8]),
        ("mother == 2 and father != 3", [7]),
        ("divorced", [3]),
        ("widowed", [1]),
        ("spouse_sterilised", [10]),
        ("dead_children > 0", [5]),
        ("sons_born + daughters_born == 3 or id in (11, -1)", [2, 11]),
        ("sterilised_at - born > 30", [5]),
        ("mother_alive and father_alive", [7, 11]),
        ("children_born / marriages > 1.6", [3]),
    ],
)
def test_a_condition_finds_those_who_meet_it(where, expected):
    assert ids(written_out(), where) == expected


def test_the_dead_are_judged_as_they_were_at_death_and_come_last():
    # Person 8 died in 1982, six years before his only son.
    assert ids(written_out(), "living_sons > 0") == [2, 3, 8]
    assert ids(written_out(), "32 <= age < 35") == [7, 8]
    assert ids(written_out(), "male and married") == [6, 10, 0, 8]


def test_an_earlier_date_knows_nothing_later():
    model = written_out()
    assert ids(model, "sterilised and living_sons == 0", at=1988) == []
    assert ids(model, "sterilised", at=1986) == []
    assert ids(model, "True", at=1926) == [0, 1, 6]
    assert find_people(model, "id == 0", at=1950)["died"].isna().all()


def test_sterilisation_is_known_between_operation_and_reversal():
    model = written_out(Operations(), end=2006)
    found = [ids(model, "sterilised and id == 7", at=year) for year in (2000, 2002, 2004, 2006)]
    assert found == [[], [7], [], [7]]
    assert ids(model, "reversed") == [7]
    assert ids(model, "region == 'town'", at=2001) == [7]
    assert ids(model, "region == 'town'") == []


def test_a_declared_column_can_be_searched_and_is_returned():
    found = find_people(written_out(Operations(), end=2006), "wealth > 2 and age > 1")
    assert list(found.columns) == ["sex", "born", "died", "wealth", "age"]
    assert found["wealth"].to_dict() == {7: 8}


def test_counts_agree_with_the_agents():
    model = village("after-2")
    where = "alive and living_sons + living_daughters + children_born + marriages >= 0"
    found = find_people(model, f"{where} and (sterilised or married or True)")
    assert len(found) == len(model.people.living(model.now))
    for row in found.itertuples():
        person = model.person(row.Index)
        assert (row.living_sons, row.living_daughters) == (len(person.sons), len(person.daughters))
        assert (row.children_born, row.marriages) == (person.parity, len(person.marriages))
        assert (row.sterilised, row.married) == (person.sterilised, person.spouse is not None)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("sterilized", "Did you mean 'sterilised'"),
        ("living_sons = 0", "Write =="),
        ("alive & female", "write and, or and not"),
        ("sex == 'femal'", "Did you mean 'female'"),
        ("sex == female", "quoted text"),
        ("age > 'old'", "is text"),
        ("living_sons", "not true or false"),
        ("born == 1955", "1955 <= born < 1955 \\+ 1"),
        ("sterilised < 1980", "use sterilised_at"),
        ("alive == true", "Write True or False"),
        ("died is None", "in place of 'is'"),
        ("id in 3", "needs a list"),
        ("", "cannot be read"),
        ("age.real > 0", "not allowed"),
        ("age[0] > 0", "not allowed"),
        ("9 ** 9 > age", "not allowed"),
        ("age > " + "9" * 400, "too large"),
        ("not " * 200 + "alive", "at most 500"),
    ],
)
def test_a_faulty_condition_is_explained(where, message):
    with pytest.raises(InputError, match=message):
        find_people(written_out(), where)


def test_a_condition_never_runs_code(tmp_path):
    with pytest.raises(InputError, match="not allowed"):
        find_people(written_out(), f"open({str(tmp_path / 'made')!r}, 'w')")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("status", ["living", "dead"])
def test_every_named_kind_of_kin_can_be_counted(eventful, status):
    for kind in KINDS:
        found = find_people(eventful, f"alive and {status}_{kind} >= 0", at=1975)
        expected = eventful.kin.counts(kind, at=1975, status=status, warn=False)
        assert found[f"{status}_{kind}"].tolist() == expected[kind].tolist(), kind


def test_sons_when_sterilised_are_those_who_were_alive_on_that_day():
    model = written_out()  # person 5 is sterilised in 1986, and her only son dies in 1988
    found = find_people(model, "sons_when_sterilised > 0 and living_sons == 0")
    assert found["sons_when_sterilised"].to_dict() == {5: 1}
    assert find_people(model, "sons_when_sterilised > 0", at=1985).empty
