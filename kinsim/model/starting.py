"""The people a model begins with."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from math import ceil
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from kinsim.arrays import Floats, Ints, Keys
from kinsim.demography.life_table import LifeTable
from kinsim.demography.past import Ages
from kinsim.demography.schedules import AgeSchedule
from kinsim.demography.stable import stable_population
from kinsim.errors import InputError
from kinsim.model.age_gap import AgeGap
from kinsim.population.draws import new_keys
from kinsim.population.strata import Where, check_group_names, crossed

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel


LONGEST_BURN_IN = 500


class StartingPopulation(ABC):
    burn_in_gives: ClassVar[Literal["size", "ages", None]] = None
    """What of it a burn-in must arrive at; None if it cannot follow one."""

    @property
    def region_names(self) -> tuple[str, ...]:
        return ()

    @property
    def group_names(self) -> tuple[str, ...]:
        return ()

    @property
    def years_of_history(self) -> int:
        """How many years are simulated before the model's start."""
        return 0

    @abstractmethod
    def populate(self, model: FamilyModel) -> None:
        """Add the people, with `model.add_people` and `model.marry`."""


@dataclass
class DrawnPopulation(StartingPopulation):
    """`size` founders drawn at random. `regions` gives each region's share of them.

    `groups` gives each group's share of a region: one number, or a number for each region.
    """

    size: int
    _: KW_ONLY
    regions: Mapping[str, float] = field(default_factory=dict)
    groups: Mapping[str, float | Mapping[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.size != int(self.size) or self.size < 1:
            raise InputError(
                f"A population's size must be a whole number above 0, not {self.size}."
            )
        self.size = int(self.size)
        shares = list(self.regions.values())
        if shares and not (min(shares) >= 0 and 0 < sum(shares) < np.inf):
            raise InputError(f"Regions need shares of 0 or more, not all 0; got {self.regions}.")
        check_group_names(self.group_names)
        for region, own in zip(self.regions or ["all"], self._group_shares(), strict=True):
            if not (own.min() >= 0 and 0 < own.sum() < np.inf):
                place = f" in {region}" * bool(self.regions)
                raise InputError(f"Groups need shares of 0 or more, not all 0{place}.")

    @property
    def region_names(self) -> tuple[str, ...]:
        return tuple(self.regions)

    @property
    def group_names(self) -> tuple[str, ...]:
        return tuple(self.groups)

    @property
    def shares(self) -> dict[Where, float]:
        """Of the founders, in each of the model's strata."""
        regions, groups = np.array([*self.regions.values()] or [1.0]), self._group_shares()
        shares = (regions / regions.sum())[:, None] * (groups / groups.sum(axis=1, keepdims=True))
        strata = crossed(self.region_names, self.group_names)
        return dict(zip(strata, shares.ravel().tolist(), strict=True))

    def _group_shares(self) -> Floats:
        """A row for each region."""
        shares = np.ones((len(self.regions) or 1, len(self.groups) or 1))
        for column, (name, share) in enumerate(self.groups.items()):
            if not isinstance(share, Mapping):
                shares[:, column] = share
            elif share and set(share) == set(self.regions):
                shares[:, column] = [share[region] for region in self.regions]
            else:
                raise InputError(f"The group '{name}' needs one share, or one for every region.")
        return shares

    def _founders(self, model: FamilyModel) -> tuple[Keys, Ints, Ints]:
        """Keys, regions and groups."""
        model.make_room(self.size)
        keys = new_keys("founder", self.size)
        bounds = np.cumsum(list(self.regions.values()) or [1.0])
        place = model.draws.uniform("founder's region", keys) * bounds[-1]
        regions = np.searchsorted(bounds, place)
        groups = np.zeros_like(regions)
        if self.groups:
            rank = model.draws.uniform("founder's group", keys)
            for code, sums in enumerate(self._group_shares().cumsum(axis=1)):
                groups[regions == code] = np.searchsorted(sums, rank[regions == code] * sums[-1])
        return keys, regions, groups

    def _add_by_age(self, model: FamilyModel, ages: Sequence[Ages | None], date: int) -> None:
        """`ages` are by stratum. Oldest first, so that a year's events touch nearby rows."""
        keys, regions, groups = self._founders(model)
        rank = model.draws.uniform("founder's age", keys)
        order = np.argsort(-rank)
        keys, regions, groups, rank = keys[order], regions[order], groups[order], rank[order]
        strata = regions * (len(self.groups) or 1) + groups
        sex_draws = model.draws.uniform("sex", keys)
        female, born = np.zeros(self.size, dtype=bool), np.zeros(self.size)
        for code, local in enumerate(ages):
            if local is not None:
                women, men, here = *local, strata == code
                female[here] = sex_draws[here] < women.total / (women.total + men.total)
                for these, density in (here & female, women), (here & ~female, men):
                    born[these] = date - density.age_at(rank[these] * density.total)
        model.add_people(keys, date, female=female, born=born, region=regions, group=groups)


class Founders(DrawnPopulation):
    """Those who are alive when a burn-in begins. `ages` holds each stratum's numbers of people."""

    def __init__(self, ages: Sequence[Ages | None], later: StartingPopulation, date: int) -> None:
        sizes = [local[0].total + local[1].total if local else 0.0 for local in ages]
        table = np.reshape(sizes, (len(later.region_names) or 1, -1))
        regions = dict(zip(later.region_names, table.sum(axis=1).tolist(), strict=False))
        table[~table.any(axis=1)] = 1  # an empty region needs shares all the same
        groups = {
            name: dict(zip(regions, column.tolist(), strict=False)) or column.item(0)
            for name, column in zip(later.group_names, table.T, strict=False)
        }
        super().__init__(ceil(sum(sizes)), regions=regions, groups=groups)
        self._ages, self._date = ages, date

    def populate(self, model: FamilyModel) -> None:
        self._add_by_age(model, self._ages, self._date)


@dataclass
class Cohort(DrawnPopulation):
    """Newborns, all born at the start."""

    _: KW_ONLY
    sex_ratio: float = 1.05

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.sex_ratio <= 10:
            raise InputError(f"sex_ratio is boys per girl, from 0 to 10, not {self.sex_ratio}.")

    def populate(self, model: FamilyModel) -> None:
        keys, regions, groups = self._founders(model)
        female = model.draws.uniform("sex", keys) < 1 / (1 + self.sex_ratio)
        model.add_people(
            keys, model.start, female=female, born=model.start, region=regions, group=groups
        )


@dataclass
class AgeSexTable(DrawnPopulation):
    """Unrelated, unmarried people. `female` and `male` are numbers or shares per year of age.

    After a burn-in they are instead the survivors of its births, and have kin.
    """

    _: KW_ONLY
    female: AgeSchedule
    male: AgeSchedule

    burn_in_gives: ClassVar[Literal["size", "ages", None]] = "ages"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.female.total + self.male.total < np.inf:
            raise InputError("An age-sex table needs some people, and a last age group that ends.")

    def populate(self, model: FamilyModel) -> None:
        self._add_by_age(model, [(self.female, self.male)] * len(model.strata), model.start)


class Stable(AgeSexTable):
    """The ages that these rates would give if they had always held (Lotka's stable population)."""

    burn_in_gives = "size"

    def __init__(
        self,
        size: int,
        *,
        female: LifeTable,
        male: LifeTable,
        fertility: AgeSchedule,
        sex_ratio: float = 1.05,
        regions: Mapping[str, float] | None = None,
        groups: Mapping[str, float | Mapping[str, float]] | None = None,
    ) -> None:
        stable = stable_population(female, male, fertility, sex_ratio=sex_ratio)
        super().__init__(
            size, female=stable.female, male=stable.male, regions=regions or {}, groups=groups or {}
        )


@dataclass
class MarriedWomen(DrawnPopulation):
    """Wives and their husbands, all alive at the start, with a simulated past.

    Each married at an age from `bride_ages` no later than her age now. Births and children's
    deaths since then follow the model's earlier rates.
    """

    _: KW_ONLY
    ages: AgeSchedule
    bride_ages: AgeSchedule
    age_gap: AgeGap = field(default_factory=AgeGap)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_distribution(self.ages, "The married women's ages")
        check_distribution(self.bride_ages, "The brides' ages")
        if _youngest(self.ages) < _youngest(self.bride_ages):
            raise InputError(
                f"Some married women are {_youngest(self.ages):g}, but no bride is under "
                f"{_youngest(self.bride_ages):g}. Extend bride_ages down, or leave those women out."
            )

    @property
    def years_of_history(self) -> int:
        oldest = float(self.ages.ages[np.flatnonzero(self.ages.values)[-1] + 1])
        return ceil(oldest - _youngest(self.bride_ages))

    def populate(self, model: FamilyModel) -> None:
        keys, regions, groups = self._founders(model)
        ages = self.ages.age_at(model.draws.uniform("founder's age", keys) * self.ages.total)
        rank = model.draws.uniform("founder's age at marriage", keys)
        at_marriage = self.bride_ages.age_at(rank * self.bride_ages.cumulative(ages))
        married = model.start - np.maximum(ages - at_marriage, 0)
        gaps = self.age_gap.mean + self.age_gap.sd * model.draws.normal("age gap", keys)
        born = model.start - ages
        wives = model.add_people(
            keys, married, female=True, born=born, region=regions, group=groups
        )
        husbands = model.add_people(
            new_keys("founder's husband", self.size),
            married,
            female=False,
            born=groom_born(born, gaps, married),
            region=regions,
            group=groups,
        )
        model.marry(wives, husbands, married)


def groom_born(bride_born: Floats, gaps: Floats, married: Floats) -> Floats:
    """Birth dates of husbands made to order: none marries under 15, unless his bride does."""
    return np.minimum(bride_born - gaps, np.maximum(married - 15, bride_born))


def check_distribution(ages: AgeSchedule, what: str) -> None:
    if not 0 < ages.total < np.inf:
        raise InputError(f"{what} need a share above 0 somewhere, and a last age group that ends.")


def _youngest(ages: AgeSchedule) -> float:
    return float(ages.ages[np.flatnonzero(ages.values)[0]])
