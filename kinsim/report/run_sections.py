"""The sections of the report that look inside the tables of one kept replicate."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kinsim.errors import KinsimWarning
from kinsim.experiment.results import Results
from kinsim.measures.kin_by_age import AgeGroups, ratio
from kinsim.measures.pyramid import age_pyramid
from kinsim.measures.rates import rates_by_age, realised_rates
from kinsim.measures.study import has_fathers, is_sample_of_couples
from kinsim.measures.support import lorenz_curve
from kinsim.model.family_model import FamilyModel
from kinsim.report import plots, style
from kinsim.report.blocks import Block, Paragraph, Plots, Section, image
from kinsim.report.kin_plots import plot_kin_by_age
from kinsim.report.readings import Readings

MOST_ARMS = 5
MOST_LIVES = 3_000_000
"""No further arm is opened if it would take the total past this."""
PEOPLE_SAMPLED = 20_000
_FEWEST_IN_AN_AGE_GROUP = 10
_FEWEST_PERIODS = 3
_KINDS = {
    "married women": ("children", "sons"),
    "women": ("mother", "children", "siblings", "grandchildren"),
    "people": ("parents", "children", "siblings", "cousins"),
}


@dataclass
class _Tables:
    """All that the plots need, so that each model can be let go before the next is opened."""

    pyramids: dict[str, pd.DataFrame] = field(default_factory=dict)
    kin: dict[str, pd.DataFrame] = field(default_factory=dict)
    lorenz: dict[str, pd.DataFrame] = field(default_factory=dict)
    rates: list[pd.DataFrame] = field(default_factory=list)
    kin_notes: list[str] = field(default_factory=list)
    lorenz_notes: list[str] = field(default_factory=list)
    whose_kin: str = ""
    date: float = 0
    lives: int = 0


def inside_a_run(results: Results, readings: Readings, *, with_kin: bool) -> Iterator[Section]:
    """Kin by age are counted here only `with_kin`: the series has them for all replicates."""
    replicate, first = min(results.kept), readings.first_baseline
    tables = _Tables()
    against_it = [arm for arm in readings.compared if readings.baselines[arm] == first]
    for arm in [first, *against_it][:MOST_ARMS]:
        opened = len(tables.pyramids)
        if opened and tables.lives * (opened + 1) / opened > MOST_LIVES:
            break
        _measure(results.model(arm, replicate), arm, tables, with_kin)
    shown = len(tables.pyramids)
    source = f"From {readings.run} {replicate} alone"
    if shown < len(readings.arms):
        source += f", and {shown} of the {len(readings.arms)} arms"
    counts = all(map(readings.same_scale, tables.pyramids))
    yield from _pyramid(tables, f"{source}.", counts=counts)
    if with_kin:
        yield from _kin(tables, f"{source}.")
    yield from _lorenz(tables, f"{source}.")
    yield from _rates(tables, f"From {readings.run} {replicate} of {next(iter(tables.pyramids))}.")


def _measure(model: FamilyModel, arm: str, tables: _Tables, with_kin: bool) -> None:
    if not tables.pyramids:
        tables.date = model.register.census_date
        couples = is_sample_of_couples(model)
        tables.whose_kin = (
            "married women" if couples else "people" if has_fathers(model) else "women"
        )
        tables.rates = [rates_by_age(model, period=None, by_region=False)]
        if not couples and len(model.people) <= MOST_LIVES:
            tables.rates.append(realised_rates(model, by_region=False))
    tables.lives += len(model.people)
    tables.pyramids[arm] = age_pyramid(model)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", KinsimWarning)
        if with_kin:
            tables.kin[arm] = _sampled_kin(model, tables, warn=not tables.kin)
        tables.kin_notes += [str(one.message) for one in caught if one.category is KinsimWarning]
        caught.clear()
        if tables.whose_kin != "married women":
            both = tables.whose_kin == "people" and has_fathers(model)
            tables.lorenz[arm] = lorenz_curve(model, group="parents" if both else "mothers")
        tables.lorenz_notes += [str(one.message) for one in caught if one.category is KinsimWarning]


def _sampled_kin(model: FamilyModel, tables: _Tables, *, warn: bool) -> pd.DataFrame:
    people, date = model.people, model.register.census_date
    ids = people.living(date)
    if tables.whose_kin != "people":
        ids = ids[people.female[ids]]
    if tables.whose_kin == "married women":  # the sample's daughters never marry within it
        ids = ids[people.latest_couple[ids] >= 0]
    if len(ids) > PEOPLE_SAMPLED:
        ids = np.sort(np.random.default_rng(0).choice(ids, PEOPLE_SAMPLED, replace=False))
        tables.kin_notes.append(
            f"Kin are counted for a random sample of {PEOPLE_SAMPLED:,} {tables.whose_kin} in "
            "each arm that has more."
        )
    counts = model.kin.counts(_KINDS[tables.whose_kin], of=ids, at=date, warn=warn)
    groups = AgeGroups(5, 90)
    group = groups.of(people.age(ids, date))
    sizes = groups.total(group)
    sizes[sizes < _FEWEST_IN_AN_AGE_GROUP] = 0
    means = {kind: ratio(groups.total(group, counts[kind]), sizes) for kind in counts}
    return pd.DataFrame({"age": groups.starts, **means}).melt("age", None, "kind", "mean")


def _pyramid(tables: _Tables, source: str, *, counts: bool) -> Iterator[Section]:
    arm, first = next(iter(tables.pyramids.items()))
    if not any(table[["female", "male"]].any(axis=None) for table in tables.pyramids.values()):
        return
    shares = first["female_share"].fillna(0) + first["male_share"].fillna(0)
    alt = (
        f"The age pyramid. In {arm}, {shares[first['age'] < 15].sum():.0%} are under 15 and "
        f"{shares[first['age'] >= 65].sum():.0%} are 65 or over."
    )
    caption = f"The living by sex and five-year age group, on 1 January {tables.date:g}. {source}"
    if tables.whose_kin == "married women":
        caption += " These are the couples and their children, and not a whole population."
    plot = image(plots.plot_age_pyramid(tables.pyramids, counts=counts), alt)
    yield Section("ages", "Age and sex", [Plots([plot], caption)])


def _kin(tables: _Tables, source: str) -> Iterator[Section]:
    images = []
    for kind in _KINDS[tables.whose_kin]:
        of_kind = {arm: table[table["kind"] == kind] for arm, table in tables.kin.items()}
        arm, first = next(iter(of_kind.items()))
        if first["mean"].max() > 0:
            peak = first[first["mean"] == first["mean"].max()].iloc[0]
            alt = (
                f"Living kin by age: {kind}. In {arm} the mean is highest, at {peak['mean']:.1f}, "
                f"in the group from age {peak['age']}."
            )
            images.append(image(_as_panel(plot_kin_by_age(of_kind), list(of_kind)), alt))
    if images:
        caption = (
            f"The living kin of {tables.whose_kin} on 1 January {tables.date:g}, by five-year age "
            f"group. Groups of under {_FEWEST_IN_AN_AGE_GROUP} are left out. {source}"
        )
        yield Section("kin", "Kin by age", [Plots(images, caption), *_asides(tables.kin_notes)])


def _as_panel(figure: Figure, arms: list[str]) -> Figure:
    figure.legends.clear()
    figure.set_size_inches(3.7, 2.5)
    if len(arms) > 1:
        style.legend(figure, figure.axes[0].lines, arms)
    return figure


def _lorenz(tables: _Tables, source: str) -> Iterator[Section]:
    by_family = {arm: table[table["state_share"] == 0] for arm, table in tables.lorenz.items()}
    ginis = {arm: table["gini"].iloc[0] for arm, table in by_family.items()}
    arm = next(iter(ginis), None)
    if arm is None or np.isnan(ginis[arm]):
        return
    aged = "the aged" if tables.whose_kin == "people" else "aged women"
    text = (
        f"The support of {aged} can fall on everyone of working age alike, on each one's own "
        "working-age children, or half each way. The further a curve sags below the diagonal, the "
        "more unequal the burden. The Gini coefficient runs from 0, for equal shares, to 1."
    )
    alt = f"Lorenz curves in {arm}. With support by children alone, the Gini is {ginis[arm]:.2f}."
    images, caption = (
        [image(plots.plot_lorenz(tables.lorenz[arm]), alt)],
        f"The three ways in {arm}",
    )
    if len(by_family) > 1:
        alt = "Lorenz curves of support by children alone, a curve for each arm."
        images.append(image(plots.plot_lorenz(by_family), alt))
        caption += ", then the arms compared"
    blocks = [Paragraph(text), Plots(images, f"{caption}. {source}"), *_asides(tables.lorenz_notes)]
    yield Section("support", "Who supports the aged", blocks)


def _rates(tables: _Tables, source: str) -> Iterator[Section]:
    by_age, *over_time = tables.rates
    images = [
        image(plots.plot_rates_by_age(rows), f"Realised and input {event} rates by age.")
        for event, rows in by_age.groupby("event", sort=False)
        if rows["events"].any() and rows["input"].notna().any()
    ]
    for table in over_time:
        for measure, rows in table.dropna(subset="realised").groupby("measure", sort=False):
            if measure in ("e0", "tfr") and rows["start"].nunique() >= _FEWEST_PERIODS:
                name = "life expectancy" if measure == "e0" else "total fertility"
                alt = f"Realised and input {name} by decade."
                images.append(image(plots.plot_realised_rates(rows), alt))
    if images:
        text = (
            "As a check on the simulation, its rates are estimated back from the simulated lives. "
            "They should lie near the input, unless a policy or another behaviour acts on them."
        )
        caption = f"Dots are realised rates, with 95% intervals; lines are the input. {source}"
        blocks: list[Block] = [Paragraph(text), Plots(images, caption)]
        yield Section("rates", "Realised against input rates", blocks)


def _asides(notes: list[str]) -> list[Block]:
    return [Paragraph(note, is_aside=True) for note in dict.fromkeys(notes)]
