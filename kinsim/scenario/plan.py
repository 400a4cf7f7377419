"""One arm with nothing left to decide: what to call, and with what."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from kinsim.behaviours.burn_in import pasts
from kinsim.behaviours.declarations import built_in
from kinsim.behaviours.fertility import Fertility
from kinsim.demography.past import Past
from kinsim.errors import InputError
from kinsim.model.attaching import causes_named
from kinsim.model.behaviour import Behaviour
from kinsim.model.family_model import FamilyModel
from kinsim.model.listed_people import ListedPeople
from kinsim.model.starting import AgeSexTable, Cohort, MarriedWomen
from kinsim.population.strata import Where, crossed
from kinsim.scenario import schema
from kinsim.scenario.plugins import instantiate
from kinsim.scenario.stable_start import StableRegions

B = TypeVar("B", bound=Behaviour)

# A recipe's kind is in saved results, so it never changes.
POPULATIONS: dict[str, Callable[..., Any]] = {
    "stable": StableRegions,
    "cohort": Cohort,
    "age-sex-table": AgeSexTable,
    "married-women": MarriedWomen,
    "listed-people": ListedPeople,
}
BEHAVIOURS = {one.kind or one.key: one for one in built_in()}


@dataclass(eq=False)
class Recipe:
    kind: str
    """A name in POPULATIONS or BEHAVIOURS, or "behaviours.NAME" for a plugin's."""
    parameters: dict[str, Any]
    start: int | None = None
    end: int | None = None
    plugin: type[Behaviour] | None = None
    """None for a built-in, and for a plugin's behaviour in a saved run."""
    name: str = ""
    """Of its table, where there are several of a kind."""

    @property
    def built_in(self) -> bool:
        return self.kind in POPULATIONS or self.kind in BEHAVIOURS

    @cached_property
    def prototype(self) -> Any:
        """Made once, since making one solves for hazards. No model ever holds it."""
        if self.kind in POPULATIONS:
            return POPULATIONS[self.kind](**self.parameters)
        return instantiate(BEHAVIOURS[self.kind].cls, self.parameters, self.start, self.end)

    def behaviour(self) -> Behaviour:
        if self.plugin is not None:
            made = instantiate(self.plugin, copy.deepcopy(self.parameters), self.start, self.end)
        else:
            made = copy.copy(self.prototype)
        return Behaviour.named(made, self.name)  # not `made.named`, which may be a parameter


@dataclass(kw_only=True, eq=False)
class Plan(schema.Run):
    population: Recipe
    recipes: tuple[Recipe, ...]

    @property
    def top_level(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in schema.RUN.parameters}

    @property
    def regions(self) -> tuple[str, ...]:
        return tuple(self.population.prototype.region_names)

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(self.population.prototype.group_names)

    @property
    def strata(self) -> list[Where]:
        return crossed(self.regions, self.groups)

    @cached_property
    def pasts(self) -> list[Past]:
        """The burn-in of each stratum that has people."""
        if not self.burn_in:
            return []
        regional = (one for one in self.recipes if one.built_in and BEHAVIOURS[one.kind].regional)
        rates = [recipe.prototype for recipe in regional]
        return list(filter(None, pasts(self.population.prototype, rates, self.start, self.burn_in)))

    @property
    def causes(self) -> tuple[str, ...]:
        """Of death, as the model will have them."""
        return causes_named(self.behaviours())

    def every(self, kind: type[B]) -> list[B]:
        """The built-in behaviours of a class, to look at and not to run."""
        made = (recipe.prototype for recipe in self.recipes if recipe.built_in)
        return [behaviour for behaviour in made if isinstance(behaviour, kind)]

    def first(self, kind: type[B]) -> B | None:
        return next(iter(self.every(kind)), None)

    def behaviours(self) -> list[Behaviour]:
        return [recipe.behaviour() for recipe in self.recipes if recipe.built_in or recipe.plugin]

    def model(
        self,
        replicate: int,
        more: Iterable[Behaviour],
        align: Callable[[Fertility], None] | None = None,
        make: Callable[..., FamilyModel] = FamilyModel,
    ) -> FamilyModel:
        """`align` tells its fertility what factors to use."""
        for recipe in self.recipes:
            if not recipe.built_in and recipe.plugin is None:
                raise InputError(
                    f"This arm needs {recipe.kind}, and saved results hold no code. "
                    "Load the scenario file again, with its plugin."
                )
        behaviours = [*self.behaviours(), *more]
        if align:
            align(next(one for one in behaviours if isinstance(one, Fertility)))
        population = self.population.prototype
        return make(population, behaviours, replicate=replicate, **self.top_level)
