"""The explorer in headless Chromium, inside a real report."""

import re
from types import SimpleNamespace

import chromium
import pytest
from families import village

import kinsim
from kinsim.report.explorer import explorer_html

TITLE = "<script>document.title = 'ran'</script> & families"
ODD_ARM = "</script><script>window.ran = 1</script><!--"


@pytest.fixture(scope="module")
def browser():
    with chromium.launched() as launched:
        yield launched


@pytest.fixture(scope="module")
def india(tmp_path_factory):
    scenario = kinsim.Scenario.load("india-1976").set({"population.size": 200, "title": TITLE})
    return kinsim.run(scenario, out=tmp_path_factory.mktemp("run") / "out", replicates=2, workers=1)


@pytest.fixture
def visit(browser):
    """Opens a file, and afterwards fails the test if it raised an error or asked for anything."""
    page, faults, opened = browser.new_page(), [], []
    page.set_default_timeout(20_000)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda said: said.type == "error" and faults.append(said.text))
    page.on("request", lambda asked: asked.url in opened or faults.append(asked.url))

    def open_file(path, width=1280):
        opened.append(path.as_uri())
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        return page

    yield open_file
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def village_page(tmp_path_factory):
    models = {"control": village(), ODD_ARM: village("after-2"), "spacing": village("spacing")}
    results = SimpleNamespace(arms=list(models), kept=[0], model=lambda arm, _: models[arm])
    path = tmp_path_factory.mktemp("village") / "page.html"
    path.write_text(f"<!doctype html><meta charset=utf-8>{explorer_html(results)}", "utf-8")
    return path


def subject(page):
    return int(re.search(r"#(\d+)", page.inner_text(".kx-status")).group(1))


def children(page):
    return page.locator(".kx-children .kx-name").all_inner_texts()


def test_switching_arm_fades_the_children_who_were_never_born(visit, india):
    page = visit(india.folder / "report.html")
    page.select_option(".kx-arm", "control")
    control = india.model("control").person(subject(page)).all_children
    assert children(page) == [f"#{child.id}" for child in control]
    page.select_option(".kx-arm", "after-2")
    born = [f"#{child.id}" for child in india.model("after-2").person(subject(page)).all_children]
    assert len(born) < len(control)
    assert children(page) == born + ["never born"] * (len(control) - len(born))
    assert page.locator(".kx-panels .kx-sterilised").count() == 1


def test_clicking_a_relative_centres_on_them(visit, india):
    page = visit(india.folder / "report.html")
    mother = india.model("after-2").person(subject(page))
    page.locator(".kx-children button").first.click()
    assert subject(page) == mother.all_children[0].id
    page.locator(".kx-children button").last.click()
    assert "never born in after-2" in page.inner_text(".kx-status")
    page.select_option(".kx-arm", "control")
    assert india.model("control").person(subject(page)).mother.key == mother.key
    page.locator(".kx-parents button").first.click()
    assert india.model("control").person(subject(page)).key == mother.marriages[0].husband.key


def test_each_year_shows_only_what_had_happened(visit, india):
    page = visit(india.folder / "report.html")
    page.select_option(".kx-arm", "control")
    everyone = india.model("control").person(subject(page)).all_children
    for year in range(int(everyone[0].born), 2002, 3):
        page.fill(".kx-year", str(year))
        assert children(page) == [f"#{child.id}" for child in everyone if child.born <= year]
        dead = sum(child.died is not None and child.died <= year for child in everyone)
        assert page.locator(".kx-children .kx-dead").count() == dead


def test_the_keyboard_reaches_everything(visit, india):
    page = visit(india.folder / "report.html")
    first = subject(page)
    page.focus(".kx-family")
    for key in "ArrowDown", "Tab", "ArrowDown", "Tab", "ArrowLeft":
        page.keyboard.press(key)
    wife = subject(page)
    assert wife != first
    assert (page.input_value(".kx-arm"), page.inner_text(".kx-date")) == ("after-3", "2000")
    for key in "Tab", "Enter":
        page.keyboard.press(key)
    assert subject(page) == india.model("after-3").person(wife).marriages[0].husband.id
    assert page.evaluate("document.activeElement.ariaCurrent") == "true"


def test_a_title_holding_a_script_stays_text(visit, india):
    page = visit(india.folder / "report.html")
    assert TITLE in page.title()
    assert TITLE in page.inner_text("h1")


def test_an_arms_name_holding_a_script_stays_text(visit, village_page):
    page = visit(village_page)
    assert ODD_ARM in page.inner_text(".kx-status")
    assert page.evaluate("window.ran") is None


@pytest.mark.parametrize("width", [360, 1280])
def test_nothing_is_wider_than_the_screen(visit, india, village_page, width):
    too_wide = """() => [document.documentElement, ...document.querySelectorAll(".kx-household")]
        .filter((box) => box.scrollWidth > box.clientWidth).length"""
    for path in india.folder / "report.html", village_page:
        assert visit(path, width).evaluate(too_wide) == 0


def test_a_long_walk_through_remarried_families_always_shows_its_subject(visit, village_page):
    walk = """() => {
        const seen = new Set(), all = (query) => document.querySelectorAll(query);
        const set = (query, value, event) => {
            const [control] = all(query);
            control[control.options ? "selectedIndex" : "value"] = value % (control.length ?? 1e9);
            control.dispatchEvent(new Event(event));
        };
        for (let step = 0; step < 900; step++) {
            if (step % 30 === 0) set(".kx-family", step / 30, "change");
            if (step % 4 === 0) set(".kx-arm", step / 4, "change");
            if (step % 7 === 0) set(".kx-year", 2000 - step % 53, "input");
            const buttons = all("button.kx-person");
            buttons[step * 11 % buttons.length].click();
            if (!all("[aria-current]").length) return ["lost"];
            seen.add(all(".kx-app")[0].innerText);
        }
        return [...seen];
    }"""
    seen = " ".join(visit(village_page).evaluate(walk))
    assert not re.search("undefined|NaN|null|lost|aged -", seen)
    for case in "never born", "outside the sample", "not a spouse", "reversed":
        assert case in seen
