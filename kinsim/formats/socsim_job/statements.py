"""From a job's files to its directives, in order and with every `include` opened."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from kinsim.errors import InputError
from kinsim.formats.decoding import Text, fault

DEEPEST = 16
MOST_LINES = 3_000_000
MOST_DIRECTIVES = 300_000
_LONGEST_LINE = 1023
_WORD = re.compile(r'#.*|(?:[^\s"#]|"(?:[^"\\]|\\.)*+"?)++')
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*+)"?')


@dataclass(eq=False)
class Statement:
    """A directive, with the rows of numbers beneath it."""

    path: Path
    line: int
    words: list[str]
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.words[0]

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}"

    def fault(self, message: str, line: int | None = None) -> InputError:
        return fault(self.path, line or self.line, message)

    def __str__(self) -> str:
        return shown(" ".join(self.words))


def shown(text: str) -> str:
    """Fit to stand in a message."""
    text = text if text.isprintable() else ascii(text)[1:-1]
    return f"`{text[:80]}{'...' * (len(text) > 80)}`"


class Statements:
    """Each file is read once, however often it is included. Paths start at the job's folder."""

    def __init__(self, job: Path) -> None:
        self._job = job
        self._known: dict[str, list[Statement]] = {}
        self._lines = self._directives = 0

    def __iter__(self) -> Iterator[Statement]:
        return self._within(self._job, ())

    def path(self, statement: Statement, ending: str = "") -> Path:
        """The file that a directive names, which must exist."""
        if len(statement.words) < 2:
            raise statement.fault(f"{statement} needs the name of a file after it.")
        name = statement.words[1].replace("\\", "/") + ending
        path = self._job.parent / name
        if not os.path.isfile(path):  # noqa: PTH113, as Path raises for too long a name
            raise statement.fault(
                f"there is no file {shown(name)}. Paths start at the job's folder, "
                f"{self._job.absolute().parent}."
            )
        return path

    def _within(self, path: Path, outer: tuple[str, ...]) -> Iterator[Statement]:
        outer = (*outer, real := os.path.realpath(path))
        if real not in self._known:
            self._known[real] = self._read(path)
        for statement in self._known[real]:
            self._directives += 1
            if self._directives > MOST_DIRECTIVES:
                raise statement.fault(f"the job has over {MOST_DIRECTIVES:,} directives. Split it.")
            yield statement
            if statement.name == "include":
                included = self.path(statement)
                if os.path.realpath(included) in outer:
                    raise statement.fault(f"{statement} makes a loop: that file is being read.")
                if len(outer) > DEEPEST:
                    raise statement.fault(
                        f"{statement} is nested over the limit of {DEEPEST} deep."
                    )
                yield from self._within(included, outer)

    def _read(self, path: Path) -> list[Statement]:
        found: list[Statement] = []
        for number, line in enumerate(Text(path), 1):
            self._lines += 1
            if self._lines > MOST_LINES:
                raise fault(path, number, f"the job has over {MOST_LINES:,} lines. Split it.")
            if line.lstrip().startswith("*"):
                continue
            if len(line) > _LONGEST_LINE:
                raise fault(path, number, f"a line may have at most {_LONGEST_LINE:,} characters.")
            if not (words := _words(line)):
                continue
            if words[0][:1] not in tuple("0123456789.-"):
                found.append(Statement(path, number, words))
            elif found:
                found[-1].rows.append((number, words))
            else:
                message = "these numbers are in no block. Begin one, as in `death 1 F single`."
                raise fault(path, number, message)
        return found


def _words(line: str) -> list[str]:
    words = line.split()
    if '"' in line or "#" in line:
        words = [_QUOTED.sub(r"\1", word) for word in _WORD.findall(line) if word[0] != "#"]
    if "*" in line:
        return words[: next((n for n, word in enumerate(words) if word[:1] == "*"), None)]
    return words
