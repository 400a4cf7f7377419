"""Damaged and made-up input for each of kinsim's own parsers.

Any input must give a result or an InputError, within a bound on time and memory. The test suite
tries a few seeds. For more, run `python tests/fuzzing.py FIRST_SEED LAST_SEED [PARSER...]`.
"""

import gzip
import io
import random
import re
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import socsim_files
import worlds
from published_layouts import LAYOUTS

import kinsim
from kinsim import InputError
from kinsim.formats.ages import age_groups, age_within, parse_age
from kinsim.formats.columns import read_columns
from kinsim.formats.people import read_people
from kinsim.formats.rates import read_age_distribution, read_fertility, read_mortality, read_rates
from kinsim.formats.socsim_job.directives import EVENTS, SETTINGS
from kinsim.measures.find import find_people
from kinsim.model.listed_people import ListedPeople
from kinsim.population.kin_kinds import KINDS
from kinsim.scenario.source import parse_setting

# Hundreds of times what any of these inputs needs, so that only a runaway reaches them.
MOST_CPU_SECONDS = 20
MOST_MORE_BYTES = 2**30

ODD = ["", " ", "0", "-1", "1e308", "1e-320", "nan", "inf", "9" * 30, "9" * 5000, "?", "NA", "²"]
ODD += [
    "٣",
    '"',
    "'",
    ",",
    ";",
    "\t",
    "\n",
    "\r",
    "\0",
    "\ufeff",
    "é",
    "%",
    "(",
    ")",
    "[",
    "-",
    "+",
]
ODD += [".", ":", "=", "@", "\\", "{", "#", "*", "/", "1,5", "1 000", "0.5", "2000", "\U0001f600"]
CELLS = [
    "age",
    "x",
    "year",
    "sex",
    "Total",
    "Male",
    "F",
    "mx",
    "qx",
    "lx",
    "Lx",
    "ex",
    "n",
    "Value",
]
CELLS += ["85+", "<1", "0-4", "200", "Y_OPEN", "Unknown", "1959-", "country", "code", "deaths"]
CELLS += ["population", "age to", "unit", "indicator", "asfr1519", "1-Apr", "sep=;", ": p", "[3]"]
AGES = ["0", "1-4", "<1", "85+", "Y_GE85", "15 bis unter 20 Jahre", "05-Sep", "[5,10)", "1.5e+01"]
AGES += ["2014-10-01", "De 1 a 4 años", "12-", "asfr1519", "Women aged 15 to 19"]
DATES = ["1950", "1950.5", "1950-03-25", "25/03/1950", "3/4/1950", "25 March 1950", "Mar 2, 1950"]
DATES += ["0000-01-01", "9999-12-31", "ABT 1950", "BET 1940 AND 1950", "@#DJULIAN@ 1 JAN 1699/00"]
DATES += ["FRENCH_R 6 COMP 3", "HEBREW ADS 5708", "AFT 31 DEC 9999", "BEF 1", "1 BCE"]
PEOPLE = """id,sex,born,died,mother,father,spouse,married,age
1,F,1920,{},,,2,{},
2,M,{},1990,,,1,,
3,F,{},,1,2,,,
4,M,,,3,,,,20
"""
TREE = """0 HEAD
0 @1@ INDI;1 SEX F;1 BIRT;2 DATE 1920;1 DEAT;2 DATE {}
0 @2@ INDI;1 SEX M;1 BIRT;2 DATE {};1 BURI
0 @3@ INDI;1 SEX F;1 CHR;2 DATE {};1 FAMC @F@;2 PEDI birth
0 @4@ INDI;1 SEX M;1 EVEN;2 TYPE Sterilisation;2 DATE 1990
0 @F@ FAM;1 HUSB @2@;1 WIFE @1@;1 CHIL @3@;1 MARR;2 DATE {};1 DIV Y
0 @G@ FAM;1 HUSB @4@;1 WIFE @1@
0 TRLR
""".replace(";", "\n")
SOCSIM = "birth 1 F married 0\n15 0 0\n45 0 0.01\ndeath 1 F single\n1 0 0.01\n100 0 0.001\n"
OPOP = "1 1 1 0 900 0 0 0 0 0 0 1 0 0\n2 0 1 0 1200 1 0 0 0 0 0 1 1300 0\n"
NAMES = [
    "age",
    "sex",
    "born",
    "female",
    "alive",
    "living_sons",
    "region",
    "id",
    "'male'",
    "1",
    "2.5",
]
NAMES += ["True", "None", "(1, 2)", "[]", "''", "b''", "1j", "...", "sterilised", "f'{1}'"]
OPERATORS = [
    "and",
    "or",
    "==",
    "!=",
    "<",
    ">=",
    "+",
    "-",
    "*",
    "/",
    "**",
    "in",
    "not in",
    "is",
    "if",
]
KEYS = ["start", "end", "seed", "replicates", "title", "population", "population.size", "arms.a"]
KEYS += ["population.kind", "mortality.e0", "mortality.level", "mortality.female", "fertility.tfr"]
KEYS += ["fertility.rates", "marriage.kind", "marriage.age_gap", "divorce.rates", "regions.a.share"]
KEYS += [
    "sterilisation.after_births",
    "from.1990.mortality.e0",
    "arms.a.baseline",
    "sweep",
    "order",
]
KEYS += [
    'sweep."fertility.tfr"',
    "series",
    "series.every",
    "burn_in",
    "measures.m.of",
    "max_people",
]
VALUES = ["1", "0", "70", "1990", "2.5", "true", "off", "market", "[]", "[1, 2]", "[[1]]", "{}"]
VALUES += ['{ "15-49" = 0.1 }', '{ file = "none" }', "{ female = 1 }", "1979-05-27", "07:32:00"]


def damaged(chance, text, pieces=()):
    """The text with up to three of its words or marks replaced, dropped, moved or repeated."""
    parts = re.findall(r"\w+|\W", text) or [""]
    for _ in range(chance.randint(0, 3)):
        # Most of what a parser decides, it decides near the top.
        at = chance.randrange(min(len(parts), chance.choice([60, len(parts)])))
        parts[at] = chance.choice(
            [
                chance.choice(ODD),
                chance.choice([*pieces, *parts[:200]]),
                parts[at] + chance.choice(ODD),
                "",
                "".join(parts[at : at + chance.randint(1, 4)]) * chance.choice([2, 40, 3000]),
            ]
        )[:20_000]
    return "".join(parts)


def damaged_file(chance, text, pieces=()):
    """As bytes, with whole lines damaged too, and perhaps encoded, packed or corrupted."""
    lines = damaged(chance, text, pieces).splitlines(keepends=True) or [""]
    at, other = chance.randrange(len(lines)), chance.randrange(len(lines))
    lines = chance.choice(
        [lines] * 4
        + [lines[:at], lines[at:], lines[:at] + lines[other:], lines[::-1], lines[:3] + lines]
    )
    content = "".join(lines).encode(chance.choice(["utf-8"] * 6 + ["utf-16", "cp1252"]), "replace")
    content = gzip.compress(content, 1, mtime=0) if chance.random() < 0.05 else content
    return corrupted(chance, content) if chance.random() < 0.1 else content


def corrupted(chance, content):
    at = chance.randrange(len(content) + 1)
    return content[:at] + chance.randbytes(1) + content[at + 1 :]


def workbook(chance, sheets):
    from openpyxl import Workbook

    book, file = Workbook(), io.BytesIO()
    for row in chance.choice(list(sheets.values()))[: chance.randint(0, 40)]:
        book.active.append([chance.choice(CELLS) if chance.random() < 0.02 else c for c in row])
    book.save(file)
    return corrupted(chance, file.getvalue()) if chance.random() < 0.5 else file.getvalue()


def tables(chance, folder):
    read, content, options, _, name = chance.choice(list(LAYOUTS.values()))
    if chance.random() < 0.3:  # a small table of anything
        mark, width = chance.choice(",;\t "), chance.randint(1, 5)
        rows = [chance.choices(CELLS, k=width) for _ in range(chance.randint(1, 2))]
        labels = chance.choice([["0", "1", "80+"], ["15-49"], ["0+"], AGES])
        figures = ["1", "0.1", "0", ".", "1000"]
        rows += [[age, *chance.choices(figures, k=width - 1)] for age in labels]
        rows[-len(labels) - 1][0] = chance.choice(["age", "age", ""])
        content, options = chance.choice(["\n".join(map(mark.join, rows))] * 9 + [SOCSIM]), {}
    is_text = isinstance(content, str)
    if is_text and chance.random() < 0.3:  # a sound layout with absurd figures
        old, new = r"[\d.]+$", chance.choice(["0", "1", "-1", "1e308", "1e-320", "."])
        content = re.sub(old, new, content, count=chance.randrange(3), flags=re.M)
    (path := folder / name).write_bytes(
        damaged_file(chance, content[:40_000], CELLS) if is_text else workbook(chance, content)
    )
    options = {option: value for option, value in options.items() if option != "sheet"}
    if chance.random() < 0.2:
        option = chance.choice(["column", "year", "sex", "per", "location", "encoding", "decimal"])
        options[option] = chance.choice([*ODD, *CELLS, 1000, 1e-300, "utf-16", "hex", "idna"])
    others = [read_mortality, read_fertility, read_rates, read_age_distribution]
    with suppress(InputError):
        read_columns(path, {"age": "age"}, {"mx": "number", "sex": "text"})
    chance.choice([read] * 4 + others)(path, **options)


def ages(chance, _):
    cells = [damaged(chance, chance.choice(AGES), AGES) for _ in range(chance.randint(1, 4))]
    for cell in cells:
        label = parse_age(cell)
        assert label is None or 0 <= label.first <= label.last
        age_within(cell)
    age_groups(Path("ages"), cells, range(len(cells)))


def dates(chance, folder):
    template, name = chance.choice(
        [(PEOPLE, "list.csv"), (TREE, "tree.ged")] * 4 + [(OPOP, "a.opop")]
    )
    own = DATES[:7] if template is PEOPLE else DATES
    days = [
        chance.choice([day] * 5 + [damaged(chance, day, DATES)]) for day in chance.sample(own, 4)
    ]
    content = template.format(*days)
    (folder / name).write_bytes(chance.choice([content.encode(), damaged_file(chance, content)]))
    ListedPeople(*read_people(folder / name, at=2020)).check(2020)


@cache
def model():
    made = worlds.stable(kinsim.MarriageMarket(rates=worlds.WEDDINGS), size=40, years=60)
    made.run()
    return made


def kin_paths(chance, _):
    names = chance.choice([KINDS] * 9 + [["close_kin", "in_laws"]])
    steps = chance.choices(names, k=chance.choice([1, 2, 3, 5, 12]))
    path = "".join(step + chance.choice([".", ".", ".", " + ", " - "]) for step in steps)
    model().kin.counts([damaged(chance, path + chance.choice(list(KINDS)), KINDS)])


def conditions(chance, _):
    def expression(depth):
        if depth == 0:
            return chance.choice(NAMES)
        left, right = (expression(chance.randrange(depth)) for _ in range(2))
        form = chance.choice(["{} {} {}", "({} {} {})", "not {} {} {}", "-{} {} {}"])
        return form.format(left, chance.choice(OPERATORS), right)

    text = chance.choice(["", "age > ", "female and 1 < "]) + expression(chance.randint(0, 3))
    find_people(model(), chance.choice([text, damaged(chance, text, NAMES)]))


def settings(chance, folder):
    (path := folder / "scenario.toml").write_text(
        'start = 1980\nend = 2000\npopulation = { kind = "cohort", size = 10 }\n'
        'mortality.e0 = 70\nfertility.rates = { "15-49" = 0.06 }\n'
    )
    texts = [f"{chance.choice(KEYS)}={chance.choice(VALUES * 4 + ODD)}" for _ in range(2)]
    texts = [chance.choice([text, damaged(chance, text, VALUES)]) for text in texts]
    changes = dict(map(parse_setting, texts[: chance.randint(1, 2)]))
    kinsim.Scenario.load(path, settings=changes).describe()


def socsim_jobs(chance, folder):
    """Directives in any order, and then damage to the job, its rates or its founders."""
    socsim_files.write_founders(folder, size=8, groups=chance.choice([1, 2]))

    def directive():
        name = chance.choice([*SETTINGS, *EVENTS * 4])
        if name in SETTINGS:
            values = [*SETTINGS[name].choices, SETTINGS[name].low, SETTINGS[name].high, 1, 1, 2]
            return f"{name} {'2 ' * SETTINGS[name].by_group}{chance.choice(values)}\n"
        parts = [1, 1, 2], "FFM", ["single", "married", "widowed", "cohabiting"], [0, 0, 1, 2]
        heading = " ".join([name, *(str(chance.choice(part)) for part in parts)])
        return socsim_files.block(heading, chance.choice([0, 0.01, 0.02, 0.02, 1]))

    def segment():
        lines = [directive() for _ in range(chance.randint(0, 3))]
        return f"duration {chance.choice([0, 1, 12, 30])}\ninclude rates\n{''.join(lines)}run\n"

    texts = {
        "job.sup": f"*\nsegments 2\ninput_file start\n{segment()}{segment()}",
        "rates": f"*\n{socsim_files.DEATHS}{socsim_files.BIRTHS}",
        "start.opop": (folder / "start.opop").read_text(),
    }
    spoilt, pieces = chance.choice([*texts, None, None]), [*texts, *SETTINGS, "include", "run"]
    for name, text in texts.items():
        content = damaged_file(chance, text, pieces) if name == spoilt else text.encode()
        (folder / name).write_bytes(content)
    scenario = kinsim.Scenario.load(folder / "job.sup")
    scenario.describe()
    if (model := scenario.model()).end - model.start < 10:
        model.run()


def rate_tables(chance, folder):
    text = "year,month,age_in_months,a,b\n2000,1,0,0.1,0\n2000,1,600,0.2,1\n2003,5,0,0.3,2\n"
    (path := folder / "rates.csv").write_bytes(damaged_file(chance, text))
    chance.choice([read_mortality, read_rates])(path, column="a")


PARSERS = {one.__name__: one for one in (tables, ages, dates, kin_paths, conditions, settings)}
PARSERS |= {one.__name__: one for one in (socsim_jobs, rate_tables)}


class Runaway(BaseException):
    """Not an Exception, so that nothing under test catches it."""


@contextmanager
def bounded():
    def stop(*_):
        raise Runaway(f"over {MOST_CPU_SECONDS} seconds of processor time")

    limits, statm = resource.getrlimit(resource.RLIMIT_AS), Path("/proc/self/statm")
    if statm.exists() and limits[0] == resource.RLIM_INFINITY:
        used = int(statm.read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + MOST_MORE_BYTES, limits[1]))
    handler = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, MOST_CPU_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)
        resource.setrlimit(resource.RLIMIT_AS, limits)


def is_read(parser, seed, folder):
    """Whether a seed's input gives a result, as against an InputError. Anything else is raised."""
    (own := folder / f"{parser}-{seed}").mkdir()
    with warnings.catch_warnings(), bounded():
        warnings.simplefilter("ignore")
        try:
            PARSERS[parser](random.Random(seed), own)
        except InputError:
            return False
        except BaseException as error:
            error.add_note(f"Repeat it with: python tests/fuzzing.py {seed} {seed} {parser}")
            raise
    return True


if __name__ == "__main__":
    seeds, faults = range(int(sys.argv[1]), int(sys.argv[2]) + 1), {}
    for parser in sys.argv[3:] or PARSERS:
        read = 0
        for seed in seeds:
            with tempfile.TemporaryDirectory() as folder:
                try:
                    read += is_read(parser, seed, Path(folder))
                except (Exception, Runaway) as error:
                    place = traceback.extract_tb(error.__traceback__)[-1][:2]
                    if faults.setdefault(place, error) is error:
                        traceback.print_exception(error, limit=-4)
        print(f"{parser}: {read:,} of {len(seeds):,} inputs gave a result", flush=True)
    sys.exit(bool(faults))
