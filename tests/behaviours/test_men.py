import numpy as np
import pytest
import worlds

import kinsim
from kinsim import Men

pytestmark = pytest.mark.filterwarnings("ignore:.*want of a suitable man")


def run(*behaviours):
    return worlds.stable(kinsim.MarriageAtChildbirth(), *behaviours, size=6000, level=24).run()


def test_men_who_never_partner_are_that_share_and_change_no_birth():
    model, control = run(Men(never_partner=0.2)), run()
    men = np.flatnonzero(~model.people.female)
    never = model.behaviour(Men).chance("never", men, 0.2)
    worlds.assert_share_matches(never, 0.2)
    assert not np.isin(model.couples.husband, men[never]).any()
    assert len(model.couples) > 1000
    assert np.array_equal(np.sort(model.people.born), np.sort(control.people.born))


def test_only_unsettled_men_leave_and_at_their_rate():
    model = run(Men(unsettled=0.3, leaving_rate=0.1))
    couples = model.couples.to_frame()
    unsettled = model.behaviour(Men).chance("unsettled", couples["husband"], 0.3)
    years = couples["end"].fillna(model.year) - couples["start"]
    divorced = couples["end_reason"] == "divorce"
    assert not divorced[~unsettled].any()
    worlds.assert_count_matches(divorced.sum(), 0.1 * years[unsettled].sum())


def test_repartnering_decides_how_many_men_have_children_with_several_women():
    def with_several(repartnering):
        children = worlds.births(run(Men(unsettled=0.5, repartnering=repartnering)))
        return (children[children["father"] >= 0].groupby("father")["mother"].nunique() > 1).sum()

    none, few, many = map(with_several, (0, 0.2, 5))
    assert none == 0
    assert many - few > 4 * np.sqrt(many + few)


def test_it_is_refused_where_nobody_seeks_a_husband():
    with pytest.raises(kinsim.InputError, match="nobody seeks a husband"):
        kinsim.Scenario.load("india-1976", settings={"men.never_partner": 0.1})
