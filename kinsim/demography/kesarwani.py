"""Kesarwani's (2015) life tables for India and its states, from infant mortality alone."""

from __future__ import annotations

import warnings
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from kinsim.arrays import Bools, Floats
from kinsim.demography import old_age
from kinsim.demography.coefficients import published
from kinsim.demography.graduation import years_given_ax
from kinsim.demography.life_table import SEXES, LifeTable
from kinsim.demography.solve import bisect
from kinsim.demography.table_input import Groups
from kinsim.errors import InputError, KinsimWarning, suggest

if TYPE_CHECKING:
    import pandas as pd

_FILE = "kesarwani_2015_coefficients.csv"
_AGES = np.array([0, 1, *range(5, 86, 5)], dtype=float)
_WIDTHS = np.diff(_AGES)
_AX = np.array([0.1, 1.6, *[2.5] * 16])
_HIGHEST_IMR = 0.3
# The paper does not print the range of its data, but its own estimates run from 44.4 to 71.2.
_TRIED_E0 = (44, 72)
_OTHER_NAMES = {"odisha": "orissa", "all india": "india"}


def _plain(name: str) -> str:
    words = name.lower().replace("&", " and ").replace("-", " ").replace("_", " ").split()
    return " ".join(words)


@cache
def _regions() -> dict[str, str]:
    return {_plain(row["region"]): row["region"] for row in published(_FILE)}


@cache
def _coefficients(region: str, sex: str) -> Floats:
    name = _plain(region)
    known = _regions().get(_OTHER_NAMES.get(name, name))
    if known is None:
        raise InputError(
            f"Kesarwani has no model for '{region}'. "
            f"{suggest(region.title(), _regions().values())} "
            "For a state that has none, use 'India'."
        )
    if sex not in SEXES:
        raise InputError(f"Kesarwani has no model for the sex '{sex}'. {suggest(str(sex), SEXES)}")
    rows = published(_FILE, region=known, sex=sex)
    return np.array([[float(row[key]) for row in rows] for key in ("constant", "coefficient")])


def regression(imr: float, region: str, sex: str) -> Floats:
    """The paper's life expectancies at ages 0, 1, 5, ..., 85, before any repair."""
    if imr >= 1:
        raise InputError(
            f"The infant mortality rate is {imr:g}, which looks like deaths per 1,000 births. "
            f"Give it per birth: {imr / 1000:g}."
        )
    if not 0 < imr <= _HIGHEST_IMR:
        raise InputError(
            f"The infant mortality rate is {imr:g}; it must be above 0 and at most {_HIGHEST_IMR} "
            "deaths per birth (0.045 is 45 per 1,000)."
        )
    constants, slopes = _coefficients(region, sex)
    log_e0 = constants[0] + slopes[0] * imr
    return np.asarray(np.exp(np.append(log_e0, constants[1:] + slopes[1:] * log_e0)))


@cache
def _west(e0: int, sex: str) -> Floats:
    sexes = ("female", "male") if sex == "both" else (sex,)
    tables = [LifeTable.coale_demeny(e0=min(max(e0, 20), 80), sex=each) for each in sexes]
    return np.asarray(np.mean([np.diff(t.hazard.cumulative(_AGES)) for t in tables], axis=0))


def _groups(risks: Floats, e85: float) -> Groups:
    return Groups(_AGES, risks, np.append(years_given_ax(_WIDTHS, risks, _AX), e85))


def _repaired(qx: Floats, impossible: Bools, ex: Floats, imr: float, sex: str) -> Groups:
    """West's mortality where qx is impossible, then all after infancy scaled to keep e0."""
    # An adult e(x) that is too high makes qx negative there and too large in the group before.
    replaced = impossible | np.append((qx[1:] <= 0) & (_AGES[1:-1] > 15), False)
    risks = -np.log1p(-np.where(replaced, 0, qx))
    risks = np.where(replaced, _west(round(ex[0]), sex), risks)

    def scaled(log_factor: Floats) -> Groups:
        # Ages from 60 are left alone until the younger ones have been halved or doubled.
        old = log_factor - np.clip(log_factor, -np.log(2), np.log(2))
        factors = np.exp(np.where(_AGES < 60, log_factor, old))
        after_infancy = factors[1:-1] * risks[1:]
        return _groups(np.append(-np.log1p(-imr), after_infancy), ex[-1] / factors[-1])

    return scaled(bisect(lambda factor: ex[0] - LifeTable(scaled(factor), sex).e0, -5, 5))


def _abridged(imr: float, region: str, sex: str) -> tuple[Groups, dict[str, str]]:
    """The table's age groups, and what a user should know about them."""
    ex = regression(imr, region, sex)
    qx = (_WIDTHS + np.diff(ex)) / (_WIDTHS + ex[1:] - _AX)
    caveats = {}
    if (impossible := (qx <= 0) | (qx >= 1)).any():
        groups = _repaired(qx, impossible, ex, imr, sex)
        where = ", ".join(f"{age:g}" for age in _AGES[:-1][impossible])
        caveats["repaired"] = (
            f"the regressions give impossible probabilities of dying in the groups from age "
            f"{where}, so the table was repaired with Coale-Demeny West rates there, keeping e0"
        )
    else:
        groups = _groups(-np.log1p(-qx), ex[-1])
        if abs(qx[0] / imr - 1) > 0.2:
            caveats["poor fit"] = f"the model fits poorly, giving a q0 of {qx[0]:.3f}"
    if not _TRIED_E0[0] <= ex[0] <= _TRIED_E0[1]:
        caveats["extrapolated"] = (
            f"an e0 of {ex[0]:.1f} is outside the {_TRIED_E0[0]} to {_TRIED_E0[1]} years for which "
            "the model, fitted to 1971-2010, was made"
        )
    return groups, caveats


def table_from_imr(imr: float, region: str, sex: str) -> LifeTable:
    groups, caveats = _abridged(imr, region, sex)
    if caveats:
        warnings.warn(
            f"Kesarwani's model for {region}, {sex}, at an IMR of {imr:g}: "
            f"{'; '.join(caveats.values())}.",
            KinsimWarning,
            stacklevel=3,
        )
    m105 = 0.71 if LifeTable(groups, sex).e0 >= 70 else 0.74
    tail = old_age.extend(_AGES, groups.risks, groups.years[-1], m105=m105)
    return LifeTable(groups._replace(tail=tail), sex).single_years()


def district_life_expectancies(
    districts: pd.DataFrame, *, region: str = "India", sex: str = "both"
) -> pd.DataFrame:
    """`districts` with e0, e15, e60 and a `note` of any caveat, from its column `imr`.

    Its columns `region` and `sex`, if it has them, take the place of the arguments.
    """
    if "imr" not in districts:
        raise InputError("The districts need a column 'imr', of infant deaths per birth.")
    result = districts.assign(region=districts.get("region", region), sex=districts.get("sex", sex))
    expectancies, notes = [], []
    for row, imr, its_region, its_sex in result[["imr", "region", "sex"]].itertuples():
        try:
            if not isinstance(its_region, str) or not isinstance(its_sex, str):
                raise InputError("The region or the sex is missing. Fill it in.")
            groups, caveats = _abridged(imr, its_region, its_sex)
        except InputError as error:
            raise InputError(f"{districts.index.name or 'Row'} {row}: {error}") from None
        ex = LifeTable(groups, None).to_frame()["ex"].to_numpy()
        expectancies.append(ex[np.isin(_AGES, (0, 15, 60))])
        notes.append(", ".join(caveats))
    if doubtful := sum(map(bool, notes)):
        warnings.warn(
            f"{doubtful} of {len(notes)} tables needed a repair or lie outside what Kesarwani's "
            "model was fitted to; the column 'note' says which.",
            KinsimWarning,
            stacklevel=2,
        )
    e0, e15, e60 = np.reshape(expectancies, (-1, 3)).T
    return result.assign(e0=e0, e15=e15, e60=e60, note=notes)
