"""A register's parent-to-child links, seen as a networkx graph. Nothing is copied."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NoReturn

import networkx as nx
import numpy as np

from kinsim.arrays import NOBODY
from kinsim.errors import KinsimError
from kinsim.population.kin_queries import KinQueries
from kinsim.population.people import People
from kinsim.population.register import Register

if TYPE_CHECKING:
    _DiGraph = nx.DiGraph[int]
else:
    _DiGraph = nx.DiGraph


class ReadOnlyError(KinsimError, nx.NetworkXError):
    """An attempt to change `model.kin`."""


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise ReadOnlyError(
        "model.kin is read-only: it shows the model's own births. "
        "For a graph that you can change, use model.kin.copy() or .subgraph(ids).copy()."
    )


class _Attributes(dict[str, Any]):
    """Made afresh at each look, so a change to it would be lost. Its copies are plain dicts."""

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class _PersonAttributes(_Attributes):
    """What has not happened is left out, as NaN is neither JSON nor equal to itself."""

    def __init__(self, values: dict[str, Any]) -> None:
        self._not_yet = {
            name for name, value in values.items() if isinstance(value, float) and math.isnan(value)
        }
        super().__init__({name: values[name] for name in values if name not in self._not_yet})

    def __missing__(self, name: str) -> float:
        if name not in self._not_yet:
            raise KeyError(name)
        return math.nan


_NO_ATTRIBUTES = _Attributes()


class _ByPerson(Mapping[int, Any]):
    def __init__(self, people: People) -> None:
        self._people = people

    @abstractmethod
    def _read(self, id: int) -> Any: ...

    def __getitem__(self, id: int) -> Any:
        if id not in self:
            raise KeyError(id)
        return self._read(int(id))

    def __contains__(self, id: object) -> bool:
        hash(id)  # networkx tells a list of nodes from a node by this TypeError
        return isinstance(id, int | np.integer) and 0 <= int(id) < len(self._people)

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self._people)))

    def __len__(self) -> int:
        return len(self._people)


class _Nodes(_ByPerson):
    def _read(self, id: int) -> _Attributes:
        people = self._people
        values = {"sex": "female" if people.female.item(id) else "male"}
        for name, field in people.fields.items():
            if field.role == "shown" and name not in ("key", "female"):
                value = people[name].item(id)
                values[name] = value if field.labels is None else (*field.labels, None)[value]
        return _PersonAttributes(values)


class _Parents(_ByPerson):
    def _read(self, id: int) -> dict[int, _Attributes]:
        parents = self._people.mother.item(id), self._people.father.item(id)
        return {parent: _NO_ATTRIBUTES for parent in parents if parent != NOBODY}


class _Children(_ByPerson):
    def _read(self, id: int) -> dict[int, _Attributes]:
        people = self._people
        older = people.older_by_mother if people.female.item(id) else people.older_by_father
        children, child = [], people.youngest_child.item(id)
        while child != NOBODY:
            children.append(child)
            child = older.item(child)
        return dict.fromkeys(reversed(children), _NO_ATTRIBUTES)


class KinGraph(KinQueries, _DiGraph):
    """Everyone who ever lived, with an edge from each parent to each child.

    It follows the model as it runs and cannot be changed. Its copies and views are plain DiGraphs.
    """

    frozen = True
    # A cache would go stale as the model runs.
    __networkx_cache__ = None  # type: ignore[assignment]

    def __new__(cls, register: Any = None, **attributes: Any) -> Any:
        # networkx makes every copy and view by calling the class of the original.
        if not isinstance(register, Register):
            return nx.DiGraph(register, **attributes)
        return object.__new__(cls)

    def __init__(self, register: Register) -> None:
        self.register = register
        self.graph = {}
        self._node = _Nodes(register.people)
        self._adj = _Children(register.people)
        self._pred = _Parents(register.people)

    add_node = add_nodes_from = remove_node = remove_nodes_from = _refuse
    add_edge = add_edges_from = add_weighted_edges_from = remove_edge = remove_edges_from = _refuse
    clear = clear_edges = update = _refuse

    def size(self, weight: str | None = None) -> int:
        people = self.register.people
        return sum(int(np.count_nonzero(ids != NOBODY)) for ids in (people.mother, people.father))

    def __reduce__(self) -> tuple[Any, ...]:
        return KinGraph, (self.register,), {"graph": self.graph}

    def __repr__(self) -> str:
        return f"<KinGraph: {len(self):,} people, {self.size():,} links from parent to child>"
