"""The share of births that a policy is sure to leave, for the cautious forecast."""

import numpy as np
from scipy.special import pdtr

from kinsim.arrays import Floats
from kinsim.behaviours.fertility import Fertility
from kinsim.behaviours.policy import Policy
from kinsim.behaviours.spacing import Spacing
from kinsim.behaviours.sterilisation import Sterilisation

# The formulas are for steady rates, and a cohort may have lived through higher ones.
_MARGIN = 0.95


def share_left(policy: Policy, fertility: Fertility, births: Floats, sex_ratio: float) -> Floats:
    """By single years of age, given the `births` a woman would have in each without the policy.

    Births are taken to be a Poisson process and no child to die. A least interval, a child's death,
    slow take-up and reversal all leave more. Where women differ in fecundity, none are counted on.
    """
    left = np.zeros(len(births))
    if not (fertility.variation or fertility.by_parity or fertility.sterility == 1):
        ends = np.arange(1, len(births) + 1)
        so_far = np.cumsum(births) / (1 - fertility.sterility)
        if isinstance(policy, Spacing):
            recent = so_far - np.interp(ends - policy.until_age, ends, so_far)
            left = 1 / (1 + recent)
        elif isinstance(policy, Sterilisation) and policy.of == "wife":
            left = (ends <= (np.inf if policy.at_age is None else policy.at_age)).astype(float)
            # Each rule's chance of not yet holding, in the middle of the year.
            children = so_far - births / 2
            if policy.after_children:
                left *= pdtr(policy.after_children - 1, children)
            if policy.after_sons:
                left *= pdtr(policy.after_sons - 1, children * sex_ratio / (1 + sex_ratio))
    return 1 - policy.compliance * (1 - _MARGIN * left)
