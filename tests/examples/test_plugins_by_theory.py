"""The example plugins, each against a value worked out by hand or by theory."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule, LifeTable

PLUGINS = Path(__file__).parents[2] / "experiments" / "plugins"


def plugin(name):
    return runpy.run_path(str(PLUGINS / f"{name}.py"))


def mortality(rates):
    table = LifeTable.from_hazard(AgeSchedule.from_groups(rates), "both")
    return kinsim.Mortality(female=table, male=table)


def couples_aged_25(count):
    ids = np.arange(count)
    sexes = np.repeat(["female", "male"], count)
    people = pd.DataFrame({"id": np.arange(2 * count), "sex": sexes, "born": 1975.0})
    return kinsim.ListedPeople(people, pd.DataFrame({"wife": ids, "husband": ids + count}))


def run(population, *behaviours, years, **options):
    return kinsim.FamilyModel(
        population, behaviours, start=2000, end=2000 + years, seed=1, **options
    ).run()


def test_replacing_a_dead_child_is_a_chain_of_two_states():
    # A woman who wants one child gives birth at the rate b while she has none, and loses it at m.
    # She has none with chance m/(b+m) + b/(b+m) exp(-(b+m)t), and her births are b times its sum.
    women, years, b, m = 4000, 10, 0.5, 0.2
    model = run(
        couples_aged_25(women),
        mortality({"0-19": m, "20-59": 0, "60+": 0.1}),
        kinsim.Fertility(rates=AgeSchedule.from_groups({"20-49": b}), min_interval=0),
        plugin("replace_dead_child")["ReplaceDeadChild"](wanted=1),
        years=years,
    )
    expected = b * (m * years + b * (1 - np.exp(-(b + m) * years)) / (b + m)) / (b + m)
    births = model.people.parity[:women]
    assert abs(births.mean() - expected) < 4 * births.std() / np.sqrt(women)


def test_the_widowed_die_faster_for_exactly_as_long_as_they_grieve():
    m, factor, grief = 0.1, 3, 1.5
    widowhood = plugin("widowhood")["Widowhood"](factor=factor, years=grief)
    model = run(couples_aged_25(3000), mortality({"0+": m}), widowhood, years=10)
    first, second = np.sort(model.people.died.reshape(2, -1), axis=0)
    worlds.assert_share_matches(first < 2005, 1 - np.exp(-2 * m * 5))
    outlived_by = np.nan_to_num((second - first)[first < 2005], nan=np.inf)
    worlds.assert_share_matches(outlived_by > grief, np.exp(-m * factor * grief))
    after_grief = outlived_by[outlived_by > grief]
    worlds.assert_share_matches(after_grief > grief + 3, np.exp(-m * 3))


def test_a_clinics_places_go_to_the_first_who_ask_in_each_year():
    model = run(
        couples_aged_25(150),
        mortality({"0-59": 0, "60+": 0.1}),
        kinsim.Fertility(rates=AgeSchedule.from_groups({"20-49": 0.6}), min_interval=0),
        plugin("clinic_quota")["ClinicQuota"](places=10, after_children=2),
        years=4,
    )
    births = worlds.births(model)
    asked = births.loc[births.groupby("mother").cumcount() >= 1, "born"].sort_values()
    served = asked.groupby(asked // 1).head(10)
    assert len(served) == 40 < len(asked)
    assert sorted(model.people.to_frame()["sterilised"].dropna()) == served.tolist()
    turned_away = model.events.to_frame().query("kind == 'turned away'")
    assert len(turned_away) == len(asked) - 40


# Ram's hectare, as first he, then his elder son and then his childless younger son die.
@pytest.mark.parametrize(
    ("daughters_inherit", "hectares"),
    [
        (False, {"younger": 1 / 2, "granddaughter 1": 1 / 4, "granddaughter 2": 1 / 4}),
        (
            True,
            {
                "daughter": 1 / 3,
                "younger": 1 / 3,
                "granddaughter 1": 1 / 6,
                "granddaughter 2": 1 / 6,
            },
        ),
    ],
)
def test_land_is_divided_among_the_heirs(daughters_inherit, hectares):
    class Deaths(kinsim.Behaviour):
        def on_year(self, year):
            if year in (2001, 2002, 2003):
                self.model.person(year - 2001).die()

    people = pd.DataFrame(
        [
            ("Ram", "male", 1930, None, None),
            ("elder", "male", 1955, "Sita", "Ram"),
            ("younger", "male", 1957, "Sita", "Ram"),
            ("daughter", "female", 1959, "Sita", "Ram"),
            ("Sita", "female", 1932, None, None),
            ("Gita", "female", 1957, None, None),
            ("granddaughter 1", "female", 1978, "Gita", "elder"),
            ("granddaughter 2", "female", 1990, "Gita", "elder"),
        ],
        columns=["id", "sex", "born", "mother", "father"],
    )
    land = plugin("land_inheritance")
    model = run(
        kinsim.ListedPeople(people),
        Deaths(),
        land["LandInheritance"](daughters_inherit),
        years=5,
        agent_classes=[land["Farmer"]],
        require_mortality=False,
    )
    end = model.people.to_frame().set_index("listed_id")
    assert end.query("land > 0")["land"].to_dict() == pytest.approx(hectares)
    assert end.loc[["Sita", "granddaughter 1", "granddaughter 2"], "landless_years"].tolist() == [
        5,
        3,
        0,
    ]
    assert np.mean(land["women_with_land"](model)) == (2 if daughters_inherit else 1) / 4
