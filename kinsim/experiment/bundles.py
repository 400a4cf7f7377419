"""The runs that are still to do, in bundles: the arms of one replicate that share some past."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeAlias

from kinsim.experiment.outcome import Task

Bundle: TypeAlias = list[Task]

# A cluster's worker sends a bundle's results back together, and loses them together.
_MOST_ARMS = 16


def bundled(
    families: Sequence[Sequence[str]], replicates: int, is_done: Callable[[Task], bool]
) -> Iterator[Bundle]:
    """Replicate by replicate, so that a fault in any arm shows at once."""
    for replicate in range(replicates):
        for arms in families:
            tasks = [task for arm in arms if not is_done(task := Task(arm, replicate))]
            yield from _divided(tasks, -(-len(tasks) // _MOST_ARMS))


def _divided(tasks: Bundle, count: int) -> list[Bundle]:
    size = len(tasks)
    return [tasks[part * size // count : (part + 1) * size // count] for part in range(count)]


class Waiting:
    """Holds only the next few of the bundles, which have `runs` tasks in all.

    Where someone is `watching`, all the workers begin on the first, so that it is done sooner.
    """

    def __init__(self, bundles: Iterable[Bundle], runs: int, *, watching: bool = False) -> None:
        self.runs, self._watching = runs, watching
        self._later, self._next = iter(bundles), deque[Bundle]()
        self._taken = 0

    def take(self, workers: int) -> Bundle:
        """The last are split if a worker would otherwise be idle, though each part has a past."""
        self._next.extend(islice(self._later, max(workers - len(self._next), 0)))
        if self._watching:
            self._watching, first = False, self._next.popleft()
            self._next.extendleft(reversed(_divided(first, min(workers, len(first)))))
        if sum(map(len, self._next)) == self.runs:
            while (in_last_round := (self._taken + len(self._next)) % workers) > 0:
                largest = max(list(self._next)[-in_last_round:], key=len)
                if (half := len(largest) // 2) == 0:
                    break
                self._next.insert(self._next.index(largest) + 1, largest[-half:])
                del largest[-half:]
        bundle = self._next.popleft()
        self.runs -= len(bundle)
        self._taken += 1
        return bundle

    def put_back(self, bundles: Sequence[Bundle]) -> None:
        self._next.extendleft(reversed(bundles))
        self.runs += sum(map(len, bundles))
        self._taken -= len(bundles)
