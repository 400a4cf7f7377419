"""Marriage at the rates of both sexes, as in SOCSIM's two queues."""

from typing import Any, Literal

import numpy as np

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints
from kinsim.behaviours.declarations import check_regions, declare
from kinsim.behaviours.fertility import Fertility
from kinsim.behaviours.husbands import FOUND_NO_HUSBAND
from kinsim.behaviours.marriage_market import MarriageMarket
from kinsim.behaviours.matchmaking import Matchmaker, Searches, Taste
from kinsim.behaviours.parameters import parameter
from kinsim.behaviours.settings import Varying, cases, every_value, value_at, values_for
from kinsim.demography.schedules import AgeSchedule
from kinsim.engine.hooks import Group
from kinsim.errors import InputError
from kinsim.model.behaviour import Column
from kinsim.population.strata import Where

# What the year's plan holds for a person.
_UNFORESEEN, _TO_WAIT, _TO_WED, _TO_WED_AT_BIRTH = range(4)


@declare("marriage", kind="queues", regional=True, position=33)
class MarriageQueues(MarriageMarket):
    """Women and men begin to search at given rates, and marry the best of those who are waiting.

    Whoever finds nobody waits in turn, so people marry later than their rates alone would have
    it. The year's matches are planned on 1 January, and a search that could not be foreseen then
    is put off until the next. It owns the risk "marriage".
    """

    male_rates: Varying[AgeSchedule | None] = parameter(
        "Searches begun per year by never-married men.", default=None, sex="male"
    )
    male_widowed_rates: Varying[AgeSchedule | None] = parameter(
        "The same for widowers; by default `male_rates`.", default=None, sex="male"
    )
    male_divorced_rates: Varying[AgeSchedule | None] = parameter(
        "The same for divorced men; by default `male_rates`.", default=None, sex="male"
    )
    queues: Varying[Literal[1, 2]] = parameter(
        "With 1, every unmarried man is waiting, and only women search.", default=2
    )
    choice: Varying[Literal["distribution", "preference"]] = parameter(
        "Whether a match is chosen to make all gaps follow `age_gap`, or to be nearest its mean.",
        default="distribution",
    )
    slope_ratio: Varying[float] = parameter(
        "In a preference, how many times worse a year too little is than a year too much.",
        default=2.0,
        low=0,
        high=1000,
    )
    least_gap: Varying[float] = parameter(
        "The least of the husband's age less the wife's.", default=-15.0, low=-200, high=200
    )
    most_gap: Varying[float] = parameter(
        "The most that it may be.", default=20.0, low=-200, high=200
    )
    sample: int | None = parameter(
        "About how many of those waiting a search looks at; by default all.", default=None, low=1
    )
    emptied: Varying[bool] = parameter(
        "Whether those waiting give up on 1 January, until they next begin to search.",
        default=False,
    )

    waiting_in = Column(np.int32, default=NOBODY, saved=False)
    """The stratum in which a person began to wait."""
    intended = Column(np.int32, default=NOBODY, saved=False)
    marriage_plan = Column(np.int8, default=_UNFORESEEN, saved=False)
    keeps_to_couple = always_involves = True

    def __post_init__(self) -> None:
        for year, where in cases(self.queues, self.male_rates, self.least_gap, self.most_gap):
            if value_at(self.queues, year, where) == 2 and not value_at(
                self.male_rates, year, where
            ):
                raise InputError("Two queues need male_rates. Add them, or set queues = 1.")
            if value_at(self.least_gap, year, where) > value_at(self.most_gap, year, where):
                raise InputError("least_gap is above most_gap, so nobody could marry.")
        if any(every_value(self.male_rates)) and 2 not in every_value(self.queues):
            raise InputError("With one queue, male_rates would do nothing. Leave them out.")

    def setup(self) -> None:
        check_regions(self)
        if any(every_value(self.endogamy)) and not self.model.groups:
            raise InputError("endogamy needs a population with groups.")
        self._marriage = self.add_risk("marriage", self._hazard, self._wed, level=self._status)
        self._fertility = self.model.behaviour(Fertility)
        self._matchmaker = Matchmaker(self.cousins, self.sample)

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        single = self.people.spouse[people] == NOBODY
        self._marriage.start(people[single], times[single])

    def on_marriages(self, couples: Ids, times: Floats) -> None:
        for spouses in self.couples.wife[couples], self.couples.husband[couples]:
            self.waiting_in[spouses], self.marriage_plan[spouses] = NOBODY, _UNFORESEEN
            self._marriage.stop(spouses[np.isnan(self.couples.end[couples])])

    def on_separations(self, couples: Ids, times: Floats) -> None:
        for spouses in self.couples.wife[couples], self.couples.husband[couples]:
            self.on_arrivals(spouses, times)

    def involves(self, people: Ids) -> tuple[Ints, Ids]:
        rows = np.flatnonzero(self.intended[people] != NOBODY)
        return rows, self.intended[people[rows]]

    def on_year(self, year: int) -> None:
        people, model, first = self.people, self.model, self.people.first_living()
        living = first + np.flatnonzero(np.isnan(people.died[first:]))
        self.intended[first:], self.marriage_plan[first:] = NOBODY, _UNFORESEEN
        if model.following_up:
            return
        waiting = living[self.waiting_in[living] != NOBODY]
        leaving = self.waiting_in[waiting] != people.stratum(waiting)
        leaving |= np.asarray(values_for(self.emptied, waiting, model)) > 0
        self.waiting_in[waiting[leaving]] = NOBODY
        self._marriage.start(waiting[leaving], year)

        searches = self._searches(living)
        always = ~people.female[living] & ~self._may_wait(living)
        always &= people.spouse[living] == NOBODY
        waiting = living[always | (self.waiting_in[living] != NOBODY)]
        tastes = [self._taste(where) for where in model.strata]
        rows, partners = self._matchmaker.plan(self, searches, waiting, self._free_from, tastes)
        seekers = searches.people[rows]
        self.marriage_plan[searches.people] = _TO_WAIT
        self.marriage_plan[seekers] = np.where(searches.at_birth[rows], _TO_WED_AT_BIRTH, _TO_WED)
        self.intended[seekers], self.intended[partners] = partners, seekers

    def before_births(self, mothers: Ids, times: Floats) -> None:
        if not self.at_childbirth or self.model.following_up:
            return
        seeking = self.couples.free_to_marry(mothers, times) & self._may_wed(mothers, times)
        mothers, times = mothers[seeking], times[seeking]
        alone = ~self._join(mothers, times, _TO_WED_AT_BIRTH)
        self.model.events.record(FOUND_NO_HUSBAND, mothers[alone], times[alone])
        self._wait(mothers[alone & self._may_wait(mothers)])

    def _searches(self, living: Ids) -> Searches:
        """Those that are due this year, by people who will live to make them."""
        people, model, ends = self.people, self.model, self.model.year + 1
        seekers = living[self._marriage.due(living) < ends]
        times = model.earliest("marriage", seekers, due := self._marriage.due(seekers))
        self._marriage.set(seekers[times > due], times[times > due])
        women = living[people.female[living]] if self.at_childbirth else living[:0]
        women = women[model.next_event(women, "birth") < ends]
        births, husbands = model.next_event(women, "birth"), people.spouse[women]
        parting = np.minimum(
            model.next_event(husbands, "death"), model.next_event(women, "divorce")
        )
        parting = np.minimum(parting, model.next_event(husbands, "divorce"))
        mothers = ((husbands == NOBODY) | (parting < births)) & self._expecting(women, births)
        at_birth = np.arange(len(seekers) + mothers.sum()) >= len(seekers)
        seekers, times = np.append(seekers, women[mothers]), np.append(times, births[mothers])
        made = np.flatnonzero(times < np.minimum(model.next_event(seekers, "death"), ends))
        made = made[np.lexsort((people.key[seekers[made]], times[made]))]
        return Searches(seekers[made], times[made], at_birth[made], self._may_wait(seekers[made]))

    def _free_from(self, people: Ids) -> Floats:
        of_age = self.people.born[people] + self.youngest_husband * ~self.people.female[people]
        return np.maximum(self.model.earliest("marriage", people, self.model.year), of_age)

    def _wed(self, people: Ids, times: Floats) -> None:
        model = self.model
        if model.following_up:
            return
        plans, two = self.marriage_plan[people], self._may_wait(people)
        alone = ~self._join(people, times, _TO_WED)
        self._marriage.set(people[alone & np.isin(plans, [_UNFORESEEN, _TO_WED])], model.year + 1)
        failed = alone & np.isin(plans, [_TO_WAIT, _TO_WED_AT_BIRTH])
        self._wait(people[failed & two])
        again = failed & ~two
        model.events.record(FOUND_NO_HUSBAND, people[again], times[again])
        self._marriage.start(people[again], times[again], wait=model.year + 1 - times[again])

    def _join(self, people: Ids, times: Floats, plan: int) -> Bools:
        """Marry those whose plan this is, and who both can."""
        partners = np.where(self.marriage_plan[people] == plan, self.intended[people], NOBODY)
        able = self.couples.free_to_marry(partners, times)
        for spouses in people[able], partners[able]:
            allowed = self.model.earliest("marriage", spouses, times[able]) <= times[able]
            partners[np.flatnonzero(able)[~allowed]] = NOBODY
        able &= partners != NOBODY
        female = self.people.female[people]
        wives, husbands = np.where(female, people, partners), np.where(female, partners, people)
        able &= self.people.lookup("born", husbands) + self.youngest_husband <= times
        self.model.marry(wives[able], husbands[able], times[able])
        return able

    def _may_wait(self, people: Ids) -> Bools:
        """Who is where there are two queues."""
        return np.broadcast_to(values_for(self.queues, people, self.model) == 2, people.shape)

    def _wait(self, people: Ids) -> None:
        self.waiting_in[people] = self.people.stratum(people)
        self._marriage.stop(people)

    def _taste(self, where: Where) -> Taste:
        settings: list[Any] = [self.choice, self.age_gap, self.slope_ratio]
        settings += self.least_gap, self.most_gap, self.endogamy
        return Taste(*(value_at(one, self.model.year, where) for one in settings))

    def _hazard(self, group: Group) -> AgeSchedule:
        if group.sex == "female":
            return super()._hazard(group)
        own = (None, self.male_widowed_rates, self.male_divorced_rates)[group.level]
        found = (value_at(one, group.year, group.where) for one in (own, self.male_rates))
        searching = value_at(self.queues, group.year, group.where) == 2
        return (next(filter(None, found), None) if searching else None) or AgeSchedule([0], [0])
