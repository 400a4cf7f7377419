"""What was typed into the page, as overrides of a scenario; and its errors, by field."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from kinsim.app import head_start
from kinsim.app.forms import FROM, OFF, Form, change_forms, question_form, run_form
from kinsim.behaviours.parameters import Parameter
from kinsim.errors import InputError, KinsimWarning
from kinsim.scenario.description import changes_in_words
from kinsim.scenario.faults import Fault, found_in
from kinsim.scenario.forecast import forecast, roughly
from kinsim.scenario.scenario import Scenario
from kinsim.scenario.source import KeyPath, dotted, parse_setting, split_key

_NO_FILES = "The page cannot name a file. Put that in a scenario, and open it with kinsim app."


class Change(BaseModel):
    form: str
    values: dict[str, str] = {}


class NewArm(BaseModel):
    name: str
    changes: list[Change] = []


class Question(BaseModel):
    name: str
    values: dict[str, str] = {}


class Draft(BaseModel):
    """A value is text, which is read as `--set` reads it. A blank one is left as it was."""

    source: str
    run: dict[str, str] = {}
    without: list[str] = []
    """The scenario's own arms that are switched off."""
    arms: list[NewArm] = []
    questions: list[Question] = []


def named_arms(scenario: Scenario) -> dict[str, str]:
    """Each arm as it is named before any sweep, and the first arm that is made from it."""
    named: dict[str, str] = {}
    for name, arm in scenario._arms.items():
        if arm.variant or not arm.point:
            named.setdefault(arm.variant or name, name)
    return named


def outline(scenario: Scenario) -> dict[str, Any]:
    """A scenario's arms, and the forms that change it."""
    plan, arms = scenario._plan(None), []
    first = next(iter(named := named_arms(scenario)))
    for name, arm in named.items():
        baseline = scenario.baseline(arm)
        swept = tuple(scenario._arms[baseline].changes) if scenario._arms[arm].point else ()
        changes = [one for one in scenario._arms[arm].changes if one not in swept]
        words = changes_in_words(changes, scenario._plan(arm), scenario._plan(baseline))
        if baseline != arm and (other := scenario._arms[baseline].variant or baseline) != first:
            words += f", compared with {other}"
        arms.append({"name": name, "words": words, "baseline": baseline == arm})
    return {
        "title": scenario.title,
        "arms": arms,
        "run": run_form(scenario).shown(plan),
        "question": question_form().shown(plan),
        "changes": {key: form.shown(plan) for key, form in change_forms(scenario).items()},
    }


class Checked:
    """`scenario` is None if there are `faults`, which are listed by field.

    A field is named by its place in the draft, as "arms.0.1.after_children"; "" is the whole.
    """

    def __init__(self, base: Scenario, draft: Draft) -> None:
        self.scenario: Scenario | None = None
        self.faults: dict[str, list[str]] = {}
        self._fields: dict[str, str] = {"max_people": "run.population.size"}
        self._settings: dict[str, Any] = {}
        self._fill(run_form(base), draft.run, (), "run")
        self._add_arms(base, draft)
        for place, question in enumerate(draft.questions):
            path = self._name(("measures",), question.name, f"questions.{place}")
            self._fill(question_form(), question.values, path, f"questions.{place}")
        if not self.faults:
            self._apply(base)

    def verdict(self) -> dict[str, Any]:
        if (scenario := self.scenario) is None:
            return {"faults": self.faults}
        lives = sum(forecast(plan).lives for plan in scenario._plans.values()) * scenario.replicates
        runs = len(scenario.arms) * scenario.replicates
        return {
            "faults": {},
            "notes": scenario._notes,
            "pilots": head_start.key_of(scenario),
            "facts": scenario._summary(),
            "size": f"{runs:,} run{'s' * (runs > 1)}, {roughly(lives)} lives in all",
        }

    def _add_arms(self, base: Scenario, draft: Draft) -> None:
        forms = change_forms(base)
        taken = [name for name in named_arms(base) if name not in draft.without]
        for name in draft.without:
            self._put(("arms", name), "off")
        for place, arm in enumerate(draft.arms):
            field = f"arms.{place}"
            if arm.name.strip() in (*taken, *draft.without):
                self._refuse(f"{field}.name", "There is an arm of this name already.")
                continue
            path = self._name(("arms",), arm.name, field)
            for number, change in enumerate(arm.changes):
                if change.form not in forms:
                    self._refuse(f"{field}.{number}", "This scenario has no such table.")
                elif change.form in (earlier.form for earlier in arm.changes[:number]):
                    self._refuse(f"{field}.{number}", "This arm has that table already.")
                else:
                    form = forms[change.form]
                    self._fill(form, change.values, (*path, *form.path), f"{field}.{number}")

    def _name(self, section: KeyPath, name: str, field: str) -> KeyPath:
        path = (*section, name.strip())
        if not name.strip():
            self._refuse(f"{field}.name", "Give it a name.")
        elif dotted(path) in self._fields:
            self._refuse(f"{field}.name", "This name is taken. Give another.")
        self._fields[dotted(path)] = field
        self._put(path, {})
        return path

    def _fill(self, form: Form, values: Mapping[str, str], path: KeyPath, field: str) -> None:
        given = {key: text.strip() for key, text in values.items() if text.strip()}
        is_off = form.parameters.get(OFF.key) is OFF and given.pop(OFF.key, "") == "true"
        if path:
            self._fields[dotted(path)] = field
            self._put(path, "off" if is_off else {})
        if is_off:
            if given:
                self._refuse(field, "It is switched off, so leave its other fields blank.")
            return
        later = path
        if form.parameters.get(FROM.key) is FROM and (year := given.pop(FROM.key, "")):
            later = (*path, FROM.key, year)
            self._fields[dotted(later)] = f"{field}.{FROM.key}"
        places = {
            key: (*(later if one.changes else path), *split_key(key))
            for key, one in form.parameters.items()
        }
        for key, place in places.items():
            self._fields.setdefault(dotted(place), f"{field}.{key}")
        for key, text in given.items():
            try:
                if key not in form.parameters:
                    raise InputError("The page cannot set this key.")
                self._put(places[key], _value(form.parameters[key], text))
            except InputError as error:
                self._refuse(f"{field}.{key}", str(error))

    def _put(self, path: KeyPath, value: Any) -> None:
        table = self._settings
        for key in path[:-1]:
            table = table.setdefault(key, {})
        table.setdefault(path[-1], value)

    def _apply(self, base: Scenario) -> None:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", KinsimWarning)  # they are among its notes
                self.scenario = base.set(self._settings) if self._settings else base
        except InputError as error:
            for fault in found_in(error):
                for field in self._fields_of(fault):
                    key = _last_part(fault.key) if field else fault.key
                    self._refuse(field, f"{key}: {fault.text}")
            if not self.faults:
                self._refuse("", str(error))

    def _fields_of(self, fault: Fault) -> list[str]:
        """A key that the page did not set, such as a missing one, may be of the arms it added."""
        if field := self._field_of(fault.key):
            return [field]
        in_arms = [self._field_of(f"{dotted(('arms', arm))}.{fault.key}") for arm in fault.arms]
        return in_arms if in_arms and all(in_arms) else [""]

    def _field_of(self, key: str) -> str:
        """That of the narrowest key of the page's which holds this one."""
        holding = [one for one in self._fields if f"{key}.".startswith(f"{one}.")]
        return self._fields.get(max(holding, key=len, default=""), "")

    def _refuse(self, field: str, message: str) -> None:
        if message not in self.faults.setdefault(field, []):
            self.faults[field].append(message)


def _last_part(key: str) -> str:
    return key if key.endswith('"') else key.rpartition(".")[2]


def _value(parameter: Parameter, text: str) -> Any:
    if parameter.type is str or text in parameter.choices:
        return text
    value = parse_setting(f"value={text}")[1]
    if _names_a_file(value):
        raise InputError(_NO_FILES)
    return value


def _names_a_file(value: Any) -> bool:
    if isinstance(value, dict):
        return any("file" in key or _names_a_file(item) for key, item in value.items())
    return isinstance(value, list) and any(map(_names_a_file, value))
