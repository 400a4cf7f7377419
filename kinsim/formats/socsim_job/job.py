"""A job's segments, each with the settings and rates that are in force in it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kinsim.formats.decoding import fault
from kinsim.formats.socsim_job import directives
from kinsim.formats.socsim_job.blocks import PARITIES, Block, Heading, Rates, read_block
from kinsim.formats.socsim_job.directives import EVENTS, GROUP, SETTINGS, SYNONYMS
from kinsim.formats.socsim_job.statements import Statement, Statements

_MOST_MONTHS = 12 * 5000


@dataclass(frozen=True)
class Segment:
    first: int
    """Its first month, counted from 0 at the start of the job."""
    months: int
    settings: dict[Any, Any]
    rates: Rates
    run: Statement

    def of_group(self, name: str, group: int) -> Any:
        """A setting that a group lacks is that of the group before."""
        given = (self.settings.get((name, one)) for one in range(group, 0, -1))
        return next((value for value in given if value is not None), SETTINGS[name].default)


@dataclass(frozen=True)
class Job:
    path: Path
    people: Path
    """Its .opop file."""
    input_file: Statement
    segments: list[Segment]
    groups: int
    """The highest group that its directives name."""
    notes: list[str]


def read_job(path: Path) -> Job:
    """Nothing in it is ever run. Any fault is an `InputError` with its file and line."""
    return _Reader(path).job()


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path, self._statements = path, Statements(path)
        self._settings = {name: one.default for name, one in SETTINGS.items() if not one.by_group}
        self._blocks: dict[Heading, Block] = {}
        self._known: dict[Statement, tuple[Heading, Block]] = {}
        self._rates: dict[object, Rates] = {}
        self._segments: list[Segment] = []
        self._input: Statement | None = None
        self._runs, self._groups = 0, 1
        self._notes: dict[str, tuple[Statement, str]] = {}
        """The first of each kind."""

    def job(self) -> Job:
        last = None
        for last in self._statements:
            if self._runs and self._runs >= self._settings["segments"]:
                if not directives.changes_nothing(last):
                    ran = f"`segments` is {self._settings['segments']}"
                    self._note("rest", last, f"{ran}, so the job ends before this line.")
                    break
            else:
                self._take(last)
        if last and self._settings["duration"] is not None:  # SOCSIM runs the last without `run`
            self._run(last)
        if not self._segments or not self._input or not last:
            message = (
                "nothing is simulated. A job needs `segments`, `input_file`, `duration`, `run`."
            )
            raise fault(self._path, None, message)
        if (wanted := self._settings["segments"]) > self._runs:
            count = f"`segments` is {wanted}, but the job ends here after {self._runs}."
            if wanted > self._runs + 1:  # SOCSIM may then begin the file again
                raise last.fault(f"{count} Make them agree.")
            self._note("count", last, count)
        notes = [f"{statement.place}: {text}" for statement, text in self._notes.values()]
        people = self._statements.path(self._input, ".opop")
        return Job(self._path, people, self._input, self._segments, self._groups, notes)

    def _take(self, statement: Statement) -> None:
        directives.refuse_unless_supported(statement)
        name, matters, words = SYNONYMS.get(statement.name, statement.name), True, 2
        if statement.rows and name not in EVENTS:
            message = f"these numbers follow {statement}, and not the heading of a block."
            raise statement.fault(message, statement.rows[0][0])
        if name in EVENTS:
            self._take_block(statement)
            words = 5
        elif name in SETTINGS:
            matters, words = self._take_setting(statement, name), 2 + SETTINGS[name].by_group
        elif name == "run":
            self._run(statement)
            words = 1
        elif name == "input_file":
            self._statements.path(statement, ".opop")
            if self._runs and self._input and statement.words != self._input.words:
                raise statement.fault("`input_file` cannot change after the first segment.")
            self._input = statement
        elif name == "output_file":
            matters = False
            self._note(name, statement, "the results go to kinsim's folder, not to `output_file`.")
        else:
            matters = name == "include"
        if len(statement.words) > words:
            self._note("words", statement, f"in {statement}, only {words} of the words are read.")
        if statement.line == 1 and matters:
            self._note(
                f"first line of {statement.path}" if len(self._notes) < 10 else "first line",
                statement,
                f"rsocsim skips the first line of a file, but kinsim obeys {statement}, so their "
                "results may differ. To make them agree, put a comment above it, or * before it.",
            )

    def _take_block(self, statement: Statement) -> None:
        if statement not in self._known:
            self._known[statement] = read_block(statement)
        heading, block = self._known[statement]
        if heading.status != "cohabiting":  # nobody can be, as `cohab_prob` is refused
            self._blocks[heading] = block
        self._groups = max(self._groups, heading.group, heading.number * (heading[0] == "transit"))

    def _take_setting(self, statement: Statement, name: str) -> bool:
        """Whether it changes anything."""
        setting = SETTINGS[name]
        key: Any = (name, GROUP.read(statement, 1)) if setting.by_group else name
        value = setting.read(statement, 1 + setting.by_group)
        changed, self._settings[key] = value != self._settings.get(key, setting.default), value
        if changed and self._runs and name in directives.FIXED:
            raise statement.fault(f"`{name}` cannot change after the first segment.")
        if changed and self._runs and (setting.by_group or value == "distribution"):
            text = "rsocsim keeps the first segment's age gaps throughout, but kinsim obeys"
            self._note("gaps", statement, f"{text} {statement}, as SOCSIM's manual says.")
        if name == "child_inherits_group" and isinstance(value, int):
            self._groups = max(self._groups, value)
        return bool(changed)

    def _run(self, statement: Statement) -> None:
        months, self._settings["duration"] = self._settings["duration"], None
        for name, given in ("segments", self._settings["segments"]), ("input_file", self._input):
            if given is None:
                raise statement.fault(f"no `{name}` comes before the first `run`. Add it.")
        if months is None:
            raise statement.fault("this segment has no `duration`. Each needs its own, in months.")
        if statement.name == "run" and statement.path != self._path:
            text = "rsocsim does not return from a file that has `run` in it, but kinsim does."
            self._note("run", statement, text)
        self._runs += 1
        blocks, self._blocks = self._blocks, {}
        first = self._segments[-1].first + self._segments[-1].months if self._segments else 0
        if first + months > _MOST_MONTHS:
            raise statement.fault(f"the job runs past the limit of {_MOST_MONTHS // 12:,} years.")
        if months:
            blocks = self._with_those_carried(blocks, statement)
            case = (*(block.statement for block in blocks.values()), self._settings["bint"])
            if case not in self._rates:
                self._rates[case] = Rates(blocks, self._settings["bint"])
                self._check(self._rates[case], statement)
            segment = Segment(first, months, dict(self._settings), self._rates[case], statement)
            self._segments.append(segment)

    def _with_those_carried(
        self, blocks: dict[Heading, Block], run: Statement
    ) -> dict[Heading, Block]:
        """SOCSIM forgets rates between segments. They carry only where that cannot be meant."""
        before = self._segments[-1].rates.blocks if self._segments else {}
        forgets = "SOCSIM forgets rates between segments"
        if before and not blocks:
            text = "this segment has no rates, so those of the one before carry on. "
            self._note("none", run, f"{text}{forgets}, and nothing would happen in it.")
            return dict(before)
        kinds = {(one.event, one.sex) for one in blocks}
        lost = {one: before[one] for one in before if (one.event, one.sex) not in kinds}
        if deaths := {one: lost[one] for one in lost if one.event == "death"}:
            text = "this segment lacks death rates, so those of the one before carry on. "
            self._note("deaths", run, f"{text}{forgets}, and nobody would die in it.")
        for one in lost:
            if one.event != "death" and lost[one].hazard.total:
                text = f"this segment has no rates like {lost[one].statement}, so they are 0: "
                self._note(one.event, run, f"{text}{forgets}. To keep them, give them again.")
        return deaths | blocks

    def _check(self, rates: Rates, run: Statement) -> None:
        lacking = [sex for sex in "FM" if not rates.source(Heading("death", 1, sex, "single"))]
        if not any(one.event == "death" for one in rates.blocks):
            raise run.fault("there are no death rates. Add `death 1 F single`, and the same for M.")
        for sex in lacking:
            text = f"there is no block `death 1 {sex} single`, so those people live to be 200."
            self._note("immortal", run, text)
        for one, block in rates.blocks.items():
            later = one._replace(status="married")
            later = one._replace(number=PARITIES - 1) if one.event == "birth" else later
            if one.event in ("birth", "death") and one.group > 1:
                found = rates.source(later)
                if not found or found.group != one.group:
                    others = "parities" if one.event == "birth" else "marital statuses"
                    text = f"{block.statement} does not hold for the group's other {others}. As in "
                    text += "SOCSIM, those with no block take the rates of the group before."
                    self._note(f"group's {one.event}", block.statement, text)

    def _note(self, kind: str, statement: Statement, text: str) -> None:
        self._notes.setdefault(kind, (statement, text))
