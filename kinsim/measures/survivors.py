"""The children who are alive when a parent dies (Mukhopadhyay 1979)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
import pandas as pd

from kinsim.arrays import Bools, Ints
from kinsim.behaviours.settings import check_choice
from kinsim.measures.definition import FOLLOWED, WITH_COUPLES, Applies, Definition
from kinsim.measures.families import Families, Horizon, horizons, in_batches
from kinsim.measures.periods import Periods
from kinsim.measures.study import during, has_couples, residents
from kinsim.measures.tally import Tally, share, to_frame
from kinsim.model.family_model import FamilyModel

Parents: TypeAlias = Literal["first", "father", "mother", "last", "both"]

# For each death: the ending of the measures' names, of their labels, and who dies.
_DEATHS = {
    "first": ("", "", "the first spouse"),
    "father": ("_at_fathers_death", ", at the father's death", "the husband"),
    "mother": ("_at_mothers_death", ", at the mother's death", "the wife"),
    "last": ("_at_last_death", ", at the last parent's death", "the last spouse"),
}
_SURVIVORS = {
    "child": ("a child", "at least one child"),
    "son": ("a son", "at least one son"),
    "daughter": ("a daughter", "at least one daughter"),
    "both_sexes": ("both sexes", "at least one son and one daughter"),
}


class Survivors(NamedTuple):
    """Each couple's living children at the death, and the couples that each group counts."""

    sons: Ints
    daughters: Ints
    groups: dict[str, Bools]

    def kinds(self) -> dict[str, Bools]:
        son, daughter = self.sons > 0, self.daughters > 0
        return {
            "child": son | daughter,
            "son": son,
            "daughter": daughter,
            "both_sexes": son & daughter,
        }

    def tallies(self, suffix: str = "") -> Iterator[Tally]:
        kinds = self.kinds()
        for group, counted in self.groups.items():
            for kind, survived in kinds.items():
                yield share(f"survived_by_{kind}{suffix}", group, survived, counted)


def survivors_of(
    families: Families,
    parents: str,
    spans: Sequence[Horizon],
    *,
    divorced: bool = False,
    region: str | None = None,
) -> Survivors:
    model, death = families.model, families.death(parents)
    eligible = residents(model, families.wife, death, region) & (divorced | ~families.divorced)
    groups = {}
    for horizon in spans:
        counted = eligible & during(model, death, horizon.until)
        groups.update({name: among & counted for name, among in families.groups(horizon).items()})
    return Survivors(*families.living_children(death), groups)


def survived_by(
    model: FamilyModel,
    *,
    parents: Parents = "first",
    until: float | None = None,
    region: str | None = None,
    stepchildren: bool = False,
    divorced: bool = False,
) -> pd.DataFrame:
    """The shares of couples survived by a child, a son, a daughter and both sexes.

    `parents` is whose death: the "first" spouse's, the "father"'s, the "mother"'s or the "last"
    ("both" is the same). The groups `all` and `entrants` count deaths from the start up to
    `until`, by default the end; a follow-up adds groups that count every death. Only a couple's
    children together count, unless `stepchildren`, and couples who divorce are left out, unless
    `divorced`. `region` is the wife's at the time.
    """
    batches = _survivors(model, parents, until, region, stepchildren, divorced)
    return to_frame(tally for batch in batches for tally in batch.tallies())


def surviving_children(
    model: FamilyModel,
    *,
    parents: Parents = "first",
    until: float | None = None,
    region: str | None = None,
    stepchildren: bool = False,
    divorced: bool = False,
) -> pd.DataFrame:
    """The couples that `survived_by` counts, by their numbers of living sons and daughters.

    The columns are `group`, `sons`, `daughters`, `couples` and `share` of the group.
    """
    tallies: dict[str, Counter[tuple[int, int]]] = defaultdict(Counter)
    for sons, daughters, groups in _survivors(
        model, parents, until, region, stepchildren, divorced
    ):
        for group, among in groups.items():
            tallies[group].update(zip(sons[among].tolist(), daughters[among].tolist(), strict=True))
    rows = [
        (group, *children, couples, couples / tally.total())
        for group, tally in tallies.items()
        for children, couples in sorted(tally.items())
    ]
    kinds = {"group": str, "sons": np.int64, "daughters": np.int64, "couples": np.int64}
    return pd.DataFrame(rows, columns=[*kinds, "share"]).astype({**kinds, "share": float})


def _survivors(
    model: FamilyModel,
    parents: str,
    until: float | None,
    region: str | None,
    stepchildren: bool,
    divorced: bool,
) -> Iterator[Survivors]:
    check_choice("parents", parents, get_args(Parents))
    spans = horizons(model, until)
    for families in in_batches(model, stepchildren=stepchildren):
        yield survivors_of(families, parents, spans, divorced=divorced, region=region)


def _over_run(model: FamilyModel) -> Iterator[Tally]:
    spans = horizons(model)
    for families in in_batches(model):
        for parents, (suffix, *_) in _DEATHS.items():
            if counted := spans if parents == "first" else spans[1:]:
                yield from survivors_of(families, parents, counted).tallies(suffix)


def _in_periods(periods: Periods) -> Iterator[Tally]:
    for families in in_batches(periods.model):
        deaths = np.where(families.divorced, np.inf, families.death("first"))
        sons, daughters = families.living_children(deaths)
        sorts = (sons > 0) + 2 * (daughters > 0)
        couples = periods.count_by(periods.dates(families.wife, deaths), sorts, 4)
        each_sort = Survivors(np.array([0, 1, 0, 1]), np.array([0, 0, 1, 1]), {})
        for kind, survived in each_sort.kinds().items():
            yield Tally(f"survived_by_{kind}", "all", survived @ couples, couples.sum(axis=0))


def _definition(kind: str, parents: str) -> Definition:
    (short, long), (suffix, when, who) = _SURVIVORS[kind], _DEATHS[parents]
    first = parents == "first"
    couples = {"all": "couples", "entrants": "couples married during the run"}
    died = {group: f"{whom} in which {who} dies" for group, whom in couples.items()}
    followed = {group + FOLLOWED: f"{whom}, when {who} dies" for group, whom in couples.items()}
    return Definition(
        name=f"survived_by_{kind}{suffix}",
        label=f"Survived by {short}{when}",
        unit="share",
        meaning=f"Of couples who did not divorce, the share with {long} alive when {who} dies.",
        wording=f"the share survived by {short}, of {{whom}}",
        groups=died | followed if first else followed,
        topic="couples",
        headline=first,
        rank=int(first and kind == "son"),
        caveat="Only couples who lose a spouse before the run ends count, and many of their "
        "families are unfinished, so a policy can cost far more than this. To follow every "
        "marriage to its end, add --set follow_up=true.",
        applies=WITH_COUPLES if first else _FOLLOWED_UP,
        in_periods=_in_periods if first else None,
        over_run=_over_run,
        reserved=True,
    )


_FOLLOWED_UP = Applies(
    "where there is marriage, with follow_up", lambda model: model.follow_up and has_couples(model)
)

DEFINITIONS = tuple(_definition(kind, parents) for parents in _DEATHS for kind in _SURVIVORS)
