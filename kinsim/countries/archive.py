"""Every country's yearly figures in one small file, of which one country is read at a time.

It is a zip with an `index.json`, and a member of 16-bit integers for each country. The bundled
table and the user's own, made from the UN's downloads, have this same layout.
"""

from __future__ import annotations

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np

from kinsim.arrays import Floats, Sex

FORMAT = 1
YEARS = range(1950, 2101)
SEXES: tuple[Sex, Sex] = ("female", "male")
DEATH_AGES = (0, 1, *range(5, 101, 5))
BIRTH_AGES = tuple(range(10, 51, 5))
POPULATION_AGES = tuple(range(0, 101, 5))


class Figures(NamedTuple):
    """One country's arrays. The first axis of each is the year."""

    deaths: Floats
    """Per person-year, by sex and `DEATH_AGES`."""
    births: Floats
    """Per woman-year, by `BIRTH_AGES`."""
    sex_ratio: Floats
    """Boys born per girl."""
    people: Floats
    """On 1 July, by sex and `POPULATION_AGES`."""


class Place(NamedTuple):
    name: str
    iso3: str
    iso2: str
    number: int


SHAPES = {
    "deaths": (len(SEXES), len(DEATH_AGES)),
    "births": (len(BIRTH_AGES),),
    "sex_ratio": (),
    "people": (len(SEXES), len(POPULATION_AGES)),
}
# A value is kept as its logarithm in steps of 1/1,500, so to within 0.04%. Below its unit it is
# kept to an absolute precision instead, which lets it be zero.
_STEPS = 1500
_UNITS = {"deaths": 1e-7, "births": 1e-5, "sex_ratio": 1e-3, "people": 1.0}


def pack(
    countries: Mapping[Place, Figures], about: Mapping[str, Any], absent: tuple[Place, ...] = ()
) -> bytes:
    """The file. `absent` are places that the UN covers and that this table lacks."""
    index = {"format": FORMAT, **about, "countries": sorted(countries), "absent": sorted(absent)}
    members = {"index.json": json.dumps(index).encode()}
    members |= {place.iso3: _encode(countries[place]) for place in sorted(countries)}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file:
        for name, content in members.items():
            # A ZipInfo has a fixed date, so the same figures give the same file.
            file.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=9)
    return buffer.getvalue()


@dataclass(frozen=True, eq=False)
class Archive:
    content: bytes

    def _member(self, name: str) -> bytes:
        with zipfile.ZipFile(io.BytesIO(self.content)) as file:
            return file.read(name)

    @cached_property
    def index(self) -> dict[str, Any]:
        return dict(json.loads(self._member("index.json")))

    @cached_property
    def digest(self) -> str:
        return sha256(self.content).hexdigest()

    @cached_property
    def places(self) -> list[Place]:
        return [Place(*place) for place in self.index["countries"]]

    @property
    def absent(self) -> list[Place]:
        return [Place(*place) for place in self.index["absent"]]

    def figures(self, place: Place) -> Figures:
        return _decode(self._member(place.iso3))


def _encode(figures: Figures) -> bytes:
    series = [
        np.rint(_STEPS * np.log1p(getattr(figures, name) / unit)).reshape(len(YEARS), -1).T
        for name, unit in _UNITS.items()
    ]
    # Changes from year to year are small, and compress best with low and high bytes apart.
    changes = np.diff(np.concatenate(series).astype("<u2"), prepend=np.uint16(0))
    return np.ascontiguousarray(changes, "<u2").view(np.uint8).reshape(-1, 2).T.tobytes()


def _decode(content: bytes) -> Figures:
    changes = np.frombuffer(content, np.uint8).reshape(2, -1).T.copy().view("<u2")
    series = changes.reshape(-1, len(YEARS)).cumsum(axis=1, dtype=np.uint16)
    ends = np.cumsum([np.prod(SHAPES[name], dtype=int) for name in _UNITS])
    return Figures(
        **{
            name: unit * np.expm1(part.T / _STEPS).reshape(len(YEARS), *SHAPES[name])
            for (name, unit), part in zip(_UNITS.items(), np.split(series, ends[:-1]), strict=True)
        }
    )
