"""The exact chance that a parent is survived by a child (Gupta 1977)."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from kinsim.arrays import Floats
from kinsim.demography.life_table import LifeTable
from kinsim.demography.stable import share_of_girls
from kinsim.errors import InputError, suggest

PARENTS = ("father", "mother", "both", "first", "last")
CHILDREN = ("son", "daughter", "child")
_STEPS = 2000  # over the parents' remaining lives, besides every step of each hazard
_YOUNGEST_PARENT = 12
_MOST_CHILDREN = 20
_NOBODY_LEFT = 40  # a summed hazard


class _Life(NamedTuple):
    table: LifeTable
    age: float

    def alive(self, years_ahead: Floats) -> Floats:
        summed = self.table.hazard.cumulative
        return np.exp(summed(self.age) - summed(self.age + years_ahead))

    def longest(self) -> float:
        hazard = self.table.hazard
        return float(hazard.age_at(hazard.cumulative(self.age) + _NOBODY_LEFT / 2)) - self.age


def _life(who: str, age: float | None, table: LifeTable | None, sex: str) -> _Life:
    if age is None:
        raise InputError(f"Give the {who}'s age.")
    if table is None:
        raise InputError(f"Give a {sex} life table, for the {who}.")
    if table.sex not in (sex, "both", None):
        raise InputError(f"The life table given as {sex} is a {table.sex} one. Are they swapped?")
    if not age >= 0 or table.hazard.cumulative(age) > _NOBODY_LEFT:
        raise InputError(f"The {who}'s age is {age:g}; nobody in the life table is of that age.")
    return _Life(table, age)


def _choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"'{value}' is not {name}. {suggest(str(value), choices)}")


def _child(
    kind: str, age: float, by: str, tables: dict[str, LifeTable | None], sex_ratio: float
) -> list[tuple[float, _Life]]:
    """The lives that a child may have and that count, each with its probability."""
    _choice("a kind of child", kind, CHILDREN)
    sexes = {"daughter": "female", "son": "male"}
    if kind != "child":
        counts = by in (kind, "child")
        return [(1.0, _life(kind, age, tables[sexes[kind]], sexes[kind]))] if counts else []
    lives = {each: _life("child", age, tables[sex], sex) for each, sex in sexes.items()}
    born = {"daughter": share_of_girls(sex_ratio), "son": 1 - share_of_girls(sex_ratio)}
    living = {each: born[each] * float(lives[each].table.survival(age)) for each in sexes}
    return [
        (living[each] / sum(living.values()), lives[each])
        for each in sexes
        if by in (each, "child")
    ]


def survived_by(
    children: Iterable[tuple[str, float]],
    *,
    parents: str = "both",
    mother_age: float | None = None,
    father_age: float | None = None,
    female: LifeTable | None = None,
    male: LifeTable | None = None,
    skip_first_year: bool = False,
    horizon: float | None = None,
    by: str = "child",
    sex_ratio: float = 1.05,
) -> float:
    """The chance that at least one child is alive when a parent dies, lives being independent.

    `children` are alive now, each a pair such as `("son", 0)`: a son, a daughter or a child of
    unknown sex, and an exact age. `parents` is whose death: the "father", the "mother", the "first"
    of them to die, or the "last" ("both" is the same). With `by`, only a son or only a daughter
    counts. With a `horizon`, the death must also come within that many years. `skip_first_year`
    is Gupta's convention of leaving out the deaths of the first year.
    """
    _choice("a choice of parents", parents, PARENTS)
    _choice("a kind of child", by, CHILDREN)
    if horizon is not None and not horizon >= 0:
        raise InputError(f"The horizon is {horizon:g}; give a number of years, zero or more.")
    elders = {}
    if parents != "father":
        elders["mother"] = _life("mother", mother_age, female, "female")
    if parents != "mother":
        elders["father"] = _life("father", father_age, male, "male")
    heirs = []
    for kind, age in _pairs(children):
        heirs.append(_child(kind, age, by, {"female": female, "male": male}, sex_ratio))
        for who, elder in elders.items():
            if age >= elder.age:
                raise InputError(f"A {kind} aged {age:g} cannot have a {who} aged {elder.age:g}.")

    start, end = float(skip_first_year), max(elder.longest() for elder in elders.values())
    end = max(start, end if horizon is None else min(end, horizon))
    lives = [*elders.values(), *(life for heir in heirs for _, life in heir)]
    steps = np.concatenate([life.table.hazard.ages - life.age for life in lives])
    times = np.union1d(np.linspace(start, end, _STEPS), steps.clip(start, end))

    alive = np.array([elder.alive(times) for elder in elders.values()])
    waiting = alive.prod(axis=0) if parents == "first" else 1 - (1 - alive).prod(axis=0)
    childless = np.ones_like(times)
    for heir in heirs:
        childless *= 1 - sum(chance * life.alive(times) for chance, life in heir)
    return float(np.trapezoid(1 - childless, 1 - waiting))


def _pairs(children: Iterable[tuple[str, float]]) -> list[tuple[str, float]]:
    try:
        return [(kind, float(age)) for kind, age in children]
    except (TypeError, ValueError):
        raise InputError(
            "Give the children as a list of pairs, such as [('son', 0), ('daughter', 2)]."
        ) from None


def chances_until(probability: float, kind: str, spacing: float, **family: Any) -> list[float]:
    """The chance of being survived with one child, two, and so on until it is `probability`."""
    if not 0 < probability < 1:
        raise InputError(f"The probability is {probability:g}; give a share such as 0.95.")
    if not 0 <= spacing < np.inf:
        raise InputError(f"The spacing is {spacing:g}; give the years between births, 0 or more.")
    ages = [family[key] for key in ("mother_age", "father_age") if family.get(key) is not None]
    oldest_child = min(ages, default=np.inf) - _YOUNGEST_PARENT
    chances: list[float] = []
    for number in range(1, _MOST_CHILDREN + 1):
        if chances and (number - 1) * spacing > oldest_child:
            break
        chances.append(survived_by([(kind, n * spacing) for n in range(number)], **family))
        if chances[-1] >= probability:
            return chances
    raise InputError(
        f"No family reaches {probability:g}: {len(chances)}, the most children that these parents "
        f"can have {spacing:g} years apart, give {chances[-1]:.4f}. Try a lower probability, "
        "closer spacing or older parents."
    )


def children_needed(
    probability: float = 0.95, *, kind: str = "son", spacing: float = 2, **family: Any
) -> int:
    """The fewest living sons, daughters or children that make being survived this sure.

    As in Gupta's tables the youngest is newborn, and each other is `spacing` years older than the
    last. The remaining keywords are those of `survived_by`.
    """
    return len(chances_until(probability, kind, spacing, **family))
