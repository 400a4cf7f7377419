from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kinsim import InputError, LifeTable, survived_by
from kinsim.demography import children_needed

PUBLISHED = Path(__file__).parents[2] / "experiments" / "published"
WOMEN, MEN = 0.02, 0.03
CONSTANT = {
    "female": LifeTable.from_mx([0], [WOMEN]),
    "male": LifeTable.from_mx([0], [MEN]),
    "mother_age": 23,
    "father_age": 27,
}


def west(level, **family):
    tables = {sex: LifeTable.coale_demeny(level=level, sex=sex) for sex in ("female", "male")}
    return {"mother_age": 23, "father_age": 27, **tables, **family}


def test_guptas_tables_come_out_with_his_conventions():
    cells = pd.read_csv(PUBLISHED / "gupta_1977_survivorship.csv").query("suspect == 0")
    gaps = []
    for level, rows in cells.groupby("level"):
        tables = {sex: west(level)[sex].closed_at(80) for sex in ("female", "male")}
        for cell in rows.itertuples():
            chance = survived_by(
                [child.split(":") for child in cell.children.split()],
                parents=cell.parents,
                mother_age=cell.mother_age,
                father_age=cell.father_age,
                skip_first_year=True,
                **tables,
            )
            gaps.append(abs(100 * chance - cell.percent))
    assert np.mean(np.array(gaps) <= 0.3) >= 0.98
    assert max(gaps) <= 0.7


@pytest.mark.parametrize(
    ("options", "exact"),
    [
        ({"parents": "father"}, 1 / 2),
        ({"parents": "mother"}, WOMEN / (WOMEN + MEN)),
        ({"parents": "first"}, (WOMEN + MEN) / (WOMEN + 2 * MEN)),
        ({"parents": "last"}, 1 / 2 + 2 / 5 - 5 / 8),
        ({"parents": "both"}, 1 / 2 + 2 / 5 - 5 / 8),
        ({"parents": "father", "horizon": 12.5}, (1 - np.exp(-2 * MEN * 12.5)) / 2),
        ({"parents": "father", "horizon": 0}, 0),
        ({"parents": "father", "skip_first_year": True}, np.exp(-2 * MEN) / 2),
        ({"parents": "father", "by": "daughter"}, 0),
    ],
)
def test_constant_hazards_give_the_closed_form(options, exact):
    assert survived_by([("son", 3)], **CONSTANT, **options) == pytest.approx(exact, abs=2e-5)


def test_among_equals_the_father_is_as_likely_as_any_to_die_last():
    chance = survived_by([("son", 0)] * 9, parents="father", **CONSTANT)
    assert chance == pytest.approx(0.9, abs=1e-4)


def test_the_childless_are_never_survived():
    assert survived_by([], **west(14)) == 0


def test_drawn_lifetimes_agree_with_the_exact_chance():
    family, random, size = west(12), np.random.default_rng(1), 200_000

    def years_left(sex, age):
        hazard = family[sex].hazard
        return hazard.age_at(hazard.cumulative(age) + random.exponential(size=size)) - age

    last_child = np.maximum(years_left("male", 0), years_left("female", 2.5))
    mother, father = years_left("female", 23), years_left("male", 27)
    for parents, death in (
        ("first", np.minimum(mother, father)),
        ("last", np.maximum(mother, father)),
    ):
        exact = survived_by([("son", 0), ("daughter", 2.5)], parents=parents, **family)
        error = np.sqrt(exact * (1 - exact) / size)
        assert np.mean(last_child > death) == pytest.approx(exact, abs=4 * error)


def test_a_newborn_of_unknown_sex_is_a_son_by_the_sex_ratio():
    son, daughter = (survived_by([(kind, 0)], **west(14)) for kind in ("son", "daughter"))
    unknown = west(14, sex_ratio=1.5)
    assert survived_by([("child", 0)], **unknown) == pytest.approx(0.6 * son + 0.4 * daughter)
    assert survived_by([("child", 0)], by="son", **unknown) == pytest.approx(0.6 * son)


@pytest.mark.parametrize(("probability", "sons"), [(0.45, 1), (0.7, 3), (0.94, 16)])
def test_the_sons_needed_are_the_fewest_that_reach_the_probability(probability, sons):
    # With equal hazards, n sons give n / (n + 1).
    assert children_needed(probability, spacing=0, parents="father", **CONSTANT) == sons


def test_a_certainty_that_no_family_reaches_is_refused_with_the_best():
    with pytest.raises(InputError, match=r"6, the most children .* give 0\.\d+"):
        children_needed(0.99999, **west(14))


@pytest.mark.parametrize(
    ("children", "changes", "message"),
    [
        ([("sun", 0)], {}, "Did you mean 'son'"),
        (["son"], {}, "list of pairs"),
        ([("son", -1)], {}, "age is -1"),
        ([("son", 30)], {}, "cannot have a mother aged 23"),
        ([("son", 0)], {"parents": "either"}, "not a choice of parents"),
        ([("son", 0)], {"father_age": None}, "father's age"),
        ([("son", 0)], {"father_age": 500}, "nobody in the life table"),
        ([("son", 0)], {"male": None}, "male life table"),
        ([("son", 0)], {"male": west(14)["female"]}, "swapped"),
        ([("son", 0)], {"horizon": -1}, "horizon"),
    ],
)
def test_an_impossible_family_is_refused(children, changes, message):
    with pytest.raises(InputError, match=message):
        survived_by(children, **west(14, **changes))
