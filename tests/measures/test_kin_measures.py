import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import InputError, KinsimWarning
from kinsim.measures.kin_by_age import kin_by_age, kinless
from kinsim.measures.kin_loss import kin_loss_by_age, kin_losses, orphanhood
from kinsim.population import kin_queries
from kinsim.report import kin_plots


@pytest.fixture(autouse=True)
def _several_chunks(monkeypatch):
    monkeypatch.setattr(kin_queries, "_PEOPLE_AT_ONCE", 500)


@pytest.fixture(scope="module")
def model():
    marriage = kinsim.MarriageMarket(rates=worlds.WEDDINGS)
    divorce = kinsim.Divorce(rates=kinsim.AgeSchedule.from_groups({"0-59": 0.02}))
    return worlds.stable(marriage, divorce, size=1000, years=170, regions={"a": 1, "b": 1}).run()


def living(model, at):
    people = model.people.to_frame().query("born <= @at and not died <= @at")
    return people.assign(age=np.minimum((at - people["born"]) // 20 * 20, 60).astype(int))


def test_kin_by_age_tabulates_each_persons_counts(model):
    women = living(model, 2060.5).query("sex == 'female' and region == 'b'")
    asked = {"of": women.index, "at": 2060.5, "sex": "male", "age": (10, None)}
    counts = model.kin.counts("cousins", **asked)["cousins"]
    ages = model.kin.ages("cousins", **asked).join(women["age"], on="person")
    options = {"sex": "female", "region": "b", "kin_sex": "male", "kin_age": (10, None)}
    options |= {"at": 2060.5, "width": 20, "open_age": 60}
    table = kin_by_age(model, ["mother", "cousins"], **options).query("kind == 'cousins'")
    assert table["people"].tolist() == women.groupby("age").size().tolist()
    assert table["share"].tolist() == pytest.approx(women.groupby("age").size() / len(women))
    assert table["mean"].tolist() == pytest.approx(counts.groupby(women["age"]).mean().tolist())
    assert np.allclose(table["mean_age"], ages.groupby("age")["relative_age"].mean())
    for number in range(counts.max() + 1):
        assert np.allclose(table[f"with_{number}"], (counts == number).groupby(women["age"]).mean())
    pooled = kin_by_age(model, "cousins", largest=2, **options)
    assert np.allclose(pooled["with_2_or_more"], (counts >= 2).groupby(women["age"]).mean())


def test_the_kinless_have_no_spouse_parent_child_or_sibling(model):
    alone = model.kin.counts(["spouse", "parents", "children", "siblings"]).sum(axis=1) == 0
    table = kinless(model, width=20, open_age=60)
    assert table["kinless"].sum() == alone.sum() > 0
    assert np.allclose(table["share"], alone.groupby(living(model, 2070)["age"]).mean())
    assert kinless(model, ["spouse", "children"])["kinless"].sum() > alone.sum()


def test_orphanhood_is_measured_among_those_whose_parents_are_known(model):
    people, died = living(model, 1975), model.people.to_frame()["died"]
    table = orphanhood(model, at=1975, width=20, open_age=60)
    dead = {role: people[role].map(died) <= 1975 for role in ("mother", "father")}
    known = {role: people[role] >= 0 for role in dead}
    assert not known["mother"].all()
    dead |= {"both": dead["mother"] & dead["father"], "either": dead["mother"] | dead["father"]}
    for role, flags in dead.items():
        base = known.get(role, known["mother"] & known["father"])
        assert np.allclose(table[f"{role}_dead"], flags[base].groupby(people["age"]).mean())


def test_losing_a_spouse_is_a_marriage_that_ends_in_death(model):
    ended = model.couples.to_frame().query("end_reason == 'death' and 2000 < end <= 2040")
    losses = kin_losses(model, "spouse", since=2000, until=2040, warn=False)
    assert sorted(losses["time"]) == sorted(ended["end"])
    assert len(losses) > 100


def test_every_death_is_a_loss_to_those_who_were_kin_and_alive_then(model):
    died = model.people.died
    kinds = {"siblings": "siblings", "parents": "children", "step_children": "step_parents"}
    losses = kin_losses(model, list(kinds), since=2055)
    for kind, converse in kinds.items():
        expected = {
            (person, dead)
            for dead in np.flatnonzero(died > 2055)
            for person in model.kin.relatives(dead, converse, at=died[dead])
        }
        found = losses[losses["kind"] == kind]
        assert len(found) == len(expected) > 0
        assert set(zip(found["person"], found["relative"], strict=True)) == expected
    assert np.allclose(losses["person_age"], losses["time"] - model.people.born[losses["person"]])


def test_a_widow_who_remarries_on_the_date_of_the_death_has_still_lost_her_husband():
    people = pd.DataFrame({"id": [0, 1, 2], "sex": ["female", "male", "male"], "born": 1950})
    couples = pd.DataFrame({"wife": [0], "husband": [1], "start": [1975]})
    listed = kinsim.ListedPeople(people, couples)
    model = kinsim.FamilyModel(listed, start=2000, end=2002, require_mortality=False)
    model.step()
    model.person(1).die()
    model.person(0).marry(model.person(2))
    losses = kin_losses(model.run(), "husband")
    assert losses[["person", "relative", "person_age"]].to_numpy().tolist() == [[0, 1, 51]]


def test_rates_of_losing_a_mother_add_up_to_one_mother(model):
    table = kin_loss_by_age(model, "mother", since=1990)
    steps = np.arange(1990.05, 2070, 0.1)
    years = 0.1 * sum(len(model.people.living(date)) for date in steps)
    assert table["person_years"].sum() == pytest.approx(years, rel=1e-3)
    assert table["share"].sum() == pytest.approx(1)
    closed = table.iloc[:-1]
    # Siblings lose their mother together, which at most multiplies the variance by their number.
    together = kin_losses(model, "mother", since=1990).groupby("relative").size()
    variance = (25 * closed["losses"] / closed["person_years"] ** 2).sum()
    error = np.sqrt(variance * (together**2).sum() / together.sum())
    assert abs(closed["lost_by_end"].iloc[-1] - 1) < 4 * error < 0.2


def test_an_empty_group_has_no_mean_rather_than_zero():
    model = worlds.cohort(size=50, years=3).run()
    with pytest.warns(KinsimWarning, match="too short"):
        table = kin_by_age(model, "mother")
    assert table["mean"].notna().tolist() == [True] + [False] * 18
    assert orphanhood(model)["mother_dead"].isna().all()
    assert kin_loss_by_age(model, warn=False)["losses"].sum() == 0


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        (kin_by_age, {"width": 0}, "width must be"),
        (kin_by_age, {"largest": 0}, "largest must be"),
        (kinless, {"sex": "women"}, "sex cannot be"),
        (orphanhood, {"at": 3000}, "outside the run"),
        (kin_losses, {"since": 2050, "until": 2040}, "since before until"),
    ],
)
def test_bad_options_are_refused(model, measure, options, message):
    with pytest.raises(InputError, match=message):
        measure(model, **options)


def test_plots_draw_the_figures_of_their_tables(model):
    for figure, values in [
        (kin_plots.plot_kin_by_age(model, "sons"), kin_by_age(model, "sons")["mean"]),
        (kin_plots.plot_kinless(model), kinless(model)["share"]),
        (kin_plots.plot_orphanhood(model), orphanhood(model)["mother_dead"]),
        (kin_plots.plot_kin_loss(model, "mother"), kin_loss_by_age(model, "mother")["rate"]),
    ]:
        np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), values)


def test_a_plot_compares_runs_by_name(model):
    tables = {str(date): kin_by_age(model, ["sons", "aunts"], at=date) for date in (2050, 2070)}
    figure = kin_plots.plot_kin_by_age(tables)
    assert [len(axes.lines) for axes in figure.axes] == [2, 2]
    assert [text.get_text() for text in figure.legends[0].texts] == ["2050", "2070"]
    shaded = kin_plots.plot_kin_by_age(model, "sons", distribution=True, largest=2)
    assert [text.get_text() for text in shaded.legends[0].texts] == ["0", "1", "2+"]
