"""Who goes on to have another child."""

from kinsim.measures.definition import WHOLE_POPULATION, Definition
from kinsim.measures.family_size import COHORT, HISTORY, by_parity

_STEPS = {
    "0_to_1": "who had a first child",
    "1_to_2": "with a first child who had a second",
    "2_to_3": "with a second child who had a third",
    "3_to_4": "with a third child who had a fourth",
}

DEFINITIONS = (
    Definition(
        name="parity_progression",
        label="Parity progression",
        unit="share",
        meaning=f"Of women {COHORT} who had at least some number of children, the share who had "
        "one more.",
        wording={group: f"the share of women {COHORT} {text}" for group, text in _STEPS.items()},
        groups={
            group: f"women {COHORT}" + f" who had {parity} or more children" * bool(parity)
            for parity, group in enumerate(_STEPS)
        },
        topic="families",
        applies=WHOLE_POPULATION,
        history=HISTORY,
        at_dates=by_parity,
    ),
)
