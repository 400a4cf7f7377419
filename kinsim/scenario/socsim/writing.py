"""A SOCSIM job as files to edit: a scenario, its rates and its founders."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kinsim.errors import InputError
from kinsim.files import Content, write_files
from kinsim.formats.rate_table import by_year, rate_table_text
from kinsim.scenario import schema
from kinsim.scenario.socsim.translation import Rates, Translation, flattened
from kinsim.scenario.source import KeyPath, dotted

_ORIGINS = {
    "socsim": "for result.opop and result.omar",
    "by_parity": "the birth rates, raised for bint",
    "min_interval": "bint, in years",
    "sex_ratio": "boys per girl",
    "apply": "hetfert",
    "beta": "betaT",
    "age_gap": "in years",
    "youngest_husband": "random_father_min_age",
    "at_childbirth": "marriage_after_childbirth",
    "endogamy": "the share of other groups' suitors who are refused",
    "emptied": "as at the start of each segment",
}
_ARMS = """
# To compare it with something else, add arms such as these.
#
# [arms.as-it-is]
#
# [arms.longer-lives]
# mortality.scale = 0.8
"""


def write_scenario(job: Path, folder: Path, final_year: int | None = None) -> list[Path]:
    """The scenario comes first. No file is ever replaced."""
    translation, name = Translation(job, final_year=final_year), job.stem
    people = translation.job.people
    files: dict[Path, Content] = {folder / f"{name}.toml": ""}
    for source in people, people.with_suffix(".omar"):
        if source.is_file():
            files[folder / f"{name}-founders{source.suffix}"] = source.read_bytes()
    keys = translation.keys | {("population", "people"): {"file": f"{name}-founders.opop"}}
    columns: dict[str, dict[str, Rates]] = defaultdict(dict)

    def in_a_file(key: KeyPath, value: Any) -> Any:
        if isinstance(value, list):
            return [in_a_file((*key[:-1], f"parity {n}"), one) for n, one in enumerate(value)]
        if not isinstance(value, Rates):
            return value
        section, *rest = schema.without_place(key)
        file = f"{name}-{section}.csv"
        column = " ".join([f"group {key[1]}"] * (key[0] == "groups") + rest)
        column = next((one for one, own in columns[file].items() if own == value), column)
        columns[file][column] = value
        return {"file": file, "column": column}

    tables: dict[KeyPath, list[str]] = defaultdict(list)
    for key, value in flattened(keys):
        depth = 2 if key[0] in ("groups", "transition") else min(len(key) - 1, 1)
        remark = f" # {_ORIGINS[key[-1]]}" if key[-1] in _ORIGINS and "from" not in key else ""
        line = f"{dotted(key[depth:])} = {_toml(in_a_file(key, value))}{remark}\n"
        tables[key[:depth]] += [line] * (len(key) > depth)
    files[folder / f"{name}.toml"] = "".join(_scenario(job, tables))
    for file, own in columns.items():
        schedules = {column: by_year(dict(rates.changes)) for column, rates in own.items()}
        files[folder / file] = rate_table_text(schedules)
    for path in files:
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} exists already. Move it, or name another folder.")
    write_files(files)
    return list(files)


def _scenario(job: Path, tables: dict[KeyPath, list[str]]) -> Iterator[str]:
    yield f"# The SOCSIM job {_toml(job.name)}. Its rates are per year, in the CSV files.\n"
    for table in sorted(tables, key=lambda table: table[:1] == ("groups",)):
        yield f"\n[{dotted(table)}]\n" if table else "\n"
        yield from tables[table]
    yield _ARMS


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(own)}' for key, own in value.items())} }}"
    if isinstance(value, list) and len(value) > 1:
        return "[\n" + "".join(f"  {_toml(one)},\n" for one in value) + "]"
    return (
        f"[{_toml(value[0])}]" if isinstance(value, list) else json.dumps(value, ensure_ascii=False)
    )
