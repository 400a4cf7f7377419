"""Families for the tests of trees: one written out, and a village where everything happens."""

import warnings
from functools import cache

import numpy as np
import pandas as pd

import kinsim

_PEOPLE = [
    # sex, born, died, mother, father
    ("male", 1900.5, 1960.5, None, None),  # 0 grandfather
    ("female", 1902.5, 1980.5, None, None),  # 1 grandmother
    ("female", 1930.5, None, 1, 0),  # 2 mother
    ("male", 1928.5, 1990.5, None, None),  # 3 father
    ("male", 1952.5, None, 2, 3),  # 4 elder brother
    ("female", 1955.5, None, 2, 3),  # 5 the subject
    ("male", 1925.5, None, None, None),  # 6 the mother's second husband
    ("female", 1965.5, None, 2, 6),  # 7 half-sister
    ("male", 1950.5, 1982.5, None, None),  # 8 first husband
    ("male", 1978.5, 1988.5, 5, 8),  # 9 son, who dies
    ("male", 1953.5, None, None, None),  # 10 second husband
    ("female", 1985.25, None, 5, 10),  # 11 daughter
]
_COUPLES = [
    (1, 0, 1925.5, 1960.5, "death"),
    (2, 3, 1950.5, 1960.25, "divorce"),
    (2, 6, 1963.5, None, None),
    (5, 8, 1976.5, 1982.5, "death"),
    (5, 10, 1984.5, None, None),
]


def written_out(*behaviours, end=2000):
    """Person 5 is sterilised in 1986. She has lost a husband and, in 1988, her only son."""
    people = pd.DataFrame(_PEOPLE, columns=["sex", "born", "died", "mother", "father"])
    people["sterilised"] = np.where(people.index == 5, 1986.5, np.nan)
    people["region"] = np.where(people.index == 7, "town", "hills")
    couples = pd.DataFrame(_COUPLES, columns=["wife", "husband", "start", "end", "end_reason"])
    listed = kinsim.ListedPeople(people.rename_axis("id"), couples)
    options = {"start": 2000, "end": end, "seed": 1, "require_mortality": False}
    return kinsim.FamilyModel(listed, behaviours, **options).run()


class Operations(kinsim.Behaviour):
    """Person 7 is sterilised in 2001, moves in 2002, has it reversed in 2003, and again in 2005."""

    wealth = kinsim.Column(float, default=1)

    def on_year(self, year):
        woman = self.model.person(7)
        if year in (2001, 2005):
            woman.sterilise()
        if year == 2002:
            woman.move_to("hills")
            woman.wealth = 8
            self.model.events.record_one("won_a_prize", 7, 2002.5)
        if year == 2003:
            woman.reverse_sterilisation()


_POLICIES = {
    "control": lambda: [],
    "after-2": lambda: [kinsim.Sterilisation(after_children=2, reversal_success=0.6, start=1930)],
    "spacing": lambda: [kinsim.Spacing(until_age=5, start=1930)],
}


@cache
def village(arm="control", seed=3):
    """Large families, with divorce, remarriage, cousin marriage and births outside marriage."""
    ages = kinsim.AgeSchedule.from_groups
    tables = {
        sex: kinsim.LifeTable.coale_demeny(family="west", level=11, sex=sex)
        for sex in ("female", "male")
    }
    fertility = kinsim.Fertility(rates=ages({"15-19": 1, "20-34": 4, "35-44": 2}), tfr=4.8)
    behaviours = [
        kinsim.Mortality(**tables),
        fertility,
        kinsim.MarriageMarket(rates=ages({"16-59": 0.25}), cousins=True),
        kinsim.Divorce(rates=ages({"0-39": 0.04})),
        *_POLICIES[arm](),
    ]
    founders = kinsim.Stable(80, **tables, fertility=fertility.expected_rates(0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kinsim.KinsimWarning)
        return kinsim.FamilyModel(founders, behaviours, start=1860, end=2000, seed=seed).run()
