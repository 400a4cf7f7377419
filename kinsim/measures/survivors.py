"""The children who are alive when a parent dies (Mukhopadhyay 1979)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
import pandas as pd

from kinsim.arrays import Bools, Ints
from kinsim.behaviours.settings import check_choice
from kinsim.measures.families import Families, Horizon, horizons, in_batches
from kinsim.measures.rows import Row, share, to_frame
from kinsim.measures.study import during, residents
from kinsim.model.family_model import FamilyModel

Parents: TypeAlias = Literal["first", "father", "mother", "last", "both"]


class Survivors(NamedTuple):
    """Each couple's living children at the death, and the couples that each group counts."""

    sons: Ints
    daughters: Ints
    groups: dict[str, Bools]

    def rows(self, suffix: str = "") -> Iterator[Row]:
        son, daughter = self.sons > 0, self.daughters > 0
        kinds = {
            "child": son | daughter,
            "son": son,
            "daughter": daughter,
            "both_sexes": son & daughter,
        }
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
    return to_frame(row for batch in batches for row in batch.rows())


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
