"""A copy of a large table as it lies in memory, index included, which opens without being read.

It is a cache: the Parquet file beside it is the record, and serves whenever this will not.
Nothing here notices damage; whoever keeps the file keeps its digest.
"""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
import pyarrow as pa

from kinsim.population.table import Table

# Raise this whenever a built-in column or the index changes its meaning.
_LAYOUT = 1


def write_mapped(table: Table, beside: Path) -> None:
    built_in = type(table).__annotations__
    kept = (
        name for name, field in table.fields.items() if name in built_in or field.role != "working"
    )
    columns = {name: table.with_blank_row(name) for name in kept}
    if any(column.dtype.kind == "O" for column in columns.values()):
        return
    facts = {
        "layout": _LAYOUT,
        "types": [column.dtype.str for column in columns.values()],
    }
    # As plain bytes, since Arrow packs booleans into bits, which numpy cannot view.
    arrays = {name: column.view(f"u{column.itemsize}") for name, column in columns.items()}
    batch = pa.record_batch(arrays, metadata={"kinsim": json.dumps(facts)})
    with pa.ipc.new_file(str(beside.with_suffix(".cache")), batch.schema) as file:
        file.write_batch(batch)


def read_mapped(table: Table, beside: Path) -> bool:
    """Make the empty `table` a read-only view of its cache, and say whether that could be done."""
    try:
        file = pa.ipc.open_file(pa.memory_map(str(beside.with_suffix(".cache"))))
        facts = json.loads(file.schema.metadata[b"kinsim"])
        if facts["layout"] != _LAYOUT:
            return False
        batch = file.get_batch(0)
        columns = {
            name: batch[name].to_numpy().view(np.dtype(kind))
            for name, kind in zip(batch.schema.names, facts["types"], strict=True)
        }
    except (OSError, pa.ArrowException, ValueError, LookupError, TypeError):
        return False
    table.adopt(columns)
    return True
