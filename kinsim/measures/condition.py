"""A condition on named columns. Python's parser reads it, but nothing in it is ever run."""

from __future__ import annotations

import ast
import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from functools import reduce
from itertools import pairwise
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kinsim.arrays import Bools, Floats
from kinsim.errors import InputError, suggest

Values: TypeAlias = "NDArray[Any] | pd.Categorical[Any]"

T = TypeVar("T")

_LONGEST = 500
_MOST_LABELS = 40
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_ORDERINGS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_ALLOWED = (
    "Use names, numbers, quoted text, brackets, and, or, not, in, == != < <= > >= and + - * /."
)


class UnknownName(InputError):
    """A name that is no column, which a behaviour might yet add during a run."""


class Condition:
    """`columns` gives a function for each name; those in `decimal` are never exactly equal.

    `listed` are the names to offer for one that is like none, if not all of them.
    """

    def __init__(
        self,
        text: str,
        columns: Mapping[str, Callable[[], Values]],
        *,
        decimal: Collection[str] = (),
        listed: Collection[str] = (),
    ) -> None:
        self._listed = listed or columns
        self._text, self._columns, self._decimal = text.strip(), columns, decimal
        self._values: dict[str, Values] = {}
        if len(self._text) > _LONGEST:
            raise InputError(f"A condition can be at most {_LONGEST} characters long.")
        try:
            self._tree = ast.parse(self._text, mode="eval").body
        except (SyntaxError, ValueError, MemoryError, RecursionError):
            lone_equals = re.search(r"(?<![=<>!])=(?![=<>])", self._text)
            remedy = "Write == to test for equality." if lone_equals else _ALLOWED
            raise self._fault(f"it cannot be read. {remedy}") from None
        for node in ast.walk(self._tree):
            if isinstance(node, ast.BitAnd | ast.BitOr | ast.Invert):
                raise self._fault("write and, or and not in place of &, | and ~.")
        names = [node for node in ast.walk(self._tree) if isinstance(node, ast.Name)]
        self.used = [node.id for node in sorted(names, key=lambda node: node.col_offset)]

    def evaluate(self) -> Bools:
        return self._whole(self._truth)

    def number(self) -> Floats:
        """For a sum such as `living_sons + living_daughters`. True counts as 1."""
        return np.asarray(self._whole(self._number))

    def upper_bound(self, name: str) -> float:
        """A number that a name cannot pass where this holds, as in `female and age < 18`."""
        joined = isinstance(self._tree, ast.BoolOp) and isinstance(self._tree.op, ast.And)
        parts = ast.iter_child_nodes(self._tree) if joined else [self._tree]
        bound = math.inf
        for part in (part for part in parts if isinstance(part, ast.Compare)):
            for op, pair in zip(part.ops, pairwise([part.left, *part.comparators]), strict=True):
                rising = isinstance(op, ast.Lt | ast.LtE)
                match pair if rising else pair[::-1]:
                    case ast.Name(id=own), ast.Constant(value=int(limit) | float(limit)):
                        if own == name and type(op) in _ORDERINGS:
                            bound = min(bound, limit)
        return bound

    def _whole(self, read: Callable[[ast.expr], T]) -> T:
        try:
            with np.errstate(all="ignore"):
                return read(self._tree)
        except (RecursionError, OverflowError):
            raise self._fault("it is nested too deeply, or a number in it is too large.") from None

    def values(self, name: str) -> Values:
        if name not in self._columns:
            near = get_close_matches(name.lower(), self._columns, n=1)
            remedy = suggest(name.lower(), near or self._listed)
            if name.lower() in ("true", "false"):
                remedy = "Write True or False."
            raise UnknownName(str(self._fault(f"there is no name '{name}'. {remedy}")))
        if name not in self._values:
            self._values[name] = self._columns[name]()
        return self._values[name]

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(id=name):
                return self.values(name)
            case ast.Constant(value=str(text)):
                return text
            case ast.Constant(value=bool(flag)):
                return np.bool_(flag)
            case ast.Constant(value=int(number) | float(number)):
                return np.float64(number)
            case ast.BoolOp(op=op, values=parts):
                join = operator.and_ if isinstance(op, ast.And) else operator.or_
                return reduce(join, map(self._truth, parts))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return ~self._truth(operand)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -self._number(operand)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
                return _ARITHMETIC[type(op)](self._number(left), self._number(right))
            case ast.Compare(left=left, ops=ops, comparators=rest):
                steps = zip(ops, pairwise([left, *rest]), strict=True)
                return reduce(operator.and_, (self._compare(op, *pair) for op, pair in steps))
        raise self._fault(f"'{ast.unparse(node)}' is not allowed. {_ALLOWED}")

    def _compare(self, op: ast.cmpop, left: ast.expr, right: ast.expr) -> Any:
        if type(op) in _ORDERINGS:
            for side in left, right:
                # "sterilised < 1980" would hold for everyone, and look like an answer.
                if isinstance(side, ast.Name) and self.values(side.id).dtype == bool:
                    dated = f"{side.id}_at" in self._columns
                    remedy = f"For its date, use {side.id}_at." if dated else "Use it by itself."
                    raise self._fault(f"{side.id} is true or false, so it has no order. {remedy}")
            return _ORDERINGS[type(op)](self._number(left), self._number(right))
        if isinstance(op, ast.Eq | ast.NotEq):
            choices = [right]
        elif isinstance(op, ast.In | ast.NotIn):
            if not isinstance(right, ast.Tuple | ast.List | ast.Set):
                raise self._fault("'in' needs a list, such as living_sons in (0, 1).")
            choices = right.elts
        else:
            raise self._fault("write == or != in place of 'is'.")
        equal = reduce(operator.or_, (self._equal(left, choice) for choice in choices), np.False_)
        return equal if isinstance(op, ast.Eq | ast.In) else ~equal

    def _equal(self, left: ast.expr, right: ast.expr) -> Any:
        for own, other in (left, right), (right, left):
            if isinstance(column := self._value(own), pd.Categorical):
                label, labels = self._value(other), list(column.categories)
                if not isinstance(label, str):
                    example = f"{ast.unparse(own)} == '{labels[0]}'"
                    raise self._fault(f"compare it with quoted text, as in {example}.")
                if label not in labels:
                    remedy = suggest(label, labels) if len(labels) <= _MOST_LABELS else "Check it."
                    raise self._fault(f"there is no '{label}'. {remedy}")
                return column.codes == labels.index(label)
            if isinstance(own, ast.Name) and own.id in self._decimal:
                example = f"{ast.unparse(other)} <= {own.id} < {ast.unparse(other)} + 1"
                raise self._fault(f"{own.id} is in decimal years, so write a range: {example}.")
        return self._number(left) == self._number(right)

    def _number(self, node: ast.expr) -> Any:
        value = self._value(node)
        if isinstance(value, str | pd.Categorical):
            raise self._fault(f"{ast.unparse(node)} is text, where a number is needed.")
        # As floats, so that flags can be added and small integers cannot overflow.
        return value.astype(float, copy=False)

    def _truth(self, node: ast.expr) -> Bools:
        value = self._value(node)
        if isinstance(value, str | pd.Categorical) or value.dtype != bool:
            shown = ast.unparse(node)
            raise self._fault(f"{shown} is not true or false by itself; compare it with a value.")
        return np.asarray(value)

    def _fault(self, cause: str) -> InputError:
        return InputError(f'In the condition "{self._text}", {cause}')
