"""A bounded sample of families in every arm, as compact data for the browser."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import zip_longest
from math import floor
from typing import Any

from kinsim.arrays import NOBODY
from kinsim.measures.life_story import multiple_birth
from kinsim.report.tree.lives import Lives
from kinsim.report.tree.picking import rank_people

MOST_FAMILIES = 24
MOST_RECORDS = 8000
"""People and marriages in all arms together; each takes up to 50 bytes."""
_MOST_OPENED = 14
"""How many people of one family have all their near kin included, in each arm."""
_NOT_SAMPLED = -2


def sample_families(arms: Mapping[str, Lives]) -> dict[str, Any]:
    """People are numbered once for all arms, so that a number means the same person in each."""
    baseline, *others = arms.values()
    ranked, touched = rank_people(baseline, others)
    # Three families that a policy changes, the most telling first, to each one that it does not.
    changed, same = ranked[touched > 0].tolist(), ranked[touched == 0].tolist()
    # The top of the ranking would be one story many times over, so take from all down it.
    step = max(len(changed) // MOST_FAMILIES, 1)
    changed = [person for first in range(step) for person in changed[first::step]]
    turns = zip_longest(changed[::3], changed[1::3], changed[2::3], same)
    samples = [_ArmSample(lives) for lives in arms.values()]
    centres: list[int] = []
    for centre in (person for turn in turns for person in turn if person is not None):
        if centre in samples[0].people:
            continue
        grown = [sample.with_family(centre, samples[0]) for sample in samples[:1]]
        grown += [sample.with_family(centre, grown[0]) for sample in samples[1:]]
        if centres and sum(sample.records for sample in grown) > MOST_RECORDS:
            break
        samples = grown
        centres.append(centre)
        if len(centres) == MOST_FAMILIES:
            break
    numbers: dict[int, int] = {}
    for sample in samples:
        for person in sorted(sample.people):
            numbers.setdefault(sample.key(person), len(numbers))
    return {
        "arms": [{"name": name, **s.data(numbers)} for name, s in zip(arms, samples, strict=True)],
        "families": [[numbers[samples[0].key(centre)], centre in changed] for centre in centres],
        "end": floor(baseline.at),
    }


class _ArmSample:
    """`opened` people have their parents, spouses, children and siblings all among `people`."""

    def __init__(self, lives: Lives) -> None:
        self.lives = lives
        self.people: set[int] = set()
        self.opened: set[int] = set()
        self.records = 0

    def key(self, person: int) -> int:
        return self.lives.people.key.item(person)

    def with_family(self, centre: int, baseline: _ArmSample) -> _ArmSample:
        """A copy with one more family. Whoever the baseline has, this arm has too, if born."""
        lives, grown = self.lives, _ArmSample(self.lives)
        own = lives.match(baseline.lives, centre)
        queue = [own] if own != NOBODY else []
        for turn, person in enumerate(queue):
            if turn == _MOST_OPENED:
                break
            queue += [kin for kin in self._near_kin(person) if kin not in queue]
        shared = {lives.match(baseline.lives, person) for person in baseline.people} - {NOBODY}
        added = (set(queue) | shared) - self.people
        grown.people, grown.opened = self.people | added, self.opened | set(queue[:_MOST_OPENED])
        wives = filter(lives.female, added)
        grown.records = self.records + len(added) + sum(len(lives.marriages(w)) for w in wives)
        return grown

    def data(self, numbers: Mapping[int, int]) -> dict[str, Any]:
        lives = self.lives
        number = {person: numbers[self.key(person)] for person in self.people}
        number[NOBODY] = NOBODY
        people, marriages = [], []
        for person in sorted(self.people, key=lives.born):
            whole = person in self.opened or self.people.issuperset(self._near_kin(person))
            spells = [(spell.start, spell.end) for spell in lives.sterilisations(person)]
            together = len(lives.born_together(person))
            people.append(
                [
                    number[person],
                    person,
                    int(lives.female(person)),
                    _date(lives.born(person)),
                    _date(lives.died(person)),
                    *(number.get(parent, _NOT_SAMPLED) for parent in lives.parents(person)),
                    int(whole),
                    multiple_birth(together) if together > 1 else 0,
                    *(_date(time) for spell in spells for time in spell),
                ]
            )
            marriages += [
                [number[each.partner], number[person], each.start, each.end, int(each.divorced)]
                for each in (lives.marriages(person) if lives.female(person) else ())
                if each.partner in number
            ]
        marriages.sort(key=lambda marriage: marriage[2] or 0)
        dated = [[*each[:2], *map(_date, each[2:4]), each[4]] for each in marriages]
        return {"people": people, "marriages": dated}

    def _near_kin(self, person: int) -> list[int]:
        lives = self.lives
        parents = [parent for parent in lives.parents(person) if parent != NOBODY]
        children = lives.children(person)
        siblings = [child for parent in parents for child in lives.children(parent)]
        kin = [
            *(marriage.partner for marriage in lives.marriages(person)),
            *children,
            *parents,
            *siblings,
            *(parent for child in children + siblings for parent in lives.parents(child)),
        ]
        return [relative for relative in dict.fromkeys(kin) if relative != NOBODY]


def _date(time: float | None) -> float | None:
    """The year, and a half unless on 1 January: all that a slider in whole years can tell."""
    if time is None:
        return None
    return floor(time) if time == floor(time) else floor(time) + 0.5
