from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import AgeGap, AgeSchedule, ByYear, InputError, LifeTable
from kinsim.demography import expected_kin

FOLDERS = [parent / "shared" / "data" / "real" for parent in Path(__file__).parents]
REAL = next((folder for folder in FOLDERS if (folder / "sweden_rates.csv").exists()), None)
FEMALE, MALE = worlds.west(9).values()
RATES = worlds.SHAPE.scaled(1.8)
# DemoKin's codes, with older and younger sisters and their lines taken together.
COLUMNS = {
    "d": ("daughters", "sons"),
    "gd": ("granddaughters", "grandsons"),
    "ggd": ("great_granddaughters", "great_grandsons"),
    "m": ("mother", "father"),
    "gm": ("grandmothers", "grandfathers"),
    "ggm": ("great_grandmothers", "great_grandfathers"),
    **dict.fromkeys(["os", "ys"], ("sisters", "brothers")),
    **dict.fromkeys(["nos", "nys"], ("nieces", "nephews")),
    **dict.fromkeys(["oa", "ya"], ("aunts", "uncles")),
    **dict.fromkeys(["coa", "cya"], ("cousins.female", "cousins.male")),
}
THROUGH_WOMEN = {
    "grandmother": "grandmothers",
    "great_grandmother": "great_grandmothers",
    "cousins": "cousins.female",
}


@pytest.fixture(scope="module")
def sweden():
    if REAL is None:
        pytest.skip("needs Sweden's HMD and HFD rates, which kinsim may not distribute")
    years = list(pd.read_csv(REAL / "sweden_rates.csv").groupby("year"))

    def table(px):
        return LifeTable.from_hazard(AgeSchedule(range(101), [*-np.log(px[:100]), 1000]))

    def by_year(column, make):
        return ByYear({year: make(rows[column].to_numpy()) for year, rows in years})

    return {
        "female": by_year("px", table),
        "male": by_year("px_male", table),
        "fertility": by_year("fx", lambda fx: AgeSchedule(range(101), fx)),
        "fathers": by_year("fx_male", lambda fx: AgeSchedule(range(101), fx)),
        "sex_ratio": 1.04,
    }


# The living are counted at birthdays, on average at mid-year; deaths are those of a calendar year.
@pytest.mark.parametrize(("count", "day", "least"), [("living", 0.5, 0.005), ("deaths", 0, 0.0002)])
@pytest.mark.parametrize("sexes", [1, 2])
def test_swedens_kin_are_within_one_per_cent_of_demokins_limit(sweden, sexes, count, day, least):
    theirs = pd.read_csv(REAL / f"sweden_continuous_{sexes}sex.csv")
    codes = zip(theirs["kin"], theirs["sex_kin"] == "m", strict=True)
    theirs = theirs.assign(kind=[COLUMNS[kin][male] for kin, male in codes], date=theirs.year + day)
    theirs = theirs.groupby(["view", "date", "age_focal", "kind"])[count].sum().droplevel("view")
    rates = sweden if sexes == 2 else sweden | {"fathers": None}
    ours = expected_kin(**rates, years=theirs.index.unique("date"), count=count)
    ours = (ours.rename(columns=THROUGH_WOMEN) if sexes == 1 else ours).stack()[theirs.index]
    assert len(ours) == 299 * 10 * sexes
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), rel=0.01, abs=least)


def test_rates_that_never_change_give_the_stable_populations_kin_at_any_date():
    ages = np.arange(100) + 0.5  # between the birthdays, at which steps round off a jump in rates
    stable = expected_kin(FEMALE, RATES, ages, male=MALE)
    dated = expected_kin(FEMALE, RATES, ages, male=MALE, years=[1900, 2020.3])
    for year in 1900, 2020.3:
        pd.testing.assert_frame_equal(dated.loc[year], stable, rtol=0.005, atol=0.003)


def test_the_living_and_the_dead_are_all_who_were_born():
    def kin(count):
        return expected_kin(FEMALE, RATES, male=MALE, fathers=AgeGap(4, 3), count=count)

    ever = kin("living") + kin("dead")
    assert ever[["parents", "grandparents", "great_grandparents"]].to_numpy() == pytest.approx(
        np.tile([2, 4, 8], (101, 1)), abs=1e-3
    )
    assert ever["children"][60] == pytest.approx(RATES.total)
    assert kin("deaths")[:60].sum().to_numpy() == pytest.approx(
        (kin("dead").loc[60] - kin("dead").loc[0]).to_numpy(), abs=1e-3
    )


def test_when_the_sexes_are_alike_each_link_through_a_man_doubles_the_kin():
    alike = {"female": FEMALE, "male": FEMALE, "fertility": RATES, "sex_ratio": 1, "years": 2000}
    women = expected_kin(**alike)
    for fathers in RATES, AgeGap(0, 0):
        for sex in "female", "male":
            both = expected_kin(**alike, fathers=fathers, sex=sex)
            for kind, through_women, times in [
                ("children", "daughters", 2),
                ("grandparents", "grandmother", 4),
                ("nieces_nephews", "nieces", 4),
                ("cousins", "cousins", 8),
            ]:
                expected = times * women[through_women].to_numpy()
                assert both[kind].to_numpy() == pytest.approx(expected, rel=1e-3, abs=1e-3)


def test_a_simulation_through_a_famine_and_a_fall_in_fertility_has_the_expected_kin():
    levels = {1900: 9, 1940: 2, 1943: 14, 1965: 22}
    female = ByYear({year: worlds.west(level)["female"] for year, level in levels.items()})
    births = ByYear({1900: worlds.SHAPE.scaled(1.3), 1930: RATES, 1955: worlds.SHAPE.scaled(0.6)})
    kinds = {
        "mother": "mother",
        "grandmothers": "grandmother",
        "daughters": "daughters",
        "granddaughters": "granddaughters",
        "sisters": "sisters",
        "aunts": "aunts",
        "cousins.female": "cousins",
    }
    groups = np.arange(0, 80, 10)

    def gaps(replicate):
        model = kinsim.FamilyModel(
            kinsim.Stable(1200, female=female.at(0), male=MALE, fertility=births.at(0)),
            [
                kinsim.Mortality(female=female, male=MALE),
                kinsim.Fertility(rates=births, min_interval=0),
            ],
            start=1800,
            end=1980,
            seed=1,
            replicate=replicate,
        ).run()
        women = model.people.living(1980)
        women = women[model.people.female[women] & (model.people.age(women, 1980) < 80)]
        ages = model.people.age(women, 1980)
        exact = expected_kin(female, births, ages, years=1980)
        found = model.kin.counts(kinds, of=women, at=1980, line="female", warn=False)
        excess = found[list(kinds)].to_numpy() - exact[list(kinds.values())].to_numpy()
        return [excess[(ages >= age) & (ages < age + 10)].mean(axis=0) for age in groups]

    runs = np.array([gaps(replicate) for replicate in range(10)])
    error = np.maximum(runs.std(axis=0, ddof=1) / np.sqrt(len(runs)), 5e-4)
    assert (np.abs(runs.mean(axis=0)) < 5 * error).all()


def test_nobody_has_kin_who_was_never_born():
    stopped = ByYear({1900: RATES, 2000: RATES.scaled(0)})
    kin = expected_kin(FEMALE, stopped, [5, 30], years=2020)
    assert kin.loc[2020, 5].isna().all()
    assert kin.loc[2020, 30]["daughters"] == 0 < kin.loc[2020, 30]["sisters"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fertility": ByYear({1900: RATES, 1950: worlds.SHAPE})}, "Give years"),
        ({"fertility": None}, "fertility must be an AgeSchedule"),
        ({"fathers": RATES}, "male life table"),
        ({"fathers": 3, "male": MALE}, "AgeSchedule or an AgeGap"),
        ({"sex": "male"}, "Give fathers"),
        ({"count": "death"}, "Did you mean 'deaths'"),
        ({"years": [0, 2000]}, "closer to each other"),
        ({"years": [np.nan]}, "one date or several"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        expected_kin(**{"female": FEMALE, "fertility": RATES, **options})
