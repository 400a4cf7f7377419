"""A GEDCOM family tree as a list of people. docs/input-files.md states the rules."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from kinsim.arrays import NOBODY, Floats
from kinsim.errors import KinsimWarning
from kinsim.formats.chronology import Events
from kinsim.formats.decoding import fault
from kinsim.formats.gedcom_dates import Span, parse_date
from kinsim.formats.gedcom_records import Record, read_records
from kinsim.formats.headings import listed

# Typical ages, for dates that a tree lacks.
_AT_WEDDING, _AT_CHILDBIRTH, _AT_DEATH = 25, 28, 70
_PRESUMED_DEAD = 110
_BY_BIRTH = ("", "birth", "natural", "biological", "unknown")
_SEXES = {"F": "female", "M": "male"}
_UNDATED = Span(-math.inf, math.nan, math.inf, "approximate")

_CAVEATS = {
    "partial": "dates with no day, put in the middle of their month or year",
    "approximate": "approximate dates and ranges, put at their likeliest time",
    "unreadable": "dates that cannot be read, taken as unknown",
    "baptism": "births dated by the baptism",
    "burial": "deaths dated by the burial",
    "birth": "births with no date, estimated from the person's other events or relatives",
    "death": "deaths with no date, estimated",
    "presumed": f"people with no death who would be over {_PRESUMED_DEAD}, taken to have died",
    "wedding": "weddings with no date, estimated",
    "divorce": "divorces with no date, estimated",
    "remarriage": "marriages taken to end in divorce when a spouse married again",
    "role": "people of no stated sex, given that of their role as husband or wife",
    "sexless": "people of unknown sex, left out",
    "dateless": "people with no date in their family to go by, left out",
    "not by birth": "children whose adoptive, foster or step parents are not used",
    "families": "children with several mothers or fathers, of whom the first is used",
    "same sex": "couples of one sex, left out",
    "pointer": "links to people who are not in the file, left out",
}


@dataclass(eq=False)
class _Person:
    id: str
    sex: str | None
    born: Span
    died: Span | None
    sterilised: float
    parents: dict[str, _Person] = field(default_factory=dict)
    """By their sex."""


@dataclass
class _Couple:
    id: str
    wife: _Person
    husband: _Person
    wedding: Span
    divorce: Span | None


def read_gedcom(path: Path, at: float, encoding: str | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    tree = _Tree(path)
    for record in read_records(path, encoding):
        tree.add(record)
    tree.link()
    frames = tree.dated(at)
    if tree.caveats:
        counts = [
            f"{text}: {len(ids):,} ({listed(ids, 5)})"
            for name, text in _CAVEATS.items()
            if (ids := tree.caveats.get(name))
        ]
        warnings.warn("\n  ".join([f"{path} is not exact:", *counts]), KinsimWarning, 3)
    return frames


class _Tree:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.people: dict[str, _Person] = {}
        self.couples: list[_Couple] = []
        self.caveats: dict[str, list[str]] = defaultdict(list)
        """By each of `_CAVEATS`, the ids of the records that it is true of."""
        self._families: dict[str, Record] = {}
        self._children: dict[str, dict[str, set[str]]] = defaultdict(dict)
        """By family and child, the sexes of the parents who are not the child's by birth."""
        self._marks_every_marriage = False

    def add(self, record: Record) -> None:
        id = record.value
        if record.tag == "HEAD":
            self._marks_every_marriage = record.text("SOUR") == "KINSIM"
        if record.tag not in ("INDI", "FAM"):
            return
        if id in (self.people if record.tag == "INDI" else self._families) or not id:
            problem = f"an earlier record has the id @{id}@ too" if id else "the record has no id"
            raise fault(self.path, record.line, f"{problem}. Give each its own.")
        if record.tag == "FAM":
            self._families[id] = record
            return
        born = self._event(record, "BIRT", "CHR", "BAPM") or _UNDATED
        died = self._event(record, "DEAT", "BURI", "CREM")
        sex = _SEXES.get(record.text("SEX")[:1].upper())
        self.people[id] = _Person(id, sex, born, died, _sterilised(record))
        for link in record.all("FAMC"):
            self._children[link.value][id] = _not_by_birth(link)
        for link in (link for event in record.all("ADOP") for link in event.all("FAMC")):
            by = {"HUSB": {"male"}, "WIFE": {"female"}}.get(link.text("ADOP"), {"female", "male"})
            self._children[link.value][id] = by

    def link(self) -> None:
        """Join people to their parents and spouses."""
        for family in self._families.values():
            for tag, sex in ("WIFE", "female"), ("HUSB", "male"):
                if (person := self.people.get(family.text(tag))) and not person.sex:
                    person.sex = sex
                    self.caveats["role"].append(person.id)
        for id, family in self._families.items():
            partners = [p for link in family.all("WIFE", "HUSB") if (p := self._at(link, id))]
            by_sex = {person.sex: person for person in reversed(partners) if person.sex}
            if len(by_sex) == 2:
                self._marry(family, by_sex["female"], by_sex["male"])
            elif len(partners) > 1:
                self.caveats["same sex"].append(id)
            children = self._children[id]
            for link in family.all("CHIL"):
                if self._at(link, id):
                    children[link.value] = children.get(link.value, set()) | _not_by_birth(link)
            for child, not_by_birth in children.items():
                self._bear(self.people[child], by_sex, not_by_birth)
        for id, children in self._children.items():
            if id not in self._families and id != "VOID":
                self.caveats["pointer"] += children
        self._leave_out("sexless", [person for person in self.people.values() if not person.sex])

    def dated(self, at: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The people and their marriages, with a time for every event."""
        self._estimate_births(at)
        if not self.people:
            message = "the GEDCOM file has nobody with a sex and a date to go by."
            raise fault(self.path, None, message)
        self._estimate_the_rest(at)
        people, couples = list(self.people.values()), self.couples
        row: dict[_Person | None, int] = {person: number for number, person in enumerate(people)}
        links = (
            [person.parents.get("female") for person in people],
            [person.parents.get("male") for person in people],
            [couple.wife for couple in couples],
            [couple.husband for couple in couples],
        )
        events = Events(*(np.array([row.get(p, NOBODY) for p in link], int) for link in links))
        spans = [p.born for p in people] + [p.died for p in people]
        spans += [c.wedding for c in couples] + [c.divorce for c in couples]
        bounds: Floats = np.array([span[:3] if span else [np.nan] * 3 for span in spans])
        earliest, likeliest = bounds[:, 0], bounds[:, 1]
        latest = np.where(earliest <= at, np.minimum(bounds[:, 2], at), bounds[:, 2])
        times = events.settle(earliest, np.minimum(likeliest, latest), latest)

        ids = np.array([*(person.id for person in people), None], dtype=object)  # NOBODY is last
        listed_people = {
            "id": ids[:-1],
            "sex": [person.sex for person in people],
            "born": times[events.birth],
            "died": times[events.death],
            "sterilised": [person.sterilised for person in people],
            "mother": pd.array(ids[events.mother], "string"),
            "father": pd.array(ids[events.father], "string"),
        }
        marriages = {"wife": ids[events.wife], "husband": ids[events.husband]}
        return pd.DataFrame(listed_people), pd.DataFrame(marriages | self._ends(events, times))

    def _event(self, record: Record, own: str, *later: str) -> Span | None:
        """When an event was, by its own date or that of a rite after it. None if it never was."""
        found = [event for event in record.all(own, *later) if event.value.upper() != "N"]
        for event in found:
            if span := parse_date(text := event.text("DATE")):
                if span.kind != "exact":
                    self.caveats[span.kind].append(record.value)
                if event.tag != own and own in ("BIRT", "DEAT"):
                    self.caveats["baptism" if own == "BIRT" else "burial"].append(record.value)
                    return span._replace(earliest=-math.inf)
                return span
            if text:
                self.caveats["unreadable"].append(f"'{text[:30]}' on line {event.line + 1}")
        return _UNDATED if found else None

    def _at(self, link: Record, family: str) -> _Person | None:
        if link.value not in self.people and link.value != "VOID":
            self.caveats["pointer"].append(family)
        return self.people.get(link.value)

    def _marry(self, family: Record, wife: _Person, husband: _Person) -> None:
        wedding, divorce = self._event(family, "MARR"), self._event(family, "DIV", "ANUL")
        # Most trees give no MARR for a couple whose wedding is not on record.
        never = self._marks_every_marriage or any(no.value == "MARR" for no in family.all("NO"))
        if wedding or not never:
            self.couples.append(_Couple(family.value, wife, husband, wedding or _UNDATED, divorce))

    def _bear(self, child: _Person, parents: dict[str, _Person], not_by_birth: set[str]) -> None:
        if not_by_birth & parents.keys():
            self.caveats["not by birth"].append(child.id)
        own = {sex: parent for sex, parent in parents.items() if sex not in not_by_birth}
        if any(child.parents.get(sex, parent) is not parent for sex, parent in own.items()):
            self.caveats["families"].append(child.id)
        else:
            child.parents |= own

    def _leave_out(self, caveat: str, people: list[_Person]) -> None:
        for person in people:
            self.caveats[caveat].append(self.people.pop(person.id).id)
        self.couples = [c for c in self.couples if {c.wife.id, c.husband.id} <= self.people.keys()]

    def _estimate_births(self, at: float) -> None:
        """Date a birth by the nearest relatives who have a date, outwards through the tree."""
        ties: dict[_Person, list[tuple[_Person, float]]] = defaultdict(list)
        hints: dict[_Person, list[float]] = defaultdict(list)
        for person in self.people.values():
            for parent in person.parents.values():
                ties[person].append((parent, -_AT_CHILDBIRTH))
                ties[parent].append((person, _AT_CHILDBIRTH))
        for couple in self.couples:
            for one, other in (couple.wife, couple.husband), (couple.husband, couple.wife):
                ties[one].append((other, 0))
                if couple.wedding is not _UNDATED:
                    hints[one].append(couple.wedding.likeliest - _AT_WEDDING)

        def spread(dated: list[_Person], hints: dict[_Person, list[float]]) -> None:
            while dated or hints:
                for person in dated:
                    for relative, years in ties[person]:
                        hints.setdefault(relative, []).append(person.born.likeliest + years)
                dated = [p for p in hints if p.born is _UNDATED and p.id in self.people]
                for person in dated:
                    likeliest = min(sum(hints[person]) / len(hints[person]), at)
                    person.born = _UNDATED._replace(likeliest=likeliest)
                    self.caveats["birth"].append(person.id)
                hints = {}

        people = list(self.people.values())
        spread([person for person in people if person.born is not _UNDATED], hints)
        # An age at death varies most, so it is the last resort.
        deaths = {p: p.died.likeliest for p in people if p.died and p.died is not _UNDATED}
        spread([], {person: [died - _AT_DEATH] for person, died in deaths.items()})
        self._leave_out("dateless", [person for person in people if person.born is _UNDATED])

    def _estimate_the_rest(self, at: float) -> None:
        children = defaultdict(list)
        for person in self.people.values():
            born = person.born.likeliest
            children[person.parents.get("female"), person.parents.get("male")].append(born)
            if person.died is _UNDATED or (person.died is None and born < at - _PRESUMED_DEAD):
                self.caveats["death" if person.died else "presumed"].append(person.id)
                likeliest = born + _AT_DEATH if born + _AT_DEATH < at else (born + at) / 2
                person.died = _UNDATED._replace(likeliest=likeliest)
        for couple in self.couples:
            births = children[couple.wife, couple.husband]
            if couple.wedding is _UNDATED:
                grown = max(couple.wife.born.likeliest, couple.husband.born.likeliest) + _AT_WEDDING
                couple.wedding = _UNDATED._replace(likeliest=min(births) - 1 if births else grown)
                self.caveats["wedding"].append(couple.id)
            if couple.divorce is _UNDATED:
                last = max([couple.wedding.likeliest, *births])
                couple.divorce = _UNDATED._replace(likeliest=last + 1)
                self.caveats["divorce"].append(couple.id)

    def _ends(self, events: Events, times: Floats) -> dict[str, np.ndarray]:
        """When each marriage began and ended, and why. Nobody is in two at once."""
        start, divorce = times[events.wedding], times[events.ending]
        death = np.fmin(times[events.death[events.wife]], times[events.death[events.husband]])
        couple, _, following = events.successive_marriages(times)
        overlaps = ~(np.fmin(divorce, death)[couple] <= start[following])
        np.fmin.at(divorce, couple[overlaps], start[following[overlaps]])
        for number in np.unique(couple[overlaps]):
            self.caveats["remarriage"].append(self.couples[number].id)
        reason = np.full(len(start), None)
        reason[~np.isnan(death)], reason[~np.isnan(divorce)] = "death", "divorce"
        end = np.where(np.isnan(divorce), death, divorce)
        return {"start": start, "end": end, "end_reason": reason}


def _not_by_birth(link: Record) -> set[str]:
    """The sexes of the parents to whom a link is by adoption or the like."""
    kinds = {"female": link.text("_MREL"), "male": link.text("_FREL")}
    return {s for s, kind in kinds.items() if (kind or link.text("PEDI")).lower() not in _BY_BIRTH}


def _sterilised(person: Record) -> float:
    """The time of a sterilisation that was not reversed, as kinsim itself exports them."""
    time = math.nan
    for event in person.all("EVEN"):
        kind, span = event.text("TYPE").lower(), parse_date(event.text("DATE"))
        if span and kind.endswith("sterilisation"):
            time = span.likeliest if kind == "sterilisation" else math.nan
    return time
