"""A subclass of Person: each founding man has a hectare, which is divided among his heirs."""

from dataclasses import dataclass

import kinsim


class Farmer(kinsim.Person):
    land: float = 0.0
    """Hectares. An annotated attribute is a column of the people's table, and is saved."""
    landless_years: int = 0

    def __init__(self, model: kinsim.FamilyModel) -> None:
        super().__init__(model)
        if self.sex == "male" and self.mother is None:
            self.land = 1.0

    def step(self) -> None:
        if self.age >= 20 and self.land == 0:
            self.landless_years += 1

    def bequeath(self, heirs: list["Farmer"]) -> None:
        for heir in heirs:
            heir.land += self.land / len(heirs)
        if heirs:  # or else it lies fallow, in the name of the dead
            self.land = 0.0


@dataclass
class LandInheritance(kinsim.Behaviour):
    daughters_inherit: bool = False
    """Whether daughters share with sons. Otherwise they inherit only if no son is alive."""

    acts_in_burn_in = True  # or those who die before the start would keep their land

    def on_death(self, person: Farmer) -> None:
        first = person.children if self.daughters_inherit else person.sons
        person.bequeath(first or person.daughters)


@kinsim.measure
def women_with_land(model: kinsim.FamilyModel) -> list[bool]:
    """Of the women aged 20 and over at the end."""
    people = model.agents_by_type[Farmer]
    return [person.land > 0 for person in people if person.sex == "female" and person.age >= 20]
