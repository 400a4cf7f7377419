import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import Sterilisation


@pytest.fixture(scope="module")
def control():
    return worlds.couples(size=1500).run()


def run(*policies, **options):
    return worlds.couples(*policies, **{"size": 1500, **options}).run()


def lives(model):
    """Everyone's dates and mother's key, by key."""
    people = model.people.to_frame()
    people["mother"] = model.people.lookup("key", people["mother"])
    return people.set_index("key")[["sex", "born", "died", "mother"]].sort_index()


def test_a_limit_that_nobody_reaches_equals_the_control_row_for_row(control):
    worlds.assert_same_run(run(Sterilisation(after_children=99)), control)


def test_a_policy_only_removes_the_children_it_averts(control):
    model = run(Sterilisation(after_children=2))
    with_policy, without = lives(model), lives(control)
    pd.testing.assert_frame_equal(with_policy, without.loc[with_policy.index], check_exact=True)
    averted = without.drop(with_policy.index)
    sterilised = model.people.to_frame().set_index("key")["sterilised"]
    assert len(averted) > 1000
    assert (averted["born"].to_numpy() > sterilised[averted["mother"]].to_numpy()).all()


def counts(model, women, times, **options):
    return model.people.count_children(women, times, **options)


RULES = {
    "living": ({"after_children": 3}, lambda *at: counts(*at) >= 3),
    "ever-born": (
        {"after_children": 3, "counting": "ever-born"},
        lambda *at: counts(*at, living=False) >= 3,
    ),
    "sons": ({"after_sons": 2}, lambda *at: counts(*at, sex="male") >= 2),
    "with a son": (
        {"after_children": 2, "including_son": True},
        lambda *at: (counts(*at) >= 2) & (counts(*at, sex="male") >= 1),
    ),
    "age": ({"at_age": 30}, lambda model, women, at: model.people.born[women] + 30 <= at),
}


@pytest.mark.parametrize(("options", "holds"), RULES.values(), ids=RULES)
def test_women_are_sterilised_at_the_moment_the_rule_first_holds(options, holds):
    model = run(Sterilisation(**options, start=2003))
    women, times = model.events.of_kind("sterilised")
    later = times > 2003
    assert times.min() == 2003
    assert holds(model, women, times).all()
    assert not holds(model, women[later], times[later] - 1e-9).any()
    children = worlds.births(model).query("born > 2003")
    assert not holds(model, children["mother"].to_numpy(), children["born"].to_numpy() - 1e-9).any()


def test_sterilising_husbands_averts_the_same_births():
    his, hers = (run(Sterilisation(after_children=2, of=of)) for of in ("husband", "wife"))
    pd.testing.assert_frame_equal(lives(his), lives(hers))
    assert not his.people.female[his.events.of_kind("sterilised")[0]].any()


def test_compliance_is_a_share_of_couples_decided_once():
    full, partial = (
        run(Sterilisation(after_children=2, compliance=share))
        .people.to_frame()
        .set_index("key")["sterilised"]
        .dropna()
        for share in (1, 0.4)
    )
    worlds.assert_share_matches(full.index.isin(partial.index), 0.4)
    assert partial.tolist() == full[partial.index].tolist()


def test_a_yearly_rate_is_a_hazard_while_eligible():
    model = run(Sterilisation(at_age=30, yearly_rate=0.1, until_age=45))
    women = np.flatnonzero(model.people.female)
    born, sterilised = model.people.born[women], model.people.sterilised[women]
    end = np.fmin(sterilised, np.minimum(worlds.last_seen(model, women), born + 45))
    exposure = np.maximum(end - np.maximum(born + 30, 2000), 0).sum()
    worlds.assert_count_matches((~np.isnan(sterilised)).sum(), 0.1 * exposure)


def test_reversal_follows_a_childs_death_and_works_at_its_rate():
    model = run(Sterilisation(after_children=2, reversal_success=0.6), size=4000)
    people = model.people
    first = model.events.to_frame().query("kind == 'sterilised'").groupby("person")["time"].min()
    deaths = worlds.births(model).dropna(subset="died").sort_values("died")
    mothers, times = deaths["mother"].to_numpy(), deaths["died"].to_numpy()
    short = (times > first.reindex(mothers).to_numpy()) & (
        people.count_children(mothers, times) < 2
    )
    offered = deaths[short & people.alive(mothers, times) & (people.age(mothers, times) < 50)]
    reversed_, when = model.events.of_kind("reversed")
    assert set(when) <= set(offered["died"])
    worlds.assert_share_matches(offered.groupby("mother")["died"].min().isin(when), 0.6)
    assert (people.born[people.youngest_child[reversed_]] > when).any()


def test_couples_start_sterilised_by_their_living_children():
    model = worlds.couples(kinsim.AlreadySterilised(shares=[0, 0, 0.2, 0.5]), size=5000)
    children = model.people.count_children(model.couples.wife, 2000)
    sterilised = model.people.sterilised[model.couples.wife] == 2000
    assert not sterilised[children < 2].any()
    worlds.assert_share_matches(sterilised[children == 2], 0.2)
    worlds.assert_share_matches(sterilised[children > 3], 0.5)


def test_spacing_holds_until_the_youngest_is_old_enough_or_dies():
    children = worlds.births(run(kinsim.Spacing(until_age=4), size=4000))
    older = children.groupby("mother")[["born", "died"]].shift()
    after = (children["born"] - np.fmin(older["born"] + 4, older["died"]))[children["born"] > 2000]
    assert after.min() > 0
    # Risk resumes at once, not on the next 1 January.
    for released in (
        older["died"].between(older["born"] + 1.5, older["born"] + 4),
        older["died"].isna(),
    ):
        assert after[released].min() < 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs a rule"),
        ({"after_children": 2, "compliance": 80}, "compliance must be a number from 0 to 1"),
        ({"after_sons": 1, "including_son": True}, "qualifies after_children"),
        ({"after_children": 2, "of": "both"}, "of must be one of"),
        ({"after_children": 2, "start": 1990, "end": 1980}, "must be after its start"),
    ],
)
def test_an_impossible_policy_is_refused(options, message):
    with pytest.raises(kinsim.InputError, match=message):
        Sterilisation(**options)


def test_sterilisation_says_all_its_settings_in_words():
    assert Sterilisation(after_children=2).describe() == "of the wife after 2 living children"
    rules = {"after_sons": 1, "at_age": 35, "counting": "ever-born", "of": "husband"}
    policy = Sterilisation(**rules, until_age=45, yearly_rate=0.5, reversal_success=0.6)
    assert policy.describe().split("; ") == [
        "of the husband after 1 son or when the woman is 35",
        "until the woman is 45",
        "at a rate of 0.5 a year",
        "reversed after a child's death with 60% success",
    ]
