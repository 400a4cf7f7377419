"""The lines of a GEDCOM file as records, with only the tags that bear on a list of people."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from kinsim.formats.decoding import Text, fault, signature
from kinsim.formats.typed_tables import is_workbook

MAX_RECORDS = 5 * 10**6

_LINE = re.compile(r"\s*(\d{1,2}) +(?:@([^@]+)@ +)?(\w+)(?: (.*))?")
_READ = {"HEAD", "SOUR", "TRLR", "INDI", "SEX", "BIRT", "CHR", "BAPM", "DEAT", "BURI", "CREM"}
_READ |= {"FAMC", "PEDI", "ADOP", "EVEN", "TYPE", "DATE", "FAM", "HUSB", "WIFE", "CHIL", "MARR"}
_READ |= {"DIV", "ANUL", "NO", "_FREL", "_MREL"}
# Tags, ids and dates are ASCII in all of GEDCOM's encodings, ANSEL too, and names are not read.
# A byte-order mark overrides this.
_ANY_BYTES = "latin-1"


@dataclass(slots=True)
class Record:
    """A line and those below it."""

    line: int
    tag: str
    value: str
    """A pointer loses its @ signs, and so does the id of a record at level 0."""
    parts: list[Record] = field(default_factory=list)

    def all(self, *tags: str) -> list[Record]:
        """The parts with these tags, those of the first tag first."""
        return [part for tag in tags for part in self.parts if part.tag == tag]

    def text(self, tag: str) -> str:
        return next((part.value for part in self.parts if part.tag == tag), "")


def is_gedcom(path: Path) -> bool:
    start = signature(path)
    if start.startswith((b"PAR1", b"\xd0\xcf")) or is_workbook(path, start):
        return False
    first = next(filter(str.strip, islice(Text(path, _ANY_BYTES), 10)), "")
    return first.split() == ["0", "HEAD"]


def read_records(path: Path, encoding: str | None) -> Iterator[Record]:
    open_records: list[Record] = []
    count = 0
    for number, line in enumerate(Text(path, encoding or _ANY_BYTES), 1):
        if not (match := _LINE.fullmatch(line.rstrip())):
            # Some programs break a note over lines, but a damaged line of ours is a lost fact.
            if re.match(r"\s*\d{1,2}\s*(@|[A-Z]{3})", line):
                raise fault(path, number, f"'{line[:60]}' is not a line of GEDCOM. Correct it.")
            continue
        level, tag, value = int(match[1]), match[3].upper(), (match[4] or "").strip()
        if level == 0:
            yield from open_records[:1]
            if tag == "TRLR":
                return
            if (count := count + 1) > MAX_RECORDS:
                raise fault(path, number, f"too large: the limit is {MAX_RECORDS:,} records.")
        if level > len(open_records):
            continue  # below a tag that is not read
        del open_records[level:]
        if tag in _READ:
            record = Record(number, tag, match[2] or (value if tag == "DATE" else value.strip("@")))
            if open_records:
                open_records[-1].parts.append(record)
            open_records.append(record)
    message = "the GEDCOM file is cut short: it does not end in '0 TRLR'. Export it again."
    raise fault(path, None, message)
