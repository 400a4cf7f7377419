"""Users' behaviours and measures in a scenario."""

import subprocess
import sys

import pytest
from scenario_files import load, refusal

import kinsim
from kinsim import InputError, KinsimWarning, Scenario
from kinsim.scenario.own_code import pack

PLUGIN = """\
from __future__ import annotations
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, ClassVar, Literal
from pydantic import Field
import kinsim
from kinsim.scenario.plugins import measure

class StopAfterSon(kinsim.Behaviour):
    sons: int = 1
    mode: Literal["on", "off"] = "on"
    label: ClassVar[str] = "x"
    seen: kinsim.Column = kinsim.Column(bool)

    def on_birth(self, child):
        if self.sons == 0:
            raise ValueError("no sons at all")
        if len(child.mother.sons) >= self.sons:
            child.mother.sterilise()

@dataclass(kw_only=True)
class Tax(kinsim.Policy):
    rate: Annotated[float, Field(le=1)]
    bands: tuple[int, ...] = ()
    log: list[int] = field(default_factory=list)
    by_age: kinsim.AgeSchedule | None = None

class Plain(kinsim.Behaviour):
    def __init__(self, table: Path | None = None, strength=1, copy: bool = False):
        self.table, self.strength, self.copied = table, 1 / strength, copy

@measure
def everyone(model):
    return len(model.people)
"""


@pytest.fixture
def plugin(tmp_path):
    (path := tmp_path / "mine.py").write_text(PLUGIN)
    return path


def last(scenario, arm=None):
    return scenario.behaviours(arm)[-1]


@pytest.mark.parametrize("name", ["StopAfterSon", "stop_after_son", "stop-after-son"])
def test_a_behaviour_is_named_in_any_form_and_acts(tmp_path, plugin, name):
    more = f"[behaviours.{name}]\nstart = 2010\n[sweep]\nbehaviours.StopAfterSon.sons = [1, 2]"
    scenario = load(tmp_path, more, plugins=[plugin])
    assert [last(scenario, arm).sons for arm in scenario.arms] == [1, 2]
    assert 2010 <= scenario.model().run().people.to_frame().sterilised.min() < 2011


def test_parameters_come_from_a_dataclass_or_an_init(tmp_path, plugin):
    more = (
        '[behaviours.tax]\nrate = 1\nbands = [1, 2]\nlog = []\nby_age = { "0+" = 0.1 }\nend = 2015'
    )
    scenario = load(tmp_path, more, plugins=[plugin])
    tax = last(scenario)
    assert (tax.rate, tax.bands, tax.by_age.at(5), tax.end) == (1, (1, 2), 0.1, 2015)
    tax.log.append(1)
    assert last(scenario).log == []
    more = '[behaviours.plain]\ntable = "t.csv"\nstrength = 0.5\ncopy = true'
    plain = last(load(tmp_path, more, plugins=[plugin]))
    assert (plain.table, plain.strength, plain.copied) == (tmp_path / "t.csv", 2, True)


def test_a_behaviour_changes_by_year_and_is_switched_off(tmp_path, plugin):
    more = '[behaviours.stop_after_son]\nmode = "off"\nfrom.2010.sons = 2\n[arms.a]\n[arms.b]\n'
    scenario = load(tmp_path, more + 'behaviours.stop-after-son = "off"', plugins=[plugin])
    spells = [(one.start, one.end, one.sons, one.mode) for one in scenario.behaviours("a")[2:]]
    assert spells == [(None, 2010, 1, "off"), (2010, None, 2, "off")]
    assert len(scenario.behaviours("b")) == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"stop_after_sun": {}}, "Did you mean 'StopAfterSon'?"),
        (
            {"StopAfterSon.son": 2},
            "behaviours.StopAfterSon.son: is not a key here. Did you mean 'sons'",
        ),
        ({"StopAfterSon.sons": "2"}, "must be a whole number"),
        ({"StopAfterSon.label": "y"}, "is not a key"),
        ({"Tax": {}}, "behaviours.Tax.rate: is missing"),
        ({"Tax.rate": 2}, "must be 1 or less"),
        ({"Tax.rate": float("nan")}, "must be finite"),
        ({"Tax": {"rate": 1, "compliance": 3}}, "compliance must be a number from 0 to 1"),
        ({"Tax": {"rate": 1, "region": "north"}}, "there is no region 'north'"),
        ({"Plain.strength": True}, "not true"),
        ({"Plain.strength": 0}, "1 / strength"),
    ],
)
def test_parameters_are_checked(tmp_path, plugin, settings, message):
    settings = {f"behaviours.{key}": value for key, value in settings.items()}
    assert message in refusal(tmp_path, settings=settings, plugins=[plugin])


def test_a_misspelt_hook_is_found_before_the_run(tmp_path):
    class Typo(kinsim.Behaviour):
        def on_brith(self, child): ...

    assert "Did you mean 'on_birth'" in refusal(tmp_path, "[behaviours.typo]", plugins=[Typo])


def test_a_scenario_file_never_runs_code(tmp_path, plugin):
    plugin.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    assert "--plugin" in refusal(tmp_path, '[behaviours."mine.py"]\n[behaviours.mine]')
    assert "--plugin" in refusal(tmp_path, settings={"plugins": [str(plugin)]})
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("source", "shown"), [("x = 1\ny = x / 0", "y = x / 0"), ("\ndef f(:", "def f(:")]
)
def test_a_broken_plugin_shows_the_users_lines_only(tmp_path, plugin, source, shown):
    plugin.write_text(source)
    message = refusal(tmp_path, plugins=[plugin])
    assert f'File "{plugin}", line 2' in message
    assert shown in message
    assert "plugins.py" not in message


def test_a_plugin_that_is_never_used_gets_a_warning(tmp_path, plugin):
    plugin.write_text(PLUGIN.replace("@measure", ""))
    scenario = load(tmp_path, plugins=[plugin])
    for use in kinsim.Scenario.describe, kinsim.run:
        with pytest.warns(KinsimWarning, match="mine.py is loaded but never used"):
            use(scenario)


def test_a_plugin_works_in_another_process_without_its_file(tmp_path, plugin):
    more = "[behaviours.tax]\nrate = 1\n[sweep]\nbehaviours.stop_after_son.sons = [1, 0]"
    scenario = load(tmp_path, more, plugins=[plugin])
    plugin.unlink()
    script = (
        "import pickle, sys; scenario = pickle.load(sys.stdin.buffer);"
        "print(scenario.measures['everyone'](scenario.model().run()), scenario.fingerprint);"
        "scenario.model('sons=0').run()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=pack(scenario, []), capture_output=True
    )
    assert done.stdout.decode().split() == [
        str(len(scenario.model().run().people)),
        scenario.fingerprint,
    ]
    assert f'File "{plugin}", line 17' in done.stderr.decode()
    assert 'raise ValueError("no sons at all")' in done.stderr.decode()


def test_the_fingerprint_follows_the_code_and_its_inputs(tmp_path, plugin):
    def fingerprint(given, more):
        return load(tmp_path, more, plugins=[given]).fingerprint

    def of_class(limit):
        class Rule(kinsim.Behaviour):
            def on_year(self, year):
                return limit

        return fingerprint(Rule, "[behaviours.rule]")

    assert of_class(1) == of_class(1) != of_class(2)
    more = '[behaviours.plain]\ntable = "t.csv"'
    prints = [fingerprint(plugin, more), fingerprint(plugin, more)]
    (tmp_path / "t.csv").write_text("1")
    prints.append(fingerprint(plugin, more))
    plugin.write_text(PLUGIN.replace(">=", ">"))
    prints.append(fingerprint(plugin, more))
    assert prints[0] == prints[1]
    assert len(set(prints)) == 3


def test_a_saved_scenario_leaves_plugins_out(tmp_path, plugin):
    scenario = load(tmp_path, "[arms.a]\n[arms.b.behaviours.plain]", plugins=[plugin])
    saved = Scenario.from_manifest(scenario.to_manifest())
    assert (len(saved.behaviours("b")), saved.measures) == (2, {})
    assert len(saved.model("a").people) == 400
    with pytest.raises(InputError, match="hold no code"):
        saved.model("b")


def test_an_installed_behaviour_is_imported_only_when_named(tmp_path, monkeypatch):
    (tmp_path / "installed_rules.py").write_text(PLUGIN)
    (info := tmp_path / "installed_rules-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: installed_rules\nVersion: 1")
    (info / "entry_points.txt").write_text(
        "[kinsim.behaviours]\nson-rule = installed_rules:StopAfterSon"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert "Did you mean 'son-rule'" in refusal(tmp_path, "[behaviours.sun_rule]")
    assert "installed_rules" not in sys.modules
    assert last(load(tmp_path, "[behaviours.son_rule]\nsons = 3")).sons == 3
    del sys.modules["installed_rules"]
