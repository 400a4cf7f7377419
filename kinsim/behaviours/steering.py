"""Finding the factors of an alignment, while a model runs.

Each 1 January a count of the women, with their hazards, gives the share of each rate that is open
to be realised. What a count cannot foresee, such as a birth that a behaviour prevents, shows as the
*yield*: the children born over those foreseen. The factor is 1 over the product of the two.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from kinsim.arrays import NOBODY, Floats, Ids, Ints
from kinsim.behaviours.alignment import AGES, Alignment, by_age, factors_for
from kinsim.demography.ratios import smoothed_ratios
from kinsim.demography.schedules import AgeSchedule
from kinsim.population.strata import STATUSES, Where, of_status

if TYPE_CHECKING:
    from kinsim.behaviours.fertility import Fertility

_EDGES = np.arange(len(AGES) + 1.0)
_TOLERANCE = 0.03
_GROUP = 5  # years of age that share a yield
# Yields are smoothed over about this many years each way, for all ages and for one group of them.
_YEARS_OF_ALL, _YEARS_OF_GROUP = 4.0, 6.0
_YEARS_REMEMBERED = 12
# An age with few women borrows from its neighbours, as if from this many women.
_BORROWED_WOMEN = 50.0
_NEIGHBOURS = np.array([1.0, 2, 3, 2, 1])


class Tally:
    """The children born, and those whom the input rates ask for, by year, stratum and age."""

    def __init__(self, fertility: Fertility) -> None:
        self._fertility, self._model = fertility, fertility.model
        self._shape = len(self._model.strata), len(AGES)
        self.born: list[Floats] = []
        self.wanted: list[Floats] = []
        self._open = False
        self._listed: list[tuple[int, Where, Ids]] = []

    def open_year(self) -> None:
        self.close_year()
        self.born.append(np.zeros(self._shape))
        self.wanted.append(self._asked(self._model.year))
        self._open = True

    def close_year(self) -> None:
        """The women at risk through a year are taken as the mean of those at its two ends."""
        self._list_women()
        if self._open:
            self.wanted[-1] = (self.wanted[-1] + self._asked(self._model.year - 1)) / 2
        self._open = False

    def count(self, mothers: Ids, times: Floats) -> None:
        if self._open:
            people = self._model.people
            ages = np.minimum(people.age(mothers, times).astype(int), AGES[-1])
            np.add.at(self.born[-1], (people.stratum(mothers), ages), 1)

    def doubts(self, alignment: Alignment | None) -> list[str]:
        """Where the rates are out of reach; or else, if this run has missed them."""
        assert alignment is not None
        if shortfalls := list(alignment.shortfalls()):
            return shortfalls
        born, wanted = np.sum(self.born), np.sum(self.wanted)
        if abs(born - wanted) <= _TOLERANCE * wanted + 5 * np.sqrt(wanted + 1):
            return []
        return [
            f"The aligned baseline had {born:,.0f} births where its rates ask for {wanted:,.0f}. "
            "If a behaviour depends on the size of the population, as a quota does, set "
            "fertility.pilot_size to population.size."
        ]

    def _list_women(self) -> None:
        """Those whom the rates are of, by stratum and marital status.

        They are in order of birth, so that a sum over them does not depend on ids.
        """
        model, fertility, now = self._model, self._fertility, self._model.year
        people, first = model.people, model.people.first_living()
        ages = now - people.born[first:]
        women = first + (people.female[first:] & (ages < len(AGES))).nonzero()[0]
        women = women[people.alive(women, now)]
        if fertility.of == "married-women":
            women = women[people.spouse[women] != NOBODY]
        women = women[people.born[women].argsort(kind="stable")]
        codes = people.stratum(women).astype(int) * len(STATUSES)
        if by_status := any(fertility.statuses):
            codes += model.couples.status(women)
        self._listed = []
        for code in np.bincount(codes).nonzero()[0].tolist():
            place, status = divmod(code, len(STATUSES))
            where = of_status(model.strata[place], STATUSES[status] if by_status else None)
            self._listed.append((place, where, women[codes == code]))

    def _women(self, year: int) -> Iterator[tuple[int, AgeSchedule, Ids]]:
        """The listed women who are of an age to give birth in a year, with their rates."""
        for place, where, women in self._listed:
            rates = self._fertility.expected_rates(year, where)
            if len(fertile := rates.values.nonzero()[0]):
                ages = year - self._model.people.born[women]
                of_age = (ages + 1 > rates.ages[fertile[0]]) & (ages < rates.ages[fertile[-1] + 1])
                yield place, rates, women[of_age]

    def _asked(self, year: int) -> Floats:
        """Of the women now living, had they lived through the whole of `year` as they are."""
        asked = np.zeros(self._shape)
        for place, rates, women in self._women(year):
            ages = np.maximum(year - self._model.people.born[women], 0)
            birthdays = ages.astype(int) + 1
            before, at, after = map(rates.cumulative, (ages, birthdays, ages + 1))
            asked[place] += _summed(birthdays - 1, at - before) + _summed(birthdays, after - at)
        return asked


class Steering(Tally):
    """`foreseen` are the yields of an earlier run, from which this one starts."""

    def __init__(self, fertility: Fertility, foreseen: Floats | None = None) -> None:
        super().__init__(fertility)
        self._foreseen = foreseen
        self._rates: list[Floats] = []
        self._open_shares: list[Floats] = []
        self._factors: list[Floats] = []

    def factors(self, year: int, where: Where) -> AgeSchedule | None:
        """None until the year's count is made, and so for the count itself."""
        place = min(year, self._model.end - 1) - self._model.start
        if not 0 <= place < len(self._factors):
            return None
        return by_age(self._factors[place][self._model.strata.index(where)])

    def open_year(self) -> None:
        super().open_year()
        done = len(self._factors)
        yields = self._yields(slice(max(done - _YEARS_REMEMBERED, 0), done))[-1] if done else 1.0
        self._open_shares.append(self._count_hazards() * self._foreseen_in(done))
        self._factors.append(factors_for(self._open_shares[-1] * yields))
        rates = (
            self._fertility.expected_rates(self._model.year, one) for one in self._model.strata
        )
        self._rates.append(np.array([np.diff(one.cumulative(_EDGES)) for one in rates]))

    def alignment(self) -> Alignment:
        """With each year's yield as hindsight shows it."""
        years, model = slice(len(self._factors)), self._model
        shape = -1, *self._shape
        realised = np.reshape(self._open_shares, shape) * self._yields(years)
        return Alignment(model.start, tuple(model.strata), np.reshape(self._rates, shape), realised)

    def doubts(self, alignment: Alignment | None) -> list[str]:
        return list(self.alignment().shortfalls())

    def yields(self) -> Floats:
        """For a further run to start from."""
        earlier = np.array([self._foreseen_in(year) for year in range(len(self._factors))])
        return np.asarray(self._yields(slice(len(self._factors))) * earlier)

    def worst_miss(self) -> float:
        """The largest share by which a year's births missed what was in reach, beyond chance."""
        shares = self.alignment().realised
        wanted = (self.wanted * shares * factors_for(shares)).sum(axis=2)
        misses = np.abs(np.sum(self.born, axis=2) - wanted) - 3 * np.sqrt(wanted + 1)
        return float((misses / (wanted + 1)).max())

    def _foreseen_in(self, year: int) -> Floats:
        if self._foreseen is None:
            return np.ones(self._shape)
        return np.asarray(self._foreseen[min(year, len(self._foreseen) - 1)])

    def _count_hazards(self) -> Floats:
        people, year = self._model.people, self._model.year
        counts, inputs, hazards = np.zeros((3, *self._shape))
        for place, rates, women in self._women(year):
            ages = people.age(women, year)
            fertile = (given := rates.at(ages)) > 0
            women, years, given = women[fertile], ages[fertile].astype(int), given[fertile]
            if len(women):
                counts[place] += _summed(years, np.ones(len(years)))
                inputs[place] += _summed(years, given)
                hazards[place] += _summed(years, self._fertility._hazards_now(women, given))
        shares = np.divide(hazards, inputs, out=np.zeros(self._shape), where=inputs > 0)
        near, around = (
            np.array([np.convolve(row, _NEIGHBOURS, "same") for row in table])
            for table in (shares * counts, counts)
        )
        borrowed = np.divide(near, around, out=np.ones(self._shape), where=around > 0)
        return np.asarray(
            (shares * counts + borrowed * _BORROWED_WOMEN) / (counts + _BORROWED_WOMEN)
        )

    def _yields(self, years: slice) -> Floats:
        """By year, stratum and age: a ratio for all ages together, times one for the age group."""
        if not self._factors:
            return np.ones((0, *self._shape))
        foreseen = np.multiply(self.wanted[years], self._open_shares[years]) * self._factors[years]
        born, foreseen = (
            np.reshape(table, (*foreseen.shape[:2], -1, _GROUP)).sum(axis=3)
            for table in (self.born[years], foreseen)
        )
        yields = np.ones(born.shape)
        for place in range(self._shape[0]):
            events, expected = born[:, place], foreseen[:, place]
            of_all = smoothed_ratios(events.sum(axis=1), expected.sum(axis=1), _YEARS_OF_ALL)
            yields[:, place] = of_all[:, None]
            for group in expected.any(axis=0).nonzero()[0]:
                left = expected[:, group] * of_all
                yields[:, place, group] *= smoothed_ratios(events[:, group], left, _YEARS_OF_GROUP)
        return yields.repeat(_GROUP, axis=2)


def _summed(ages: Ints, weights: Floats) -> Floats:
    return np.asarray(np.bincount(ages, weights, minlength=len(AGES))[: len(AGES)], dtype=float)
