"""`kinsim app` as a process of its own, used through headless Chromium and plain requests."""

import http.client
import io
import json
import os
import re
import signal
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import chromium
import psutil
import pytest
from playwright.sync_api import expect

import kinsim

PATIENCE = 120  # seconds, which only a failure uses up
TITLE = "<img src=x onerror='window.ran=1'> & families"
ODD_ARM = '<b onclick="x">two</b>.[a]'
SCENARIO = f"""
title = "{TITLE}"
start = 1980
end = 2020
burn_in = 70
replicates = 2
series.every = 10
population = {{ kind = "stable", size = 500 }}
mortality.e0 = 45
fertility.rates = {{ "15-19" = 0.06, "20-29" = 0.2, "30-39" = 0.12 }}
marriage.kind = "at-childbirth"
"""
PLUGIN = '''
import kinsim

print("a plugin may print")


class StopAfterSons(kinsim.Behaviour):
    """Couples stop once they have enough sons."""

    sons: int = 1

    def on_birth(self, child):
        if self.sons == 13:
            raise RuntimeError("unlucky")
        if len(child.mother.sons) >= self.sons:
            child.mother.sterilise()
'''
ENDLESS = {"source": "opened", "run": {"replicates": "5000"}}

expect.set_options(timeout=PATIENCE * 1000)


@contextmanager
def serving(folder, *arguments):
    (temporary := folder / "temporary").mkdir()
    process = subprocess.Popen(
        [sys.executable, "-m", "kinsim", "app", "--no-browser", "--workers", "2", *arguments],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(temporary), "PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        said = next(line for line in process.stderr if "kinsim is at" in line or "Error" in line)
        port = int(re.search(r"http://127\.0\.0\.1:(\d+)/", said)[1])
        address, watched = f"http://127.0.0.1:{port}/", psutil.Process(process.pid)
        yield SimpleNamespace(port=port, address=address, process=process, watched=watched)
    finally:
        process.terminate()
        process.communicate(timeout=PATIENCE)
    assert list(temporary.glob("kinsim-app-*")) == []


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "village.toml").write_text(SCENARIO, "utf-8")
    (folder / "sons.py").write_text(PLUGIN, "utf-8")
    return folder


@pytest.fixture(scope="module")
def server(study):
    with serving(study, "village.toml", "--plugin", "sons.py") as started:
        yield started


@pytest.fixture(scope="module")
def browser():
    with chromium.launched() as launched:
        yield launched


@pytest.fixture
def visit(browser):
    """A request to any other host is stopped in the browser, and fails the test."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.set_default_timeout(PATIENCE * 1000)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda said: said.type == "error" and faults.append(said.text))
    page.route_web_socket(re.compile(""), lambda socket: faults.append(socket.url))

    def open_page(server):
        def stop(route):
            faults.append(route.request.url)
            route.abort()

        page.route(re.compile(f"^(?!{re.escape(server.address)})"), stop)
        page.goto(server.address)
        return page

    yield open_page
    page.close()
    assert faults == []


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def workers_of(server):
    """The process of a run and its two workers, once all have started."""
    return until(lambda: len(found := server.watched.children(recursive=True)) >= 3 and found)


def have_ended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def ask(server, path, body=None, **headers):
    """Always to the test's own server, whatever the headers claim."""
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE)
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    if body is None:
        connection.request("GET", path, headers=headers)
    else:
        headers = {"Content-Type": "application/json"} | headers
        connection.request("POST", path, json.dumps(body), headers)
    return connection.getresponse()


def go(page, view):
    page.get_by_role("link", name=view).click()
    expect(page.get_by_role("region", name=view)).to_be_visible()
    return page.get_by_role("region", name=view)


def add_arm(page, policy):
    page.get_by_label("Policy for a new arm").select_option(label=policy)
    page.get_by_role("button", name="Add arm").click()


def downloaded(page, what):
    with page.expect_download() as download:
        page.get_by_role("button", name=f"Download the {what}").click()
    return download.value.path().read_bytes()


def fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
    page.set_viewport_size({"width": 1280, "height": 800})


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
def test_a_newcomer_goes_from_a_policy_to_a_family_and_the_same_numbers(
    visit, server, cli, tmp_path, monkeypatch
):
    page = visit(server)
    set_up_an_arm(page)
    run_and_cancel(page, server)
    monkeypatch.chdir(tmp_path)
    results = repeat_from_the_downloads(page, cli, tmp_path)
    read_the_plots(page, results)
    walk_through_a_family(page, results)
    assert page.evaluate("window.ran") is None


def set_up_an_arm(page):
    add_arm(page, "Sterilisation")
    limit = page.get_by_label("After children")
    expect(limit).to_be_focused()
    limit.fill("0")
    expect(limit).to_have_accessible_description(re.compile("must be 1 or more, not 0"))
    limit.fill("2")
    page.get_by_label("Arm name").fill(ODD_ARM)
    size = page.get_by_label("Population size")
    size.fill("900000000")
    page.get_by_role("button", name="Run", exact=True).click()
    expect(size).to_have_accessible_description(re.compile("passing the limit"))
    expect(size).to_be_focused()
    size.fill("")
    page.get_by_label("Replicates").fill("5000")
    expect(page.get_by_text("10,000 runs")).to_be_visible()
    fits_a_phone(page)


def run_and_cancel(page, server):
    (spare,) = until(server.watched.children)  # ready before the run, and then used for it
    page.get_by_role("button", name="Run this scenario").click()
    expect(page.locator("#view-time .band").first).to_be_attached()
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.get_by_role("heading", name=TITLE)).to_be_visible()
    expect(page.locator("#basis")).to_have_text(re.compile(r" ([3-9]|\d\d+) replicates so far"))
    workers = workers_of(server)
    assert server.watched.children() == [spare]
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#status")).to_contain_text("Cancelled after")
    until(lambda: have_ended(workers))


def repeat_from_the_downloads(page, cli, folder):
    go(page, "Download")
    zipfile.ZipFile(io.BytesIO(downloaded(page, "scenario"))).extractall(folder)
    command = (folder / "village.toml").read_text("utf-8").splitlines()[0].split("kinsim ")[1]
    assert cli(*command.split(), "--out", "again", "--workers", 1, "--no-report").code == 0
    tables = zipfile.ZipFile(io.BytesIO(downloaded(page, "tables")))
    assert {"summary.csv", "series.csv", "kin.csv"} <= set(tables.namelist())
    for name in tables.namelist():
        assert tables.read(name) == (folder / "again" / name).read_bytes(), name
    assert b"Kin by age" in downloaded(page, "report")
    fits_a_phone(page)
    page.reload()  # which keeps the results, and shows just those that were downloaded
    return kinsim.load(folder / "again")


def read_the_plots(page, results):
    tip = page.locator("#tip")

    def shows(row, times, decimals):
        value, low, high = (row[name].item() * times for name in ("estimate", "low", "high"))
        expect(tip).to_contain_text(f"{value:.{decimals}f}")
        expect(tip).to_contain_text(f"95% interval {low:.{decimals}f} to {high:.{decimals}f}")

    view = go(page, "Over time")
    view.get_by_label("Measure").select_option("aged_share")
    expect(view.locator("figcaption").first).to_contain_text("aged 65 or over")
    view.locator(".plot").first.hover()
    expect(tip).to_contain_text("On 1 January 2000")
    expect(tip).to_contain_text("The share of people aged 65 or over")
    expect(tip).to_contain_text(ODD_ARM)
    shows(results.series.query("measure == 'aged_share' and year == 2000").tail(1), 100, 1)
    fits_a_phone(page)

    view = go(page, "Kin by age")
    page.mouse.move(0, 0)
    expect(view.locator("figcaption")).to_contain_text("2020")
    view.get_by_label("Kin", exact=True).select_option("siblings")
    expect(view.locator("figcaption")).to_contain_text("Living siblings")
    expect(view.locator(".caution")).to_contain_text("kin are undercounted")
    view.get_by_label("Year").press("ArrowLeft")
    for key in "Home", "ArrowRight":
        view.locator(".plot").press(key)
    expect(tip).to_contain_text("Women and girls aged 5-9, on 1 January 2010")
    wanted = "kind == 'siblings' and sex == 'female' and age == 5 and year == 2010"
    shows(results.kin.query(wanted).tail(1), 1, 2)
    fits_a_phone(page)

    view = go(page, "Age pyramid")
    expect(view.locator("figcaption")).to_contain_text("2020")
    view.locator(".plot").press("Home")
    expect(tip).to_contain_text("Males aged 0-4, on 1 January 2020")
    expect(tip).to_contain_text("95% interval")
    fits_a_phone(page)


def walk_through_a_family(page, results):
    view, policy = go(page, "Families"), results.model(ODD_ARM)
    view.get_by_role("button", name="Sterilised, then lost every son").click()
    found = kinsim.measures.find_people(policy, "sons_when_sterilised > 0 and living_sons == 0")
    expect(view.get_by_text(f"{len(found)} people match")).to_be_visible()
    left, right = (view.locator(".trees figure").nth(side) for side in (0, 1))
    subject, story = right.locator("[aria-current]"), view.locator(".stories > div").nth(1)
    expect(subject).to_have_accessible_name(re.compile(f"#({'|'.join(map(str, found.index))}):"))

    ask_for = view.get_by_label("Or describe someone")
    ask_for.fill("__import__('os')")
    ask_for.press("Enter")
    expect(view.get_by_role("alert")).to_contain_text("__import__")
    woman = next(
        one
        for one in map(policy.person, found.index)
        if policy.kin.relatives(one.id, "cousins") and one.born > 1950
    )
    ask_for.fill(f"id == {woman.id}")
    ask_for.press("Enter")
    expect(story).to_contain_text(f"The life of #{woman.id} in {ODD_ARM}")
    expect(story).to_contain_text("sterilised")
    expect(left).to_contain_text("base")

    child = woman.all_children[0]
    symbol = right.get_by_role("button", name=f"#{child.id}:")
    view.get_by_label("Year").fill(str(int(child.born)))
    expect(symbol).to_have_count(0)
    expect(story).not_to_contain_text("sterilised")
    view.get_by_label("Year").press("ArrowRight")
    expect(symbol).to_have_count(1)
    symbol.click()
    expect(story).to_contain_text(f"The life of #{child.id} ")
    right.get_by_role("button", name=f"#{woman.id}:").press("Enter")
    expect(story).to_contain_text(f"The life of #{woman.id} ")
    expect(subject).to_be_focused()
    people = right.get_by_role("button").count()
    view.get_by_label("Aunts, uncles and cousins").check()
    expect(right.get_by_role("button").nth(people)).to_be_attached()
    fits_a_phone(page)


def test_a_plugin_has_a_form_and_a_country_keeps_it_and_closing_the_tab_ends_the_run(visit, server):
    page = visit(server)
    add_arm(page, "StopAfterSons")
    expect(page.locator(".change")).to_contain_text("Couples stop once they have enough sons.")
    expect(page.get_by_label("Sons", exact=True)).to_have_attribute("placeholder", "1")
    page.get_by_label("Sons", exact=True).fill("13")
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator("#trouble")).to_contain_text("RuntimeError: unlucky")

    go(page, "Scenario")
    page.get_by_label("Country or preset").select_option(label="Kenya")
    expect(page.get_by_text("Kenya (KEN)")).to_be_visible()
    page.get_by_label("Sons", exact=True).fill("2")
    page.get_by_label("Replicates").fill("5000")
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator("#status")).to_contain_text("of 10,000 runs")
    workers = workers_of(server)
    page.close()
    until(lambda: have_ended(workers))


def test_closing_an_idle_tab_ends_the_process_that_stood_ready(visit, server):
    page = visit(server)
    expect(page.get_by_label("Population size")).to_be_visible()
    until(server.watched.children)
    page.close()
    until(lambda: not server.watched.children())


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
def test_a_pilot_that_was_made_ahead_gives_the_same_numbers(visit, tmp_path):
    aligned = SCENARIO.replace("end = 2020", "end = 1985").replace("burn_in = 70", "")
    (file := tmp_path / "aligned.toml").write_text(aligned + "fertility.align = true", "utf-8")
    with serving(tmp_path, file.name) as server:
        page = visit(server)
        with page.expect_response(
            lambda one: '"seed":"7"' in (one.request.post_data or "") and "stand-by" in one.url
        ):
            page.get_by_text("More settings").click()
            page.get_by_label("Seed").fill("7")
        (spare,) = until(lambda: len(found := server.watched.children()) == 1 and found)
        add_arm(page, "Sterilisation")
        page.get_by_label("After children").fill("2")
        page.get_by_role("button", name="Run", exact=True).click()
        expect(page.locator("#status")).to_have_text("Finished")
        until(lambda: have_ended([spare]))
        go(page, "Download")
        file.write_bytes(downloaded(page, "scenario"))
        tables = zipfile.ZipFile(io.BytesIO(downloaded(page, "tables")))
        page.close()
    kinsim.run(file, out=tmp_path / "again", workers=1, report=False)
    for name in "alignment.csv", "summary.csv":
        assert tables.read(name) == (tmp_path / "again" / name).read_bytes(), name


def test_the_first_run_after_installing_says_what_it_waits_for(visit, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    with serving(tmp_path) as server:
        page = visit(server)
        expect(page.get_by_text("160 runs")).to_be_visible()
        page.get_by_role("button", name="Run", exact=True).click()
        expect(page.locator("#waiting")).to_contain_text("compiling its inner loops")
        page.get_by_role("button", name="Cancel").click()
        expect(page.locator("#status")).to_have_text("Cancelled")
        page.close()


def test_the_server_answers_only_its_own_page(server):
    listening = {one.laddr.ip for one in server.watched.net_connections() if one.status == "LISTEN"}
    assert listening == {"127.0.0.1"}
    own, draft = server.address.rstrip("/"), {"source": "opened"}
    assert ask(server, "/api/check", draft, Origin=own).status == 200
    assert "default-src 'self'" in ask(server, "/").headers["Content-Security-Policy"]
    socket = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec_WebSocket_Version": "13"}
    for headers in (
        {"Host": f"elsewhere.invalid:{server.port}"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "null"},
        {"Origin": f"{own}0"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Origin": "http://elsewhere.invalid", **socket},
    ):
        assert ask(server, "/", **headers).status == 403, headers
        assert ask(server, "/api/run", draft, **headers).status == 403, headers
    assert ask(server, "/api/run", draft, Content_Type="text/plain").status == 415
    assert ask(server, "/api/check", {"source": 1}).status == 400
    for path in "/village.toml", "/../routes.py", "/%2e%2e/routes.py", "/sons.py":
        assert ask(server, path).status == 404, path
    for source in "village.toml", "preset:../presets/india-1976", "country:../x":
        assert "error" in json.load(ask(server, "/api/outline", {"source": source}))


def test_saved_results_open_and_ctrl_c_leaves_no_worker(visit, tmp_path):
    scenario = kinsim.Scenario.load("india-1976").set({"population.size": 100})
    kinsim.run(scenario, out=tmp_path / "saved", replicates=2, workers=1, report=False)
    with serving(tmp_path, "saved") as server:
        page = visit(server)
        expect(page.locator("#basis")).to_have_text("4 arms, 2 replicates.")
        expect(page.locator("#view-time tbody tr")).to_have_count(4)
        expect(go(page, "Scenario").get_by_text("8 runs")).to_be_visible()
        running = ask(server, "/api/run", ENDLESS)
        workers = workers_of(server)
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(PATIENCE) == 0
        assert "Traceback" not in server.process.stderr.read()
        until(lambda: have_ended(workers))
        running.close()
