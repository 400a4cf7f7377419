"""A scenario and its overrides as one file again, with the data files that it reads."""

from __future__ import annotations

import copy
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from kinsim.errors import InputError, KinsimWarning
from kinsim.scenario import presets
from kinsim.scenario.entries import is_off
from kinsim.scenario.overrides import same_thing
from kinsim.scenario.scenario import Scenario
from kinsim.scenario.schema import REPLACED_WHOLE
from kinsim.scenario.socsim.translation import is_job
from kinsim.scenario.socsim.writing import write_scenario
from kinsim.scenario.source import KeyPath, Source, read_source

_UNWRITABLE = (
    "This scenario cannot be written as one file that gives the same numbers. Its files may have "
    "changed since it was opened, or it was put together with --set or in Python. For the saved "
    "results of a SOCSIM job, open the job itself."
)


class Written(NamedTuple):
    files: dict[str, bytes]
    """By name, the scenario first."""
    command: str


def write_out(
    scenario: Scenario, name: str, plugins: Sequence[Path] = (), parts: int | None = None
) -> Written:
    """The files are loaded again, and refused unless they give the same runs.

    Saved results do not hold a user's data files or plugins. A comment then names what is needed.
    """
    import tomli_w

    data = _DataFiles()
    keys: dict[str, Any] = {"title": scenario.title}
    with tempfile.TemporaryDirectory() as folder:
        first, *overrides = scenario._sources
        for source in _as_toml(first, Path(folder)), *overrides:
            if source in overrides and _adds_first_arms(keys, source):
                keys["arms"] = {"base": {}}
            for path, value in source.settings:
                _merge(keys, path[:1], data.gathered(_nested(path[1:], value), source), ())
    keys["replicates"] = scenario.replicates
    code = {data.add(path) for path in plugins if scenario._plugins.origins}
    command = " ".join([f"kinsim run {name}.toml", *(f"--plugin {one}" for one in sorted(code))])
    command += f" --parts {parts}" if parts else ""
    lacking = [*data.missing, *["its plugins"] * bool(scenario._code and not code)]
    heading = f"Run it with: {command}" + f"\nIt needs {', '.join(lacking)}." * bool(lacking)
    try:
        text = "".join(f"# {line}\n" for line in heading.splitlines()) + tomli_w.dumps(keys)
    except TypeError:
        raise InputError(_UNWRITABLE) from None
    files = {f"{name}.toml": text.encode(), **data.contents}
    if not lacking and _fingerprint(files, plugins if code else ()) != scenario.fingerprint:
        raise InputError(_UNWRITABLE)
    return Written(files, command)


def _as_toml(source: Source, folder: Path) -> Source:
    """A SOCSIM job is written into `folder`, as `kinsim init` would write it."""
    job = Path(source.folder, Path(source.name).name)
    if not (is_job(job) and job.is_absolute()):
        return source
    with warnings.catch_warnings(action="ignore", category=KinsimWarning):
        final_year = dict(source.settings)[("end",)] - 1
        return read_source(write_scenario(job, folder, final_year)[0])


class _DataFiles:
    """Gives each a name of its own, since all go in one folder."""

    def __init__(self) -> None:
        self.contents: dict[str, bytes] = {}
        self.missing: dict[str, None] = {}

    def gathered(self, value: Any, source: Source) -> Any:
        if isinstance(value, list):
            return [self.gathered(item, source) for item in value]
        if not isinstance(value, dict):
            return value
        return {
            key: self._find(item, source)
            if key == "file" and isinstance(item, str)
            else self.gathered(item, source)
            for key, item in value.items()
        }

    def add(self, path: Path) -> str:
        name, content = path.name, path.read_bytes()
        while self.contents.setdefault(name, content) != content:
            name = f"other-{name}"
        if path.suffix == ".opop" and (marriages := path.with_suffix(".omar")).is_file():
            self.contents[f"{Path(name).stem}.omar"] = marriages.read_bytes()
        return name

    def _find(self, file: str, source: Source) -> str:
        folder, preset = Path(source.folder), Path(source.name).stem
        if folder.is_absolute():
            path = folder / Path(file).expanduser()
        elif preset in presets.names():  # saved results do not say where their files were
            path = presets.path(preset).parent / Path(file).name
        else:
            path = None
        if path and path.is_file():
            return self.add(path)
        self.missing[file] = None
        return file


def _adds_first_arms(keys: Mapping[str, Any], source: Source) -> bool:
    """As in `Outline`: an override that adds the first arms keeps a baseline for them."""
    arms: dict[str, Any] = {}
    for path, value in source.settings:
        if path[0] == "arms":
            _merge(arms, path, copy.deepcopy(value), ())
    return not keys.get("arms") and any(list(arms.get("arms", {}).values())[:1])


def _merge(table: dict[str, Any], path: KeyPath, value: Any, above: KeyPath) -> None:
    key, *rest = path
    here = (*above, key)
    value = _nested(rest, value)
    in_arm = here[0] == "arms" and len(here) > 2
    own = here[2:] if in_arm else here
    for other in [one for one in table if one != key and len(own) == 2]:
        if same_thing(own, (own[0], other)):
            del table[other]
    if is_off(value) and key in table and not in_arm and here != ("series",):
        del table[key]
    elif isinstance(value, dict) and isinstance(table.get(key), dict) and key not in REPLACED_WHOLE:
        for inner, item in value.items():
            _merge(table[key], (inner,), item, here)
    else:
        table[key] = value


def _nested(path: Sequence[str], value: Any) -> Any:
    return {path[0]: _nested(path[1:], value)} if path else value


def _fingerprint(files: Mapping[str, bytes], plugins: Sequence[Path]) -> str:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", KinsimWarning)
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        try:
            return Scenario.load(Path(folder, next(iter(files))), plugins=plugins).fingerprint
        except InputError as error:
            raise InputError(_UNWRITABLE) from error
