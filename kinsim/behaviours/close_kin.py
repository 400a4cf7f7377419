"""Who is too closely related to marry."""

import numpy as np

from kinsim.arrays import NOBODY, Bools, Ids
from kinsim.population.people import People

# Three generations take longer than this, so a closer pair needs no search of deep ancestry.
_THREE_GENERATIONS = 24.0


def too_close(people: People, women: Ids, men: Ids, *, cousins_allowed: bool) -> Bools:
    """Whether each pair are ancestor and descendant, siblings, uncle and niece, or the like."""
    count = len(women)
    selves = np.concatenate([women, men])
    parents = _parents(people, selves)
    line = np.concatenate([selves, parents, _parents(people, parents)]).reshape(7, 2 * count)
    hers, his = line[:, None, :count], line[None, :, count:]
    shared = (hers == his) & (hers != NOBODY)
    if cousins_allowed:
        shared[3:, 3:] = False
    close: Bools = shared.reshape(49, count).any(axis=0)
    gaps = people.born[women] - people.lookup("born", men)
    far_apart = (np.abs(gaps) > _THREE_GENERATIONS).nonzero()[0]
    if len(far_apart):
        older = np.where(gaps > 0, men, women)[far_apart]
        younger = np.where(gaps > 0, women, men)[far_apart]
        close[far_apart] |= _descends(people, younger, older)
    return close


def _parents(people: People, ids: Ids) -> Ids:
    return np.concatenate([people.lookup("mother", ids), people.lookup("father", ids)])


def _descends(people: People, younger: Ids, older: Ids) -> Bools:
    found = np.zeros(len(younger), dtype=bool)
    rows, ancestors = np.arange(len(younger)), younger
    while len(rows):
        rows, ancestors = np.concatenate([rows, rows]), _parents(people, ancestors)
        found[rows[ancestors == older[rows]]] = True
        not_too_old = people.lookup("born", ancestors) > people.born[older[rows]]
        rows, ancestors = rows[not_too_old], ancestors[not_too_old]
    return found
