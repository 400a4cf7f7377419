"""One arm with nothing left to decide: what to call, and with what."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from kinsim.behaviours.already_sterilised import AlreadySterilised
from kinsim.behaviours.divorce import Divorce
from kinsim.behaviours.fertility import Fertility
from kinsim.behaviours.marriage_age import MarriageAge
from kinsim.behaviours.marriage_at_childbirth import MarriageAtChildbirth
from kinsim.behaviours.marriage_entry import MarriageEntry
from kinsim.behaviours.marriage_market import MarriageMarket
from kinsim.behaviours.migration import Migration
from kinsim.behaviours.mortality import Mortality
from kinsim.behaviours.mortality_change import MortalityChange
from kinsim.behaviours.spacing import Spacing
from kinsim.behaviours.sterilisation import Sterilisation
from kinsim.errors import InputError
from kinsim.model.behaviour import Behaviour
from kinsim.model.family_model import FamilyModel
from kinsim.model.listed_people import ListedPeople
from kinsim.model.starting import AgeSexTable, Cohort, MarriedWomen
from kinsim.scenario.plugins import instantiate
from kinsim.scenario.stable_start import StableRegions

B = TypeVar("B", bound=Behaviour)

# These names are in saved results, so they never change.
BUILT_IN: dict[str, Callable[..., Any]] = {
    "stable": StableRegions,
    "cohort": Cohort,
    "age-sex-table": AgeSexTable,
    "married-women": MarriedWomen,
    "listed-people": ListedPeople,
    "mortality": Mortality,
    "fertility": Fertility,
    "entry": MarriageEntry,
    "at-childbirth": MarriageAtChildbirth,
    "market": MarriageMarket,
    "divorce": Divorce,
    "migration": Migration,
    "already_sterilised": AlreadySterilised,
    "sterilisation": Sterilisation,
    "spacing": Spacing,
    "marriage_age": MarriageAge,
    "mortality_change": MortalityChange,
}


@dataclass(eq=False)
class Recipe:
    kind: str
    """A name in BUILT_IN, or "behaviours.NAME" for a plugin's."""
    parameters: dict[str, Any]
    start: int | None = None
    end: int | None = None
    plugin: type[Behaviour] | None = None
    """None for a built-in, and for a plugin's behaviour in a saved run."""

    @property
    def built_in(self) -> bool:
        return self.kind in BUILT_IN

    @cached_property
    def prototype(self) -> Any:
        """Made once, since making one solves for hazards. No model ever holds it."""
        made = BUILT_IN[self.kind](**self.parameters)
        if isinstance(made, Behaviour):
            made.start, made.end = self.start, self.end
        return made

    def behaviour(self) -> Behaviour:
        if self.plugin is not None:
            return instantiate(self.plugin, copy.deepcopy(self.parameters), self.start, self.end)
        fresh: Behaviour = copy.copy(self.prototype)
        return fresh


@dataclass(frozen=True, eq=False)
class Plan:
    start: int
    end: int
    seed: int
    follow_up: bool
    max_people: int
    population: Recipe
    recipes: tuple[Recipe, ...]

    @property
    def regions(self) -> tuple[str, ...]:
        return tuple(self.population.prototype.region_names)

    def every(self, kind: type[B]) -> list[B]:
        """The built-in behaviours of a class, to look at and not to run."""
        made = (recipe.prototype for recipe in self.recipes if recipe.built_in)
        return [behaviour for behaviour in made if isinstance(behaviour, kind)]

    def first(self, kind: type[B]) -> B | None:
        return next(iter(self.every(kind)), None)

    def behaviours(self) -> list[Behaviour]:
        return [recipe.behaviour() for recipe in self.recipes if recipe.built_in or recipe.plugin]

    def model(self, replicate: int, more: Iterable[Behaviour]) -> FamilyModel:
        for recipe in self.recipes:
            if not recipe.built_in and recipe.plugin is None:
                raise InputError(
                    f"This arm needs {recipe.kind}, and saved results hold no code. "
                    "Load the scenario file again, with its plugin."
                )
        return FamilyModel(
            self.population.prototype,
            [*self.behaviours(), *more],
            start=self.start,
            end=self.end,
            seed=self.seed,
            replicate=replicate,
            follow_up=self.follow_up,
            max_people=self.max_people,
        )
