"""The searches that behaviours have added, and the one list of men that they share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.engine.hooks import Actor, Hooks
from kinsim.engine.husbands import line
from kinsim.engine.husbands.bachelors import LISTED, Bachelors, position
from kinsim.engine.husbands.choice import Choice, Wishes
from kinsim.engine.husbands.free_men import FreeMen
from kinsim.engine.ordering import by_date
from kinsim.engine.reach import Reach
from kinsim.population.arguments import as_ids, as_times
from kinsim.population.draws import Draws
from kinsim.population.register import Register

SEARCHED = "year of her last search"
# A match may stray from the mean gap by four standard deviations, or this many years if more.
_LEAST_LEEWAY = 10.0
_MOST_SHUFFLE = 1.0


class HusbandRules(NamedTuple):
    """Whom the brides of one region and group look for, in one year."""

    mean_gap: float = 2.0
    """The husband's age less the wife's, in years."""
    gap_sd: float = 3.0
    youngest: float = 15.0
    """The husband's least age."""
    cousins: bool = False
    """Whether first cousins may marry."""
    fertile: bool = False
    """Whether a sterilised man is refused."""
    endogamy: float = 0.0
    """The share of men of other groups who are refused; if negative, of her own."""


class Husbands:
    def __init__(self, register: Register, draws: Draws, hooks: Hooks, reach: Reach) -> None:
        self.register, self.draws, self.hooks, self._reach = register, draws, hooks, reach
        self.added: list[HusbandSearch] = []
        self.acting: list[HusbandSearch] = []
        self.searches_made = 0
        self.foreseen: tuple[Ids, Ints] | None = None
        """The women who are next to search, in turn, and the places of the men they will take."""
        self._listed: FreeMen | None = None
        self._latest_date = -np.inf
        self._bachelors = Bachelors(register)

    def add(self, search: HusbandSearch) -> HusbandSearch:
        if not self.added:
            self.register.people.declare(LISTED, bool, False, role="working")
            self.register.people.declare(SEARCHED, np.int32, -(2**31), role="working", passing=True)
        self.added.append(search)
        self.update_acting()
        return search

    def update_acting(self) -> None:
        self.acting = [search for search in self.added if self.hooks.acts(search.owner)]

    @property
    def listed(self) -> FreeMen:
        if self._listed is None or self._listed.year != self.register.year:
            return self.list_men()
        return self._listed

    def list_men(self) -> FreeMen:
        rules = [one for search in self.acting or self.added for one in search.rules(afresh=True)]
        self._listed = FreeMen(
            self.register,
            self.draws,
            self.hooks,
            self._bachelors,
            youngest=min(one.youngest for one in rules),
            shuffle=min(_MOST_SHUFFLE, *(one.gap_sd for one in rules)),
            dated_ahead=self._latest_date > self.register.year,
        )
        return self._listed

    def withdraw(self, people: Ids) -> None:
        if self.added:
            self._bachelors.withdraw(people)

    def note_dates(self, times: Floats) -> None:
        """An arrival or a parting can be dated ahead, and the man is not free until then."""
        self._latest_date = max(self._latest_date, times.item(times.argmax()))

    def may_search(self, women: Ids) -> Bools:
        may: Bools = self.register.people.lookup(SEARCHED, women) != self.register.year
        return may

    @property
    def may_marry(self) -> Callable[[Ids, Floats], Bools] | None:
        """A test of a man on the day, if `postpone` might answer otherwise than on 1 January."""
        onlookers = self._reach.onlookers
        if not any(actor._defines("postpone") for actor in onlookers):
            return None
        return lambda men, times: self.hooks.earliest("marriage", men, times) <= times


class HusbandSearch:
    """What `Behaviour.add_husband_search` returns."""

    def __init__(
        self,
        husbands: Husbands,
        owner: Actor,
        decision: str,
        event: str,
        seeking: Callable[[Ids, Floats], Bools],
        rules: Callable[[Any], HusbandRules],
    ) -> None:
        self._husbands, self._register = husbands, husbands.register
        self.owner, self.event, self._decision = owner, event, decision
        self._seeking, self._rules = seeking, rules
        self._rules_of: tuple[int, list[HusbandRules]] | None = None
        self._terms_for: object = None

    def may_search(self, women: Ids) -> Bools:
        """Whether each has yet to search in this calendar year."""
        return self._husbands.may_search(women)

    def find(self, women: ArrayLike, times: ArrayLike) -> Ids:
        """A husband for each woman, or -1. It is for the caller to marry them."""
        husbands, people, women = self._husbands, self._register.people, as_ids(women)
        times, found = as_times(times, women), np.full(len(women), NOBODY)
        rows = self.may_search(women).nonzero()[0]
        if len(rows):
            if not (times[1:] > times[:-1]).all():
                rows = rows[by_date(times[rows], women[rows], people.key)]
            listed, places = husbands.listed, self._choose(women.take(rows), times.take(rows))
            if len(listed.men):
                found[rows] = men = np.where(places == NOBODY, NOBODY, listed.men.take(places))
                husbands.withdraw(men[places != NOBODY])
            people[SEARCHED][women] = self._register.year
            husbands.searches_made += 1
            if times[rows[0]] < self._register.year:  # between steps, and dated before the list
                found[~self._register.couples.free_to_marry(found, times)] = NOBODY
        return found

    def _choose(self, women: Ids, times: Floats) -> Ints:
        husbands, people = self._husbands, self._register.people
        foreseen, husbands.foreseen = husbands.foreseen, None
        if foreseen and foreseen[0][: len(women)].tobytes() == women.tobytes():
            return foreseen[1][: len(women)]
        wishes = self.wishes(women, times, people.stratum(women))
        return Choice(people, husbands.listed, wishes, husbands.may_marry).places

    def rules(self, *, afresh: bool = False) -> list[HusbandRules]:
        """For each stratum, as they stood when the year's men were listed."""
        year, call = self._register.year, self._husbands.hooks.call
        if afresh or self._rules_of is None or self._rules_of[0] != year:
            strata = self._register.strata
            self._rules_of = year, [call(self.owner, self._rules, where) for where in strata]
        return self._rules_of[1]

    def _terms(self) -> Floats:
        """A row for each stratum, with the spread of wishes in place of a woman's own shift."""
        shuffle, rules = self._husbands.listed.shuffle, self.rules()
        if self._terms_for != (rules, shuffle):
            terms = np.zeros((len(rules), line.TERMS))
            terms[:, : line.LEEWAY] = rules
            # The shuffle supplies part of the spread, and uses up part of the leeway.
            deviations = terms[:, line.SHIFT].copy()
            terms[:, line.SHIFT] = np.sqrt(np.maximum(deviations**2 - shuffle**2 / 3, 0))
            terms[:, line.LEEWAY] = np.maximum(4 * deviations, _LEAST_LEEWAY) - shuffle
            regions, groups = np.divmod(range(len(rules)), len(self._register.groups) or 1)
            terms[:, line.REGION], terms[:, line.GROUP] = position(0.0, regions), groups
            self._terms_for, self._known_terms = (rules, shuffle), terms
        return self._known_terms

    def seeking(self, women: Ids, times: Floats) -> Bools:
        return self._husbands.hooks.call(self.owner, self._seeking, women, times)

    def wishes(self, women: Ids, times: Floats, strata: Ints) -> Wishes:
        draws, year = self._husbands.draws, self._register.year
        terms, keys = self._terms().take(strata, 0), self._register.people.key.take(women)
        terms[:, line.SHIFT] *= draws.normal(self._decision, keys, year)
        if self._register.groups:
            terms[:, line.LUCK] = draws.uniform("bride's luck", keys, year)
        return Wishes(women, times, terms)
