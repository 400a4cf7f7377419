import base64
import re
import shutil
import warnings
import xml.etree.ElementTree as ET
from html.parser import HTMLParser

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import kinsim
from kinsim.report import run_sections, write_report
from kinsim.report.findings import findings
from kinsim.report.readings import Indicator, Reading, Readings, Span, span_text

ODD_TITLE = "</title><script>alert(1)</script> {{ 7*7 }}"
ODD_ARMS = ["_hidden $x^$", '"><img src=x onerror=alert(1)>,<b>', "दो बच्चे " + "long" * 20]
SMALL = """
start = 1900
end = 2000
replicates = 2
population = { kind = "stable", size = 400 }
mortality = { model = "west", e0 = { male = 60, female = 64 } }
fertility = { of = "all-women", rates = { "20-39" = 0.12 } }
marriage = { kind = "none" }
"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sections, self._section, self._in_code = [], {}, "", False
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._in_code = tag in ("style", "script")
        if tag == "section":
            self._section = dict(attributes)["id"]

    def handle_data(self, data):
        if not self._in_code:
            self.sections[self._section] = self.sections.get(self._section, "") + data

    @property
    def images(self):
        return [attributes for tag, attributes in self.tags if tag == "img"]

    def words_in_plots(self):
        plots = (ET.fromstring(base64.b64decode(i["src"].split(",")[1])) for i in self.images)
        return {text.text for plot in plots for text in plot.findall(".//{*}text")}


def run(folder, source="india-1976", settings=None, **options):
    if source == "india-1976":
        settings = {"population.size": 150, "replicates": 3} | (settings or {})
    elif "\n" in source:
        (folder / "scenario.toml").write_text(source, encoding="utf-8")
        source = folder / "scenario.toml"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kinsim.KinsimWarning)
        scenario = kinsim.Scenario.load(source, settings=settings)
        return kinsim.run(scenario, out=folder / "out", workers=1, report=False, **options)


def page_of(results):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        page = Page(write_report(results, results.folder / "report.html"))
    shown = " ".join([*page.sections.values(), *(image["alt"] for image in page.images)])
    assert not re.search(r"\b(nan|inf|None)\b", shown)
    return page


@pytest.fixture(scope="module")
def india(tmp_path_factory):
    return run(tmp_path_factory.mktemp("india"))


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    arms = "".join(
        f"[arms.'{name}']\nfertility.tfr = {2 + place / 2}\n" for place, name in enumerate(ODD_ARMS)
    )
    measures = {"<i>$cost_$</i>": lambda model: {"<u>": len(model.people) / 7}}
    source = f"title = '{ODD_TITLE}'{SMALL}{arms}"
    return run(tmp_path_factory.mktemp("odd"), source, measures=measures)


def test_the_report_leads_with_the_summarys_own_figures(india):
    page = page_of(india)
    row = india.summary.set_index(["arm", "measure", "group"]).loc["after-2"]
    son = row.loc["survived_by_son", "all"] * 100
    assert list(page.sections)[1:] == [
        *("findings", "time", "arms", "trade", "ages", "kin", "rates", "families", "measures"),
        *("definitions", "scenario"),
    ]
    assert f"after-2: {son.estimate:.1f}%" in page.sections["findings"]
    assert "of couples in which the first spouse dies, in 1976-2000" in page.sections["findings"]
    assert "--set follow_up=true" in page.sections["findings"]
    births = row.loc["births_per_couple", "all"]
    told = (
        f"{-births.difference:.2f} ({-births.difference_high:.2f} to {-births.difference_low:.2f})"
    )
    assert f"lower than in control by {told}" in page.sections["findings"]
    assert f"numpy {np.__version__}" in page.sections["scenario"]
    assert all(len(image["alt"]) > 20 for image in page.images)


def test_the_same_results_give_the_same_page_when_reopened(india, tmp_path):
    first = write_report(india, tmp_path / "a.html")
    second = write_report(kinsim.load(india.folder), tmp_path / "b.html")
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize(
    ("difference", "expected"),
    [
        (Span(-3, -5, -1), "lower than in control by 3.0 points (1.0 to 5.0)"),
        (Span(3, 0.004, 6), "higher than in control by 3.000 points (0.004 to 6.000)"),
        (Span(-3, -7, 1), "no clear difference from control (−7.0 to +1.0 points)"),
        (Span(-3, -6, 0), "no clear difference from control (−6.0 to 0.0 points)"),
        (Span(0, 0, 0), "the same as in control"),
        (Span(-3), "too few cases for an interval"),
        (Span(), "cannot be compared"),
    ],
)
def test_a_difference_is_claimed_only_if_its_interval_leaves_out_zero(
    difference, expected, india, monkeypatch
):
    readings, son = Readings(india), Indicator("survived_by_son", "all")
    monkeypatch.setattr(readings, "headlines", lambda: {"couples": [son]})
    monkeypatch.setattr(readings, "of", lambda arm, key: Reading(Span(70), difference))
    text = findings(readings)[0].lines[1][1]
    assert expected in text
    assert bool(re.search("lower|higher", text)) == (" by " in expected)


def test_rounding_never_puts_zero_in_an_interval_that_leaves_it_out():
    assert span_text(Span(-0.2, -0.4, -0.03), 1, signed=True) == ("−0.20", "−0.40 to −0.03")


def test_a_narrow_interval_takes_a_decimal_to_show_its_width():
    assert span_text(Span(0.47, 0.466, 0.474), 2) == ("0.470", "0.466 to 0.474")


def test_a_policy_that_starts_late_is_said_to_be_diluted(india, tmp_path):
    late = run(tmp_path, settings={"sterilisation.start": 1990, "series": "off"}, replicates=1)
    assert "the years before 1990" in page_of(late).sections["findings"]
    assert "the years before" not in page_of(india).sections["findings"]


def test_one_replicate_claims_no_difference_and_says_why(tmp_path):
    page = page_of(run(tmp_path, settings={"replicates": 1}, keep="none"))
    assert "One replicate gives no intervals" in page.sections["findings"]
    assert not re.search("lower than|higher than|95%", page.sections["findings"])
    assert not any("clear" in attributes.get("class", "") for _, attributes in page.tags)


def test_without_kept_tables_the_report_says_what_is_missing(tmp_path):
    page = page_of(run(tmp_path, SMALL, keep="none"))
    assert "No replicate's tables were kept" in page.sections["notes"]
    assert not {"ages", "rates", "families"} & set(page.sections)


def test_a_damaged_table_costs_only_the_sections_that_need_it(india, tmp_path):
    folder = shutil.copytree(india.folder, tmp_path / "copy")
    (folder / "runs/after-2/0/people.parquet").write_bytes(b"damaged")
    with pytest.warns(kinsim.KinsimWarning, match="people.parquet"):
        page = Page(write_report(kinsim.load(folder), folder / "report.html"))
    assert "could not be opened" in page.sections["notes"]
    assert "trade" in page.sections


def test_one_arm_without_couples_reports_on_the_aged(tmp_path):
    page = page_of(run(tmp_path, SMALL))
    assert "The share of women aged 65 and over with no living child" in page.sections["findings"]
    assert "baseline" not in page.sections["findings"]
    assert {"ages", "kin", "support", "rates"} <= set(page.sections)
    assert "trade" not in page.sections
    assert "over time" in page.images[0]["alt"]


@pytest.mark.parametrize("arms", ["", "[arms.none]\n[arms.some]\nfertility.tfr = 2.5\n"])
def test_an_extinct_population_is_said_to_be_extinct(arms, tmp_path):
    settings = {"population.kind": "cohort", "fertility.tfr": 0.001, "start": 1850}
    page = page_of(run(tmp_path, SMALL + arms, settings))
    assert "nobody is alive at the end" in page.sections["findings"]


def test_a_followed_sweep_of_fifteen_arms_is_told_in_two_findings(tmp_path):
    results = run(tmp_path, "india-policies", {"population.size": 60, "replicates": 2}, keep="none")
    page = page_of(results)
    assert {"trade", "follow-up", "sweep"} <= set(page.sections)
    births = results.summary.query("measure == 'births_per_couple' and group == 'all_followed'")
    lower = (births["difference_high"] < 0).sum()
    count = "all 12" if lower == 12 else f"{lower} of the 12"
    _, second = findings(Readings(results))
    assert f"lower than the baseline's in {count} arms" in second.lines[0][1]


def test_a_large_run_is_sampled_and_the_page_says_so(india, monkeypatch):
    monkeypatch.setattr(run_sections, "PEOPLE_SAMPLED", 100)
    monkeypatch.setattr(run_sections, "MOST_LIVES", 100)
    kin = page_of(india).sections["kin"]
    assert "a random sample of 100 married women" in kin
    assert "1 of the 4 arms" in kin


def test_the_runs_warnings_are_on_the_page(tmp_path):
    results = run(tmp_path, SMALL, {"start": 1990, "series.years": [2000]}, keep="none")
    assert results.notes[0] in page_of(results).sections["notes"]


def test_users_text_stays_text(odd):
    page = page_of(odd)
    assert ODD_TITLE in page.sections[""]
    assert all(arm in page.sections["findings"] for arm in ODD_ARMS)
    assert "<i>$cost_$</i>" in page.sections["own"]
    assert all(image["src"].startswith("data:") for image in page.images)
    assert {"\u200b_hidden $x^$", "<i>$cost_$</i>"} <= page.words_in_plots()


def test_a_users_file_is_not_replaced_but_an_earlier_report_is(india, tmp_path):
    mine = tmp_path / "mine.html"
    mine.write_text("my notes")
    with pytest.raises(kinsim.InputError, match="exists"):
        write_report(india, mine)
    assert mine.read_text() == "my notes"
    write_report(india, mine, overwrite=True)
    assert write_report(india, mine) == mine


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_in_a_browser_the_page_asks_for_nothing_and_fits_the_screen(india, odd):
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page, events = browser.new_page(), []
        page.on("request", lambda request: events.append(request.url))
        for event in "console", "pageerror", "dialog":
            page.on(event, lambda happened: events.append(str(happened)))
        for results in india, odd:
            address = write_report(results, results.folder / "report.html").as_uri()
            events.clear()
            page.goto(address)
            assert page.title() == results.title
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            for width in 320, 375, 700, 900, 1280:
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate("document.documentElement.scrollWidth") == width
            assert [event for event in events if not event.startswith("data:")] == [address]
