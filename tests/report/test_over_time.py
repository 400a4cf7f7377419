import numpy as np
import pytest
from matplotlib.text import Text

import kinsim
from kinsim import report
from kinsim.cli.summary_display import show_summary
from kinsim.measures import catalogue
from kinsim.measures.definition import Definition
from kinsim.report.findings import findings
from kinsim.report.history import History, landmarks, people_text
from kinsim.report.indicators import Indicator
from kinsim.report.kin_series import KinSeries
from kinsim.report.margins import set_margins
from kinsim.report.readings import Readings

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")

TOWN = """
start = 1950
end = 2050
burn_in = 170
replicates = 3
population = { kind = "stable", size = 800 }
mortality = { model = "west", e0 = { male = 66, female = 70 } }
fertility = { of = "all-women", rates = { "20-39" = 0.115 } }
marriage = { kind = "none" }
"""
PLAGUE = """
[arms.calm]
[arms.plague]
mortality_change = { factor = 30, ages = "20-59", start = 1995, end = 2000, adds_cause = "plague" }
"""


def run(folder, text, **settings):
    (folder / "town.toml").write_text(text)
    return kinsim.run(kinsim.Scenario.load(folder / "town.toml", settings=settings), workers=1)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return run(tmp_path_factory.mktemp("town"), TOWN + PLAGUE)


@pytest.fixture(scope="module")
def qatar():
    settings = {"population.size": 150, "end": 2000, "replicates": 2}
    return kinsim.run(kinsim.Scenario.for_country("Qatar", settings=settings), workers=1)


def key_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_line_and_its_band_are_the_series_in_per_cent(town):
    figure = report.plot_series(town, "orphaned")
    rows = town.series.query("measure == 'orphaned' and arm == 'plague'")
    (axes,) = figure.axes
    assert key_of(figure) == ["calm", "plague"]
    assert axes.lines[1].get_xydata() == pytest.approx(np.c_[rows["year"], 100 * rows["estimate"]])
    edge = axes.collections[1].get_paths()[0].vertices[:, 1]
    assert edge.max() == pytest.approx(100 * rows["high"].max())
    assert any("children under 18" in text.get_text() for text in axes.findobj(Text))


def test_an_arm_keeps_its_colour_among_the_differences_and_events_sit_mid_period(town):
    level = report.plot_series(town, "deaths").axes[0].lines[1]
    gap = report.plot_series(town, "deaths", differences=True).axes[0].lines[0]
    rows = town.series.query("measure == 'deaths' and arm == 'plague'")
    assert gap.get_color() == level.get_color()
    assert gap.get_xydata() == pytest.approx(np.c_[rows["year"] + 2.5, rows["difference"]])


def test_a_cohort_is_five_years_older_every_five_years(town):
    figure = report.plot_kin_by_cohort(town, "siblings", born=1962, sex="male")
    kin = town.kin.query("arm == 'calm' and kind == 'siblings' and sex == 'male'")
    means = kin.set_index(["year", "age"])["estimate"]
    # Born in 1960-64, they are 0 to 4 on 1 January 1965.
    expected = [(age + 2.5, means[1965 + age, age]) for age in range(0, 60, 5)]
    assert figure.axes[0].lines[0].get_xydata()[:12] == pytest.approx(np.array(expected))
    assert key_of(figure) == ["born 1960–64"]


def test_the_lexis_surface_has_years_across_and_ages_up(town):
    figure = report.plot_lexis(town, "mother", differences=True)
    surface = figure.axes[0].collections[0].get_array().reshape(19, -1)
    cell = "arm == 'plague' and kind == 'mother' and sex == 'female' and year == 2000 and age == 10"
    assert surface[2, 10] == town.kin.query(cell)["difference"].item() < 0


def test_a_shock_that_has_faded_by_the_end_is_still_told(town, capsys):
    orphans = next(f for f in findings(Readings(town), History(town)) if f.label == "Orphaned")
    assert orphans.scope.endswith("who have lost their mother, on 1 January 2050")
    assert "The gap is widest in 2000: higher by" in dict(orphans.lines)["plague"]
    show_summary(town)
    assert "Arm plague: mortality change (" in capsys.readouterr().out


def test_the_report_has_each_view_of_time_and_the_exact_check(town, tmp_path):
    page = report.write_report(town, tmp_path / "report.html").read_text(encoding="utf-8")
    for section in "time", "causes", "kin", "cohorts", "lexis":
        assert f'<section id="{section}">' in page
    assert "over time" in page[page.index("<img") :][:200]
    assert "Rings are worked out from the same rates" in page
    assert "terilis" not in page[: page.index('<section id="families">')]


def test_a_nation_is_told_in_people_and_with_its_warnings(qatar, capsys):
    show_summary(qatar)
    printed = " ".join(capsys.readouterr().out.split())
    people = qatar.national.query("measure == 'orphaned' and group == 'either' and year == 2000")
    told = people_text(people["estimate"].item())
    orphans = next(f for f in findings(Readings(qatar), History(qatar)) if f.label == "Orphaned")
    assert (orphans.moments[-1].when, orphans.moments[-1].people) == ("2000", told)
    for words in (told, "living kin of women", "no living son", "Migration is not simulated"):
        assert words in printed
    assert "terilis" not in printed


def test_years_that_founders_spoil_are_left_out_and_said_to_be(tmp_path):
    results = run(tmp_path, TOWN, burn_in=0, start=1850, replicates=1)
    history, childless = History(results), Indicator("aged_without_child", "female")
    assert results.series.query("measure == 'aged_without_child'")["estimate"].iloc[0] == 1
    assert history.years("base", childless)[0] >= results.complete_from(childless.measure) > 1900
    assert "left out" in history.late_starts([childless])[0]
    mothers = KinSeries(results).rows.query("kind == 'mother' and year == 1880").set_index("age")
    assert mothers["estimate"].notna()[[0, 40]].tolist() == [True, False]


def test_a_new_headline_measure_is_shown_with_no_other_change(tmp_path, monkeypatch, capsys):
    trial = Definition(
        name="girls",
        label="Girls",
        unit="share",
        meaning="Of children, the share who are girls.",
        wording="the share of {whom} who are girls",
        groups={"all": "children under 10"},
        topic="kin",
        headline=True,
        at_dates=lambda census: [census.share("girls", "all", census.female, census.aged(0, 10))],
    )
    known = catalogue._collected()
    monkeypatch.setattr(catalogue, "_collected", lambda: (*known, trial))
    results = run(tmp_path, TOWN, end=1970, replicates=1)
    show_summary(results)
    assert "who are girls" in capsys.readouterr().out
    scopes = [one.scope for one in findings(Readings(results), History(results))]
    assert "The share of children under 10 who are girls, on 1 January" in scopes


@pytest.mark.parametrize("name", ["series", "kin_by_year", "differences"])
def test_margins_set_by_counting_letters_cut_nothing_off(town, name):
    subject = "children" if "kin" in name else "population"
    figure = getattr(report, f"plot_{name}")(town, subject)
    set_margins(figure)
    assert figure.get_layout_engine() is None
    drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) > 0
    panel = figure.axes[0].get_tightbbox()
    assert not any(key.get_window_extent().overlaps(panel) for key in figure.legends)


@pytest.mark.parametrize(
    ("years", "most", "expected"),
    [
        (range(1950, 2101, 5), 3, [1950, 2025, 2100]),
        ([*range(1976, 2001, 5), 2001], 7, [1976, 1981, 1986, 1991, 1996, 2001]),
        (range(1933, 2022), 4, [1933, 1962, 1992, 2021]),
    ],
)
def test_landmark_years_are_spread_from_first_to_last(years, most, expected):
    assert landmarks(list(years), most) == expected


def test_people_are_rounded_to_what_they_are_good_for():
    told = map(people_text, (483_210, 999_999, 9_970_000, 12_400_000, 1_403_000_000))
    assert list(told) == ["480,000", "1.0 million", "10 million", "12 million", "1.40 billion"]


@pytest.mark.parametrize(
    ("plot", "arguments", "message"),
    [
        ("series", {"measures": "orphan"}, "Did you mean 'orphaned'"),
        ("series", {"arms": "plage"}, "Did you mean 'plague'"),
        ("series", {"arms": "calm", "differences": True}, "No arm here has a baseline"),
        ("series", {"national": True}, "takes a scenario with a country"),
        ("kin_by_year", {"years": 1962}, "no year 1962. Its years are 1950, 1955"),
        ("kin_by_year", {"kinds": "cousin"}, "Did you mean 'cousins'"),
        ("kin_by_cohort", {"born": 2070}, "cannot follow those born in 2070"),
        ("lexis", {"sex": "women"}, "'female' or 'male'"),
    ],
)
def test_a_mistaken_request_gets_a_remedy(town, plot, arguments, message):
    with pytest.raises(kinsim.InputError, match=message):
        getattr(report, f"plot_{plot}")(town, **arguments)
