"""A program written against a release keeps working. Additions pass; losses fail.

The recorded surfaces are never edited. If a test here fails, mend the code.
"""

import json
import pkgutil
import re
from pathlib import Path

import openpyxl
import pytest
from release_surface import (
    command_breaks,
    command_surface,
    find,
    instances,
    signature_breaks,
    signature_of,
    table_surface,
)

import kinsim

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(HERE.glob("surface-*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def python_breaks(surface):
    objects, breaks = instances(), []
    for path, signature in surface.items():
        try:
            thing = find(path, objects)
        except (ImportError, AttributeError):
            breaks.append(f"{path} is gone")
        else:
            breaks += [f"{path}: {how}" for how in signature_breaks(signature, signature_of(thing))]
    return breaks


def test_every_released_name_is_there_and_takes_the_same_calls(released):
    assert python_breaks(released["python"]) == []


def test_a_star_import_brings_every_released_name(released):
    names = {
        path.split(".")[1] for path in released["python"] if re.fullmatch(r"kinsim\.\w+", path)
    }
    assert "FamilyModel" in names
    assert names <= set(kinsim.__all__)


def test_classes_keep_their_bases(released):
    for path, bases in released["bases"].items():
        for base in bases.split():
            assert issubclass(pkgutil.resolve_name(path), pkgutil.resolve_name(base)), (path, base)


def test_every_released_command_takes_the_same_arguments_and_flags(released):
    current = command_surface()
    assert set(released["commands"]) <= set(current)
    for command, inputs in released["commands"].items():
        assert command_breaks(inputs, current[command]) == [], command


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
@pytest.mark.parametrize("path", sorted(HERE.glob("keys/*.toml")), ids=lambda path: path.stem)
def test_every_released_scenario_key_is_accepted_and_runs(path):
    scenario = kinsim.Scenario.load(path)
    for arm in scenario.arms:
        model = scenario.model(arm)
        model.step()
        assert model.year == 2001


def test_the_released_options_of_workbooks_and_socsim_files_are_accepted(tmp_path):
    book = openpyxl.Workbook()
    sheets = {
        "people": [("id", "sex", "born"), (1, "female", 1975.5)],
        "births": [("age", "rate"), ("15-29", 0.15), ("30-44", 0.05)],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(workbook := str(tmp_path / "book.xlsx"))
    (rates := tmp_path / "rates").write_text("birth 1 F married 0\n15 0 0\n45 0 0.01\n100 0 0\n")
    scenario = kinsim.Scenario.load(HERE / "keys" / "populations.toml")
    written = kinsim.export_population(scenario.model("listed"), tmp_path / "people.opop")
    socsim = {"file": str(written.files[0]), "last_month": written.last_month}
    settings = {
        "arms.cohort.fertility.rates": {"file": workbook, "sheet": "births"},
        "arms.ages.fertility.rates": {"file": str(rates), "block": "married"},
        "arms.sheet.population": {
            "kind": "listed-people",
            "people": {"file": workbook, "sheet": "people"},
        },
        "arms.socsim.population": {"kind": "listed-people", "people": socsim},
    }
    changed = scenario.set(settings)
    assert [len(changed.model(arm).people) for arm in ("sheet", "socsim")] == [1, 2]


def test_tables_keep_their_columns_and_summaries_their_measures(released):
    current = table_surface()
    for table, names in released["tables"].items():
        assert set(names.split()) <= set(current[table].split()), table


@pytest.mark.parametrize("preset", ["india-1976", "india-policies", "netherlands-1986"])
def test_the_released_presets_load(preset):
    assert kinsim.Scenario.load(preset).arms


def test_a_lost_name_is_noticed(monkeypatch):
    monkeypatch.delattr(kinsim.Person, "sterilise")
    surface = {"kinsim.Person.sterilise": "(self)", "kinsim.Person.die": "(self)", "kin.gone": ""}
    assert python_breaks(surface) == ["kinsim.Person.sterilise is gone", "kin.gone is gone"]


@pytest.mark.parametrize(
    ("current", "breaks"),
    [
        ("(a, b=1, *, c=2)", False),
        ("(a, b=1, d=0, *, e=0, c=2)", False),
        ("(a=0, b=1, c=2)", False),
        ("(a, *, c=2)", True),
        ("(a, d=0, b=1, *, c=2)", True),
        ("(a, *, b=1, c=2)", True),
        ("(a, /, b=1, *, c=2)", True),
        ("(a, b, *, c=2)", True),
        ("(a, b=1, *, c=3)", True),
        ("(a, b=1, *, c=2, d)", True),
        ("", True),
    ],
)
def test_a_signature_may_grow_but_not_change(current, breaks):
    assert bool(signature_breaks("(a, b=1, *, c=2)", current)) == breaks


@pytest.mark.parametrize(
    ("current", "breaks"),
    [
        ({"--format": "value optional =csv =json", "--new": "switch optional"}, False),
        ({}, True),
        ({"--format": "value optional =json"}, True),
        ({"--format": "value =csv"}, True),
        ({"--format": "value optional =csv", "--new": "value"}, True),
    ],
)
def test_a_command_may_grow_but_not_change(current, breaks):
    assert bool(command_breaks({"--format": "value optional =csv"}, current)) == breaks
