"""Births, by the mother's age."""

import warnings
from dataclasses import field

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints, Times
from kinsim.behaviours.alignment import Alignment
from kinsim.behaviours.birth_rates import BirthRates
from kinsim.behaviours.declarations import check_regions, declare
from kinsim.behaviours.fertility_multipliers import FertilityMultipliers
from kinsim.behaviours.parity_hazards import ParityHazards
from kinsim.behaviours.settings import values_for
from kinsim.behaviours.steering import Steering, Tally
from kinsim.demography.schedules import AgeSchedule
from kinsim.engine.hooks import Group
from kinsim.errors import InputError, KinsimWarning
from kinsim.model.behaviour import Behaviour
from kinsim.population.people import RESTS_UNTIL
from kinsim.population.strata import STATUSES, of_status


@declare("fertility", provides=["births"], regional=True, position=20)
class Fertility(BirthRates, Behaviour):
    """Births, by the mother's age. Without it nobody is born.

    It owns the risk "birth". Every woman has a sequence of dates on which she would give birth.
    She does so on those when she is free to: not sterilised, and married if that is needed. So the
    rates of those who are free equal the input, brides included, and a policy leaves her other
    dates as they were.
    """

    acts_in_history = True
    keeps_to_couple = True

    # A scenario sets these. With neither, `align` finds its own factors as the model runs.
    _kept: Alignment | None = field(default=None, init=False, repr=False)
    _foreseen: Floats | None = field(default=None, init=False, repr=False)
    _is_baseline = False

    def setup(self) -> None:
        check_regions(self)
        self._set_up_alignment()
        self._by_parity = None if self.parity_factors is None else ParityHazards(self, self.model)
        self._unlike = bool(self.sterility or self.variation)
        if self._unlike and "fecundity" not in self.people.fields:
            self.people.declare("fecundity", float, np.nan)
            self.people.declare("fecundity_score", float, np.nan, role="working")
        self._multipliers = self.model.behaviour(FertilityMultipliers)
        self._birth = self.add_risk(
            "birth",
            self._hazard,
            then=self._give_birth,
            level=self._parity if self.by_parity is not None or self.highest_parity else None,
            weight=self._weight if self._unlike or self._multipliers else None,
            by_status=self.by_parity is not None and any(self.statuses),
        )

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        female = self.people.female[people]
        women, times = people[female], times[female]
        if self._unlike:
            self._draw_fecundity(women)
        grown = np.count_nonzero(times > self.people.born.take(women))
        self._birth.start(women, times, wait=self._rest_left(women, times) if grown else 0.0)

    def on_year(self, year: int) -> None:
        if self._tally and year >= self.model.start:
            if self.model.following_up and self.model.follow_up:
                self._tally.close_year()
                return
            self._tally.open_year()
            if self._aligned is self._tally:
                self._birth.begin_year()  # again, now that the year's factors are known

    def on_finish(self) -> None:
        if self._tally:
            self._tally.close_year()
        if self._aligned is None:
            if self._by_parity:
                self._by_parity.warn_if_short()
        elif self._tally:
            for doubt in self._tally.doubts(self._kept):
                warnings.warn(doubt, KinsimWarning, stacklevel=1)

    def on_births(self, children: Ids, times: Floats) -> None:
        # A mother who is still at risk had this child through some other behaviour.
        mothers = self.people.mother[children]
        if self._tally:
            self._tally.count(mothers, times)
        if np.count_nonzero(other := self._birth.at_risk(mothers)):
            wait = self._interval(mothers[other], times[other])
            self._birth.start(mothers[other], times[other], wait=wait)

    def allows(self, women: Ids, times: Floats) -> Bools:
        """Whether each takes up a date, where the dates come at the highest rate of any status."""
        if self.by_parity is not None or not any(self.statuses):
            return np.ones(len(women), dtype=bool)
        year, ages = self.model.year, self.people.age(women, times)
        codes = self.people.stratum(women) * len(STATUSES) + self.couples.status(women)
        rank = self.uniform("marital status", women, (ages * 2**20).astype(np.int64))
        for code in np.unique(codes).tolist():
            place, status = divmod(code, len(STATUSES))
            where, rows = self.model.strata[place], codes == code
            rank[rows] *= self.expected_rates(year, where).at(ages[rows])
            rank[rows] -= self.expected_rates(year, of_status(where, STATUSES[status])).at(
                ages[rows]
            )
        return rank < 0

    def _give_birth(self, women: Ids, times: Floats) -> None:
        people, model = self.people, self.model
        free = self._free(women, times)
        free &= self.allows(women, times)
        mothers = women[free]
        sex_ratio, twins = (values_for(one, mothers, model) for one in (self.sex_ratio, self.twins))
        model.give_birth(mothers, times[free], sex_ratio=sex_ratio, twins=twins)
        wait = self._interval(women, times)
        if self.by_parity is not None:
            # These hazards are of women able to give birth, so only a real birth is rested from.
            wait *= people.lookup("born", people.youngest_child[women]) == times
        if RESTS_UNTIL in people.fields:
            asked = people[RESTS_UNTIL][women] - times
            prevented = people.lookup("born", people.youngest_child[women]) != times
            wait = np.where((asked >= 0) & prevented, asked, wait)
            people[RESTS_UNTIL][women] = np.nan
        self._birth.start(women, times, wait=wait)

    def _interval(self, women: Ids, births: Floats) -> Times:
        interval = values_for(self.min_interval, women, self.model)
        return np.maximum(interval - births * 12 % 1 / 12, 0) if self.whole_months else interval

    def _free(self, women: Ids, times: Floats) -> Bools:
        people, husbands = self.people, self.couples.spouse(women, times)
        free = ~(np.fmin(people.sterilised[women], people.lookup("sterilised", husbands)) <= times)
        if self.of == "married-women" or self.model.following_up:
            free &= husbands != NOBODY
        return np.asarray(free)

    def _rest_left(self, women: Ids, times: Floats) -> Floats:
        """For women who arrive grown: what is left of the interval after their last birth."""
        people = self.people
        interval = values_for(self.min_interval, women, self.model)
        last_birth = people.lookup("born", people.youngest_child[women])
        if np.isnan(last_birth).all() and self.by_parity is None:
            # Their past is unknown, so as many must be resting as the rates imply.
            born = people.born[women]
            rank = self.uniform("last birth", women)
            if self._unlike:
                rank /= np.maximum(self._fecundity_of(women), 1e-9) / (1 - self.sterility)
            for code, region in enumerate(self.model.strata):
                rates = self._deliveries(self.model.year, region)[0]
                age = rates.age_at(rates.cumulative(times - interval - born) + rank)
                here = (people.stratum(women) == code) & (born + age < times)
                last_birth[here] = (born + age)[here]
        return np.asarray(np.fmax(last_birth + self._interval(women, last_birth) - times, 0))

    def _draw_fecundity(self, women: Ids) -> None:
        people = self.people
        scores = self.normal("fecundity", women)
        if self.inheritance:
            # Fecund women have more of the daughters; centring on them stops fertility drifting up.
            mothers = people.lookup("fecundity_score", people.mother[women])
            for code, region in enumerate(self.model.strata):
                hazard = (self._by_parity or self).hazard(self.model.year, region)
                heirs = ~np.isnan(mothers) & (people.stratum(women) == code)
                scores[heirs] *= (
                    max(1 - self.inheritance**2 * hazard.mothers_score_variance, 0) ** 0.5
                )
                scores[heirs] += self.inheritance * (mothers[heirs] - hazard.mothers_mean_score)
        sterile = self.chance("sterility", women, self.sterility) & (people.parity[women] == 0)
        people["fecundity_score"][women] = scores
        people["fecundity"][women] = np.where(sterile, 0, self.fecundity.multiplier(scores))

    def _hazard(self, group: Group) -> AgeSchedule:
        year, where = group.year, of_status(group.where, None)
        if self._by_parity:
            hazard = self._by_parity.hazard(year, where, group.level).at_risk
        else:
            hazard = self.hazard(year, group.where, group.level).at_risk
        factors = self._aligned and self._aligned.factors(year, where)
        return hazard.times(factors) if factors else hazard

    def _keep(self, alignment: Alignment, *, is_baseline: bool) -> None:
        self._kept, self._is_baseline = alignment, is_baseline

    def _steer(self, foreseen: Floats | None) -> None:
        self.align, self._foreseen = True, foreseen

    def _set_up_alignment(self) -> None:
        self._tally = Tally(self) if self._is_baseline else None
        self._aligned: Alignment | Steering | None = self._kept
        if self._kept is None and self.align:
            self._aligned = self._tally = Steering(self, self._foreseen)
        elif self._kept is None and self._needs_alignment:
            raise InputError(
                "Where marriage decides who gives birth, parity_factors keeps to the rates only "
                "through a run that aligns them. Pass align=True, or use a scenario."
            )

    def _hazards_now(self, women: Ids, given: Floats) -> Floats:
        """Of a child, on 1 January, for women of one stratum whose own input rates are `given`."""
        model, now = self.model, np.full(len(women), float(self.model.year))
        hazards = self._birth.hazards(women, now) * self._free(women, now)
        if any(self.statuses):
            where = model.strata[self.people.stratum(women[:1])[0]]
            hazards *= given / self.expected_rates(model.year, where).at(
                self.people.age(women, now)
            )
        return np.asarray(hazards * (1 + values_for(self.twins, women, model)))

    def _parity(self, women: Ids) -> Ints:
        return np.minimum(self.people.parity[women], self.highest_parity)

    def _weight(self, women: Ids) -> Floats:
        weights = self._multipliers.weights(women) if self._multipliers else 1.0
        return np.asarray(weights * self._fecundity_of(women) if self._unlike else weights)

    def _fecundity_of(self, women: Ids) -> Floats:
        return self.people["fecundity"][women]
