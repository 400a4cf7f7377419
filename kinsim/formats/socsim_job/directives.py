"""What each directive takes, its default, and the directives that are refused."""

from __future__ import annotations

import re
from dataclasses import dataclass
from math import inf, isfinite
from typing import Any

from kinsim.errors import suggest
from kinsim.formats.socsim_job.statements import Statement, shown

MOST_GROUPS = 60
OLDEST = 2400
"""In months."""

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")


@dataclass(frozen=True)
class Setting:
    default: Any
    low: float = -inf
    high: float = inf
    whole: bool = False
    choices: tuple[str, ...] = ()
    by_group: bool = False

    def read(self, statement: Statement, place: int) -> Any:
        if place >= len(statement.words):
            raise statement.fault(f"{statement} lacks a value. Add it.")
        word = statement.words[place]
        if word in self.choices:
            return word
        value = number(word)
        if self.low <= value <= self.high and not (self.whole and value % 1):
            return int(value) if self.whole else value
        wanted = list(self.choices)
        if self.low <= self.high:
            wanted += [f"a {'whole ' * self.whole}number from {self.low:g} to {self.high:g}"]
        raise statement.fault(f"in {statement}, {shown(word)} must be {' or '.join(wanted)}.")


def number(word: str) -> float:
    """NaN for anything but a plain, finite number."""
    value = float(word) if _NUMBER.fullmatch(word) else inf
    return value if isfinite(value) else float("nan")


def one_of(*choices: str) -> Setting:
    return Setting(choices[0], 1, 0, choices=choices)


GROUP = Setting(1, 1, MOST_GROUPS, whole=True)
_SWITCH = Setting(0, 0, 1, whole=True)
_PARENTS = "from_mother", "from_father", "from_same_sex_parent", "from_opposite_sex_parent"

SETTINGS = {
    "segments": Setting(None, 1, 100_000, whole=True),
    "firstyear": Setting(None, 1, 9999, whole=True),
    "duration": Setting(None, 0, 60_000, whole=True),
    "bint": Setting(9, 0, 240, whole=True),
    "hetfert": Setting(1, 0, 1, whole=True),
    "alpha": Setting(0.0, 0, 1),
    "betaT": Setting(1.0, 0, 100),
    "sex_ratio": Setting(0.5112, 0, 0.9),
    "marriage_queues": Setting(2, 1, 2, whole=True),
    "marriage_eval": one_of("preference", "distribution"),
    "marriage_after_childbirth": _SWITCH,
    "marriage_peak_age": Setting(36.0, -600, 600),
    "marriage_slope_ratio": Setting(2.0, 0, 1000),
    "marriage_agedif_min": Setting(-120, -OLDEST, OLDEST, whole=True),
    "marriage_agedif_max": Setting(120, -OLDEST, OLDEST, whole=True),
    "agedif_marriage_mean": Setting(2.0, -45, 45, by_group=True),
    "agedif_marriage_sd": Setting(3.0, 0.1, 25, by_group=True),
    "random_father": _SWITCH,
    "random_father_min_age": Setting(15, 10, 100, whole=True),
    "endogamy": Setting(0.0, -1, 1),
    "child_inherits_group": Setting(_PARENTS[0], 1, MOST_GROUPS, whole=True, choices=_PARENTS),
}
"""All but `duration` carry from one segment to the next."""
SYNONYMS = {"proportion_male": "sex_ratio"}
FIXED = ("firstyear", "random_father_min_age")
EVENTS = ("birth", "death", "marriage", "divorce", "transit")
SAMPLE_SIZE = 1000

_TAKEN_AT_DEFAULT = {
    **dict.fromkeys(("hhmigration", "hettrans", "take_census", "write_output"), 0),
    **dict.fromkeys(("read_xtra", "size_of_xtra", "random_epsilon"), 0),
    "marriage_sample_size": SAMPLE_SIZE,
}
_LEE_CARTER = "Work out the death rates of each segment, and give them as `death` blocks."
_REFUSED = {
    "execute": "It runs a shell command, which kinsim never does. Run that yourself if it is "
    "needed, and put * before the line.",
    "cohab_prob": "kinsim has no cohabitation.",
    "birthtarget": "Scale the birth rates instead.",
    "transittarget": "Scale the transit rates instead.",
    "factor": "Multiply the block's rates instead.",
    "duration_specific": "Rates go by age, and those of divorce by the length of the marriage.",
    "hhmigration": "Each person changes group alone.",
    "hettrans": "Everyone in a group has the same transit rates.",
    "take_census": "Kin by year are in the results' kin.csv.",
    "write_output": "For the population at an earlier date, use kinsim export with --at.",
    "marriage_sample_size": f"Only its default, {SAMPLE_SIZE}, is.",
    **dict.fromkeys(("fix_epsilon", "random_epsilon"), _LEE_CARTER),
    **dict.fromkeys(("lc_init", "lc_ax", "lc_bx", "lc_epsilon", "lc_k_val"), _LEE_CARTER),
    **dict.fromkeys(("lc_k_mean", "lc_k_std_dev", "lc_k_start_list"), _LEE_CARTER),
    **dict.fromkeys(
        ("read_xtra", "size_of_xtra", *(f"parameter{n}" for n in range(11))),
        "It is for an extended SOCSIM; write the extension as a behaviour.",
    ),
}
_STRUCTURE = ("run", "include", "input_file", "output_file", "end", "done")


def changes_nothing(statement: Statement) -> bool:
    """Whether it is only a mark, or restates the default of a setting that is not supported."""
    value = number(statement.words[1]) if len(statement.words) > 1 else inf
    return statement.name in ("end", "done") or _TAKEN_AT_DEFAULT.get(statement.name) == value


def refuse_unless_supported(statement: Statement) -> None:
    name, known = statement.name, (*SETTINGS, *SYNONYMS, *EVENTS, *_STRUCTURE)
    if name in _REFUSED and not changes_nothing(statement):
        raise statement.fault(f"the directive `{name}` is not supported. {_REFUSED[name]}")
    if name not in known and name not in _REFUSED:
        hint = suggest(name[:40], known)
        hint = hint if hint.endswith("?") else "A comment begins with *."
        raise statement.fault(f"{shown(name)} is not a directive of SOCSIM. {hint}")
