"""Completed family size. Dates five years apart show one five-year birth cohort after another."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from kinsim.arrays import NOBODY, Ints
from kinsim.measures.census import Census
from kinsim.measures.definition import WHOLE_POPULATION, Definition
from kinsim.measures.tally import Tally
from kinsim.measures.truths import Truth, of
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


def _mothers_of_at_least(census: Census, women: Truth, most: int) -> Iterator[Ints]:
    """How many of `women` have had a first child, a second, and so on up to `most`."""
    theirs = of(women, census.people.mother) & census.born
    older = np.flatnonzero(theirs)
    theirs = theirs.take(older)
    for _ in range(most):
        older = census.people.older_by_mother.take(older)
        yield census.total(theirs, census.always(older == NOBODY))
        later = np.flatnonzero(older != NOBODY)
        theirs, older = theirs.take(later), older.take(later)


def _means(census: Census) -> Iterator[Tally]:
    people, cohort = census.people, census.counted(census.aged(*AGES))
    for sex, parent, own in (
        ("female", people.mother, census.female),
        ("male", people.father, ~census.female),
    ):
        children = census.total(of(cohort, parent), census.born)
        yield Tally("completed_family_size", sex, children, census.total(cohort, own))


def by_parity(census: Census) -> Iterator[Tally]:
    """Both the family sizes and the parity progression of the women."""
    women = census.counted(census.female & census.aged(*AGES))
    at_least = [census.count(women), *_mothers_of_at_least(census, women, len(_SIZES) - 1)]
    nobody = np.zeros_like(at_least[0])
    for group, (these, more) in zip(_SIZES, pairwise([*at_least, nobody]), strict=True):
        yield Tally("family_sizes", group, these - more, at_least[0])
    for parity, (these, more) in enumerate(pairwise(at_least)):
        yield Tally("parity_progression", f"{parity}_to_{parity + 1}", more, these)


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
        at_dates=by_parity,
    ),
)
