"""Strangers who compete: a clinic sterilises mothers who ask, until the year's places are gone."""

from dataclasses import dataclass

import kinsim


@dataclass
class ClinicQuota(kinsim.Behaviour):
    places: int = 20
    """Operations in each calendar year. A woman turned away asks again after her next birth."""
    after_children: int = 2
    """A mother asks after any birth that leaves her with at least this many living children."""

    # Who gets the last place depends on the order of births in different families.
    needs_strict_order = True

    def on_year(self, year: int) -> None:
        self.places_left = self.places

    def on_birth(self, child: kinsim.Person) -> None:
        mother = child.mother
        if mother.sterilised or len(mother.children) < self.after_children:
            return
        if self.places_left > 0:
            self.places_left -= 1
            mother.sterilise()
        else:
            self.model.events.record("turned away", [mother.id], self.model.now)
