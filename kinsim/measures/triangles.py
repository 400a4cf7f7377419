"""A run as a statistical office would count it: by year, age and Lexis triangle."""

import numpy as np
import pandas as pd

from kinsim.arrays import Bools, Floats, Ids, Sex
from kinsim.behaviours.settings import check_choice
from kinsim.errors import InputError
from kinsim.measures.exposure import Lexis, along_cohorts, grid_for, lives
from kinsim.measures.study import checked_date, residents
from kinsim.model.family_model import FamilyModel


def lexis_counts(
    model: FamilyModel,
    *,
    region: str | None = None,
    sex: Sex | None = None,
    start: int | None = None,
    end: int | None = None,
) -> pd.DataFrame:
    """The counts that `migration_life_table` takes, for each year from `start` up to `end`.

    A row a `year` and `age` holds the `population` on 1 January, `births` (at age 0), and `deaths`,
    `emigrants` and `immigrants`, each `_lower` (after that year's birthday) and `_upper` (before
    it). Newcomers to the model are immigrants.
    """
    check_choice("sex", sex, ("female", "male", None))
    first = model.start if start is None else checked_date(model, start, "start")
    last = checked_date(model, end, "end")
    if first % 1 or last % 1 or first > last:
        raise InputError(f"start ({first}) and end ({last}) must be whole years, in that order.")
    people, moves = model.people, model.register.moves
    of_sex = np.ones(len(people), dtype=bool) if sex is None else people.female == (sex == "female")
    everyone = lives(model.register, np.flatnonzero(of_sex))
    grid = grid_for(range(int(first), int(last)), everyone.between(first, last))

    def here(ids: Ids, times: Floats, chosen: Bools) -> Floats:
        # An event at midnight on 1 January shows in that day's population, so it ends the old year.
        rows = np.flatnonzero(chosen & of_sex[ids] & (times > first) & (times <= last))
        return _triangles(grid, people.born[ids[rows]], times[rows])

    ids, entered, died = np.arange(len(people)), people.entered, people.died
    entered_here, native = residents(model, ids, entered, region), entered == people.born
    births = here(ids, entered, entered_here & native)
    # Without a region, no move crosses a border.
    code = -1 if region is None else model.region_code(region)
    events = {
        "deaths": here(ids, died, residents(model, ids, np.fmin(died, last), region)),
        "emigrants": here(moves.person, moves.time, moves.origin == code),
        "immigrants": here(moves.person, moves.time, moves.destination == code)
        + here(ids, entered, entered_here & ~native),
    }
    living = people.living(first)
    living = living[of_sex[living] & residents(model, living, first, region)]
    joining = grid.tally(np.full(len(living), first), people.age(living, first))
    lower, upper = births + events["immigrants"] - events["emigrants"] - events["deaths"]
    joining[1:] += lower[:-1]
    joining[1:, 1:] += upper[:-1, :-1]

    columns = {"population": along_cohorts(joining), "births": births[0]}
    for event, (lower, upper) in events.items():
        columns |= {f"{event}_lower": lower, f"{event}_upper": upper}
    index = pd.MultiIndex.from_product(
        [range(grid.first, int(last)), range(grid.ages)], names=["year", "age"]
    )
    counts = {name: column.ravel().astype(np.int64) for name, column in columns.items()}
    return pd.DataFrame(counts, index=index).reset_index()


def _triangles(grid: Lexis, born: Floats, times: Floats) -> Floats:
    """Counts by year and age: first the lower triangles, then the upper."""
    year, age = np.ceil(times) - 1, np.floor(times - born)
    lower = age > np.floor(year - born)
    return np.array([grid.tally(year[half], age[half]) for half in (lower, ~lower)])
