"""The rates that a run realised, beside those it was given."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from kinsim.arrays import Bools, Floats, Sex
from kinsim.demography.graduation import FIRST_MONTH, years_at_constant_hazard
from kinsim.demography.schedules import AgeSchedule
from kinsim.measures.exposure import Lexis, Spells, grid_for, without_rounding
from kinsim.measures.risks import Experience, births, deaths, experiences
from kinsim.measures.study import check_years, during
from kinsim.measures.summaries import Cells, crude_rate, life_expectancy, total_fertility
from kinsim.model.family_model import FamilyModel
from kinsim.population.strata import STATUSES, Where, simplest

_YOUNGEST_BRIDE = 15
_CHILDBEARING = 15, 50
_PLACE = ["group", "region", "start", "end"]
_FIGURES = ["realised", "standard_error", "input", "events", "exposure"]


class _Period(NamedTuple):
    event: str
    place: tuple[str, str | None, int, int]
    cells: Cells
    needed: Bools
    """The ages that a TFR must cover."""


def realised_rates(
    model: FamilyModel, *, period: int | None = 10, by_region: bool = True
) -> pd.DataFrame:
    """The `e0`, `tfr`, `marriage_rate` and `divorce_rate` of each period, beside the input.

    Periods begin at multiples of `period` years; None makes one of the whole run. The columns are
    `measure`, `group`, `region` (if the model has regions), `start`, `end`, `realised`,
    `standard_error`, `input`, `events` and `exposure`. `input` is the same measure of the given
    rates, before any policy, weighted by the run's own exposure.
    """
    rows = []
    for event, place, cells, needed in _periods(model, period, by_region):
        if event == "death":
            measure, figures = "e0", life_expectancy(cells)
        elif event == "birth":
            measure, figures = "tfr", total_fertility(cells, needed)
        else:
            cells = cells.between(_YOUNGEST_BRIDE if event == "marriage" else 0)
            measure, figures = f"{event}_rate", crude_rate(cells)
        rows.append((measure, *place, *figures, cells.events.sum(), cells.exposure.sum()))
    return _to_frame(rows, ["measure", *_PLACE], by_region and bool(model.regions))


def rates_by_age(
    model: FamilyModel, *, period: int | None = 10, by_region: bool = True, width: int = 5
) -> pd.DataFrame:
    """Deaths, births, marriages and divorces per person-year, in age groups of `width` years.

    The columns are those of `realised_rates`, with `event` for `measure`, and `age`, the group's
    lower bound: for divorce, years since the wedding. Deaths under 1 have a group of their own.
    Groups in which nobody was at risk are left out.
    """
    check_years("width", width)
    rows = []
    for event, place, cells, _ in _periods(model, period, by_region):
        bounds = np.union1d(np.arange(0.0, cells.ages[-1], width), [event == "death"])
        for age, group in zip(bounds.tolist(), cells.grouped(bounds), strict=True):
            if exposure := group.exposure.sum():
                figures = *crude_rate(group), group.events.sum(), exposure
                rows.append((event, *place, int(age), *figures))
    return _to_frame(rows, ["event", *_PLACE, "age"], by_region and bool(model.regions))


def e0_and_tfr(
    model: FamilyModel, bounds: list[int], among: int | None = None
) -> dict[tuple[str, str], Floats]:
    """By measure and sex, for the periods between `bounds`: the TFR is that of all women.

    `among` is a position in `model.groups`.
    """

    def own(events: Spells) -> Spells:
        events = _within(model, events, years)
        if among is None:
            return events
        return events.where(model.register.group_at(events.person, events.end) == among)

    years, firsts = range(bounds[0], bounds[-1]), np.array(bounds[:-1]) - bounds[0]
    figures, born = {}, own(births(model))
    for sex in get_args(Sex):
        life = deaths(model, sex)
        at_risk = life.at_risk.between(years.start, years.stop)
        at_risk = at_risk if among is None else at_risk.by_group(model.register)[among]
        died = own(life.events)
        grid = grid_for(years, at_risk, died, born, least_ages=_CHILDBEARING[1])
        ages = np.union1d(np.arange(float(grid.ages)), [FIRST_MONTH])
        yearly = _observe(grid, at_risk, died, first_month_apart=True)
        events, exposure = np.add.reduceat(yearly, firsts, axis=1)
        tables = (Cells(ages, *seen, seen[0]) for seen in zip(events, exposure, strict=True))
        figures["e0", sex] = np.array([life_expectancy(cells).realised for cells in tables])
        if sex == "female":
            ages, exposure = ages[1:].round(), np.add.reduceat(exposure, np.r_[0, 2 : len(ages)], 1)
            events = np.add.reduceat(grid.tally(born.end, born.end - born.origin), firsts)
            needed = (ages >= _CHILDBEARING[0]) & (ages < _CHILDBEARING[1])
            tables = (Cells(ages, *seen, seen[0]) for seen in zip(events, exposure, strict=True))
            tfr = [total_fertility(cells, needed).realised for cells in tables]
            figures["tfr", "all"] = np.array(tfr)
    return figures


def _within(model: FamilyModel, events: Spells, years: range) -> Spells:
    return events.where(during(model, events.end, years.stop) & (events.end >= years.start))


def _periods(model: FamilyModel, period: int | None, by_region: bool) -> Iterator[_Period]:
    first, last = model.start, int(model.register.census_date)
    bounds = {first, last}
    if period is not None:
        check_years("period", period)
        bounds.update(range(first + -first % period, last, period))
    for experience in experiences(model) if first < last else ():
        ages, counts = _count(model, experience, range(first, last))
        regions = model.regions if by_region and model.regions else (None,)
        if len(regions) < len(counts):
            counts = counts.sum(axis=0, keepdims=True)
        for region, yearly in zip(regions, counts, strict=True):
            ever_seen = yearly[1].any(axis=0)
            for start, end in pairwise(sorted(bounds)):
                *columns, given = yearly[:, start - first : end - first].sum(axis=1)
                childbearing = (ages >= _CHILDBEARING[0]) & (ages < _CHILDBEARING[1])
                needed = childbearing if experience.given is None else given > 0
                if experience.group == "married-women":  # there are no rates where none marry
                    needed = needed & ever_seen
                place = experience.group, region, start, end
                yield _Period(experience.event, place, Cells(ages, *columns), needed)


def _count(model: FamilyModel, experience: Experience, years: range) -> tuple[Floats, Floats]:
    """Ages; and by region, the events, exposure, expected events and input of each year and age."""
    at_risk = experience.at_risk.between(years.start, years.stop)
    events = _within(model, experience.events, years)
    grid = grid_for(years, at_risk, events, least_ages=_CHILDBEARING[1])
    dying = experience.event == "death"
    ages = np.union1d(np.arange(float(grid.ages)), [FIRST_MONTH * dying])
    in_cells = cache(partial(_in_cells, ages=ages, dying=dying))
    places = [(at_risk, events)]
    if model.regions:
        where = model.register.region_at(events.person, events.end)
        happened = (events.where(where == code) for code in range(len(model.regions)))
        places = list(zip(at_risk.by_region(model.register), happened, strict=True))
    counts = []
    for region, (spells, local) in zip(model.regions or [None], places, strict=True):
        observed, exposure = _observe(grid, spells, local, first_month_apart=dying)
        given = np.full((2, *exposure.shape), 0.0 if experience.given else np.nan)
        for stratum, part in _strata(model, spells, region, experience.by_status):
            if experience.given is not None:
                rates = np.array([in_cells(experience.given(year, stratum)) for year in years])
                lived = exposure
                if part is not spells:
                    lived = _observe(grid, part, local.where(slice(0)), first_month_apart=dying)[1]
                given += [lived * rates, rates]
        counts.append([observed, exposure, *given])
    return ages, np.array(counts)


def _strata(
    model: FamilyModel, spells: Spells, region: str | None, by_status: bool
) -> Iterator[tuple[Where, Spells]]:
    """The parts of a region's spells that may have rates of their own."""
    in_groups = spells.by_group(model.register) if model.groups else [spells]
    for group, own in zip(model.groups or [None], in_groups, strict=True):
        parts = own.by_status(model.register) if by_status else [own]
        for status, part in zip(STATUSES if by_status else [None], parts, strict=True):
            yield simplest(region, group, status), part


def _observe(grid: Lexis, at_risk: Spells, events: Spells, *, first_month_apart: bool) -> Floats:
    """Events and exposure, by year and age."""
    ages = events.end - events.origin
    counts = np.array([grid.tally(events.end, ages), grid.person_years(at_risk)])
    if not first_month_apart:
        return counts
    newborn = at_risk.between(at_risk.origin, at_risk.origin + FIRST_MONTH)
    early = _observe(grid, newborn, events.where(ages < FIRST_MONTH), first_month_apart=False)
    counts[..., 0] = without_rounding(counts[..., 0] - early[..., 0])
    return np.concatenate([early[..., :1], counts], axis=-1)


def _in_cells(schedule: AgeSchedule, *, ages: Floats, dying: bool) -> Floats:
    """The mean rate from each age to the next; under a risk of death, of those still alive."""
    cuts = np.union1d(ages, schedule.ages[schedule.ages < ages[-1]])
    years, rates = np.diff(cuts, append=ages[-1] + 1), schedule.at(cuts)
    if dying:
        cell = np.searchsorted(ages, cuts, side="right") - 1
        alive = np.exp(schedule.cumulative(ages)[cell] - schedule.cumulative(cuts))
        years = alive * years_at_constant_hazard(years, rates * years)
    starts = np.searchsorted(cuts, ages)
    return np.asarray(np.add.reduceat(rates * years, starts) / np.add.reduceat(years, starts))


def _to_frame(rows: list[tuple[Any, ...]], labels: list[str], regions: bool) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=[*labels, *_FIGURES])
    frame = frame.astype(dict.fromkeys(_FIGURES, float) | {"events": np.int64})
    return frame if regions else frame.drop(columns="region")
