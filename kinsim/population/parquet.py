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

_FACTS = ("start", "end", "now", "regions")
_SEXES = ("male", "female")
_LATER_FACTS = {"burn_in": 0, "causes": [], "groups": []}
"""With their values for the first release, which did not save them."""
_ROWS_AT_ONCE, _VALUES_AT_ONCE = 1_000_000, 32_768
# Below this many lives, Parquet opens in well under a second.
CACHED_FROM = 1_000_000


def write_register(register: Register, folder: Path) -> None:
    """Write `people`, `couples`, `events` and `moves`, each as `NAME.parquet`."""
    facts = {name: getattr(register, name) for name in _FACTS}
    facts |= {"burn_in": register.burn_in, "causes": register.people.causes}
    facts |= {"groups": register.groups}
    tables = {name: _to_arrow(getattr(register, name)) for name in ("people", "couples", "moves")}
    tables["events"] = _events_to_arrow(register.events)
    own_facts = {"events": {"kinds": [asdict(kind) for kind in register.events.kinds.values()]}}
    for name, table in tables.items():
        pq.write_table(
            table.replace_schema_metadata({"kinsim": json.dumps(facts | own_facts.get(name, {}))}),
            folder / f"{name}.parquet",
            # Times and keys are random bits, which dictionaries and compression cannot shrink.
            use_dictionary=[field.name for field in table.schema if not _is_number(field)],
            compression={field.name: _compression(field) for field in table.schema},
            column_encoding=dict.fromkeys({"id"} & set(table.column_names), "DELTA_BINARY_PACKED"),
            write_statistics=False,
            write_batch_size=_VALUES_AT_ONCE,
            write_page_checksum=True,
            row_group_size=_ROWS_AT_ONCE,
            # Reuses what the run has freed, where Arrow's own pool would claim fresh pages.
            memory_pool=pa.system_memory_pool(),
        )
    if len(register.people) >= CACHED_FROM:
        write_mapped(register.people, folder / "people.parquet")
        write_mapped(register.couples, folder / "couples.parquet")


def read_register(folder: Path, *, use_cache: bool = True) -> Register:
    """Raises `ValueError`, among others, for tables that do not belong together."""
    facts = _facts(folder)
    register = _empty_register(facts)
    people, couples = folder / "people.parquet", folder / "couples.parquet"
    cached = use_cache and read_mapped(register.people, people)
    if not (cached and read_mapped(register.couples, couples)):
        register = _empty_register(facts)
        _fill(register.people, people)
        _fill(register.couples, couples)
        _index(register)
    _fill(register.moves, folder / "moves.parquet")
    _fill_events(register.events, folder / "events.parquet")
    return register


def contradiction(register: Register) -> str | None:
    """A sign that the couples are not those of the people, for tables that have no digests."""
    people, couples = register.people, register.couples
    if not people.female[couples.wife].all() or people.female[couples.husband].any():
        return "a wife is male, or a husband female"
    for spouse in couples.wife, couples.husband:
        if (people.died[spouse] < couples.end).any() or (people.born[spouse] > couples.start).any():
            return "a marriage lies outside the life of a spouse"
    return None


def _facts(folder: Path) -> dict[str, Any]:
    """What every table says of the run."""
    said = []
    for name in "people", "couples", "moves", "events":
        saved = json.loads(pq.read_schema(folder / f"{name}.parquet").metadata[b"kinsim"])
        later = {fact: saved.get(fact, default) for fact, default in _LATER_FACTS.items()}
        said.append({fact: saved[fact] for fact in _FACTS} | later)
    if any(facts != said[0] for facts in said):
        raise ValueError("the tables differ in their dates or regions")
    return said[0]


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
    register = Register(
        facts["start"], facts["end"], tuple(facts["regions"]), tuple(facts["groups"])
    )
    register.now, register.burn_in = facts["now"], facts["burn_in"]
    if facts["causes"]:
        register.people.declare_causes(tuple(facts["causes"]))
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
    return "none" if field.name in ("id", "key", "born", "start") else "snappy"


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
    return _from_columns(columns)


def _events_to_arrow(events: Events) -> Any:
    """As `Events.to_frame` gives them."""
    names = list(events.kinds)
    people, times = zip(*map(events.of_kind, names or [""]), strict=True)
    kinds = np.repeat(np.arange(len(people)), list(map(len, people)))
    order = np.argsort(np.concatenate(times), kind="stable")
    columns = {"person": np.concatenate(people), "time": np.concatenate(times), "kind": kinds}
    columns = {name: pa.array(column.take(order)) for name, column in columns.items()}
    return _from_columns(
        columns | {"kind": pa.array(names, pa.large_string()).take(columns["kind"])}
    )


def _from_columns(columns: dict[str, Any]) -> Any:
    # A column that cannot hold nulls is written a quarter faster.
    fields = [pa.field(name, one.type, not _is_number(one)) for name, one in columns.items()]
    return pa.Table.from_arrays(list(columns.values()), schema=pa.schema(fields))


def _labelled(codes: NDArray[Any], labels: tuple[str, ...]) -> Any:
    unknown = codes < 0
    indices = pa.array(codes, mask=unknown if unknown.any() else None)
    return pa.DictionaryArray.from_arrays(indices, pa.array(labels, pa.string()), safe=False)


def _fill(table: Table, path: Path) -> None:
    with pq.ParquetFile(path, page_checksum_verification=True) as file:
        names = [name for name in file.schema_arrow.names if name != "id"]
        needed = [name for name, field in table.fields.items() if field.role != "working"]
        if missing := {"sex" if name == "female" else name for name in needed} - set(names):
            raise ValueError(f"{path.name} lacks the column '{min(missing)}'")
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        if file.metadata.num_rows != sum(group.num_rows for group in groups):
            raise ValueError(f"{path.name} miscounts its rows")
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
        np.copyto(table[name][rows], values, casting="same_kind")


def _codes(column: Any, labels: tuple[str, ...]) -> NDArray[Any]:
    array = column.combine_chunks()
    positions = [labels.index(label) for label in array.dictionary.to_pylist()]
    indices: NDArray[np.int32] = array.indices.fill_null(-1).to_numpy()
    return np.array([*positions, -1], np.int16).take(indices)
