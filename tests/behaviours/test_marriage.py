import networkx as nx
import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import AgeGap, AgeSchedule, MarriageAtChildbirth, MarriageMarket

DIVORCES = AgeSchedule.from_groups({"0-4": 0.06, "5+": 0.01})
REMARRIAGES = AgeSchedule.from_groups({"15-59": 0.3})


@pytest.fixture(scope="module")
def market():
    weddings = MarriageMarket(
        rates=worlds.WEDDINGS.scaled(0.5),
        divorced_rates=REMARRIAGES,
        widowed_rates=REMARRIAGES.scaled(0),
        age_gap=AgeGap(3, 2),
    )
    return worlds.stable(
        weddings, kinsim.Divorce(rates=DIVORCES), size=30_000, years=30, level=20
    ).run()


def test_women_first_marry_at_their_rates(market):
    women = np.flatnonzero(market.people.female)
    married = market.couples.to_frame().groupby("wife")["start"].min().reindex(women).to_numpy()
    until = np.fmin(married, worlds.last_seen(market, women))
    expected = worlds.summed(
        worlds.WEDDINGS, market.people.born[women], market.people.entered[women], until
    )
    worlds.assert_count_matches((~np.isnan(married)).sum(), expected / 2)


def test_couples_divorce_by_duration(market):
    couples = market.couples.to_frame()
    lasted = couples["end"].fillna(market.year) - couples["start"]
    divorced = couples["end_reason"] == "divorce"
    worlds.assert_count_matches((divorced & (lasted < 5)).sum(), 0.06 * lasted.clip(upper=5).sum())
    worlds.assert_count_matches((divorced & (lasted > 5)).sum(), 0.01 * (lasted - 5).clip(0).sum())


def test_divorced_women_and_widows_remarry_at_their_own_rates(market):
    couples = market.couples.to_frame().sort_values("start")
    couples["next"] = couples.groupby("wife")["start"].shift(-1)
    assert couples.query("end_reason == 'death'")["next"].isna().all()
    divorced = couples.query("end_reason == 'divorce'")
    until = np.fmin(divorced["next"], worlds.last_seen(market, divorced["wife"]))
    expected = worlds.summed(
        REMARRIAGES, market.people.born[divorced["wife"]], divorced["end"], until
    )
    worlds.assert_count_matches(divorced["next"].count(), expected)


def test_age_gaps_follow_their_distribution_while_men_are_plentiful():
    model = worlds.stable(
        MarriageMarket(rates=AgeSchedule.from_groups({"25-39": 0.1}), age_gap=AgeGap(3, 2)),
        size=200_000,
        years=1,
    ).run()
    gaps = model.people.born[model.couples.wife] - model.people.born[model.couples.husband]
    assert abs(gaps.mean() - 3) < 4 * 2 / np.sqrt(len(gaps))
    assert abs(gaps.std() - 2) < 4 * 2 / np.sqrt(2 * len(gaps))


def kinship_of_spouses(cousins):
    """How many generations up each spouse goes to their nearest shared ancestors."""
    weddings = MarriageAtChildbirth(cousins=cousins, age_gap=AgeGap(0, 15))
    model = worlds.stable(weddings, size=24, years=120, level=22, fertility={"tfr": 5}).run()
    upwards = model.kin.reverse(copy=False)
    found = set()
    for wife, husband in zip(
        model.couples.wife.tolist(), model.couples.husband.tolist(), strict=True
    ):
        hers, his = (nx.single_source_shortest_path_length(upwards, p) for p in (wife, husband))
        found |= {tuple(sorted((hers[p], his[p]))) for p in hers.keys() & his.keys()}
    return found


@pytest.mark.parametrize("cousins", [False, True])
def test_close_kin_never_marry_and_cousins_only_by_option(cousins):
    found = kinship_of_spouses(cousins)
    assert not [steps for steps in found if steps[0] == 0 or steps in ((1, 1), (1, 2))]
    assert ((2, 2) in found) == cousins
    assert (3, 3) in found


def test_a_woman_does_not_marry_her_great_grandfather():
    line = pd.DataFrame(
        {
            "id": range(4),
            "sex": ["male"] * 3 + ["female"],
            "born": [1920, 1940, 1960, 1980],
            "father": [-1, 0, 1, 2],
        }
    )
    behaviours = [
        kinsim.Mortality(**worlds.west(25)),
        MarriageMarket(rates=worlds.WEDDINGS.scaled(100), age_gap=AgeGap(60, 0)),
    ]
    for father_of_1, marriages in (0, 0), (-1, 1):
        line.loc[1, "father"] = father_of_1
        model = kinsim.FamilyModel(
            kinsim.ListedPeople(line), behaviours, start=2000, end=2001, seed=1
        )
        assert len(model.run().couples) == marriages


def test_a_shortage_of_men_is_counted_and_reported():
    young = AgeSchedule.from_counts({"20-24": 1})
    population = kinsim.AgeSexTable(1000, female=young.scaled(9), male=young)
    behaviours = [kinsim.Mortality(**worlds.west(25)), MarriageMarket(rates=worlds.WEDDINGS)]
    model = kinsim.FamilyModel(population, behaviours, start=0, end=3, seed=1)
    with pytest.warns(kinsim.KinsimWarning, match="marriages were missed") as caught:
        model.run()
    missed = len(model.events.of_kind("found_no_husband")[0])
    assert str(caught[0].message).startswith(f"{missed} marriages")
    assert len(model.couples) == (~model.people.female).sum() < missed


@pytest.mark.filterwarnings("error")
def test_a_rare_miss_is_counted_without_a_warning():
    women = AgeSchedule.from_counts({"20-24": 2000, "25-69": 0, "70-74": 4})
    men = AgeSchedule.from_counts({"20-29": 4000})
    behaviours = [
        kinsim.Mortality(**worlds.west(25)),
        MarriageMarket(rates=AgeSchedule([15], [20])),
    ]
    population = kinsim.AgeSexTable(6004, female=women, male=men)
    model = kinsim.FamilyModel(population, behaviours, start=0, end=1, seed=1).run()
    assert len(model.events.of_kind("found_no_husband")[0]) > 0


def test_marriage_at_childbirth_gives_fathers_and_leaves_births_as_they_were():
    wed, unwed = (
        worlds.births(worlds.stable(*extra, size=3000).run())
        for extra in ([MarriageAtChildbirth()], [])
    )
    assert (wed["father"] >= 0).mean() > 0.98
    assert dict(zip(wed["key"], wed["born"], strict=True)) == dict(
        zip(unwed["key"], unwed["born"], strict=True)
    )


def test_entrants_are_a_share_of_the_intact_couples():
    model = worlds.couples(size=2000, years=6).run()
    for year in range(2000, 2006):
        intact = model.couples.intact(np.arange(len(model.couples)), year).sum()
        assert abs((np.floor(model.couples.start) == year).sum() - 0.05 * intact) < 1


@pytest.mark.parametrize("kind", ["entry", "market", "at-childbirth"])
def test_nobody_marries_under_the_least_age(kind):
    def youngest(*policy):
        if kind == "entry":
            model = worlds.couples(*policy).run()
        else:
            weddings = (
                MarriageMarket(rates=worlds.WEDDINGS)
                if kind == "market"
                else MarriageAtChildbirth()
            )
            model = worlds.stable(weddings, *policy, size=2000).run()
        new = model.couples.to_frame().query(f"start >= {model.start}")
        return np.array(
            [
                (new["start"] - model.people.born[new[spouse]]).min()
                for spouse in ("wife", "husband")
            ]
        )

    assert (youngest() < [19, 22]).all()
    with_policy = youngest(kinsim.MarriageAge(female=19, male=22))
    assert (with_policy > [19 - 1e-9, 22 - 1e-9]).all()
    assert with_policy[0] < 19.5


def test_a_waiting_bride_obeys_the_next_law_too():
    laws = kinsim.MarriageAge(female=19, end=2005), kinsim.MarriageAge(female=21, start=2005)
    model = worlds.couples(*laws, size=2000, years=8).run()
    new = model.couples.to_frame().query("start >= 2005")
    assert (new["start"] - model.people.born[new["wife"]]).min() == pytest.approx(21)


def test_a_sterilised_man_is_never_chosen_as_a_father():
    class Vasectomies(kinsim.Behaviour):
        def on_arrivals(self, people, times):
            chosen = ~self.people.female[people] & self.chance("vasectomy", people, 0.3)
            self.model.sterilise(people[chosen], times[chosen])

    model = worlds.stable(kinsim.MarriageAtChildbirth(), Vasectomies(), years=10).run()
    fathers = worlds.births(model).query("father >= 0")["father"]
    assert len(fathers) > 50
    assert np.isnan(model.people.sterilised[fathers]).all()
