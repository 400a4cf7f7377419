"""Who is in a tree at a date: ancestors, siblings, spouses, descendants, and perhaps cousins."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from math import floor
from typing import NamedTuple

from kinsim.arrays import NOBODY
from kinsim.errors import InputError
from kinsim.measures.life_story import multiple_birth
from kinsim.report.tree.lives import Lives, Marriage, Spell


class Ref(NamedTuple):
    """One person's id in the arm drawn, and in the arm it is compared with."""

    own: int
    other: int


_UNKNOWN = Ref(NOBODY, NOBODY)


@dataclass(eq=False)
class Member:
    """One symbol. Someone who is kin in two ways has two."""

    ref: Ref
    female: bool
    born: float
    died: float | None = None
    sterilisation: Spell | None = None
    absent: str | None = None
    """Why the symbol is faded: it has a place only in the other arm."""
    focus: bool = False
    repeated: bool = False
    more_children: int = 0
    """Children who are left out of the tree."""
    born_together: int = 1
    """How many were born at the same delivery: 2 for a twin."""
    origin: Union | None = None
    unions: list[Union] = field(default_factory=list)
    siblings: list[Member] = field(default_factory=list)
    """Of a parent of the focus, in a tree with aunts and uncles."""

    @property
    def name(self) -> str:
        return self.absent or f"#{self.ref.own}"

    @property
    def years(self) -> str:
        born = floor(self.born)
        if self.absent:
            return f"({born})"
        return f"b. {born}" if self.died is None else f"{born}–{floor(self.died)}"

    @property
    def sterilised(self) -> bool:
        return self.sterilisation is not None and self.sterilisation.end is None

    @property
    def operations(self) -> list[str]:
        if (spell := self.sterilisation) is None:
            return []
        reversal = [] if spell.end is None else [f"reversed {floor(spell.end)}"]
        return [f"sterilised {floor(spell.start)}", *reversal]

    @property
    def remarks(self) -> list[str]:
        remarks = [multiple_birth(self.born_together)] if self.born_together > 1 else []
        if self.repeated:
            return [*remarks, "repeated"]
        if count := self.more_children:
            remarks.append(f"+{count} {'child' if count == 1 else 'children'}")
        return remarks


@dataclass(eq=False)
class Union:
    """Two parents or spouses, or one parent alone, with their children in birth order."""

    father: Member | None
    mother: Member | None
    marriages: list[Marriage] = field(default_factory=list)
    children: list[Member] = field(default_factory=list)
    related: bool = False

    @property
    def parents(self) -> list[Member]:
        return [parent for parent in (self.father, self.mother) if parent]

    @property
    def divorced(self) -> bool:
        return bool(self.marriages) and self.marriages[-1].divorced

    @property
    def dates(self) -> str:
        """Such as "m. 1975", or "m. 1975–1983" where it ended in divorce."""
        spans = [
            f"{floor(each.start)}" + (f"–{floor(each.end)}" if each.end and each.divorced else "")
            for each in self.marriages
        ]
        return f"m. {', '.join(spans)}" if spans else ""

    def partner(self, member: Member) -> Member | None:
        return self.father if member is self.mother else self.mother


@dataclass(eq=False)
class Pedigree:
    """Full siblings are in the focus's `origin`, and half-siblings in the parents' `unions`."""

    focus: Member
    members: list[Member]
    at: float
    summary: str
    """The focus's children, in a few words."""


class Gatherer:
    """Builds one pedigree. With `other`, children born only in that arm are added, faded."""

    def __init__(self, own: Lives, other: Lives | None = None, *, limit: int) -> None:
        self._own, self._other, self._limit = own, other, limit
        self._members: list[Member] = []
        self._climbed: set[Ref] = set()
        self._joined: set[frozenset[Ref]] = set()

    def ref(self, person: int, lives: Lives) -> Ref:
        """Someone from either arm, in both."""
        if lives is not self._own:
            return Ref(self._own.match(lives, person), person)
        return Ref(person, self._other.match(lives, person) if self._other else NOBODY)

    def around(self, ref: Ref, up: int, down: int, *, cousins: bool = False) -> Pedigree:
        focus = self._member(ref)
        focus.focus = True
        self._descend(focus, down)
        self._climb(focus, max(up, 2) if cousins else up)
        if origin := focus.origin:
            refs = [parent.ref if parent else _UNKNOWN for parent in (origin.father, origin.mother)]
            for parent, partner in (origin.father, refs[1]), (origin.mother, refs[0]):
                if parent:
                    households = self._households(parent.ref)
                    siblings = households.pop(partner, [])
                    origin.children = origin.children or [
                        focus if child == ref else self._member(child) for child in siblings
                    ]
                    parent.unions = [
                        self._union(parent, other, children, 0)
                        for other, children in households.items()
                        if children
                    ]
            for parent in origin.parents if cousins else ():
                self._add_siblings(parent)
        return self._finish(focus, self._summary(ref))

    def household(self, mother: int, father: int, children: list[int]) -> Pedigree:
        """One couple or lone mother, with just these children."""
        refs = [Ref(person, NOBODY) for person in (mother, father, *children)]
        root = self._member(refs[0])
        root.unions = [self._union(root, refs[1], refs[2:], 0)]
        return self._finish(root, self._count(children))

    def _add_siblings(self, parent: Member) -> None:
        """A parent's full brothers and sisters, with their spouses and children."""
        if parent.origin is None:
            return
        first, *second = (grandparent.ref for grandparent in parent.origin.parents)
        children = self._households(first).get(second[0] if second else _UNKNOWN, [])
        parent.siblings = [self._member(child) for child in children if child != parent.ref]
        for sibling in parent.siblings:
            self._descend(sibling, 1)

    def _descend(self, member: Member, generations: int) -> None:
        for partner, children in self._households(member.ref).items():
            shown = children if generations else []
            if partner != _UNKNOWN or shown:
                member.unions.append(self._union(member, partner, shown, generations - 1))

    def _union(self, member: Member, partner: Ref, children: list[Ref], below: int) -> Union:
        spouse = None if partner == _UNKNOWN else self._member(partner)
        union = self._join(*((spouse, member) if member.female else (member, spouse)))
        if spouse and not (spouse.absent or union.marriages or self._share(member.ref, partner)):
            spouse.absent, spouse.died, spouse.sterilisation = "not a spouse", None, None
        # When two descendants marry, their children are drawn once.
        if (pair := frozenset((member.ref, partner))) not in self._joined:
            self._joined.add(pair)
            union.children = [self._member(child) for child in children]
            for child in union.children if below > 0 else ():
                self._descend(child, below)
        return union

    def _climb(self, member: Member, generations: int) -> None:
        if not generations or member.ref in self._climbed:
            return
        self._climbed.add(member.ref)
        lives, person = self._source(member.ref)
        parents = [
            None if parent == NOBODY else self._member(self.ref(parent, lives))
            for parent in lives.parents(person)
        ]
        if any(parents):
            member.origin = self._join(parents[0], parents[1])
            for parent in member.origin.parents:
                self._climb(parent, generations - 1)

    def _join(self, father: Member | None, mother: Member | None) -> Union:
        union = Union(father, mother)
        if father and mother and not (father.absent or mother.absent):
            husband, wife = father.ref.own, mother.ref.own
            union.marriages = [m for m in self._own.marriages(wife) if m.partner == husband]
            union.related = self._own.related(husband, wife)
        return union

    def _households(self, ref: Ref) -> dict[Ref, list[Ref]]:
        """Each partner's children with this person; partners in order of time."""
        events: list[tuple[float, Ref, Ref | None]] = []
        own, other = self._own, self._other
        if self._here(ref):
            events += [(m.start, self.ref(m.partner, own), None) for m in own.marriages(ref.own)]
            events += [self._birth(child, ref.own, own) for child in own.children(ref.own)]
        if other and ref.other != NOBODY:
            births = [self._birth(child, ref.other, other) for child in other.children(ref.other)]
            missing = [birth for birth in births if not self._here(birth[2])]
            # A mother's missing children are the last in her birth order, whatever their dates.
            latest = max((time for time, _, _ in events), default=-float("inf"))
            events += [(max(time, latest), partner, child) for time, partner, child in missing]
        households: dict[Ref, list[Ref]] = {}
        for _, partner, child in sorted(events, key=lambda event: event[0]):
            households.setdefault(partner, []).extend([child] if child else [])
        return households

    def _birth(self, child: int, parent: int, lives: Lives) -> tuple[float, Ref, Ref]:
        partner = self.ref(lives.other_parent(child, parent), lives)
        return lives.born(child), partner, self.ref(child, lives)

    def _share(self, one: Ref, other: Ref) -> bool:
        """Whether two people have a child together in the arm drawn."""
        children = self._own.children(one.own) if self._here(one) else []
        return any(other.own in self._own.parents(child) for child in children)

    def _here(self, ref: Ref) -> bool:
        return ref.own != NOBODY and self._own.born(ref.own) <= self._own.at

    def _source(self, ref: Ref) -> tuple[Lives, int]:
        if self._here(ref) or self._other is None:
            return self._own, ref.own
        return self._other, ref.other

    def _member(self, ref: Ref) -> Member:
        if len(self._members) >= self._limit:
            raise InputError(
                f"This tree holds more than {self._limit:,} people, too many to read. "
                "Ask for fewer generations up or down, or an earlier date."
            )
        lives, person = self._source(ref)
        member = Member(ref, lives.female(person), lives.born(person))
        if lives is self._own:
            member.died = lives.died(person)
            member.born_together = len(lives.born_together(person))
            member.sterilisation = next(reversed(lives.sterilisations(person)), None)
        else:
            member.absent = "never born" if ref.own == NOBODY else "not yet born"
        self._members.append(member)
        return member

    def _finish(self, focus: Member, summary: str) -> Pedigree:
        drawn = Counter(member.ref for member in self._members)
        present = {member.ref.own for member in self._members if not member.absent}
        for member in self._members:
            member.repeated = drawn[member.ref] > 1
            if not member.absent:
                member.more_children = len(set(self._own.children(member.ref.own)) - present)
        return Pedigree(focus, self._members, self._own.at, summary)

    def _summary(self, ref: Ref) -> str:
        if not self._here(ref):
            return "Never born" if ref.own == NOBODY else "Not yet born"
        return self._count(self._own.children(ref.own))

    def _count(self, children: list[int]) -> str:
        if not children:
            return "No children"
        living = [self._own.female(child) for child in children if self._own.died(child) is None]
        sons, daughters = _some(living.count(False), "son"), _some(living.count(True), "daughter")
        born = "1 child" if len(children) == 1 else f"{len(children)} children"
        return f"{born} born; " + (f"{sons} and {daughters} living" if living else "none living")


def _some(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' if count > 1 else ''}"
