"""What a population policy brings about and costs: births, sterilisations and bereavement."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from kinsim.arrays import NOBODY, Floats, Ids, Ints
from kinsim.measures.definition import WITH_COUPLES, WITH_HUSBANDS, Definition
from kinsim.measures.families import COUPLES, Families, Horizon, horizons, in_batches
from kinsim.measures.periods import Periods
from kinsim.measures.study import during, first_moment, has_couples, seeks_husbands
from kinsim.measures.tally import Tally, count, share, to_frame
from kinsim.measures.totals import totals
from kinsim.model.family_model import FamilyModel
from kinsim.population.people import People


class Sterilisations:
    """Each spell for which someone was sterilised: `people`, from `times` up to `reversed`."""

    def __init__(self, model: FamilyModel) -> None:
        self._model = model
        self.people, self.times = model.events.of_kind("sterilised")
        self.reversed = np.full(len(self.people), np.inf)
        undone, when = model.events.of_kind("reversed")
        if len(undone):
            # Someone's first reversal ends their first spell, their second the second, and so on.
            spells = _numbered(self.people, self.times).get_indexer(_numbered(undone, when))
            self.reversed[spells[spells >= 0]] = when[spells >= 0]

    def of_the_run(self) -> tuple[Ids, Floats]:
        """Who and when, without those that only stand for sterilisations before the run."""
        people, times = self._model.events.of_kind("already_sterilised")
        if not len(people):
            return self.people, self.times
        stand_in = np.full(len(self._model.people), np.nan)
        stand_in[people] = times
        real = stand_in[self.people] != self.times
        return self.people[real], self.times[real]

    def by_couple(self) -> Floats:
        """The first moment of each marriage at which a spouse was sterilised, or infinity."""
        couples = self._model.couples
        spells, marriages = couples.marriages_of(self.people)
        since = np.maximum(self.times[spells], couples.start[marriages])
        overlap = since < np.fmin(self.reversed[spells], couples.end[marriages])
        first = np.full(len(couples), np.inf)
        np.minimum.at(first, marriages[overlap], since[overlap])
        return first


def policy_outcomes(model: FamilyModel, *, until: float | None = None) -> pd.DataFrame:
    """Births, population, sterilisations, and the sterilised couples who lose their children.

    Events count from the start up to `until`, by default the end. A follow-up adds groups that
    count them all.
    """
    return to_frame([*totals(model, until), *_over_run(model, until)])


def _over_run(model: FamilyModel, until: float | None = None) -> Iterator[Tally]:
    people, couples = model.people, model.couples
    spans, sterilisations = horizons(model, until), Sterilisations(model)
    operations = {
        "sterilisations": sterilisations.of_the_run(),
        "reversals": model.events.of_kind("reversed"),
    }
    for last, suffix in spans:
        for measure, (who, when) in operations.items():
            # Others live on through a follow-up, but only spouses are followed.
            followed = (when < model.end) | (people.latest_couple[who] != NOBODY)
            yield Tally(measure, f"all{suffix}", count(during(model, when, last) & followed))
    census = spans[0].until
    if has_couples(model):
        in_run = (couples.start < census) & ~(couples.end <= model.start)
        yield Tally("couples", "all", count(in_run))
        yield Tally("couples", "entrants", count(in_run & (couples.start > model.start)))
    if seeks_husbands(model):
        missed = model.events.of_kind("found_no_husband")[1]
        yield Tally("marriages_missed", "all", count(during(model, missed, census)))
    if has_couples(model):
        sterilised = sterilisations.by_couple()
        for families in in_batches(model):
            yield from _per_couple(families, sterilised[families.rows], spans)


def _in_periods(periods: Periods) -> Iterator[Tally]:
    yield periods.yearly("sterilisations", Sterilisations(periods.model).of_the_run()[1])


def _per_couple(
    families: Families, sterilised: Floats, spans: Sequence[Horizon]
) -> Iterator[Tally]:
    model = families.model
    in_run = families.end > model.start
    couple, theirs = families.children_of(np.flatnonzero(np.isfinite(sterilised)))
    sons = ~model.people.female.take(theirs)
    # Earlier losses are not the run's, so a couple sterilised before it is seen from its start.
    since = np.maximum(sterilised, model.start)
    none_left = {
        "child": _none_left(model.people, couple, theirs, since),
        "son": _none_left(model.people, couple[sons], theirs[sons], since),
    }
    for horizon in spans:
        # A pair who marry twice have the same children in both marriages; a birth is in only one.
        births = families.births(
            np.maximum(families.start, first_moment(model)),
            np.minimum(families.end, np.nextafter(horizon.until, -np.inf)),
        )
        was_sterilised = sterilised < horizon.until
        last_seen = np.minimum(families.end, horizon.until)
        for group, among in families.groups(horizon).items():
            among = among & in_run
            yield Tally("births_per_couple", group, int((births * among).sum()), count(among))
            yield share("couples_sterilised", group, was_sterilised, among)
            for kind, bereft in none_left.items():
                had_one = among & was_sterilised & (bereft > since)
                yield share(f"sterilised_lost_every_{kind}", group, bereft < last_seen, had_one)


def _none_left(people: People, couple: Ints, children: Ids, since: Floats) -> Floats:
    """The first moment from `since` at which none of a couple's `children` is alive."""
    born, died = people.born.take(children), np.fmin(people.died.take(children), np.inf)
    moment = since.copy()
    # A child born after a reversal, while another still lives, puts the moment off again.
    while (arrived := born <= moment[couple]).any():
        np.maximum.at(moment, couple[arrived], died[arrived])
        couple, born, died = couple[~arrived], born[~arrived], died[~arrived]
    return moment


def _numbered(people: Ids, times: Floats) -> pd.Index:
    """Each event as one number, from its person and its place among that person's events."""
    order = np.lexsort((times, people))
    place = np.empty(len(people), dtype=np.int64)
    place[order] = np.arange(len(people)) - np.searchsorted(people[order], people[order])
    return pd.Index((place << 32) + people)


_policy = partial(Definition, topic="policy", over_run=_over_run, reserved=True)
_counted = partial(_policy, is_total=True)
_of_couples = partial(_policy, groups=COUPLES, applies=WITH_COUPLES)
_EVERYONE = {"all": "everyone", "all_followed": "everyone, and after the end spouses only"}

DEFINITIONS = (
    _counted(
        name="sterilisations",
        label="Sterilisations",
        unit="operations",
        meaning="Operations during the run, without the couples who began it sterilised; in the "
        "series, operations a year.",
        wording="the number of sterilisations",
        groups=_EVERYONE,
        headline=True,
        in_periods=_in_periods,
    ),
    _counted(
        name="reversals",
        label="Reversals",
        unit="operations",
        meaning="Sterilisations successfully reversed.",
        wording="the number of sterilisations reversed",
        groups=_EVERYONE,
    ),
    _counted(
        name="marriages_missed",
        label="Marriages missed",
        unit="occasions",
        meaning="Occasions on which a woman due to marry found no husband.",
        wording="the number of marriages missed for want of a husband",
        groups={"all": "women due to marry"},
        topic="couples",
        applies=WITH_HUSBANDS,
    ),
    _of_couples(
        name="couples",
        label="Couples",
        unit="couples",
        meaning="Marriages intact at some time during the run.",
        wording="the number of {whom}",
        groups={group: COUPLES[group] for group in ("all", "entrants")},
        is_total=True,
        topic="couples",
    ),
    _of_couples(
        name="births_per_couple",
        label="Births per couple",
        unit="births per couple",
        meaning="Births within marriage during the run, per couple. Earlier births are not "
        "counted.",
        wording="the mean number of births to {whom}",
        headline=True,
        rank=1,
    ),
    _of_couples(
        name="couples_sterilised",
        label="Couples sterilised",
        unit="share",
        meaning="The share of couples with a spouse sterilised at some time in the marriage.",
        wording="the share sterilised, of {whom}",
    ),
    *(
        _of_couples(
            name=f"sterilised_lost_every_{kind}",
            label=f"Sterilised, then lost every {kind}",
            unit="share",
            meaning=f"Of couples with a living {kind} when sterilised, the share later left with "
            "none while the marriage lasted.",
            wording=f"the share who lose every {kind}, of {{whom}}",
            groups={group: f"sterilised {whom}" for group, whom in COUPLES.items()},
            headline=True,
        )
        for kind in ("child", "son")
    ),
)
