"""Joining behaviours to a model."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Iterable
from typing import TYPE_CHECKING

from kinsim.demography.causes import OTHER, check_cause_name
from kinsim.errors import InputError, KinsimError
from kinsim.model.agents import Couple, Person
from kinsim.model.behaviour import Behaviour, Column
from kinsim.model.behaviour_checks import (
    check_behaviour,
    check_events_adjusted,
    check_it_can_act,
    warn_of_near_misses,
)
from kinsim.model.class_state import give_own_containers
from kinsim.model.draw_names import name_draws, name_risks
from kinsim.model.programmes import join_spells

if TYPE_CHECKING:
    from kinsim.model.family_model import FamilyModel


def attach(behaviours: Iterable[Behaviour], model: FamilyModel) -> list[Behaviour]:
    """The behaviours, checked, each knowing its model and with its columns in the tables.

    Of the spells of one programme, only the first is given back.
    """
    attached: list[Behaviour] = []
    declared: dict[str, Column] = {}
    for behaviour in behaviours:
        check_behaviour(behaviour)
        check_it_can_act(behaviour, model.year)
        warn_of_near_misses(behaviour)
        if behaviour._programme:
            behaviour = behaviour._programme.as_given(behaviour)
        elif hasattr(behaviour, "model"):  # the model that has it already must keep working
            behaviour = copy.copy(behaviour)
        object.__setattr__(behaviour, "model", model)  # it may be a frozen dataclass
        for name, column in inspect.getmembers(type(behaviour), lambda c: isinstance(c, Column)):
            if declared.get(name) is not column:
                _declare(model, name, column)
                declared[name] = column
        attached.append(behaviour)
    if causes := causes_named(attached):
        model.people.declare_causes(causes)
    give_own_containers(attached)
    return join_spells(attached)


def set_up(model: FamilyModel) -> None:
    """Call each behaviour's `setup`, with its draws kept apart from the others'."""

    def call_setup(behaviour: Behaviour) -> None:
        try:
            model.engine.hooks.call(behaviour, behaviour.setup)
        except KinsimError as error:
            raise (error.__cause__ if isinstance(error.__cause__, InputError) else error) from None

    ranked = name_draws(model.behaviours)
    for behaviour in model.behaviours:
        if behaviour._programme:
            behaviour._programme.set_up(call_setup)
        else:
            call_setup(behaviour)
    name_risks(model.engine.risks, ranked)
    for behaviour in model.behaviours:
        check_events_adjusted(behaviour, {risk.event for risk in model.engine.risks})


def causes_named(behaviours: Iterable[Behaviour]) -> tuple[str, ...]:
    """The causes of death of a model with these behaviours; if it has any, "other" is the last."""
    named = (name for behaviour in behaviours for name in behaviour._causes_named())
    causes = [name for name in dict.fromkeys(named) if name != OTHER]
    for name in causes:
        check_cause_name(name)
    return (*causes, OTHER) if causes else ()


def _declare(model: FamilyModel, name: str, column: Column) -> None:
    if hasattr(Person if column.of == "people" else Couple, name):
        raise InputError(f"The name '{name}' is taken; give the column another.")
    role = "shown" if column.saved else "working"
    getattr(model, column.of).declare(name, column.dtype, column.default, role=role)
