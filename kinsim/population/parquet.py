"""A register as a folder of Parquet tables."""

from __future__ import annotations

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from kinsim.population.events import MODEL_KINDS, EventKind, Events
from kinsim.population.mapped import read_mapped, write_mapped
from kinsim.population.register import Register
from kinsim.population.table import Table

_SEXES = ("male", "female")
_ROWS_AT_ONCE = 1_000_000
# Below this many lives, Parquet opens in well under a second.
CACHED_FROM = 1_000_000


def write_register(register: Register, folder: Path) -> None:
    """Write `people`, `couples`, `events` and `moves`, each as `NAME.parquet`."""
    facts = {name: getattr(register, name) for name in ("start", "end", "now", "regions")}
    tables = {name: _to_arrow(getattr(register, name)) for name in ("people", "couples", "moves")}
    tables["events"] = pa.Table.from_pandas(register.events.to_frame(), preserve_index=False)
    own_facts = {"events": {"kinds": [asdict(kind) for kind in register.events.kinds.values()]}}
    for name, table in tables.items():
        pq.write_table(
            table.replace_schema_metadata({"kinsim": json.dumps(facts | own_facts.get(name, {}))}),
            folder / f"{name}.parquet",
            # Times and keys are random bits, which dictionaries and compression cannot shrink.
            use_dictionary=[field.name for field in table.schema if not _is_number(field)],
            compression={field.name: _compression(field) for field in table.schema},
            write_statistics=False,
            write_page_checksum=True,
            row_group_size=_ROWS_AT_ONCE,
            # Reuses what the run has freed, where Arrow's own pool would claim fresh pages.
            memory_pool=pa.system_memory_pool(),
        )
    if len(register.people) >= CACHED_FROM:
        write_mapped(register.people, folder / "people.parquet")
        write_mapped(register.couples, folder / "couples.parquet")


def read_register(folder: Path) -> Register:
    facts = json.loads(pq.read_schema(folder / "people.parquet").metadata[b"kinsim"])
    register = _empty_register(facts)
    people, couples = folder / "people.parquet", folder / "couples.parquet"
    if not (read_mapped(register.people, people) and read_mapped(register.couples, couples)):
        register = _empty_register(facts)
        _fill(register.people, people)
        _fill(register.couples, couples)
        _index(register)
    _fill(register.moves, folder / "moves.parquet")
    _fill_events(register.events, folder / "events.parquet")
    return register


def _fill_events(events: Events, path: Path) -> None:
    table = pq.read_table(path, page_checksum_verification=True)
    # The first release saved no wording, and a later one may save more than is known here.
    saved = json.loads(table.schema.metadata[b"kinsim"]).get("kinds", [])
    kinds = {
        kind["name"]: EventKind(*(kind[field.name] for field in fields(EventKind)))
        for kind in saved
        if kind["name"] not in MODEL_KINDS
    }
    for name, rows in table.to_pandas().groupby("kind"):
        events.record(kinds.get(name, name), rows["person"].to_numpy(), rows["time"].to_numpy())


def _empty_register(facts: dict[str, Any]) -> Register:
    register = Register(facts["start"], facts["end"], tuple(facts["regions"]))
    register.now = facts["now"]
    return register


def _index(register: Register) -> None:
    people, couples = register.people, register.couples
    # Rows of a listed population come in the user's order; all later ones are in order already.
    people.index_children(_in_order(people.born, people.entered, register.start))
    couples.index_spouses(_in_order(couples.start, couples.start, register.start))


def _in_order(times: NDArray[Any], entered: NDArray[Any], start: int) -> NDArray[np.intp]:
    order = np.arange(len(times))
    early = np.flatnonzero(entered <= start)
    listed = early[-1] + 1 if len(early) else 0
    order[:listed] = np.argsort(times[:listed], kind="stable")
    return order


def _is_number(field: Any) -> bool:
    return bool(pa.types.is_primitive(field.type))


def _compression(field: Any) -> str:
    return "none" if field.name in ("key", "born", "entered", "start") else "snappy"


def _to_arrow(table: Table) -> Any:
    columns = {"id": pa.array(np.arange(len(table), dtype=np.int32))}
    for name, field in table.fields.items():
        if field.role == "working":
            continue
        if name == "female":
            columns["sex"] = _labelled(table[name].view(np.int8), _SEXES)
        elif field.labels is not None:
            columns[name] = _labelled(table[name], field.labels)
        else:
            columns[name] = pa.array(table[name])
    return pa.table(columns)


def _labelled(codes: NDArray[Any], labels: tuple[str, ...]) -> Any:
    return pa.DictionaryArray.from_arrays(
        pa.array(codes, mask=codes < 0), pa.array(labels, pa.string())
    )


def _fill(table: Table, path: Path) -> None:
    with pq.ParquetFile(path, page_checksum_verification=True) as file:
        names = [name for name in file.schema_arrow.names if name != "id"]
        needed = [name for name, field in table.fields.items() if field.role != "working"]
        if missing := set(needed) - {"female", *names}:
            raise ValueError(f"{path.name} lacks the column '{min(missing)}'")
        table.append(file.metadata.num_rows)
        first = 0
        for group in range(file.num_row_groups):
            rows = file.read_row_group(group, columns=names)
            for name in names:
                _fill_column(table, name, rows[name], slice(first, first + len(rows)))
            first += len(rows)


def _fill_column(table: Table, name: str, column: Any, rows: slice) -> None:
    if name == "sex":
        table["female"][rows] = _codes(column, _SEXES)
    elif name in table.fields and (labels := table.fields[name].labels) is not None:
        table[name][rows] = _codes(column, labels)
    else:
        values = column.to_numpy()
        if name not in table.fields:
            table.declare(name, values.dtype, np.zeros((), values.dtype)[()])
        table[name][rows] = values


def _codes(column: Any, labels: tuple[str, ...]) -> NDArray[Any]:
    array = column.combine_chunks()
    positions = [labels.index(label) for label in array.dictionary.to_pylist()]
    indices: NDArray[np.int32] = array.indices.fill_null(-1).to_numpy()
    return np.array([*positions, -1], np.int16).take(indices)
