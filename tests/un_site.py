"""Made-up files in the layout of the UN's downloads, and a server for them on this machine."""

import gzip
import threading
from contextlib import contextmanager, suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from kinsim.countries.download import FILES

LEADING = (
    "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,"
    "VarID,Variant,Time"
)
PLACES = [
    "1,900,,,,1,1,World,0,World",
    "2,516,,NAM,NA,516,4,Country/Area,913,Namibia",
    '3,706,"3,4",SOM,SO,706,4,Country/Area,910,"Somalia, Federal Republic of"',
]
YEARS = range(1950, 2101)
INDICATORS, POPULATION, FERTILITY, PAST_DEATHS, FUTURE_DEATHS = FILES


def table(columns, rows, years, variants=("2,Medium",)):
    lines = [
        f"{place},{variant},{year},{row}"
        for place in PLACES
        for variant in variants
        for year in years
        for row in rows(year, variant)
    ]
    return "\n".join([f"\ufeff{LEADING},{columns}", *lines, ""])


def group(year, age, span):
    label = "100+" if age == 100 else f"{age}-{age + span - 1}" if span > 1 else age
    return f"{year}.5,{label},{age},{-1 if age == 100 else span}"


def death_rate(year, sex, age):
    return round((0.002 + 5e-5 * 1.1**age) * {"Female": 1, "Male": 1.2, "Total": 1.1}[sex], 6) * (
        10 if year == 1994 else 1
    )


def life_tables(years, ages=(0, 1, *range(5, 101, 5))):
    def rows(year, _):
        for number, sex in enumerate(["Male", "Female", "Total"], 1):
            for age in ages:
                middle, rest = group(year, age, {0: 1, 1: 4}.get(age, 5)).split(",", 1)
                yield f"{middle},{number},{sex},{rest},{death_rate(year, sex, age)},0.5,2.5"

    return table("MidPeriod,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx,ax", rows, years)


def fertility(years=YEARS, span=5):
    """A TFR of 3.5 in the medium variant."""

    def rows(year, variant):
        for age in range(10, 55, 5) if span == 5 else range(15, 50):
            rate = (100 if "Medium" in variant else 150) * (15 <= age < 50)
            yield f"{group(year, age, span)},{rate},14.3,9"

    columns = "MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,ASFR,PASFR,Births"
    return table(columns, rows, years, ["3,High", "2,Medium"])


def population(years=YEARS, men=10, women=20):
    def rows(year, _):
        return (f"{group(year, age, 5)},{men},{women},{men + women}" for age in range(0, 101, 5))

    return table("MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal", rows, years)


def indicators(years=range(1950, 2102)):
    return table("TFR,SRB", lambda year, _: ["3.5,110" if year <= 2100 else ","], years)


@cache
def files():
    texts = {
        INDICATORS: indicators(),
        POPULATION: population(),
        FERTILITY: fertility(),
        PAST_DEATHS: life_tables(range(1950, 2024)),
        FUTURE_DEATHS: life_tables(range(2024, 2101)),
    }
    return {name: gzip.compress(text.encode(), 1) for name, text in texts.items()}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site, name = self.server, self.path.rsplit("/", 1)[-1]
        site.requests.append((name, self.headers["Range"]))
        if name not in site.files:
            self.send_error(404)
            return
        content, first = site.files[name], 0
        tag = f'"{hash(content)}"'
        if site.resumes and self.headers["Range"] and self.headers["If-Range"] in (None, tag):
            first = int(self.headers["Range"].removeprefix("bytes=").removesuffix("-"))
        self.send_response(206 if first else 200)
        if first:
            self.send_header("Content-Range", f"bytes {first}-{len(content) - 1}/{len(content)}")
        self.send_header("Content-Length", str(len(content) - first))
        self.send_header("ETag", tag)
        self.end_headers()
        cuts = site.cuts.get(name)
        with suppress(ConnectionError):
            self.wfile.write(content[first:][: cuts.pop(0) if cuts else None])
        if name in site.stalls:
            site.closing.wait(5)

    def log_message(self, *arguments):
        pass


@contextmanager
def serving():
    """`cuts[name]` lists how many bytes each next answer sends; `stalls` then stay silent."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as site:
        site.files, site.requests, site.cuts, site.stalls = dict(files()), [], {}, set()
        site.resumes, site.closing = True, threading.Event()
        site.url = f"http://127.0.0.1:{site.server_port}/CSV%20FILES/"
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield site
        finally:
            site.closing.set()
            site.shutdown()
