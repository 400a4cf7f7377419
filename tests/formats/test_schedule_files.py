import math

import pytest

from kinsim import AgeSchedule, InputError, KinsimWarning
from kinsim.formats.rates import (
    read_age_distribution,
    read_fertility,
    read_life_table,
    read_rates,
)

pytestmark = pytest.mark.filterwarnings("error::kinsim.errors.KinsimWarning")

LABELS = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
PER_1000 = [31.125, 142.5, 155, 90, 45, 12, 2]
RATES = [rate / 1000 for rate in PER_1000]
CLEAN = AgeSchedule.from_groups(dict(zip(LABELS, RATES, strict=True)))


def table(header="age,rate", ages=LABELS, values=RATES):
    return "\n".join([header, *(f"{a},{v}" for a, v in zip(ages, values, strict=True)), ""])


def only(reading):
    (value,) = reading.by_year.values
    return value


@pytest.mark.parametrize(
    "text",
    [
        table(),
        table(ages=range(15, 50, 5)),
        table(ages=["<20", *LABELS[1:-1], "45+"]),
        table(ages=[f"{age}-{age + 5}" for age in range(15, 50, 5)]),
        table(header=""),
        table("Age of mother,Births per 1000 women", values=PER_1000) + "TFR,2.39\n",
        table() + "TFR (15-49),2.39\nGFR,80\nCBR,21\n",
        table("AgeGrp,ASFR,PASFR,Births", values=[f"{rate},14,250" for rate in PER_1000]),
        table("age_from,age_to,fx", [label.replace("-", ",") for label in LABELS]),
        f"Index,Country,Year,{','.join(LABELS)}\n1,Chad,1990,{','.join(map(str, RATES))}\n",
    ],
)
def test_fertility_is_read_as_births_per_woman_year(saved, text):
    assert only(read_fertility(saved(text))) == CLEAN


def test_the_hfds_open_groups_are_one_year_wide(saved):
    rows = "".join(f"1990  {age:>4}  0.01\n" for age in ["12-", *range(13, 55), "55+"])
    reading = read_fertility(
        saved(f"Period fertility\nLast modified: 27/06/2022\nYear Age ASFR\n{rows}")
    )
    assert only(reading).total == pytest.approx(0.44)
    assert only(reading).at([11.9, 12, 55.9, 56]).tolist() == [0, 0.01, 0.01, 0]
    assert reading.by_year.years == (1990,)


def test_unmarked_fertility_per_1000_is_said_to_be_so(saved):
    path = saved(table(values=PER_1000))
    with pytest.warns(KinsimWarning, match="read as per 1,000"):
        assert only(read_fertility(path)) == CLEAN
    assert only(read_fertility(path, per=1000)) == CLEAN
    with pytest.raises(InputError, match=r"line 4: .*the TFR would be 2,388"):
        read_fertility(path, per=1)


def test_shares_of_births_serve_only_as_a_shape(saved):
    path = saved(table("age,share", values=[5, 28, 38, 19, 7, 2, 1]))
    assert only(read_fertility(path, shape_only=True)).total == 500
    with pytest.raises(InputError, match="the TFR would be 500"):
        read_fertility(path)


@pytest.mark.parametrize("kept", [slice(1, None), slice(None, 4)])
def test_fertility_that_starts_late_or_stops_early_gets_a_warning(saved, kept):
    with pytest.warns(KinsimWarning, match="zero at others"):
        read_fertility(saved(table(ages=LABELS[kept], values=RATES[kept])))


@pytest.mark.parametrize("row", [0, 3, 6])
@pytest.mark.parametrize("cell", ["", "#DIV/0!", "about 0.1", "-0.1", "inf"])
def test_a_bad_rate_is_never_passed_over(saved, row, cell):
    with pytest.raises(InputError, match=f"line {row + 2}: "):
        read_fertility(saved(table(values=[*RATES[:row], cell, *RATES[row + 1 :]])))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(ages=range(17, 50, 5)), "line 2: .*middles"),
        (table(ages=[age + 0.5 for age in range(17, 50, 5)]), "line 2: .*middles"),
        (table("age,share", values=[r / sum(RATES) for r in RATES]), "line 1: .*shares of births"),
        (table("age,Percent of births", values=[5, 28, 38, 19, 7, 2, 1]), "shares of births"),
    ],
)
def test_midpoints_and_shares_are_not_taken_for_lower_bounds_and_rates(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_fertility(saved(text))


def test_a_population_without_children_gets_a_warning(saved):
    with pytest.warns(KinsimWarning, match=r"nobody is younger than 20 \(line 2\)"):
        read_age_distribution(saved("age,people\n20-39,50\n40-64,30\n65+,10\n"))


def test_one_of_several_columns_must_be_chosen(saved):
    path = saved(
        table("age,fertility_now,fertility_before_1976", values=[f"{r},0.2" for r in RATES])
    )
    with pytest.raises(InputError, match="one of: fertility_before_1976, fertility_now"):
        read_fertility(path)
    with pytest.raises(InputError, match="Did you mean 'fertility_now'"):
        read_fertility(path, column="fertilty_now")
    assert only(read_fertility(path, column="Fertility now")) == CLEAN
    assert read_fertility(path, column="fertility_before_1976").by_year.years == (0,)


@pytest.mark.parametrize("read", [read_fertility, read_rates, read_age_distribution])
def test_a_usual_heading_does_not_win_over_a_rival(saved, read):
    with pytest.raises(InputError, match="one of: married, rate"):
        read(saved(table("age,rate,married", values=[f"{rate},0.2" for rate in RATES])))


def test_rates_by_duration_keep_their_open_group(saved):
    text = table("duration,divorce", ["0-4", "5-9", "10+"], [0.02, 0.03, 0.01])
    assert only(read_rates(saved(text))) == AgeSchedule([0, 5, 10], [0.02, 0.03, 0.01])
    per_1000 = saved(text.replace("0.0", ""))
    with pytest.raises(InputError, match=r"line 3: .*give `per` as 1000"):
        read_rates(per_1000)
    assert only(read_rates(per_1000, per=1000)).at(50) == 0.001


MEN = {"0-4": 1200, "5-14": 125000, "15+": 950}


@pytest.mark.parametrize(
    "text",
    [
        'age,Females,Males,Total\n0-4,1,"1,200",3\n5-14,1,"1,25,000",3\n15+,1,950,3\nTotal,3,9,9',
        "AgeGrp\tPopMale\tPopFemale\n0-4\t1,200\t1\n5-14\t125,000\t1\n15+\t950\t1",
        "sex;age;n\nM;0-4;1 200\nF;0-4;1\nM;5-14;125 000\nF;5-14;1\nM;15+;950\nF;15+;1",
        "sex,age,population\nwomen,0-4,1\n,5-14,1\n,15+,1\nmen,0-4,1200\n,5-14,125000\n,15+,950",
        "Sex,0-4,5-14,15+\nFemale,1,1,1\nMale,1200,125000,950",
        "Age   Women      Men\n0-4       1    1 200\n5-14      1  125 000\n15+              950",
    ],
)
def test_one_sex_is_taken_from_an_age_sex_table_at_its_own_scale(saved, text):
    assert only(read_age_distribution(saved(text), sex="male")) == AgeSchedule.from_counts(MEN)


def test_a_count_that_could_be_read_two_ways_is_asked_about(saved):
    path = saved("age;people\n0-4;1.200\n5-14;125.000\n15+;950")
    with pytest.raises(
        InputError, match=r"line 2: '1\.200' could be 1200 or 1\.2\. Give `decimal`"
    ):
        read_age_distribution(path)
    assert only(read_age_distribution(path, decimal=",")) == AgeSchedule.from_counts(MEN)


def test_a_point_among_hundreds_is_not_taken_for_a_decimal_point(saved):
    path = saved("age\tpeople\n0-4\t900\n5-14\t1.080\n15+\t810")
    with pytest.raises(InputError, match=r"'1\.080' could be 1080 or 1\.08"):
        read_age_distribution(path)
    assert only(read_age_distribution(path, decimal=",")).total == pytest.approx(2790)


def test_a_count_that_looks_like_a_year_is_still_a_count(saved):
    with pytest.raises(InputError, match="line 4: 'old' is not an age"):
        read_age_distribution(saved("age,people\n0-14,1990\n15-64,2010\nold,1850"))


@pytest.mark.parametrize("read", [read_fertility, read_age_distribution])
def test_death_rates_are_not_taken_for_births_or_people(saved, read):
    with pytest.raises(InputError, match=r"births at age 0-4|not a number of people"):
        read(saved("age,mx\n0-4,0.02\n5-49,0.003\n50+,0.04"))


SOCSIM = """* monthly rates
birth 1 F single 0
100 0 0
birth 1 F married 0
15 0 0
25 6 0.01 * the young
100 0 0

death 1 F single
0 1 0.02
100 0 0.001
death 1 F married
0 1 0.02
100 0 0.001
divorce 1 F married
10 0 0.002
"""


def test_socsims_ages_are_upper_bounds_and_its_rates_monthly(saved):
    path = saved(SOCSIM, "rates")
    births = only(read_fertility(path, block="married"))
    assert births.at([14.9, 15, 25.4, 25.5]).tolist() == [0, 0.12, 0.12, 0]
    assert read_life_table(path).survival([1 / 12, 1]) == pytest.approx([0.98, 0.98 * 0.999**11])
    assert only(read_rates(path)).total == pytest.approx(-120 * math.log(0.998))


@pytest.mark.parametrize(
    ("text", "read", "message"),
    [
        (SOCSIM, read_fertility, "line 4: .*birth 1 F single 0, birth 1 F married 0"),
        (SOCSIM.replace("25 6", "14 6"), read_fertility, "line 6: the age 14.5 does not rise"),
        (SOCSIM.replace("25 6", "25"), read_fertility, "line 6: give three numbers"),
        (SOCSIM.replace("100 0 0.001", "50 0 0.001"), read_life_table, "line 11: .*stop at age 50"),
        (SOCSIM, lambda path: read_life_table(path, sex="male"), "no block of death rates"),
    ],
)
def test_a_socsim_file_that_is_ambiguous_or_faulty_is_refused(saved, text, read, message):
    with pytest.raises(InputError, match=message):
        read(saved(text))
