"""A scenario in a manifest: its plans, and what they were made from, so that `set` still works."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from kinsim.measures.questions import Questions
from kinsim.scenario import country, schema
from kinsim.scenario.arms import Arm
from kinsim.scenario.codec import Decoder, Encoder
from kinsim.scenario.country import Nation
from kinsim.scenario.resolve import Resolved
from kinsim.scenario.source import Source
from kinsim.scenario.values import Files


def arms_to_json(arms: Mapping[str, Arm], plans: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [
        {"name": name, **asdict(arm), "point": [*map(list, arm.point.items())], **plans[name]}
        for name, arm in arms.items()
    ]


def nations_to_json(nations: Mapping[str, Nation]) -> dict[str, Any]:
    """Each country once, with its arms. A scenario without one has no such key."""
    found: list[Nation] = []
    for nation in nations.values():
        found += [nation] * (nation not in found)
    records = [
        {"arms": [arm for arm, own in nations.items() if own == nation], **country.to_json(nation)}
        for nation in found
    ]
    return {"countries": records} if records else {}


def questions_to_json(questions: Questions) -> dict[str, Any]:
    """A scenario that asks only what every run answers has no such key."""
    return {} if questions == Questions() else {"questions": questions.to_json()}


def inputs_to_json(sources: Sequence[Source], files: Files, encoder: Encoder) -> dict[str, Any]:
    """Results get passed around, so the user's folders are not named."""
    folders = list(dict.fromkeys(source.folder for source in sources))
    masks = {folder: f"(original folder {number})" for number, folder in enumerate(folders, 1)}
    return {
        "sources": [
            {
                "name": Path(source.name).name,
                "folder": masks[source.folder],
                "settings": encoder.value([[list(key), value] for key, value in source.settings]),
                "lines": source.lines,
            }
            for source in sources
        ],
        "files": [
            {"requests": _masked(request, masks), "description": text, "held": encoder.value(held)}
            for request, (held, text) in files.known.items()
        ],
    }


def from_json(manifest: Mapping[str, Any]) -> tuple[list[Source], Resolved, Files]:
    decoder = Decoder(manifest["tables"])
    arms = {
        arm["name"]: Arm(arm["baseline"], arm["changes"], arm["variant"], dict(arm["point"]))
        for arm in manifest["arms"]
    }
    plans = {arm["name"]: decoder.plan(arm) for arm in manifest["arms"]}
    experiment = schema.Experiment(title=manifest["title"], replicates=manifest["replicates"])
    sources = [
        Source(
            one["name"],
            one["folder"],
            [(tuple(key), value) for key, value in decoder.value(one["settings"])],
            one["lines"],
        )
        for one in manifest["sources"]
    ]
    files = {
        request: (decoder.value(file["held"]), file["description"])
        for file in manifest["files"]
        for request in file["requests"]
    }
    if not arms or not sources:
        raise ValueError("it has no arms")
    nations = {
        arm: country.from_json(one) for one in manifest.get("countries", []) for arm in one["arms"]
    }
    asked = Questions.from_json(manifest["questions"]) if "questions" in manifest else Questions()
    return sources, Resolved(experiment, arms, plans, [], nations, asked), Files(files)


def _masked(request: str, masks: Mapping[str, str]) -> list[str]:
    """One folder may lie inside another, so a request can have several forms."""

    def prefix(folder: str) -> str:
        return json.dumps(str(Path(folder, "x")))[:-2]

    forms = []
    for first in masks:
        form = request
        for folder in first, *masks:
            form = form.replace(prefix(folder), prefix(masks[folder]))
        forms.append(form)
    return list(dict.fromkeys(forms))
