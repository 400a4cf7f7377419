"""The part of an experiment's series that is printed for reading."""

from __future__ import annotations

from collections.abc import Sequence

from kinsim.cli.figures import Column, cells, paragraph, short, show_table
from kinsim.experiment.results import Results
from kinsim.measures.definition import TOPICS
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
        years = landmarks(history.years_of_any(arm, indicators), _MOST_YEARS)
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
    base = history.first_baseline
    arms = [arm for arm in history.plotted_arms() if history.baselines[arm] == base != arm]
    for one in history.leads()[:_MOST_GAPS] if arms else ():
        if not (years := landmarks(history.years(base, one), _MOST_YEARS)):
            continue
        share = history.is_share(one)
        columns: list[Column] = [
            ("year", [history.dated(base, one, year) for year in years]),
            (short(base) + " %" * share, _over_years(history, base, one, years)),
        ]
        for arm in arms:
            gaps = _over_years(history, arm, one, years, differences=True)
            columns.append((f"{short(arm)}: difference{' in points' * share}", gaps))
        when = "" if history.is_of_periods(one) else ", on 1 January"
        nation = "; also as people in the nation" * history.in_nation(one)
        nation += ", in millions" * (history.scale(one) != 1)
        show_table(f"{capitalised(history.phrase(one))}{when}{nation}", columns)


def _heading(history: History, indicator: Indicator) -> str:
    about = history.about(indicator)
    yearly = about.is_total and history.is_of_periods(indicator)
    return history.heading(indicator, with_whom=True) + ", a year" * yearly


def _over_years(
    history: History, arm: str, one: Indicator, years: Sequence[int], *, differences: bool = False
) -> list[str]:
    def spans(*, national: bool) -> list[Span]:
        readings = (history.of(arm, one, year, national=national) for year in years)
        return [reading.difference if differences else reading.estimate for reading in readings]

    scaled = [span.times(history.scale(one)) for span in spans(national=False)]
    figures = cells(scaled, history.decimals(one), signed=differences)
    if not history.in_nation(one):
        return figures
    people = [people_text(span.value, signed=differences) for span in spans(national=True)]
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
