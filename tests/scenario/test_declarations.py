"""A class declares its parameters once, and scenarios and Python both follow."""

import inspect
import warnings

import pytest
from pandas.testing import assert_frame_equal
from scenario_files import MARKET, REGIONS, every, lives, load, refusal

import kinsim
from kinsim import AgeSchedule, ByYear, InputError, KinsimWarning, LifeTable, Scenario
from kinsim.behaviours.declarations import built_in, input_rates, provides
from kinsim.scenario.schema import declarations


@kinsim.declare("clinic", needs=["marriages"], rules=["visits"])
class FamilyClinic(kinsim.Policy):
    """Sees couples."""

    visits: int | None = kinsim.parameter("Visits a year.", default=None, low=1, high=12)
    staff: float = kinsim.parameter("Staff.", default=2.0, low=0, fixed=True)

    def describe(self):
        return f"{self.visits} visits a year"


@kinsim.declare(provides=["marriages"])
class Matchmaker(kinsim.Behaviour):
    def input_rates(self):
        return {("marriage", "widowed"): lambda year, region: AgeSchedule([0], [0.5])}


def test_every_table_and_key_has_a_meaning():
    for table in declarations():
        assert table.meaning, table.cls
        assert all(one.meaning.endswith(".") for one in table.parameters.values()), table.cls


@pytest.mark.parametrize("table", built_in(), ids=lambda table: table.cls.__name__)
def test_every_key_of_a_built_in_is_a_parameter_of_an_exported_class(table):
    assert getattr(kinsim, table.cls.__name__) is table.cls
    attributes = {one.attribute for one in table.parameters.values()}
    assert attributes <= set(inspect.signature(table.cls).parameters)


@pytest.mark.parametrize(
    "keys",
    [
        {"e0": 70},
        {"e0": {"female": 70, "male": 64}, "model": "north", "scale": 0.9},
        {"level": 13},
        {"imr": 0.08, "region": "Bihar"},
        {"rates": LifeTable.from_imr(0.05)},
    ],
)
def test_mortality_takes_its_scenario_keys_in_python(tmp_path, keys):
    (expected,) = every(load(tmp_path, settings={"mortality": keys}), kinsim.Mortality)
    for sex in "female", "male":
        assert kinsim.Mortality(**keys).table(sex, 2000) == expected.table(sex, 2000)


def test_a_life_expectancy_may_differ_by_region_year_and_sex():
    mortality = kinsim.Mortality(e0={"a": ByYear({1900: 40, 1950: {"female": 60, "male": 55}})})
    found = [mortality.table("male", year, "a").e0 for year in (1949, 1950)]
    assert found == pytest.approx([40, 55], abs=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "has no death rates"),
        ({"e0": 60, "level": 13}, "has both e0 and level"),
        ({"e0": {"female": 60, "male": 5}}, "e0 must be a number from 17 to 88"),
        ({"level": 13, "region": "Bihar"}, "goes with imr"),
        ({"e0": 60, "model": "wst"}, "model must be one of"),
    ],
)
def test_impossible_mortality_is_refused_in_python_too(keys, message):
    with pytest.raises(InputError, match=message):
        kinsim.Mortality(**keys)


def test_migration_takes_its_scenario_keys_and_rates_by_region(tmp_path):
    flow = {"origin": "north", "destination": "south", "start": 2010}
    expected = lives(
        load(tmp_path, settings={**REGIONS, "migration": flow | {"rates": 0.1}}).model()
    )
    scenario, rates = load(tmp_path, settings=REGIONS), AgeSchedule([0], [0.1])
    by_region = {"north": rates, "south": rates.scaled(5)}
    for keys in {"rates": 0.1}, {"female": by_region, "male": rates}:
        model = scenario.model(behaviours=[kinsim.Migration(**flow, **keys)])
        assert_frame_equal(lives(model), expected)
    assert model.register.moves.time.min() >= 2010


def test_a_rate_of_sterilisation_may_differ_by_region(tmp_path):
    policy = kinsim.Sterilisation(after_children=1, yearly_rate={"north": 0, "south": 2})
    people = lives(load(tmp_path, settings=REGIONS).model(behaviours=[policy]))
    assert set(people.region[people.sterilised.notna()]) == {"south"}
    with pytest.raises(InputError, match="no region 'north'"):
        load(tmp_path).model(behaviours=[policy])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"visits": 13}, "behaviours.clinic.visits: must be 12 or less"),
        ({"visits": 2, "compliance": 50}, "write 0.5"),
        ({"visits": 2, "from.2010.staff": 3}, "cannot change with the year"),
        ({"visits": 2, "region": "north"}, "there is no region 'north'"),
        ({"staff": 3}, "needs a rule: visits"),
        ({"visits": 2}, 'needs marriages. Add [marriage] with kind = "market"'),
    ],
)
def test_a_declared_plugin_is_checked_as_a_built_in_is(tmp_path, settings, message):
    settings = {f"behaviours.clinic.{key}": value for key, value in settings.items()}
    assert message in refusal(tmp_path, settings=settings, plugins=[FamilyClinic])


def test_a_declared_plugin_describes_itself_and_is_off_without_its_rule(tmp_path):
    more = (
        "[behaviours.clinic.town]\nstart = 2005\n[arms.some]\nbehaviours.clinic.town.visits = 3\n"
    )
    scenario = load(tmp_path, more + "[arms.none]", MARKET, plugins=[FamilyClinic])
    assert [len(every(scenario, FamilyClinic, arm)) for arm in scenario.arms] == [1, 0]
    assert "FamilyClinic town  3 visits a year, from 2005" in scenario.describe()
    off = scenario.set({"arms.some.behaviours.clinic.town.visits": "off"})
    assert not every(off, FamilyClinic, "some")
    saved = Scenario.from_manifest(scenario.to_manifest())
    assert "visits = 3" in saved.describe()


def test_a_plugin_meets_the_needs_of_others_and_gives_its_rates(tmp_path):
    more = "[behaviours.matchmaker]\n[marriage_age]\nfemale = 20"
    behaviours = load(tmp_path, more, plugins=[Matchmaker]).behaviours()
    assert [provides(behaviours, what) for what in ("marriages", "husbands")] == [True, False]
    rates = input_rates(behaviours)
    assert rates["marriage", "widowed"](2000, None).at(30) == 0.5
    assert rates["birth", "all-women"](2000, None).at(25) == 0.15


def test_a_slip_in_a_declaration_is_refused(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'births'"):
        kinsim.declare(needs="birth")(type("Slip", (kinsim.Behaviour,), {}))

    class Forgetful(kinsim.Behaviour):
        size: int = kinsim.parameter("Its size.", default=1)

    assert "Put @kinsim.declare()" in refusal(
        tmp_path, "[behaviours.forgetful]", plugins=[Forgetful]
    )


@pytest.mark.parametrize(
    "more",
    [
        "from.2100.tfr = 2",
        "from.2020.tfr = 2",
        "[spacing]\nend = 2010\nuntil_age = 2\nfrom.2012.until_age = 3",
    ],
)
def test_a_change_after_the_end_gets_a_warning(tmp_path, more):
    with pytest.warns(KinsimWarning, match=r"line 1\d: \w+\.from\.2\d+\.\w+ changes nothing"):
        load(tmp_path, more)


def test_a_change_that_some_arm_reaches_or_a_shortened_run_gets_no_warning(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        load(tmp_path, "from.2030.tfr = 2\n[arms.short]\n[arms.long]\nend = 2040")
        load(tmp_path, "from.2015.tfr = 2", {"end": 2010})
