"""A population in, a DataFrame out."""

from kinsim.measures.find import find_people
from kinsim.measures.kin_by_age import kin_by_age, kinless
from kinsim.measures.kin_loss import kin_loss_by_age, kin_losses, orphanhood
from kinsim.measures.life_story import life_story
from kinsim.measures.policy import policy_outcomes
from kinsim.measures.pyramid import age_pyramid
from kinsim.measures.rates import rates_by_age, realised_rates
from kinsim.measures.series import kin_by_year, measures_by_year
from kinsim.measures.standard import standard_measures
from kinsim.measures.support import dependency, lorenz_curve, sibships
from kinsim.measures.survivors import survived_by, surviving_children
from kinsim.measures.triangles import lexis_counts

__all__ = [
    "age_pyramid",
    "dependency",
    "find_people",
    "kin_by_age",
    "kin_by_year",
    "kin_loss_by_age",
    "kin_losses",
    "kinless",
    "lexis_counts",
    "life_story",
    "lorenz_curve",
    "measures_by_year",
    "orphanhood",
    "policy_outcomes",
    "rates_by_age",
    "realised_rates",
    "sibships",
    "standard_measures",
    "survived_by",
    "surviving_children",
]
