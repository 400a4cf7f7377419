"""Completed family size. Dates five years apart show one five-year birth cohort after another."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from kinsim.measures.census import Census, Truth
from kinsim.measures.definition import WHOLE_POPULATION, Definition
from kinsim.measures.tally import Tally
from kinsim.population.kin_gaps import years_needed

AGES, COHORT = (50, 55), "aged 50-54"
HISTORY = years_needed("children", AGES[1])
_SIZES = {
    "none": "no child",
    "one": "one child",
    "two": "two children",
    "three": "three children",
    "four_or_more": "four or more children",
}


def has_had(census: Census, among: Truth, most: int) -> list[Truth]:
    """Those of `among` who have had 0 or more children, 1 or more, and so on up to `most`."""
    parents = np.flatnonzero(among)
    rows, children = census.people.children_of(parents)
    born = np.bincount(rows, minlength=len(parents))
    eldest, found = np.cumsum(born) - born, [among]
    for place in range(most):
        reached, theirs = np.zeros_like(among), np.flatnonzero(born > place)
        reached[parents[theirs]] = census.born[children[eldest[theirs] + place]]
        found.append(among & reached)
    return found


def _means(census: Census) -> Iterator[Tally]:
    cohort = census.by_sex(census.counted(census.aged(*AGES)))
    for sex in "female", "male":
        parents = np.flatnonzero(cohort[sex])
        rows, children = census.people.children_of(parents)
        counted = cohort[sex][parents[rows]] & census.born[children]
        yield Tally("completed_family_size", sex, census.total(counted), census.count(cohort[sex]))


def _shares(census: Census) -> Iterator[Tally]:
    at_least = has_had(census, census.female & census.aged(*AGES), len(_SIZES) - 1)
    exactly = [*(these & ~more for these, more in pairwise(at_least)), at_least[-1]]
    for group, women in zip(_SIZES, exactly, strict=True):
        yield census.share("family_sizes", group, women, at_least[0])


_of_a_cohort = partial(Definition, topic="families", applies=WHOLE_POPULATION, history=HISTORY)

DEFINITIONS = (
    _of_a_cohort(
        name="completed_family_size",
        label="Completed family size",
        unit="children",
        meaning=f"The mean number of children ever born to those {COHORT}: the cohort born 50 to "
        "55 years before.",
        wording="the mean number of children born to {whom}",
        groups={"female": f"women {COHORT}", "male": f"men {COHORT}"},
        need_fathers=("male",),
        at_dates=_means,
    ),
    _of_a_cohort(
        name="family_sizes",
        label="Family sizes",
        unit="share",
        meaning=f"Of women {COHORT}, the share who bore each number of children.",
        wording={g: f"the share of women {COHORT} who bore {text}" for g, text in _SIZES.items()},
        groups=dict.fromkeys(_SIZES, f"women {COHORT}"),
        at_dates=_shares,
    ),
)
