"""Every error in a scenario is told at once, with its place and remedy."""

import copy
import tomllib
from contextlib import suppress

import pytest
from scenario_files import MARKET, REGIONS, SMALL, load, refusal, write

from kinsim import InputError, KinsimWarning, Scenario
from kinsim.errors import PopulationLimitError
from kinsim.scenario.forecast import forecast

FLOW = {"origin": "north", "destination": "south"}
BOOM = {"fertility.tfr": 7, "end": 2500}
POISSON = {"fertility.tfr": 7, "fertility.min_interval": 0, "mortality.e0": 79}
LEAKING = {
    **REGIONS,
    "regions.south.fertility.tfr": 0.5,
    "migration.origin": "north",
    "migration.destination": "south",
}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sterilization.after_children": 2}, "Did you mean 'sterilisation'?"),
        ({"sterilization": "off"}, "Did you mean 'sterilisation'?"),
        ({"behaviors.X": {}}, "Did you mean 'behaviours'?"),
        ({"sterilisation.after_childs": 2}, "Did you mean 'after_children'?"),
        ({"fertility.tfrr": "off"}, "Did you mean 'tfr'?"),
        ({"fertility.seed": 2}, "top of the file"),
        ({"tfr": 2}, "Did you mean 'fertility.tfr'?"),
        ({"mortality.file": "x.csv"}, "Write rates = { file"),
        ({"mortality.rates": {"file": "x.csv", "colum": "a"}}, "Did you mean 'column'?"),
        ({"mortality.rates.file": "absent.csv"}, "no such file"),
        ({"population.kind": "stabel"}, "Did you mean 'stable'?"),
        ({"population.ages": {"0-9": 1}}, 'goes with kind = "age-sex-table"'),
        ({"fertility.of": "all_women"}, "Did you mean 'all-women'?"),
        ({"population.size": "2"}, "Leave out the quotes"),
        ({"population.size": True}, "must be a whole number, not true"),
        ({"population.size": 1e4}, "Write 10000"),
        ({"fertility.tfr": True}, "must be a number, not true"),
        ({"fertility.tfr": float("nan")}, "must be a finite number"),
        ({"mortality.e0": float("nan")}, "must be from 17 to 88"),
        ({"fertility.rates": {"20-24": "0.1"}}, "must be a number"),
        ({"fertility.rates": {"20-24": 100}}, "per = 1000"),
        ({"fertility.rates": {"20-24": 0.1, "30-34": 0.1}}, "leave a gap"),
        ({"fertility.min_interval": 10}, "too high for a least interval"),
        ({"spacing": {"until_age": 2, "compliance": 50}}, "write 0.5"),
        ({"mortality.imr": 45}, "45 per 1,000"),
        ({"mortality": "off"}, "has no death rates"),
        ({"mortality.rates": {"0-79": 0.01}}, "must cover every age"),
        ({"mortality.rates": {"10+": 0.01}}, "must cover every age"),
        ({"mortality.female": {"0+": 0.01}}, "one sex only. Add male"),
        ({"mortality.level.male": 3}, "needs the keys female and male"),
        ({"mortality": {"level": 3, "imr": 0.1}}, "has both level and imr"),
        ({"mortality.region": "Bihar"}, "goes with imr"),
        ({"mortality": 3}, "must be a table"),
        ({"fertility": "off"}, "needs birth rates"),
        ({"fertility.of": "married-women"}, "nobody ever marries"),
        ({"marriage_age.female": 21}, "no weddings"),
        ({"divorce.rates": 0.01}, "nobody ever marries"),
        ({"follow_up": True}, "no couples to follow"),
        ({"sterilisation": {"at_age": 30, "of": "husband"}}, "no husbands"),
        ({**MARKET, "already_sterilised.shares": [0.1]}, "nobody is married when it acts"),
        ({"marriage": {"kind": "entry", "share": 0.1, "bride_ages": {"20": 1}}}, "none is at"),
        ({"spacing": {"until_age": 2, "start": 2020}}, "never act"),
        ({"spacing": {"until_age": 2, "end": 2000}}, "never act"),
        ({"spacing.from.2030.until_age": 2}, "never act"),
        ({"spacing": {"until_age": 2, "start": 2010, "end": 2005}}, "must be after the start"),
        ({"mortality_change.ages": "0-4"}, "would do nothing"),
        ({"from.2010.seed": 2}, "cannot change with the year"),
        ({"population.from.2010.size": 2}, "cannot change with the year"),
        ({"fertility.from.2010.sterility": 0.1}, "cannot change with the year"),
        ({**MARKET, "marriage.from.2010.kind": "none"}, "cannot change with the year"),
        ({"fertility.from.later.tfr": 2}, "takes a year"),
        ({"fertility.from.2010.by_parity": [{"20-29": 0.1}]}, "Keep to one"),
        ({"from.2010.mortality": "off"}, "(from 2010): has no death rates"),
        ({**REGIONS, "regions.north.fertility.sterility": 0.1}, "cannot differ by region"),
        ({**REGIONS, "regions.nort.fertility.tfr": 2}, "regions.nort.share: is missing"),
        ({**REGIONS, "regions.north.fertilty.tfr": 2}, "Did you mean 'fertility'?"),
        ({**REGIONS, "spacing": {"until_age": 2, "region": "nort"}}, "Did you mean 'north'?"),
        ({**REGIONS, "migration": {**FLOW, "female": 0.1}}, "one sex only"),
        ({"migration": {**FLOW, "rates": 0.1}}, "there is no region 'north'"),
        ({"arms.a.replicates": 2}, "shared by all arms"),
        ({"arms.a.baseline": "bass"}, "there is no arm 'bass'"),
        ({"sweep.fertility.tfr": 2}, "lists of values"),
        ({"sweep.fertility.tfr": [2, 2]}, "twice"),
        ({"sweep.fertility.tfr": [2, 2.0]}, "twice"),
        ({"sweep.fertility.tfr": [2, -1]}, "sweep.fertility.tfr: must be 0 or more, not -1"),
        ({"end": 1999}, "before the start"),
        ({"end": 9000}, "the longest is 5,000"),
        ({"population.size": 10**30}, "or less"),
        ({f"sweep.{key}": range(1, 400) for key in ("seed", "population.size")}, "159,201 arms"),
    ],
)
def test_an_error_names_its_cause(tmp_path, settings, message):
    assert message in refusal(tmp_path, settings=settings)


def test_all_errors_come_at_once_each_once_and_with_its_line(tmp_path):
    text = SMALL.replace("size = 400", 'size = "400"').replace("e0 = 60", "eo = 60")
    arms = "[arms.a]\n[arms.b]\nspacing.until_age = -1\n[arms.c]\nfertility.from.2010.tfr = 99\n"
    path = write(tmp_path, arms, text)
    with pytest.raises(InputError) as refused:
        Scenario.load(path)
    first, *errors = str(refused.value).split("\n  ")
    assert first == "The scenario has 4 errors."
    assert [error.split(": ")[:2] for error in errors] == [
        [f"{path}, line 6", "population.size"],
        [f"{path}, line 9", "mortality.eo"],
        [f"{path}, line 15", "arms.b.spacing.until_age"],
        [f"{path}, line 17", "arms.c.fertility.from.2010.tfr"],
    ]


def test_an_error_in_the_brides_ages_does_not_hide_one_in_the_founders():
    with pytest.raises(InputError, match=r"(?s)2 errors.*bride_ages.*population\.size"):
        Scenario.load("india-1976", settings={"marriage.bride_ages": 3, "population.size": 0})


def test_an_error_that_only_some_arms_bring_about_names_them(tmp_path):
    more = "[spacing]\nuntil_age = 2\nstart = 2010\n[arms.long]\n[arms.short]\nend = 2005"
    assert "spacing.start (in arm 'short')" in refusal(tmp_path, more)


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
def test_no_value_of_the_wrong_kind_at_any_key_escapes_as_another_exception(tmp_path):
    valid = tomllib.loads(SMALL) | copy.deepcopy(MARKET)
    valid |= {
        "regions": {"a": {"share": 1, "mortality": {"level": 9}}, "b": {"share": 1}},
        "migration": {"origin": "a", "destination": "b", "rates": 0.1},
        "sterilisation": {"x": {"at_age": 30, "start": 2001, "region": "a"}},
        "arms": {"p": {"baseline": "p"}},
        "sweep": {"seed": [1], "baseline": {"seed": 1}},
        "behaviours": {},
    }

    def keys(table, prefix=""):
        for key, value in table.items():
            yield prefix + key
            yield from keys(value, f"{prefix}{key}.") if isinstance(value, dict) else ()

    scenario = load(tmp_path, settings=valid)
    for key in keys(valid):
        with pytest.raises(InputError):
            scenario.set({key: [[{"?": float("nan")}]]})
        for value in "", -1, True, {}, [], {"?": {}}, {"from": {"2005": 1}}, "off":
            with suppress(InputError):
                scenario.set({key: value})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_from_windows_reads_the_same(tmp_path, encoding):
    (path := tmp_path / "saved.toml").write_text(
        f'title = "Zoë"\n{SMALL}', encoding, newline="\r\n"
    )
    assert Scenario.load(path).title == "Zoë"
    assert Scenario.load(path).fingerprint == load(tmp_path).fingerprint


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("of = all-women", "straight quotes"),
        ("tfr = 2,1", "decimal point"),
        ("of = \u201call-women\u201d", "word processor"),
        (r'x = "C:\Users\rates.csv"', "write /"),
        ("[mortality]", "begun twice"),
    ],
)
def test_a_syntax_error_has_its_line_and_a_remedy(tmp_path, line, remedy):
    message = refusal(tmp_path, line + "\n")
    assert "small.toml, line 13" in message
    assert remedy in message


def test_a_population_that_would_explode_is_refused_with_the_forecast(tmp_path):
    with pytest.raises(PopulationLimitError, match=r"passing the limit of 20,000,000 in 2\d{3}"):
        load(tmp_path, settings=BOOM)
    with pytest.raises(PopulationLimitError, match="raise max_people"):
        load(tmp_path, settings={"population.size": 30_000_000})


def test_a_policy_that_may_hold_births_down_lifts_the_refusal_only_if_it_comes_in_time(tmp_path):
    with pytest.warns(KinsimWarning, match="arm 'base' will pass max_people"):
        scenario = load(tmp_path, settings={**BOOM, "sterilisation.after_children": 2})
    with pytest.raises(PopulationLimitError):
        scenario.set({"sterilisation.start": 2450})


@pytest.mark.parametrize(
    "settings",
    [
        {"spacing.until_age": 2},
        {**LEAKING, "migration.rates": 0.002},
        {**MARKET, "fertility.of": "married-women", "fertility.tfr": 9},
    ],
)
def test_an_explosion_that_something_might_hold_down_gets_a_warning(tmp_path, settings):
    with pytest.warns(KinsimWarning, match="will pass max_people"):
        load(tmp_path, settings={**BOOM, "population.size": 3000, **settings})


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"population.size": 12, "fertility.tfr": 7},
        {"population.kind": "cohort", "mortality.e0": 25, "fertility.tfr": 7},
        {"fertility.by_parity": [{"15-44": 0.3}, {"15-44": 0.1}]},
        {**MARKET, "fertility.of": "married-women", "marriage.youngest_husband": 60},
        {**MARKET, "fertility.of": "married-women", "marriage_age.female": 35},
        {**MARKET, "fertility.of": "married-women", "fertility.tfr": 9, "marriage.age_gap.mean": 9},
        {"spacing.until_age": 15},
        {**POISSON, "spacing.until_age": 3},
        {**POISSON, "sterilisation.after_children": 4, "fertility.sterility": 0.4},
        {**POISSON, "sterilisation": {"after_children": 5, "after_sons": 3, "at_age": 33.5}},
        {**POISSON, "sterilisation.after_children": 3, "fertility.from.2020.tfr": 3},
        {**POISSON, **LEAKING, "migration.rates": {"20-29": 0.1}},
        {"mortality_change": {"factor": 20, "ages": "0-4"}},
        {**REGIONS, "regions.south.fertility.tfr": 0.5, "migration": {**FLOW, "rates": 0.3}},
    ],
)
def test_a_run_that_just_fits_is_not_refused(tmp_path, settings):
    scenario = load(tmp_path, settings={"end": 2070, "population.size": 3000, **settings})
    held = len(scenario.model().run().people)
    assert scenario.set({"max_people": held}).model().max_people == held


def test_the_forecast_is_close_to_the_lives_of_a_run(tmp_path):
    stable = load(tmp_path, settings={"end": 2100, "population.size": 20_000})
    for scenario in stable, Scenario.load("india-1976"):
        held = len(scenario.model().run().people)
        assert forecast(scenario._plan(None)).lives == pytest.approx(held, rel=0.05)
