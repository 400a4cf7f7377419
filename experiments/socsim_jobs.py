"""The jobs that socsim_comparison.py gives to both programs. Their rates are invented."""

from pathlib import Path

import numpy as np

import kinsim

FOUNDERS = 3000
AGES = np.arange(101)
SHAPE = kinsim.AgeSchedule.from_groups(
    {"15-19": 0.08, "20-24": 0.26, "25-29": 0.29, "30-34": 0.2, "35-39": 0.12, "40-44": 0.05}
).scaled(1 / 5)
ONE_QUEUE = "marriage_queues 1\nmarriage_eval distribution\n"


def block(heading: str, yearly: kinsim.AgeSchedule) -> str:
    monthly = np.diff(yearly.cumulative(AGES)) / 12
    monthly = monthly if heading.startswith("birth") else -np.expm1(-monthly)
    return f"{heading}\n" + "".join(f"{age} 0 {rate:.10f}\n" for age, rate in enumerate(monthly, 1))


def by_age(rates: dict[str, float]) -> kinsim.AgeSchedule:
    return kinsim.AgeSchedule.from_groups(rates)


def deaths(e0: float, group: int = 1, status: str = "single", factor: float = 1) -> str:
    tables = {
        "F": kinsim.LifeTable.coale_demeny(e0=e0 + 2, sex="female"),
        "M": kinsim.LifeTable.coale_demeny(e0=e0 - 2, sex="male"),
    }
    return "".join(
        block(f"death {group} {sex} {status}", table.hazard.scaled(factor))
        for sex, table in tables.items()
    )


def births(tfr: float, status: str, group: int = 1, parity: int = 0) -> str:
    return block(f"birth {group} F {status} {parity}", SHAPE.scaled(tfr))


def write(folder: Path, settings: str, segments: list[tuple[int, str]], groups: int = 1) -> Path:
    """`segments` are months and rates."""
    chance, people = np.random.default_rng(1), np.zeros((FOUNDERS, 14), dtype=int)
    people[:, 0], people[:, 1] = np.arange(FOUNDERS) + 1, np.arange(FOUNDERS) % 2
    people[:, 2] = chance.integers(1, groups + 1, FOUNDERS)
    people[:, 4], people[:, 11] = chance.integers(601, 1201, FOUNDERS), 1
    np.savetxt(folder / "founders.opop", people, fmt="%d")
    (folder / "founders.omar").touch()
    text = f"* A job\nsegments {len(segments)}\nfirstyear 1900\ninput_file founders\n{settings}"
    for number, (months, rates) in enumerate(segments):
        (folder / f"rates{number}").write_text(f"* Rates\n{rates}")
        text += f"duration {months}\ninclude rates{number}\nrun\n"
    (folder / "job.sup").write_text(text)
    return folder / "job.sup"


def yearly_rates(folder: Path) -> Path:
    """Forty steady years, then eighty of falling mortality and fertility, a segment each."""
    segments = []
    for year, (e0, tfr) in enumerate(np.linspace((42, 3.6), (76, 1.7), 81)):
        rates = deaths(e0) + births(tfr, "single") + births(tfr, "married")
        segments.append((12 if year else 480, rates))
    return write(folder, f"{ONE_QUEUE}marriage_after_childbirth 1\nbint 12\n", segments)


def two_queues(folder: Path) -> Path:
    """SOCSIM's default market, with divorce, rates by marital status and inherited fertility."""
    rates = deaths(62) + deaths(62, status="married", factor=0.8)
    rates += deaths(62, status="widowed", factor=1.3)
    rates += births(0.4, "single") + births(6, "married") + births(5, "married", parity=1)
    rates += births(2.5, "married", parity=2)
    rates += block("marriage 1 F single", by_age({"17-19": 0.08, "20-29": 0.2, "30-59": 0.05}))
    rates += block("marriage 1 M single", by_age({"19-22": 0.08, "23-32": 0.2, "33-64": 0.06}))
    rates += block("marriage 1 F divorced", by_age({"17-39": 0.15, "40-59": 0.04}))
    rates += block("marriage 1 M divorced", by_age({"19-44": 0.2, "45-69": 0.06}))
    rates += "".join(
        block(f"divorce 1 {sex} married", by_age({"1-14": 0.01, "15-39": 0.003})) for sex in "FM"
    )
    # rsocsim 1.9.14 fails when nobody in a queue is within the limits, so they are set wide.
    settings = "alpha 0.3\nmarriage_agedif_min -1200\nmarriage_agedif_max 1200\n"
    return write(folder, settings, [(720, rates), *[(60, rates)] * 8, *[(12, rates)] * 20])


def two_groups(folder: Path) -> Path:
    """The second group lives longer and has fewer children, and some children move up to it."""
    rates = deaths(52) + births(0.3, "single") + births(4.4, "married")
    for status in "single", "married", "widowed", "divorced":
        rates += deaths(70, 2, status)
    rates += "".join(births(3, "married", 2, parity) for parity in range(10))
    rates += block("marriage 1 F single", by_age({"16-19": 0.12, "20-29": 0.2, "30-49": 0.04}))
    rates += block("marriage 2 F single", by_age({"20-24": 0.1, "25-34": 0.18, "35-49": 0.04}))
    rates += "".join(block(f"transit 1 {sex} single 2", by_age({"5-14": 0.015})) for sex in "FM")
    settings = f"{ONE_QUEUE}hetfert 0\nendogamy 0.8\nchild_inherits_group from_father\n"
    return write(folder, settings + "agedif_marriage_mean 1 4\n", [(60, rates)] * 24, groups=2)


JOBS = {"Yearly rates": yearly_rates, "Two queues": two_queues, "Two groups": two_groups}
