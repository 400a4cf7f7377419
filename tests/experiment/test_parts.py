"""Parts are replicates that are summed, so the runs' own figures are the reference."""

import gc
import io
import random
import shutil

import numpy as np
import pandas as pd
import pytest
from experiment.small_runs import (
    ARMS,
    KillsItsWorkerOnce,
    contents,
    count_runs,
    run,
    write_scenario,
)
from scipy import stats

import kinsim
from kinsim.experiment import parts as parts_module
from kinsim.experiment.outcome import Outcome, Task, Values
from kinsim.experiment.parts import Parts

PARTS = 7
SPANS = ["estimate", "low", "high", "difference", "difference_low", "difference_high"]


@pytest.fixture
def few_batches(monkeypatch):
    """So that seven parts make batches of three, two and two."""
    monkeypatch.setattr(parts_module, "BATCHES", 3)


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = write_scenario(tmp_path_factory.mktemp("parts"))
    return kinsim.Scenario.load(path, settings={"end": 2004, "series.every": 2})


@pytest.fixture(scope="module")
def averaged(scenario):
    return run(scenario, replicates=PARTS)


def as_totals(results, name):
    table = getattr(results, name).copy()
    if "measure" in table:
        counts = table["measure"].map(lambda one: results.definitions[one].is_total)
        table.loc[counts, SPANS] *= PARTS
    return table


@pytest.mark.parametrize("name", ["summary", "series", "kin"])
def test_counts_and_their_intervals_are_summed_and_the_rest_is_pooled(scenario, averaged, name):
    found = getattr(run(scenario, parts=PARTS), name)
    assert found.pop("parts").eq(PARTS).all()
    pd.testing.assert_frame_equal(found, as_totals(averaged, name), rtol=1e-9)


def test_batches_change_no_estimate_or_denominator(scenario, averaged, few_batches):
    results = run(scenario, parts=PARTS)
    for name in "summary", "series", "kin":
        found, wanted = getattr(results, name), as_totals(averaged, name)
        same = wanted.columns.drop(["low", "high", "difference_low", "difference_high"])
        pd.testing.assert_frame_equal(found[same], wanted[same], rtol=1e-9)

    births = averaged.replicates.query("measure == 'births' and group == 'all'")
    runs = births.pivot(index="replicate", columns="arm", values="value")
    gaps = (runs["after-1"] - runs["control"]).groupby(runs.index % 3)
    errors = gaps.sum() - gaps.size() * gaps.sum().sum() / PARTS
    margin = stats.t.ppf(0.975, 2) * np.sqrt(3 / 2 * (errors**2).sum())
    row = results.summary.query("arm == 'after-1' and measure == 'births'").iloc[0]
    assert row["estimate"] == runs["after-1"].sum()
    assert row["difference_high"] - row["difference"] == pytest.approx(margin)


def made_up(part):
    chance = np.random.default_rng(part)
    rows = [("mine", f"g{g}", chance.random(), chance.integers(9)) for g in chance.permutation(5)]
    return Outcome(Values.of(rows[:3]), warnings=(f"Only {part} left.",) * (part > 4))


def test_the_order_of_arrival_changes_nothing(few_batches):
    def gathered(order):
        parts = Parts(["a"], 40, ["mine"], None)
        for part in order:
            assert Task("a", part) not in parts
            parts[Task("a", part)] = made_up(part)
            assert Task("a", part) in parts
        return [list(one.summary.rows()) for one in parts.batches().values()], parts.notes()

    rows, notes = gathered(range(40))
    assert gathered(random.Random(1).sample(range(40), 40)) == (rows, notes)
    assert notes[0] == "Only 5 left. (In arm 'a', part 5; 35 of the 40 runs gave such a warning.)"
    assert "of the 40 parts of arm 'a'" in notes[1]
    each = pd.DataFrame(row for part in range(40) for row in made_up(part).summary.rows())
    together = pd.DataFrame(row for batch in rows for row in batch)
    totals = [(one[2] * one[3]).groupby(one[1]).sum() for one in (each, together)]
    pd.testing.assert_series_equal(*totals)


def test_no_more_outcomes_are_held_as_parts_go_by(scenario, few_batches):
    def held(done, _):
        if done in (8, 20):
            counts.append(sum(isinstance(one, Outcome) for one in gc.get_objects()))

    counts = []
    run(scenario, parts=10, progress=held)
    assert 6 <= counts[0] == counts[1]


def test_resuming_and_a_killed_worker_leave_the_same_files(scenario, tmp_path, few_batches):
    options = {"parts": PARTS, "behaviours": [KillsItsWorkerOnce(tmp_path / "killed")]}
    run(scenario, out=tmp_path / "two", workers=2, **options)
    assert (tmp_path / "killed").exists()

    def interrupt(done, _):
        if done == 11:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(scenario, out=tmp_path / "one", progress=interrupt, **options)
    shutil.rmtree(tmp_path / "one/runs/control/1")  # so that part 4 is found before its turn
    assert count_runs(scenario, out=tmp_path / "one", **options) == 4
    assert contents(tmp_path / "one") == contents(tmp_path / "two")


class StopsOnePart(kinsim.Behaviour):
    def on_year(self, year):
        if (self.model.replicate, year) == (0, 2000):
            self.model.running = False


def test_a_part_that_stops_early_counts_in_the_years_that_it_has(scenario, few_batches):
    summed, averaged = (
        run(scenario, behaviours=[StopsOnePart()], **{how: 4}) for how in ("parts", "replicates")
    )
    assert summed.kin.groupby("year")["n"].sum().nunique() > 1
    same = ["arm", "year", "kind", "sex", "age", "estimate", "n"]
    pd.testing.assert_frame_equal(summed.kin[same], averaged.kin[same])


def test_a_lone_number_of_the_users_is_averaged_and_said_to_be(scenario):
    measures = {
        "lives": lambda model: len(model.people),
        "girls": lambda model: np.array(model.people.female),
    }
    with pytest.warns(kinsim.KinsimWarning, match="'lives' .* mean of the 2 parts") as caught:
        results = run(scenario, parts=2, measures=measures)
    assert len(caught) == 1
    people = [results.model("control", part).people for part in range(2)]
    rows = results.summary.query("arm == 'control'").set_index("measure")
    assert 2 * rows.loc["lives", "estimate"] == rows.loc["girls", "n"] == sum(map(len, people))
    assert rows.loc["girls", "estimate"] == pytest.approx(
        np.concatenate([one.female for one in people]).mean()
    )


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
def test_a_country_keeps_the_uns_population_and_its_alignment(few_batches):
    settings = {"start": 2000, "end": 2002, "burn_in": 0, "population.size": 300}
    settings |= {"fertility.align": True, "fertility.pilot_size": 30_000}
    scenario = kinsim.Scenario.for_country("Kenya", settings=settings)
    results = run(scenario, parts=4)
    series = results.series.query("year == 2000").set_index(["measure", "group"])["estimate"]
    national = results.national.query("year == 2000").set_index(["measure", "group"])["estimate"]
    people = scenario.country().population[2000]
    assert series["population", "all"] == 1200
    assert series["national_population", "all"] == pytest.approx(people, abs=1)
    assert national["births", "all"] == pytest.approx(series["births", "all"] * people / 1200)
    aged = series["aged_share", "parents"] * people
    assert national["aged_share", "parents"] == pytest.approx(aged)
    assert len(results.alignment)


def test_the_command_and_the_saved_results_say_that_they_are_of_parts(cli, tmp_path):
    sweep = '[sweep]\n"sterilisation.after_children" = [1, 2]\n'
    out = tmp_path / "out"
    path = write_scenario(tmp_path, sweep)
    printed = cli("run", path, "--parts", 3, "--keep", 2, "--workers", 1, "--out", out)
    assert "Totals of 3 parts of each arm" in printed.out
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "totals of 3 parts" in page
    assert "Nobody marries" in page
    assert "Counts are for all parts together" in page
    assert "From part 2 alone" in page
    for table in out.glob("*.csv"):
        assert set(pd.read_csv(table)["parts"]) == {3}, table.name
    results = kinsim.load(out)
    assert (results.parts, results.kept, len(results.sweep)) == (3, [2], len(results.summary))
    assert cli("tree", out, "--replicate", 2).code == 0
    assert "3 parts, with" in cli("kin", out).out


def test_a_line_break_in_a_name_does_not_shift_the_column():
    table = parts_module._with_column(b'"a\nb",n\n"say ""x""\n",1\nplain,2\n', "parts", 12)
    assert pd.read_csv(io.BytesIO(table)).to_dict("list") == {
        "a\nb": ['say "x"\n', "plain"],
        "n": [1, 2],
        "parts": [12, 12],
    }


@pytest.mark.parametrize(
    ("options", "top", "message"),
    [
        ({"parts": 1}, "", "parts must be a whole number, 2 or more"),
        ({"parts": 2.5}, "", "parts must be a whole number"),
        ({"parts": 10**6}, "", "the most is 100,000"),
        ({"parts": 2, "replicates": 2}, "", "parts or replicates, not both"),
        ({"parts": 2}, "socsim = { first_month = 1201 }\n", "set socsim=off"),
    ],
)
def test_what_cannot_be_run_in_parts_is_refused(tmp_path, options, top, message):
    path = write_scenario(tmp_path, ARMS)
    path.write_text(top + path.read_text())
    with pytest.raises(kinsim.InputError, match=message):
        run(path, **options)
