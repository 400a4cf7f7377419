"""Fetching the UN's yearly tables. Nothing else in kinsim uses the network to get data."""

from __future__ import annotations

import re
import shutil
from hashlib import sha256
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

from kinsim.countries import store
from kinsim.countries.importing import Import, Progress, cache_lock
from kinsim.countries.un_files import GZIP
from kinsim.errors import InputError, KinsimError
from kinsim.files import first_bytes, write_file

# Small files first, so that a wrong address or layout shows at once.
FILES = [
    f"WPP2024_{name}.csv.gz"
    for name in (
        "Demographic_Indicators_Medium",
        "PopulationByAge5GroupSex_Medium",
        "Fertility_by_Age5",
        "Life_Table_Abridged_Medium_1950-2023",
        "Life_Table_Abridged_Medium_2024-2100",
    )
]
_FRUITLESS_TRIES = 3
_BYTES_AT_ONCE = 1 << 16
_BY_HAND = (
    "If the UN has moved its files, give their folder with --url; or fetch them in a browser "
    "and use `kinsim data import`."
)


def download(site: str, timeout: float, progress: Progress) -> None:
    """Fetch `FILES` from the folder `site`, and put them in place of any imported before.

    What has arrived is kept until all is read, so that a later call carries on from it.
    """
    if not re.fullmatch(r"https?://[!-~]+", site):
        raise InputError(f"{site!r} is not a web address. It must begin with https:// or http://.")
    site = site.rstrip("/")
    folder = _downloads() / sha256(site.encode()).hexdigest()[:12]
    with cache_lock():
        folder.mkdir(parents=True, exist_ok=True)
        pending = Import(afresh=True)
        for name in FILES:
            path = folder / name
            if not path.exists():
                _Transfer(f"{site}/{name}", path, timeout, progress).finish()
            try:
                pending.add(path, progress)
            except InputError as error:
                path.unlink()  # or every later try would stop at it
                fault = str(error).replace(str(path), f"{site}/{name}")
                raise KinsimError(f"{fault} The data in use are unchanged.") from None
        pending.save()
        shutil.rmtree(_downloads())


def reset() -> bool:
    """Go back to the bundled table. False if it was in use already."""
    with cache_lock():
        found = store.imported_path().exists()
        store.imported_path().unlink(missing_ok=True)
        shutil.rmtree(_downloads(), ignore_errors=True)
    return found


def _downloads() -> Path:
    return store.cache_folder() / "wpp-downloads"


class _Transfer:
    """One file, which takes its name only when it is whole."""

    def __init__(self, url: str, path: Path, timeout: float, progress: Progress) -> None:
        self._url, self._path, self._timeout, self._progress = url, path, timeout, progress
        self._part = path.with_name(f"{path.name}.part")
        self._version = path.with_name(f"{path.name}.version")

    @property
    def _received(self) -> int:
        return self._part.stat().st_size if self._part.exists() else 0

    def finish(self) -> None:
        furthest, fruitless = self._received, 0
        while fault := self._attempt():
            fruitless = 0 if self._received > furthest else fruitless + 1
            furthest = max(furthest, self._received)
            if fruitless == _FRUITLESS_TRIES:
                raise KinsimError(
                    f"Could not fetch {self._url}: {fault}. The data in use are unchanged, and "
                    f"the same command carries on from what has arrived. {_BY_HAND}"
                )
        self._part.replace(self._path)

    def _attempt(self) -> str | None:
        """What went wrong, if trying again may help."""
        headers = {"User-Agent": "kinsim"}
        if self._received:
            headers["Range"] = f"bytes={self._received}-"
            if self._version.exists() and (version := self._version.read_text("utf-8")):
                headers["If-Range"] = version
        try:
            with urlopen(Request(self._url, headers=headers), timeout=self._timeout) as response:
                self._receive(response)
        except HTTPError as error:
            error.close()
            answer = f"the server answered {error.code} ({error.reason})"
            if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                self._part.unlink(missing_ok=True)
            elif error.code < HTTPStatus.INTERNAL_SERVER_ERROR:
                raise KinsimError(f"Could not fetch {self._url}: {answer}. {_BY_HAND}") from None
            return answer
        except (IncompleteRead, ConnectionError):
            return "the connection was cut"
        except (HTTPException, OSError, ValueError) as error:
            if isinstance(error, OSError) and error.filename:  # the disk's fault
                raise
            reason = error.reason if isinstance(error, URLError) else error
            if isinstance(reason, TimeoutError):
                return f"it timed out, with nothing sent for {self._timeout:g} seconds"
            return str(reason).strip()
        return None

    def _receive(self, response: HTTPResponse) -> None:
        size = response.length
        if response.status == HTTPStatus.PARTIAL_CONTENT:
            span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", response.headers.get("Content-Range", ""))
            if not span or int(span[1]) != self._received:
                self._part.unlink(missing_ok=True)
                raise HTTPException("the server sent another part of the file than was asked for")
            size = int(span[2])
        else:  # the server cannot resume, or its file has changed
            self._part.unlink(missing_ok=True)
            version = response.headers.get("ETag") or response.headers.get("Last-Modified", "")
            write_file(self._version, version, overwrite=True)
        label = f"Fetching {self._path.name}"
        with self._part.open("ab", buffering=0) as file, self._progress(label, size) as advance:
            while piece := response.read1(_BYTES_AT_ONCE):
                file.write(piece)
                advance(file.tell())
                self._require_gzip()
        if self._received < (size or 1):
            raise IncompleteRead(b"")

    def _require_gzip(self) -> None:
        start = first_bytes(self._part, 64)
        if not GZIP.startswith(start[: len(GZIP)]):
            self._part.unlink()
            sent = "a web page (HTML)" if b"<" in start else "something that is not gzipped"
            raise KinsimError(f"{self._url} gave {sent} in place of the file. {_BY_HAND}")
