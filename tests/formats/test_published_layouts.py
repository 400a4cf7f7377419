"""Publishers' layouts, and the three rules: nothing unseen, options honoured, advice that works."""

import re
import warnings

import pytest
from published_layouts import ASFR, LAYOUTS, ROWS, TFR, WOMEN, fertile, groups, result, text

from kinsim import InputError, KinsimWarning
from kinsim.formats.rates import read_age_distribution, read_fertility, read_mortality

pytestmark = pytest.mark.filterwarnings("error::kinsim.errors.KinsimWarning")


def is_right(found, right):
    # A life table is rebuilt from rounded columns, and extended beyond 100.
    return found == pytest.approx(right, abs=0.05 if right == 78 else 1e-9)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_published_layout_gives_the_right_result(saved, name):
    read, content, options, right, file = LAYOUTS[name]
    assert is_right(result(read(saved(content, file), **options)), right)


def advice(message):
    """Every option that a message suggests."""
    if match := re.search(r"give `(per|decimal)` as (\d+)", message):
        return [{match[1]: int(match[2])}]
    match = re.search(r"Give `(\w+)`, (?:one of|the name or code of one): (.*)\.$", message)
    assert match, f"no advice in: {message}"
    choices = match[2].split("; " if "; " in match[2] or "(" in match[2] else ", ")
    if "name or code" in message:
        choices = [name for one in match[2].split(")") for name in re.split(r"[;,(]", one)]
    return [{match[1]: choice.strip()} for choice in choices if choice.strip(" .")]


def results_of_following_advice(read, path, options):
    try:
        values, message = read(path, **options).by_year.values, None
    except InputError as error:
        values, message = (), str(error)
    yield from (getattr(value, "e0", None) or value.total for value in values)
    for more in advice(message) if message else ():
        assert more.items() - options.items(), f"the advice goes in a circle: {message}"
        yield from results_of_following_advice(read, path, options | more)


@pytest.mark.parametrize("name", LAYOUTS)
def test_all_advice_leads_to_a_result_and_some_to_the_one_wanted(saved, name):
    read, content, _, right, file = LAYOUTS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", KinsimWarning)
        found = list(results_of_following_advice(read, saved(content, file), {}))
    assert any(is_right(one, right) for one in found)


@pytest.mark.parametrize("name", [n for n, one in LAYOUTS.items() if "year" in one.options])
def test_a_year_that_the_file_lacks_is_refused(saved, name):
    read, content, options, _, file = LAYOUTS[name]
    with pytest.raises(InputError, match="no figures for 1850"):
        read(saved(content, file), **options | {"year": 1850})


def counts(header="age,people", row="{},900", last="85+", below=""):
    return text(header, [row.format(label) for label in groups(last=last)]) + below


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (counts("age,Men,Women", "{},1,2"), {"sex": "female", "column": "Men"}, "only for: male"),
        (counts("age,who,n", "{},Hommes,7"), {"sex": "female"}, "only for: male"),
        (counts("Geschlecht,Alter,Wert", "m,{},7"), {"sex": "female"}, "only for: male"),
        (counts("SexID,age,n", "1,{},7"), {"sex": "female"}, "the sex is '1'"),
        (counts("Sexo,Edad,Total", "H,{},7"), {"sex": "female"}, "the sex is 'H'"),
        ({"Männer": [row.split(",") for row in counts().split()]}, {"sex": "f"}, "only for: male"),
        ("age,n,age,n,sex\n0,7,2,7,M\n1,7,3+,7,M", {"sex": "female"}, "only for: male"),
        (counts("Jaar,age,n", "2021,{},7"), {"year": 1990}, "one of: 2021"),
        (counts("age,Value,Jaar", "{},5,2021"), {"year": 1990}, "one of: 2021"),
        (counts("age,Population in 2021"), {"year": 1990}, "only 'Population in 2021'"),
        (counts("year,age,n", "1990,{},7"), {"year": "1990-2000"}, "one of: 1990"),
        (counts("area,age,n", "Urban,{},7"), {"location": "Rural"}, "no location is called"),
    ],
)
def test_an_option_never_returns_the_other_thing(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        read_age_distribution(saved(content), **options)


@pytest.mark.parametrize("label", ["Oldest", "The oldest age class", "All other ages", "Reste"])
def test_an_unknown_age_label_is_never_taken_for_a_total(saved, label):
    with pytest.raises(InputError, match=f"line 19: '{label}' is not an age"):
        read_age_distribution(saved(counts(last=label)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (counts(below="Not stated,40"), r"unknown age \('Not stated'\)"),
        (counts(below="Total,20000"), "less than the file's own total"),
        (counts(last="Total 85+"), r"'Total 85\+' has figures"),
        (counts(last="\nThose who are older"), "'Those who are older' has figures"),
        (text([["year", *groups(last="Elders")], [2011, *[9] * 18]]), "'Elders' has figures"),
        (counts("age,1990,2000,projected", "{},1,2,3"), "no year are left out: 'projected'"),
        (counts(row="{},(900)"), "round brackets"),
    ],
)
def test_figures_that_could_change_the_answer_are_not_dropped_unseen(saved, content, message):
    with pytest.warns(KinsimWarning, match=message):
        read_age_distribution(saved(content))


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (counts(below="Total,16200\nUnknown,0"), "left out: 'Total', 'Unknown'"),
        (counts(below="65+,4500"), r"the overlapping ages 65\+"),
        (counts("age,people,method", "{0},900,way {0}"), "the column 'method'"),
        (counts("age,people,percent", "{},900,5"), "columns not used: 'percent'"),
        (counts("age,Value,Precision", "{},900,1"), "columns not used: 'Precision'"),
        (LAYOUTS["HMD, a change of borders"].content.replace("1958", "1960"), "the year '1959-'"),
    ],
)
def test_what_cannot_change_the_answer_is_named_in_the_description(saved, content, named):
    reading = read_age_distribution(saved(content), sex="female")
    assert reading.by_year.at(1959).total == pytest.approx(WOMEN)
    assert re.search(named, reading.description)


def test_a_unit_that_changes_with_age_is_refused(saved):
    content = counts("age,unit,Value", "{},persons,900").replace("85+,persons", "85+,thousands")
    with pytest.raises(InputError, match="line 19: the unit changes"):
        read_age_distribution(saved(content))


@pytest.mark.parametrize("per", [100, 1000, 10_000, 100_000])
def test_the_unit_that_a_message_suggests_is_the_right_one(saved, per):
    births = text("age,rate", zip(fertile(), (rate * per / 1000 for rate in ASFR), strict=True))
    deaths = text("age,mx", [(age, row.mx * per) for age, row in enumerate(ROWS["F"])])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", KinsimWarning)
        for read, content, right in (read_fertility, births, TFR), (read_mortality, deaths, 78):
            (found,) = results_of_following_advice(read, saved(content, f"{right}.csv"), {})
            assert is_right(found, right)


def test_shares_of_births_are_known_by_their_sum(saved):
    path = saved(text("age,1990", zip(fertile(), (rate / 4 for rate in ASFR), strict=True)))
    with pytest.raises(InputError, match=r"shares of births, which add up to 100.*`tfr`") as error:
        read_fertility(path)
    assert "`per`" not in str(error.value)
    with pytest.warns(KinsimWarning, match="add up to 100"):
        read_fertility(path, per=100)
    assert result(read_fertility(path, shape_only=True)) == 500


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\nyear,a,b\n1991,5,6,7,8\n1992,5,6,7,8", "The headings are: year, a, b"),
        ("North,1991,500\nSouth,1992,600", "there is no header"),
    ],
)
def test_a_message_never_lists_data_as_headings(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_age_distribution(saved(content))
