"""Wishes, limits, sex selection and contraception, against what theory says of each."""

import numpy as np
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule, BirthLimit, Contraception, SexSelection, Stopping

BOY = 1.05 / 2.05
# So high that almost every woman reaches any rule, and over before her daughters give birth.
EAGER = AgeSchedule([15, 30], [2.0, 0])
IMMORTAL = kinsim.LifeTable.from_hazard(AgeSchedule([0, 100], [0, 1.0]))
FRAIL = kinsim.LifeTable.from_hazard(AgeSchedule([0, 1, 100], [0.3, 0, 1.0]))


def run(*behaviours, size=8000, table=IMMORTAL, rates=EAGER, years=30):
    everything = [
        kinsim.Mortality(female=table, male=table),
        kinsim.Fertility(rates=rates, min_interval=0),
        *behaviours,
    ]
    end = 2000 + years
    return kinsim.FamilyModel(kinsim.Cohort(size), everything, start=2000, end=end, seed=1).run()


def births(model):
    frame = worlds.births(model)
    families = frame.groupby("mother")
    return frame.assign(
        boy=frame["sex"] == "male",
        order=families.cumcount() + 1,
        size=families["born"].transform("size"),
    )


def women_of(model):
    return np.flatnonzero(model.people.female & (model.people.mother < 0))


def assert_mean_matches(values, mean):
    assert abs(np.mean(values) - mean) < 4 * np.std(values) / np.sqrt(len(values))


def test_stopping_at_a_son_keeps_the_sex_ratio_but_skews_last_births_and_siblings():
    children = births(run(Stopping(sons=1, ceiling=3)))
    girl = 1 - BOY
    worlds.assert_share_matches(children["boy"], BOY)
    last = children[children["order"] == children["size"]]
    worlds.assert_share_matches(last["boy"], 1 - girl**3)
    assert_mean_matches(last["size"], 1 + girl + girl**2)
    # The families are B, GB, GGB and GGG.
    shares = np.array([BOY, girl * BOY, girl**2 * BOY, girl**3])
    siblings = {}
    for boy, counts in (True, [1, 1, 1, 0]), (False, [0, 1, 2, 3]):
        siblings[boy] = np.average([0, 1, 2, 2], weights=shares * counts)
        own = children[children["boy"] == boy]
        assert_mean_matches((own["size"] - 1 - siblings[boy]).groupby(own["mother"]).sum(), 0)
    assert siblings[False] > siblings[True] + 1


def test_family_sizes_are_the_wishes_and_follow_a_change_in_them():
    earlier = Stopping(children=[0.1, 0.6, 0.3], end=2021).named("wishes")
    later = Stopping(children=[0.1, 0.2, 0.4, 0.3], start=2021).named("wishes")
    model = run(earlier, later)
    for date, shares in (2021, [0.1, 0.6, 0.3]), (2030, [0.1, 0.2, 0.4, 0.3]):
        sizes = model.people.count_children(women_of(model), date)
        assert sizes.max() == len(shares) - 1
        for size, share in enumerate(shares):
            worlds.assert_share_matches(sizes == size, share)


@pytest.mark.parametrize(
    ("options", "replacing"), [({}, 1), ({"replace": 0.4}, 0.4), ({"sterilised": 0.7}, 0.3)]
)
def test_those_who_can_and_will_replace_a_dead_child(options, replacing):
    model = run(Stopping(children=1, **options), table=FRAIL)
    children = births(model)
    firsts = children[children["order"] == 1]
    assert (firsts["size"][firsts["died"].isna()] == 1).all()
    bereaved = firsts[firsts["died"].notna()]
    assert abs(np.mean(bereaved["size"] > 1) - replacing) <= 4 * np.sqrt(
        replacing * (1 - replacing) / len(bereaved)
    )


def test_those_who_stop_without_sterilisation_fail_at_their_share_of_the_hazard():
    children = births(run(Stopping(children=1, failure=0.05)))
    exposed = (2030 - children["born"][children["order"] == 1]).sum()
    worlds.assert_count_matches((children["order"] > 1).sum(), 0.05 * 2 * exposed)


def test_a_limit_binds_those_who_comply_and_allows_a_second_child_after_a_girl():
    model = run(BirthLimit(children=1, one_more_if=["no-son"], compliance=0.6), size=2000)
    firsts = births(model).query("order == 1")
    bound = firsts["size"] < 5
    worlds.assert_share_matches(bound, 0.6)
    assert (firsts["size"] == np.where(firsts["boy"], 1, 2))[bound].all()


@pytest.mark.parametrize(("counting", "replaces"), [("living", True), ("ever-born", False)])
def test_a_limit_on_living_children_lets_a_dead_one_be_replaced(counting, replaces):
    children = births(run(BirthLimit(children=1, counting=counting), table=FRAIL, size=1000))
    firsts = children[children["order"] == 1]
    assert ((firsts["size"] > 1) == (firsts["died"].notna() & replaces)).all()


@pytest.mark.filterwarnings("ignore:.*want of a suitable man")
@pytest.mark.parametrize(
    ("exemption", "needed"), [("both-only-children", 2), ("either-only-child", 1)]
)
def test_only_children_may_have_a_second(exemption, needed):
    limit = BirthLimit(children=1, one_more_if=[exemption], counting="ever-born")
    model = worlds.stable(kinsim.MarriageAtChildbirth(), limit, size=2000, years=70).run()
    people, children = model.people, births(model)
    seconds = children[children["order"] == 2]
    only = sum(
        people.count_children(
            people.lookup("mother", seconds[parent]), seconds["born"] // 1, living=False
        )
        == 1
        for parent in ("mother", "father")
    )
    assert len(seconds) > 50
    assert only.min() == needed
    assert children["order"].max() == 2


def test_a_limit_binds_only_in_its_region_and_its_years():
    limit = BirthLimit(children=1, region="town", end=1930)
    model = worlds.stable(limit, size=3000, level=24, regions={"town": 1, "country": 1}).run()
    later = births(model)
    later = later[model.people.count_children(later["mother"], later["born"]) > 1]
    in_town = later["region"] == "town"
    assert later["born"][in_town].min() > 1930
    assert (later["born"][~in_town] < 1930).sum() > 200


@pytest.mark.parametrize("most", [None, 1, 2])
def test_selection_skews_only_the_later_births_of_women_with_no_son(most):
    selection = SexSelection(from_birth=2, compliance=0.5, most_abortions=most)
    children = births(run(selection, Stopping(children=2)))
    firsts, seconds = (children[children["order"] == k].set_index("mother")["boy"] for k in (1, 2))
    after_boy = firsts[seconds.index]
    worlds.assert_share_matches(firsts, BOY)
    worlds.assert_share_matches(seconds[after_boy], BOY)
    selected = 1 if most is None else 1 - (1 - BOY) ** (most + 1)
    worlds.assert_share_matches(seconds[~after_boy], (selected + BOY) / 2)


def test_each_abortion_costs_its_delay_and_a_new_wait():
    model = run(SexSelection(from_birth=1, delay=0.25), Stopping(children=1))
    abortions = (1 - BOY) / BOY
    assert_mean_matches(births(model)["born"] - 2015, 0.5 + abortions * (0.25 + 0.5))
    women = model.events.of_kind("sex_selective_abortion")[0]
    assert_mean_matches(np.bincount(women, minlength=8000)[women_of(model)], abortions)


def test_use_of_a_method_follows_its_two_rates():
    method = Contraception(uptake=0.3, discontinuation=0.2)
    model = run(method, rates=AgeSchedule([0], [0]), years=18)
    worlds.assert_share_matches(method.using(women_of(model)), 0.6 * (1 - np.exp(-0.5 * 3)))


def test_two_methods_compete_and_nobody_uses_both():
    pill, coil = Contraception(uptake=0.6).named("pill"), Contraception(uptake=0.2).named("coil")
    model = run(pill, coil, rates=AgeSchedule([0], [0]), years=17)
    women = women_of(model)
    assert not (pill.using(women) & coil.using(women)).any()
    worlds.assert_share_matches(pill.using(women), 0.75 * (1 - np.exp(-0.8 * 2)))
    assert len(model.events.of_kind("began_coil")[0]) == coil.using(women).sum()


def test_uptake_and_failure_go_by_parity_and_by_exact_age():
    method = Contraception(
        uptake=1000,
        uptake_by_parity=[0, 1],
        failure=AgeSchedule([0, 22.5], [0.02, 0.1]),
        failure_by_parity=[1, 1, 0],
    )
    children = births(run(method))
    firsts, seconds = (children[children["order"] == k].set_index("mother")["born"] for k in (1, 2))
    assert_mean_matches(firsts - 2015, 0.5)
    until = seconds.reindex(firsts.index).fillna(2030)
    for begin, end, failure in (2015, 2022.5, 0.02), (2022.5, 2023, 0.1), (2023, 2030, 0.1):
        exposed = (until.clip(begin, end) - firsts.clip(begin, end)).sum()
        worlds.assert_count_matches(seconds.between(begin, end).sum(), 2 * failure * exposed)
    # A third comes only in the few hours before she takes the method up again.
    assert (children["order"] > 2).sum() < 20


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Stopping(children=[2]), "write children = 2"),
        (lambda: Stopping(sons=[1.2, -0.2]), "0 or more"),
        (lambda: Stopping(children=2.5), "whole number"),
        (lambda: BirthLimit(children=1, one_more_if=["rural"]), "one of 'no-son'"),
        (lambda: Contraception(uptake=1, failure=7), "share of the hazard"),
    ],
)
def test_settings_that_make_no_sense_are_refused(make, message):
    with pytest.raises(kinsim.InputError, match=message):
        make()
