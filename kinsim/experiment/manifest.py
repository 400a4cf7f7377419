"""`manifest.json`: what a results folder holds, and the version of its format."""

from __future__ import annotations

import hashlib
import json
import platform
import re
import secrets
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, ValidationError, field_validator, model_validator

from kinsim.errors import DamageError, InputError

FORMAT = "kinsim-results"
FORMAT_VERSION = 1
MANIFEST = "manifest.json"
REPAIR = "Run the same command again to rebuild it, or restore it from a copy."

_PACKAGES = ("kinsim", "mesa", "networkx", "numpy", "pandas", "pyarrow", "scipy")
_PLAIN_NAME = re.compile(r"\w([\w .,=+()-]*[\w)+-])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[\d¹²³]) *(\..*)?", re.IGNORECASE)
_LONGEST_NAME = 100  # bytes
_DEEPEST_NESTING = 100


class Arm(BaseModel):
    name: str
    folder: str
    baseline: str
    seed: int = Field(ge=0)
    sweep: dict[str, Any] = {}

    @field_validator("folder")
    @classmethod
    def _stays_inside(cls, folder: str) -> str:
        if not _PLAIN_NAME.fullmatch(folder.replace("~", "_")):
            raise ValueError("not the name of a folder")
        return folder


class Measure(BaseModel):
    label: str
    is_share: bool
    is_own: bool
    unit: str = ""
    meaning: str = ""
    wording: str | dict[str, str] = ""
    groups: dict[str, str] = {}
    """Whom each is of."""
    topic: str = "own"
    is_total: bool = False
    timing: Literal["date", "period"] = "period"
    in_summary: bool = True
    in_series: bool = False


class Series(BaseModel):
    """An arm's."""

    years: list[int]
    end: int
    """Of the last year's period."""
    complete_from: dict[str, int] = {}


class Manifest(BaseModel):
    """Keys that a later release adds are ignored, so they need no new format version."""

    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    complete: bool
    title: str
    seed: int
    replicates: int = Field(ge=1)
    parts: int | None = Field(default=None, ge=2)
    """As many as `replicates`, if the runs were summed as the parts of one population."""
    versions: dict[str, str]
    fingerprint: str
    added: dict[str, str] = {}
    """A digest of each behaviour and measure that was passed to `kinsim.run`."""
    arms: list[Arm] = Field(min_length=1)
    kept: list[int] = []
    measures: dict[str, Measure] = {}
    series: dict[str, Series] = {}
    notes: list[str] = []
    checksums: dict[Annotated[str, Field(pattern=r"^\w[\w.-]*$")], str] = {}
    """The SHA-256 of each file that was written beside the manifest, but for the report."""
    scenario: dict[str, Any]
    _written: tuple[object, str] = (None, "")
    """The scenario's tables, and their JSON."""

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        """All that can be checked in a manifest that was saved without a checksum."""
        baselines = {arm.name: arm.baseline for arm in self.arms}
        if len(baselines) < len(self.arms):
            raise ValueError("two arms have one name")
        if strangers := set(baselines.values()) - set(baselines):
            raise ValueError(f"the baseline {min(strangers)!r} is not an arm")
        if not all(0 <= replicate < self.replicates for replicate in self.kept):
            raise ValueError("a kept replicate was never run")
        plans = self.scenario.get("arms")
        if isinstance(plans, list) and all(isinstance(plan, dict) for plan in plans):
            planned = [(plan.get("name"), plan.get("baseline"), plan.get("seed")) for plan in plans]
            if planned != [(arm.name, arm.baseline, arm.seed) for arm in self.arms]:
                raise ValueError("its arms are not those of its scenario")
        return self

    def arm(self, name: str) -> Arm:
        return next(arm for arm in self.arms if arm.name == name)

    def to_json(self) -> bytes:
        facts, scenario = self.model_dump(exclude={"scenario"}), self.scenario
        # Tables of yearly rates are slow to write out, so a stand-in takes their place till last.
        tables, stand_in = scenario.get("tables"), secrets.token_hex()
        if tables is not None:
            scenario = scenario | {"tables": stand_in}
            if self._written[0] is not tables:
                self._written = tables, json.dumps(tables, sort_keys=True)

        def whole(text: str) -> bytes:
            return text.replace(f'"{stand_in}"', self._written[1]).encode()

        as_read = json.loads(json.dumps(facts | {"scenario": scenario}))
        facts["checksum"] = checksum(whole(json.dumps(as_read, sort_keys=True)))
        head = json.dumps(facts, indent=2).removesuffix("\n}")
        # The scenario holds every rate; indented, it would take a line for each.
        return whole(f'{head},\n  "scenario": {json.dumps(scenario)}\n}}\n')


def read_manifest(folder: Path) -> Manifest | None:
    """The folder's manifest, or None if it has none of kinsim's."""
    path = folder / MANIFEST
    if not path.is_file():
        return None
    try:
        saved = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise DamageError(
            f"{path} is damaged, or is not kinsim's: it is not valid JSON ({error}). {REPAIR}"
        ) from None
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        return None
    found = saved.get("format_version")
    if isinstance(found, int) and found > FORMAT_VERSION:
        raise InputError(
            f"{folder} was saved by a newer kinsim, in format version {found}; this one reads up "
            f"to version {FORMAT_VERSION}. Upgrade with: pip install --upgrade kinsim"
        )
    if found != FORMAT_VERSION:
        fault = f"format_version: there is no version {found!r}"
    elif _is_deeper_than(_DEEPEST_NESTING, saved):
        fault = "it is nested too deeply"
    else:
        try:
            manifest = Manifest.model_validate(saved)
        except ValidationError as error:
            first = error.errors()[0]
            place, cause = ".".join(map(str, first["loc"])), first["msg"]
            fault = f"{place}: " * bool(place) + cause.removeprefix("Value error, ")
        else:
            # The first release wrote no checksum.
            if "checksum" not in saved or saved.pop("checksum") == seal(saved):
                return manifest
            fault = "it was changed after it was saved"
    raise DamageError(f"{path} is damaged ({fault}). {REPAIR}")


def _is_deeper_than(depth: int, content: Any) -> bool:
    level = [content]
    for _ in range(depth):
        inside = (each.values() if isinstance(each, dict) else each for each in level)
        level = [part for parts in inside for part in parts if isinstance(part, dict | list)]
    return bool(level)


def saved_paths(folder: Path) -> list[Path]:
    """What the results in a folder consist of, which no command that reads them may write over."""
    manifest = read_manifest(folder) if folder.is_dir() else None
    names = [MANIFEST, "runs", *manifest.checksums] if manifest else []
    return [folder / name for name in names]


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def seal(content: object) -> str:
    """The checksum of what a JSON file says, however it is laid out."""
    return checksum(json.dumps(content, sort_keys=True).encode())


@cache
def installed_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def folder_names(arms: Sequence[str]) -> list[str]:
    """A folder for each arm that is safe, and its own, on any file system."""
    alike = Counter(map(_folded, arms))
    names = []
    for arm in arms:
        encoded = arm.encode(errors="backslashreplace")
        plain = _PLAIN_NAME.fullmatch(arm) and not _WINDOWS_DEVICE.fullmatch(arm)
        if plain and len(encoded) <= _LONGEST_NAME and alike[_folded(arm)] == 1:
            names.append(arm)
        else:
            hint = "-".join(re.findall("[A-Za-z0-9]+", arm))[:40] or "arm"
            names.append(f"{hint}~{checksum(encoded)[:10]}")
    return names


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()
