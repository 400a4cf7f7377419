"""A scenario: a population, its rates, and the arms to compare."""

from __future__ import annotations

import copy
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import mesa  # noqa: F401 (first: it inspects the stack, which is slow deep among imports)
import numpy as np
import pandas as pd

from kinsim.behaviours.alignment import Alignment
from kinsim.errors import InputError, KinsimWarning, suggest
from kinsim.measures.questions import Questions
from kinsim.model.behaviour import Behaviour
from kinsim.model.class_state import own_class_state
from kinsim.model.family_model import FamilyModel
from kinsim.model.own_agents import OwnAgents
from kinsim.scenario import country, description, own_digest, questions, saved, schema
from kinsim.scenario.calibrate_table import CalibrateTable, read_calibrate
from kinsim.scenario.codec import Encoder, digest
from kinsim.scenario.country import Nation
from kinsim.scenario.faults import Faults, arms_named
from kinsim.scenario.own_code import fresh_copy
from kinsim.scenario.pilots import Pilot, fly, pilots_of
from kinsim.scenario.plan import Plan
from kinsim.scenario.plugins import Plugin, Plugins
from kinsim.scenario.resolve import Resolved, experiment_of, resolve
from kinsim.scenario.socsim.translation import is_job, job_source
from kinsim.scenario.source import Source, given_source, read_source
from kinsim.scenario.values import Files


class Scenario:
    """Made by `Scenario.load`, and never changed. It holds its rates, and needs no file again."""

    def __init__(
        self,
        sources: Sequence[Source],
        resolved: Resolved,
        files: Files,
        plugins: Plugins,
        code: Sequence[str],
    ) -> None:
        self._sources, self._files, self._plugins, self._code = sources, files, plugins, list(code)
        self._experiment = resolved.experiment
        self._arms, self._plans, self._notes = resolved.arms, resolved.plans, resolved.notes
        self._nations, self._questions = resolved.nations, resolved.questions
        self._pilots = pilots_of(self._arms, self._plans)
        self._alignments: dict[object, Alignment] = {}

    @classmethod
    def load(
        cls,
        source: str | os.PathLike[str],
        *,
        plugins: Iterable[Plugin] = (),
        settings: Mapping[str, Any] | None = None,
        final_year: int | None = None,
    ) -> Scenario:
        """Read and check a scenario file, a SOCSIM job (.sup), or the preset of that name.

        `plugins` are files, measures, and classes of behaviours or agents. `settings` are as for
        `set`, but are applied before anything is checked. `final_year` is the year in which a job's
        last month falls.
        """
        if is_job(path := Path(source).expanduser()):
            years = {
                key: settings.get(key) for key in ("start", "end") if isinstance(settings, Mapping)
            }
            return cls._from_source(
                job_source(path, final_year=final_year, **years), plugins, settings
            )
        if final_year is not None:
            raise InputError("A final year is for a SOCSIM job. A scenario has `start` and `end`.")
        return cls._from_source(read_source(source), plugins, settings)

    @classmethod
    def for_country(
        cls, name: str, *, plugins: Iterable[Plugin] = (), settings: Mapping[str, Any] | None = None
    ) -> Scenario:
        """A country from 1950 to 2100, with no file. `plugins` and `settings` are as for `load`."""
        keys = {"country": name or "", "replicates": country.REPLICATES}
        return cls._from_source(given_source(keys, country.WITHOUT_FILE), plugins, settings)

    @classmethod
    def _from_source(
        cls, source: Source, plugins: Iterable[Plugin], settings: Mapping[str, Any] | None
    ) -> Scenario:
        sources = [source]
        if settings:
            sources.append(given_source(settings, f"{source.name}, as set"))
        return cls._resolve(sources, Plugins.load(plugins), Files(), told=())

    def set(self, settings: Mapping[str, Any]) -> Scenario:
        """A copy with keys changed, as in `{"population.size": 5000}`. None or "off" unsets one."""
        added = given_source(settings, f"{self._sources[0].name}, as set")
        sources = [*self._sources, added]
        if all(key[0] in schema.EXPERIMENT.parameters for key, _ in added.settings):
            changed = copy.copy(self)
            changed._sources, changed._experiment = sources, experiment_of(sources, self._plugins)
            return changed
        return self._from_other(sources)

    @classmethod
    def _resolve(
        cls, sources: list[Source], plugins: Plugins, files: Files, told: Sequence[str]
    ) -> Scenario:
        resolved = resolve(sources, plugins, files)
        files.known = {request: files.known[request] for request in files.used}
        code = plugins.digests(_plugins_used(resolved.plans))
        scenario = cls(sources, resolved, files, plugins, code)
        notes = [*resolved.notes, *scenario._arms_without_effect()]
        scenario._notes = list(dict.fromkeys(notes))
        for note in scenario._notes:
            if note not in told:
                warnings.warn(note, KinsimWarning, stacklevel=3)
        return scenario

    @property
    def title(self) -> str:
        """The key `title`, or else the file's name."""
        default = Path(self._sources[0].name).stem
        if default == country.WITHOUT_FILE:
            names = dict.fromkeys(nation.name for nation in self._nations.values())
            default = f"Families in {', '.join(names)}"
        return self._experiment.title or default

    @property
    def replicates(self) -> int:
        """How many times each arm is run."""
        return self._experiment.replicates

    @property
    def seed(self) -> int:
        """The first arm's, which the others share unless they set their own."""
        return self._plan(None).seed

    @property
    def arms(self) -> list[str]:
        """The arms' names, in order."""
        return list(self._arms)

    @property
    def sweep(self) -> pd.DataFrame | None:
        """A row an arm and a column a swept key, or None without a sweep.

        Where named arms are crossed with the sweep, a last column, `variant`, holds their names.
        """
        rows = [
            arm.point | ({"variant": arm.variant} if arm.variant else {})
            for arm in self._arms.values()
        ]
        return pd.DataFrame(rows, index=pd.Index(self.arms, name="arm")) if rows[0] else None

    @property
    def measures(self) -> dict[str, Callable[..., Any]]:
        """The plugins' measures, by name."""
        return self._plugins.measures

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that decides a replicate's result: not the title, nor how many."""
        asked = saved.questions_to_json(self._questions).values()
        return digest([list(self._encoded_plans(Encoder()).items()), self._code, *asked])

    def baseline(self, arm: str | None = None) -> str:
        """The arm that `arm` is compared with. A baseline's is itself."""
        return self._arms[self._name(arm)].baseline

    def country(self, arm: str | None = None) -> Nation | None:
        """The country of an arm (by default the first), if it has one."""
        return self._nations.get(self._name(arm))

    def behaviours(self, arm: str | None = None) -> list[Behaviour]:
        """New instances of an arm's behaviours."""
        return self._plan(arm).behaviours()

    def model(
        self,
        arm: str | None = None,
        replicate: int = 0,
        *,
        behaviours: Iterable[Behaviour] = (),
        agent_classes: Iterable[type] = (),
    ) -> FamilyModel:
        """One replicate of an arm (by default the first), ready to run.

        `behaviours` are added to the arm's own. `agent_classes` are subclasses of `Person`,
        `Couple` and `Family`. With `fertility.align`, the first call makes the pilot run.
        """
        whole = isinstance(replicate, int | np.integer) and not isinstance(replicate, bool)
        if not whole or replicate < 0:
            raise InputError(f"A replicate is a whole number from 0, not {replicate!r}.")
        if not isinstance(behaviours, Iterable):
            raise InputError("Give behaviours as a list, such as behaviours=[StopAfterSon()].")
        added = [OwnAgents(agent_classes), *behaviours]
        pilot = self._pilots.get(self._name(arm))
        return self._model(self._name(arm), replicate, added, pilot and self._align(pilot, added))

    def alignment(self, arm: str | None = None) -> pd.DataFrame | None:
        """The factors on an arm's hazard of birth, by year and age. None if it is not aligned."""
        pilot = self._pilots.get(self._name(arm))
        return self._align(pilot, [OwnAgents(())]).to_frame() if pilot else None

    def warn_of_unused_plugins(self) -> None:
        """Left until the scenario is checked or run, since `set` may yet put a plugin to use."""
        for note in self._plugins.unused(_plugins_used(self._plans)):
            warnings.warn(note, KinsimWarning, stacklevel=3)

    def describe(self) -> str:
        """What was understood, as `kinsim check` prints it."""
        self.warn_of_unused_plugins()
        lines = self._summary()
        if self.measures:
            lines.append(("Measures", ", ".join(self.measures)))
        if agents := self._plugins.agent_names:
            lines.append(("Agents", ", ".join(agents)))
        if table := self._calibrate_table():
            lines += table.in_words()
        files = list(dict.fromkeys(text for _, text in self._files.known.values() if text))
        details = description.details(self._arms, self._plans, files)
        return "\n".join([self.title, "", *description.aligned(lines), *details])

    def to_manifest(self) -> dict[str, Any]:
        """The scenario as JSON-ready data, with every rate as numbers."""
        encoder = Encoder()
        return {
            "title": self.title,
            "seed": self.seed,
            "replicates": self.replicates,
            "fingerprint": self.fingerprint,
            "code": self._code,
            "agent_classes": self._plugins.agent_names,
            "arms": saved.arms_to_json(self._arms, self._encoded_plans(encoder)),
            **saved.nations_to_json(self._nations),
            **saved.questions_to_json(self._questions),
            **saved.inputs_to_json(self._sources, self._files, encoder),
            "tables": encoder.tables,
        }

    @classmethod
    def from_manifest(cls, manifest: Mapping[str, Any]) -> Scenario:
        """The scenario that `to_manifest` described, without its plugins. No code is run."""
        try:
            sources, resolved, files = saved.from_json(manifest)
            plugins = Plugins(lost_agents=list(manifest.get("agent_classes", ())))
            scenario = cls(sources, resolved, files, plugins, manifest["code"])
            scenario.fingerprint = manifest["fingerprint"]
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"The saved scenario is damaged ({error!r}). Run it again.") from error
        return scenario

    def _summary(self) -> list[tuple[str, str]]:
        nations = dict.fromkeys(nation.description for nation in self._nations.values())
        lines = [("Country", text) for text in nations]
        lines += description.summary(self._plan(None), self.replicates)
        lines += description.alignment(self._pilots, self._plans)
        return [*lines, *questions.in_words(self._questions, self._plan(None))]

    def _model(
        self,
        arm: str,
        replicate: int,
        added: Sequence[Behaviour],
        alignment: Alignment | None,
        make: Callable[..., FamilyModel] = FamilyModel,
    ) -> FamilyModel:
        behaviours = [OwnAgents(self._plugins.agent_classes()), *added]
        if alignment is None:
            return self._plans[arm].model(replicate, behaviours, None, make)
        own = self._pilots[arm] == Pilot(arm, with_policies=True)
        return self._plans[arm].model(
            replicate, behaviours, lambda one: one._keep(alignment, is_baseline=own), make
        )

    def _align(self, pilot: Pilot, added: Sequence[Behaviour]) -> Alignment:
        """Kept, for as long as the added behaviours are the same."""
        key = pilot, *(own_digest.digest(fresh_copy(one)) for one in added if pilot.with_policies)
        if key not in self._alignments:
            with own_class_state([*self._own_classes(), *map(type, added)]):
                self._alignments[key] = self._fly(pilot, added)
        return self._alignments[key]

    def _fly(self, pilot: Pilot, added: Sequence[Behaviour]) -> Alignment:
        def behaviours() -> list[Behaviour]:
            return [OwnAgents(self._plugins.agent_classes()), *map(fresh_copy, added)]

        return fly(pilot, self._plans[pilot.arm], behaviours)

    def _calibrate_table(self) -> CalibrateTable | None:
        return read_calibrate(self._sources, Faults())

    def _from_other(self, sources: list[Source]) -> Scenario:
        """With the same plugins, and the files as they were read."""
        return self._resolve(sources, self._plugins, Files(dict(self._files.known)), self._notes)

    def _with_baselines(self, arms: Iterable[str]) -> list[str]:
        needed = {self.arms[0], *arms}
        while more := set(map(self.baseline, needed)) - needed:
            needed |= more
        return [arm for arm in self._arms if arm in needed]

    def _narrowed(self, arms: Iterable[str], questions: Questions, reseed: int) -> Scenario:
        """Only some arms and those that they rest on, with `reseed` added to their seeds."""
        kept = {arm: self._arms[arm] for arm in self._with_baselines(arms)}
        plans = {arm: replace(self._plan(arm), seed=self._plan(arm).seed + reseed) for arm in kept}
        nations = {arm: nation for arm, nation in self._nations.items() if arm in kept}
        resolved = Resolved(self._experiment, kept, plans, self._notes, nations, questions)
        return Scenario(self._sources, resolved, self._files, self._plugins, self._code)

    def _own_classes(self) -> list[type]:
        return [*_plugins_used(self._plans), *self._plugins.agent_classes()]

    def _name(self, arm: str | None) -> str:
        if arm is None:
            return next(iter(self._arms))
        if not isinstance(arm, str) or arm not in self._arms:
            raise InputError(f"There is no arm {arm!r}. {suggest(str(arm), self._arms)}")
        return arm

    def _plan(self, arm: str | None) -> Plan:
        return self._plans[self._name(arm)]

    def _encoded_plans(self, encoder: Encoder) -> dict[str, Any]:
        return {name: encoder.plan(plan) for name, plan in self._plans.items()}

    def _arms_without_effect(self) -> list[str]:
        """An arm whose changes come to nothing, as when every region overrides them."""
        plans = self._encoded_plans(Encoder()) if len(self._arms) > 1 else {}
        same = [
            name
            for name, arm in self._arms.items()
            if arm.baseline != name and arm.changes and plans[name] == plans[arm.baseline]
        ]
        note = f"The changes in {arms_named(same)} make no difference from the baseline."
        return [note] if same else []

    def __repr__(self) -> str:
        plan, size = self._plan(None), self._plan(None).population.prototype.size
        return (
            f"<Scenario {self.title!r}: {plan.start}-{plan.end}, {plan.population.kind} of "
            f"{size:,}, {arms_named(self.arms)}, replicates = {self.replicates}>"
        )

    def _repr_html_(self) -> str:
        def row(cells: Sequence[str], tag: str = "td") -> str:
            shown = (f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{''.join(shown)}</tr>"

        facts = map(row, self._summary())
        arms = map(row, description.arm_rows(self._arms))
        return (
            f"<p><strong>{escape(self.title)}</strong></p><table>{''.join(facts)}</table>"
            f"<table>{row(['Arm', 'Compared with', 'Changes'], 'th')}{''.join(arms)}</table>"
        )


def _plugins_used(plans: Mapping[str, Plan]) -> set[type[Behaviour]]:
    return {recipe.plugin for plan in plans.values() for recipe in plan.recipes if recipe.plugin}
