"""The part of an experiment's results that is printed for reading."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from kinsim.cli.figures import cells, paragraph, short, show_table
from kinsim.cli.history_display import show_alignment, show_gaps, show_history
from kinsim.cli.terminal import say
from kinsim.experiment.results import Results
from kinsim.measures.definition import TOPICS
from kinsim.report.context import arms_in_words, cautions, data_credits
from kinsim.report.families import by_cohort, family_tables
from kinsim.report.history import History
from kinsim.report.indicators import Indicator
from kinsim.report.readings import Readings

_MOST_ARMS_IN_FULL, _MOST_GROUPS = 6, 6
_FEWEST_FOR_GAIN = 10  # with fewer replicates, a ratio of variances is mostly noise


def show_summary(results: Results) -> None:
    readings = Readings(results)
    history = None if results.series is None else History(results)
    count, seed = readings.replicates, results.manifest["seed"]
    runs = f"{count:,} replicates" if count > 1 else "1 replicate"
    runs = f"Totals of {count:,} parts" if readings.parts else runs
    brackets = "95% intervals in brackets" if count > 1 else "two or more would give intervals"
    paragraph(results.title)
    paragraph(f"{runs}{' of each arm' * (len(results.arms) > 1)}, seed {seed}; {brackets}.")
    for arm, words in arms_in_words(results, readings):
        paragraph(f"Arm {short(arm)}: {words}.")
    for cohorts in by_cohort(readings):
        _show_cohorts(readings, cohorts)
    if history and history.tells_the_story:
        show_history(results, history)
    else:
        for title, indicators in _tables(readings):
            _show_arms(readings, title, indicators)
        if history and history.is_whole_population:
            show_gaps(history)
    for title, indicators in family_tables(readings):
        _show_arms(readings, title, indicators)
    _show_own(readings, history if history and history.tells_the_story else None)
    show_alignment(results, history)
    notes = [f"Note: {text}" for text in cautions(results, readings, history)]
    for note in [*notes, *data_credits(results), *_pairing_gain(results, readings)]:
        say()
        paragraph(note)


def _tables(readings: Readings) -> Iterator[tuple[str, list[Indicator]]]:
    """A table a topic; with few arms, the scenario's main topics have one for each group."""
    in_full = len(readings.arms) <= _MOST_ARMS_IN_FULL and not readings.has_country
    topics = readings.main_by_topic() if readings.has_country else readings.headlines()
    for topic, usual in topics.items():
        if topic == "own":
            continue
        groups = [readings.groups(one.measure) for one in usual]
        shared = [group for group in groups[0] if all(group in others for others in groups)]
        main_topic = topic == "support" or not readings.is_whole_population
        if in_full and main_topic and len(shared) > 1 and len(usual) > 1:
            for group in shared:
                yield TOPICS[topic], [Indicator(one.measure, group) for one in usual]
        else:
            yield TOPICS[topic], usual


def _show_cohorts(readings: Readings, cohorts: Sequence[Indicator]) -> None:
    """A row a cohort: the first baseline's value, and the other arms' differences from it."""
    first, base = cohorts[0], readings.first_baseline
    share, decimals = readings.is_share(first), readings.decimals(first)
    columns = [
        ("cohort", [one.group for one in cohorts]),
        (
            short(base) + " %" * share,
            cells([readings.of(base, c).estimate for c in cohorts], decimals),
        ),
    ]
    for arm in readings.plotted_arms():
        if readings.baselines[arm] == base != arm:
            gaps = cells([readings.of(arm, c).difference for c in cohorts], decimals, signed=True)
            columns.append((f"{short(arm)}: difference{' in points' * share}", gaps))
    whole = Indicator(first.measure, "all")
    show_table(
        f"{short(readings.label(first))}: {readings.phrase(whole)}, {readings.when(whole)}", columns
    )


def _show_own(readings: Readings, shown: History | None) -> None:
    """`shown` has already printed its headlines, year by year."""
    printed = {one.measure for one in shown.headlines().get("own", ())} if shown else set()
    printed |= {cohorts[0].measure for cohorts in by_cohort(readings)}
    for name, about in readings.definitions.items():
        if about.is_own and name not in printed and (groups := readings.groups(name)):
            indicators = [Indicator(name, group) for group in groups[:_MOST_GROUPS]]
            title = short(about.label) + ", per cent" * about.is_share
            if len(groups) == 1:
                title += f": {readings.scope(indicators[0])}"
            else:
                title += f", {readings.when(indicators[0])}"
            if len(groups) > _MOST_GROUPS:
                title += f" (the first {_MOST_GROUPS} of {len(groups)} groups)"
            _show_figures(readings, title, indicators, [short(one.group) for one in indicators])


def _show_arms(readings: Readings, topic: str, indicators: Sequence[Indicator]) -> None:
    """Whom and when go in the title where the columns agree, and otherwise in their headings."""
    whom, when = ({tell(one) for one in indicators} for tell in (readings.whom, readings.when))
    common = [min(texts) for texts in (whom, when) if len(texts) == 1]
    headings = [
        readings.heading(one, with_whom=len(whom) > 1) + f", {readings.when(one)}" * (len(when) > 1)
        for one in indicators
    ]
    title = topic + f": {', '.join(common)}" * bool(common)
    if readings.has_country and any(map(readings.counts_the_sample, indicators)):
        title += "; counts are of the simulated people"
    _show_figures(readings, title, indicators, headings)


def _show_figures(
    readings: Readings, title: str, indicators: Sequence[Indicator], headings: Sequence[str]
) -> None:
    estimates, differences, points = [], [], ""
    for one, heading in zip(indicators, headings, strict=True):
        decimals, scale = readings.decimals(one), readings.scale(one)
        spans = [readings.of(arm, one).estimate.times(scale) for arm in readings.arms]
        estimates.append((heading, cells(spans, decimals)))
        gaps = [readings.of(arm, one).difference.times(scale) for arm in readings.compared]
        if readings.differs(one) and readings.baselines_have(one):
            name = short(one.group) if readings.about(one).is_own else readings.heading(one)
            if name != short(one.group) and sum(o.measure == one.measure for o in indicators) > 1:
                name = f"{name.removesuffix(' %')}: {one.group.replace('_', ' ')}"
            differences.append((name.removesuffix(" %"), cells(gaps, decimals, signed=True)))
            points = ", in points for a percentage" if readings.is_share(one) else points
    show_table(title, [("arm", list(map(short, readings.arms))), *estimates])
    if differences:
        baselines = {readings.baselines[arm] for arm in readings.compared}
        against = short(min(baselines)) if len(baselines) == 1 else "each arm's baseline"
        names = list(map(short, readings.compared))
        show_table(f"Difference from {against}{points}", [("arm", names), *differences])
    usual = (one for one in indicators if one.group == readings.groups(one.measure)[0])
    for caveat in dict.fromkeys(filter(None, map(readings.caveat, usual))):
        paragraph(f"Note: {caveat}")


def _pairing_gain(results: Results, readings: Readings) -> Iterator[str]:
    seeds = {arm["seed"] for arm in results.manifest["arms"]}
    if len(seeds) > 1 or readings.replicates < _FEWEST_FOR_GAIN:
        return
    gains = results.pairing.dropna(subset="gain")
    for measure, group in readings.leads():
        rows = gains[(gains["measure"] == measure) & (gains["group"] == group)]
        if len(rows):
            least, most = (f"{gain:,.1f}" for gain in (rows["gain"].min(), rows["gain"].max()))
            yield (
                f"Arms share their random draws. For {measure}, independent seeds would need "
                f"{least if least == most else f'{least} to {most}'} times as many "
                f"{readings.run}s to measure the differences as closely."
            )
            return
