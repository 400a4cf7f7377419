"""The part of an experiment's series that is printed for reading."""

from __future__ import annotations

from collections.abc import Sequence

from kinsim.cli.figures import Column, cells, paragraph, short, show_table
from kinsim.experiment.results import Results
from kinsim.measures.definition import TOPICS
from kinsim.report.factors import TFR, in_words, mean_factors, places_of
from kinsim.report.history import History, landmarks, people_text
from kinsim.report.indicators import Indicator, capitalised
from kinsim.report.kin_series import KinSeries, kind_name
from kinsim.report.readings import Span

_MOST_YEARS, _MOST_KIN_YEARS, _MOST_KINDS, _MOST_GAPS = 7, 3, 5, 3
_AGES = (10, 40, 70)


def show_history(results: Results, history: History) -> None:
    """One arm's headlines, a row a year, and its kin by age."""
    arm = history.first_baseline
    if results.kin is not None and len(results.kin):
        _show_kin(KinSeries(results, arm))
    for topic, indicators in history.main_by_topic().items():
        if topic == "support" and not history.has_country:
            indicators = history.headlines()[topic]
        years = landmarks(history.told_years(arm, indicators), _MOST_YEARS)
        columns = [
            (_heading(history, one), _over_years(history, arm, one, years)) for one in indicators
        ]
        title = f"{TOPICS[topic]}, on 1 January"
        if any(map(history.is_of_periods, indicators)):
            title += "; events from then to the next year of the series"
        if any(map(history.in_nation, indicators)):
            title += "; each share also as people in the nation"
        show_table(title, [("year", list(map(str, years))), *columns])
        for note in dict.fromkeys(filter(None, map(history.caveat, indicators))):
            paragraph(f"Note: {note}")


def show_gaps(history: History) -> None:
    """How the arms part from their baseline over the years, in the leading measures."""
    own = history.headlines().get("own", [])[:_MOST_GAPS]
    leads = list(dict.fromkeys([*own, *history.leads()]))
    _show_gaps(history, leads[: max(_MOST_GAPS, len(own) + 1)])


def show_alignment(results: Results, history: History | None) -> None:
    if results.alignment is None or results.alignment.empty:
        return
    name, factors = next(iter(places_of(results).items()))
    means = mean_factors(factors)
    years = landmarks(means.index.tolist(), _MOST_YEARS - 1)
    years = sorted({*years, int(means.index[int(means.max(axis="columns").argmax())])})
    columns: list[Column] = [("year", list(map(str, years)))]
    for ages, line in means.items():
        columns.append((f"aged {ages}", [f"{factor:.2f}" for factor in line[years]]))
    show_table(f"Alignment of {short(name)}: mean factors on the hazard of birth", columns)
    paragraph(in_words(results))
    if history and history.has(TFR):
        _show_gaps(history, [TFR])


def _show_gaps(history: History, indicators: Sequence[Indicator]) -> None:
    base = history.first_baseline
    arms = [arm for arm in history.plotted_arms() if history.baselines[arm] == base != arm]
    for one in indicators if arms else ():
        if not (years := _years_apart(history, arms, one)):
            continue
        share, scale = history.is_share(one), history.scale(one)
        columns: list[Column] = [
            ("year", [history.dated(base, one, year) for year in years]),
            (short(base) + " %" * share, _over_years(history, base, one, years)),
        ]
        for arm in arms:
            gaps = [history.of(arm, one, year).difference.times(scale) for year in years]
            heading = f"{short(arm)}: difference{' in points' * share}"
            columns.append((heading, cells(gaps, history.decimals(one), signed=True)))
        title = capitalised(history.phrase(one)) + ", a year" * history.is_yearly(one)
        if history.about(one).is_own and history.label(one) != one.measure:
            title = f"{short(history.label(one))}: {history.phrase(one)}"
        title += ", in millions" * (scale != 1)
        title += ", on 1 January" * (not history.is_of_periods(one))
        show_table(title + "; also as people in the nation" * history.in_nation(one), columns)


def _years_apart(history: History, arms: Sequence[str], one: Indicator) -> list[int]:
    """From just before the arms part, with each one's widest gap, which a shock can make brief."""
    years = history.years(history.first_baseline, one)
    gaps = [history.line(arm, one)["difference"].abs().dropna() for arm in arms]
    gaps = [gap[gap > 0] for gap in gaps if gap.gt(0).any()]
    if not gaps:
        return []
    before = [year for year in years if year < min(gap.index[0] for gap in gaps)]
    if not before:  # different from the outset, as two stable populations are
        return []
    spread = landmarks(years[len(before) - 1 :], _MOST_YEARS - 2)
    widest = (gap.idxmax() for gap in gaps[:2])
    return sorted(set(years).intersection([*spread, *widest]))


def _heading(history: History, indicator: Indicator) -> str:
    return history.heading(indicator, with_whom=True) + ", a year" * history.is_yearly(indicator)


def _over_years(history: History, arm: str, one: Indicator, years: Sequence[int]) -> list[str]:
    spans = [history.of(arm, one, year).estimate.times(history.scale(one)) for year in years]
    figures = cells(spans, history.decimals(one))
    if not history.in_nation(one):
        return figures
    people = [people_text(history.of(arm, one, y, national=True).estimate.value) for y in years]
    left, right = (max(map(len, texts), default=0) for texts in (figures, people))
    return [f"{a.ljust(left)}  {b.rjust(right)}" for a, b in zip(figures, people, strict=True)]


def _show_kin(series: KinSeries) -> None:
    kinds = series.chosen_kinds(None)[:_MOST_KINDS]
    places = [(age, year) for age in _AGES for year in series.usual_years(kinds, _MOST_KIN_YEARS)]
    if not places:
        return
    rows = series.rows.set_index(["kind", "age", "year"])[["estimate", "low", "high"]]
    columns: list[Column] = [("age, year", [f"{series.age_label(a)} in {y}" for a, y in places])]
    for kind in kinds:
        found = rows.reindex([(kind, *place) for place in places]).to_numpy()
        columns.append((kind_name(kind), cells([Span(*figures) for figures in found], 1)))
    show_table("The mean number of living kin of women and girls, on 1 January", columns)
