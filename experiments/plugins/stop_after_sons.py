"""An object-style rule: a mother is sterilised once enough of her sons are alive."""

import kinsim


class StopAfterSons(kinsim.Behaviour):
    def __init__(self, sons: int = 1) -> None:
        self.sons = sons

    def on_birth(self, child: kinsim.Person) -> None:
        if len(child.mother.sons) >= self.sons:
            child.mother.sterilise()
