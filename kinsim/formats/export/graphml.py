"""GraphML, streamed: networkx's writer would hold the whole document in memory."""

from __future__ import annotations

import re
from collections.abc import Iterator
from xml.sax.saxutils import escape, quoteattr

import pandas as pd

from kinsim.arrays import NOBODY
from kinsim.formats.export.extract import Extract, in_pieces

_TYPES = {"f": "double", "i": "long", "u": "long", "b": "boolean"}
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def graphml_text(extract: Extract, description: str) -> Iterator[str]:
    """Edges lead from parent to child and nowhere else, so that paths are lines of descent."""
    people = extract.people
    nodes = people.drop(columns=["mother", "father", "key"])
    if "spouses" not in nodes:
        nodes["spouses"] = _spouses(extract.couples)
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    yield _key("description", "graph", "description", "string")
    yield _key("parent", "edge", "parent", "string")
    for place, (name, column) in enumerate(nodes.items()):
        yield _key(f"d{place}", "node", str(name), _TYPES.get(column.dtype.kind, "string"))
    yield f'<graph edgedefault="directed">\n<data key="description">{_text(description)}</data>\n'
    for piece in in_pieces(nodes):
        cells = [_cells(f"d{place}", column) for place, (_, column) in enumerate(piece.items())]
        for id, *data in zip(piece.index.tolist(), *cells, strict=True):
            yield f'<node id="{id}">{"".join(data)}</node>\n'
    for piece in in_pieces(people):
        for role in "mother", "father":
            tag = f'<data key="parent">{role}</data>'
            for child, parent in piece[role][piece[role] != NOBODY].items():
                yield f'<edge source="{parent}" target="{child}">{tag}</edge>\n'
    yield "</graph>\n</graphml>\n"


def _spouses(couples: pd.DataFrame) -> pd.Series:
    ordered = couples.sort_values("start", kind="stable")
    found: dict[int, str] = {}
    for wife, husband in zip(ordered["wife"].tolist(), ordered["husband"].tolist(), strict=True):
        found[wife] = f"{found.get(wife, '')} {husband}".lstrip()
        found[husband] = f"{found.get(husband, '')} {wife}".lstrip()
    return pd.Series(found, dtype=object)


def _key(id: str, scope: str, name: str, kind: str) -> str:
    quoted = quoteattr(_NOT_XML.sub(" ", name))
    return f'<key id="{id}" for="{scope}" attr.name={quoted} attr.type="{kind}"/>\n'


def _cells(key: str, column: pd.Series) -> list[str]:
    values = column.tolist()
    if column.dtype.kind == "b":
        values = ["true" if value else "false" for value in values]
    elif column.dtype.kind not in _TYPES:
        escaped = {value: _text(str(value)) for value in column.dropna().unique()}
        values = [escaped.get(value) for value in values]
    return [
        "" if missing else f'<data key="{key}">{value}</data>'
        for value, missing in zip(values, column.isna().tolist(), strict=True)
    ]


def _text(text: str) -> str:
    return escape(_NOT_XML.sub(" ", text))
