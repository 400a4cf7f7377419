from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import worlds

from kinsim import InputError, KinsimWarning
from kinsim.measures import age_pyramid, dependency, lorenz_curve, sibships

F, M, _ = "female", "male", None


@pytest.fixture
def village(recorded):
    """In 2050: four workers, three aged women, an aged man and a child."""
    return recorded(
        [
            (0, F, 1955, _, _, _),  # mother of a worker and of an aged woman
            (1, F, 1985, _, 0, _),  # 65 to the day; mother of two workers and a child
            (2, M, 1975, _, _, _),  # their father
            (3, M, 1990, _, 0, _),
            (4, F, 2020, _, 1, 2),
            (5, M, 2030, _, 1, 2),  # 20 to the day
            (6, M, 2032, _, 1, 2),
            (7, F, 1970, _, _, _),  # her only child has died
            (8, F, 1995, 2040, 7, _),
            (9, F, 2025, _, 8, _),
        ]
    )


def test_the_five_measures_follow_their_definitions(village):
    table = dependency(village).pivot_table("value", "measure", "group")
    assert table["mothers"].to_dict() == {
        "aged_share": 3 / 5,
        "working_without_aged_parent": 1 / 4,
        "aged_without_working_child": 1 / 3,
        "dependency_ratio": 3 / 4,
        "family_dependency_ratio": 2 / 3,
    }
    assert table["parents"].to_dict() == {
        "aged_share": 4 / 9,
        "working_without_aged_parent": 1 / 4,
        "aged_without_working_child": 1 / 4,
        "dependency_ratio": 4 / 4,
        "family_dependency_ratio": 3 / 3,
    }


def test_the_age_limits_and_the_date_can_be_moved(village):
    def ratio(**options):
        return dependency(village, **options).set_index(["group", "measure"])["value"]

    assert ratio(working_from=15, aged_from=70)["mothers", "dependency_ratio"] == 2 / 6
    with pytest.warns(KinsimWarning):
        assert ratio(at=2039)["mothers", "dependency_ratio"] == 2 / 4


def test_a_sibship_is_the_mothers_living_children_of_any_age(village):
    table = sibships(village, largest=3)
    assert table.index.tolist() == ["no aged mother", "3+", "2", "1", "no living child"]
    assert table.fillna(-1).to_dict("list") == {
        "working_children": [1, 2, 1, 0, -1],
        "aged_children": [-1, 0, 1, 0, -1],
        "aged_mothers": [-1, 1, 1, 0, 1],
    }


@pytest.mark.parametrize(
    ("group", "aged", "family"), [("mothers", 3, [0, 0.5, 0.5, 1]), ("parents", 4, [0, 1, 1, 1])]
)
@pytest.mark.parametrize("state", [0, 0.3, 1])
def test_gini_is_half_the_relative_mean_difference_of_burdens(village, group, aged, family, state):
    burdens = state * aged / 4 + (1 - state) * np.array(family)
    curve = lorenz_curve(village, state_share=state, group=group)
    gini = np.abs(burdens[:, None] - burdens).mean() / (2 * burdens.mean())
    assert curve["gini"].tolist() == pytest.approx([gini] * len(curve))
    borne = np.interp([0.25, 0.5, 0.75, 1], curve["workers"], curve["support"])
    assert borne == pytest.approx(burdens.cumsum() / burdens.sum())


def test_the_regions_add_up_to_the_whole(eventful):
    for measure in sibships, lambda *m, **o: age_pyramid(*m, **o)[["female", "male"]]:
        parts = [measure(eventful, at=1980.5, region=region) for region in eventful.regions]
        pd.testing.assert_frame_equal(sum(parts), measure(eventful, at=1980.5))
    tables = [dependency(eventful, region=region) for region in (*eventful.regions, None)]
    hills, town, whole = (table["value"] * table["n"] for table in tables)
    assert (hills + town).tolist() == pytest.approx(whole.tolist())


def test_the_pyramid_holds_everyone_alive(village):
    table = age_pyramid(village, width=20, open_age=65).set_index("age")
    assert table["female"].to_dict() == {0: 0, 20: 2, 40: 0, 60: 0, 65: 3}
    assert table["male"].to_dict() == {0: 1, 20: 1, 40: 0, 60: 1, 65: 1}
    assert table["male_share"].sum() == pytest.approx(4 / 9)


def test_without_fathers_aged_men_are_not_called_childless():
    model = worlds.stable(years=70).run()
    empty = dependency(model).query("n == 0")
    assert set(empty["group"]) == {"parents"}
    assert len(empty) == 3
    with pytest.raises(InputError, match="group='mothers'"):
        lorenz_curve(model, group="parents")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("years", [40, 65])
def test_a_run_with_founders_still_of_working_age_gets_a_warning(years):
    model = worlds.stable(years=years).run()
    with pytest.warns(KinsimWarning, match="at least 65 years") if years < 65 else nullcontext():
        dependency(model)


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        (dependency, {"working_from": 70}, "in that order"),
        (dependency, {"at": 2051}, "from 2000 to 2050"),
        (sibships, {"largest": 0}, "1 or more"),
        (lorenz_curve, {"state_share": 50}, "from 0 to 1"),
        (lorenz_curve, {"state_share": []}, "at least one"),
        (lorenz_curve, {"group": "all"}, "'mothers', 'parents'"),
        (age_pyramid, {"width": 2.5}, "whole number"),
    ],
)
def test_a_bad_option_is_refused(village, measure, options, message):
    with pytest.raises(InputError, match=message):
        measure(village, **options)
