"""What a population policy brings about and costs: births, sterilisations and bereavement."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from kinsim.arrays import NOBODY, Bools, Floats, Ids
from kinsim.behaviours.husbands import FindsHusbands
from kinsim.measures.families import Families, Horizon, horizons, in_batches
from kinsim.measures.rows import Row, count, share, to_frame
from kinsim.measures.study import during, has_couples
from kinsim.model.family_model import FamilyModel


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
    spans, sterilisations = horizons(model, until), Sterilisations(model)
    rows = list(totals(model, sterilisations, spans))
    if has_couples(model):
        sterilised = sterilisations.by_couple()
        for families in in_batches(model):
            rows.extend(per_couple(families, sterilised[families.rows], spans))
    return to_frame(rows)


def totals(
    model: FamilyModel, sterilisations: Sterilisations, spans: Sequence[Horizon]
) -> Iterator[Row]:
    people, census = model.people, spans[0].until
    yield Row("population", "all", count((people.entered <= census) & ~(people.died <= census)))
    yield Row("deaths", "all", count(during(model, people.died, census)))
    operations = {
        "sterilisations": sterilisations.of_the_run(),
        "reversals": model.events.of_kind("reversed"),
    }
    for until, suffix in spans:
        births = during(model, people.born, until) & (people.mother != NOBODY)
        yield Row("births", f"all{suffix}", count(births))
        for measure, (who, when) in operations.items():
            # Others live on through a follow-up, but only spouses are followed.
            followed = (when < model.end) | (people.latest_couple[who] != NOBODY)
            yield Row(measure, f"all{suffix}", count(during(model, when, until) & followed))
    if has_couples(model):
        in_run = (model.couples.start < census) & ~(model.couples.end <= model.start)
        yield Row("couples", "all", count(in_run))
        yield Row("couples", "entrants", count(in_run & (model.couples.start > model.start)))
    missed = model.events.of_kind("found_no_husband")[1]
    if len(missed) or model.behaviour(FindsHusbands) is not None:
        yield Row("marriages_missed", "all", count(during(model, missed, census)))


def per_couple(families: Families, sterilised: Floats, spans: Sequence[Horizon]) -> Iterator[Row]:
    model, couple = families.model, families.couple_of_child
    in_run = families.end > model.start
    # A pair who marry twice have the same children in both marriages; a birth is in only one.
    born = families.child_born
    in_wedlock = (born >= families.start[couple]) & (born <= families.end[couple])
    theirs = np.isfinite(sterilised)[couple]
    # Earlier losses are not the run's, so a couple sterilised before it is seen from its start.
    since = np.maximum(sterilised, model.start)
    none_left = {
        "child": _none_left(families, theirs, since),
        "son": _none_left(families, theirs & ~families.is_daughter, since),
    }
    for horizon in spans:
        new = in_wedlock & during(model, born, horizon.until)
        births = np.bincount(couple[new], minlength=len(families))
        was_sterilised = sterilised < horizon.until
        last_seen = np.minimum(families.end, horizon.until)
        for group, among in families.groups(horizon).items():
            among = among & in_run
            yield Row("births_per_couple", group, int(births @ among), count(among))
            yield share("couples_sterilised", group, was_sterilised, among)
            for kind, bereft in none_left.items():
                had_one = among & was_sterilised & (bereft > since)
                yield share(f"sterilised_lost_every_{kind}", group, bereft < last_seen, had_one)


def _none_left(families: Families, children: Bools, since: Floats) -> Floats:
    """The first moment from `since` at which none of a couple's `children` is alive."""
    chosen = np.flatnonzero(children)
    couple, born = families.couple_of_child[chosen], families.child_born[chosen]
    died, moment = families.child_died[chosen], since.copy()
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
