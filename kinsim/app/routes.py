"""What the page can ask. Each answer is JSON, but for the downloads and a run's stream of news."""

from __future__ import annotations

import asyncio
import json
import warnings
from collections.abc import AsyncGenerator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, Field, ValidationError
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from kinsim.app import downloads, families, head_start
from kinsim.app.draft import Checked, Draft, outline
from kinsim.app.runs import Runs
from kinsim.app.shelf import Shelf
from kinsim.errors import InputError, KinsimError, KinsimWarning
from kinsim.scenario.scenario import Scenario

M = TypeVar("M", bound=BaseModel)
Endpoint = Callable[[Request], Awaitable[Response]]

_PAGE = Path(__file__).parent / "page"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_TYPES |= {".svg": "image/svg+xml"}


class View(BaseModel):
    """What is asked of a set of results. Each question reads the keys that concern it."""

    results: str
    arms: list[str] = Field([""], min_length=1, max_length=500)
    measure: str = ""
    group: str | None = None
    kind: str | None = None
    sex: Literal["female", "male"] = "female"
    where: str = ""
    arm: str = ""
    person: int = 0
    year: int | None = None
    generations: int = 1
    cousins: bool = False


def application(shelf: Shelf, runs: Runs) -> Starlette:
    # One thread, since models and warning filters cannot be shared; the event loop stays free.
    thread = ThreadPoolExecutor(1)

    def checked(draft: Draft) -> Checked:
        return Checked(shelf.scenario(draft.source), draft)

    def sound(draft: Draft) -> Scenario:
        if (scenario := (found := checked(draft)).scenario) is None:
            raise InputError(" ".join(text for some in found.faults.values() for text in some))
        return scenario

    def stand_by(draft: Draft) -> _News:
        likely = checked(draft).scenario if draft.source else None
        return _News(runs.stand_by(likely, head_start.key_of(likely) if likely else ""))

    def run(draft: Draft) -> _News:
        return _News(runs.events(scenario := sound(draft), head_start.key_of(scenario)))

    def tree(view: View) -> Any:
        asked = view.arms, view.arm, view.person, view.year, view.generations, view.cousins
        return families.tree(runs[view.results].results, *asked)

    of_drafts: dict[str, Callable[[Draft], Any]] = {
        "shelf": lambda _: shelf.listing(),
        "outline": lambda draft: outline(shelf.scenario(draft.source)),
        "check": lambda draft: checked(draft).verdict(),
        "stand-by": stand_by,
        "run": run,
        "draft": lambda draft: downloads.scenario_file(sound(draft), shelf.plugins),
    }
    of_results: dict[str, Callable[[View], Any]] = {
        "overview": lambda v: runs[v.results].overview(),
        "measure": lambda v: runs[v.results].measure(v.measure, v.group, v.arms),
        "kin": lambda v: runs[v.results].kin(v.kind, v.sex, v.arms),
        "pyramid": lambda v: runs[v.results].pyramid(v.arms),
        "questions": lambda v: families.questions(runs[v.results].results, v.arms),
        "find": lambda v: families.find(runs[v.results].results, v.arms, v.where.strip()),
        "tree": tree,
        "scenario": lambda v: downloads.scenario_as_run(runs[v.results].results, shelf.plugins),
        "tables": lambda v: downloads.tables(runs[v.results].results),
        "report": lambda v: downloads.report(runs[v.results].results),
    }
    endpoints = {name: _endpoint(Draft, answer, thread) for name, answer in of_drafts.items()}
    endpoints |= {name: _endpoint(View, answer, thread) for name, answer in of_results.items()}
    return Starlette(
        routes=[
            Route("/", _file(_PAGE / "index.html")),
            *(Route(f"/{p.name}", _file(p)) for p in _PAGE.iterdir() if p.suffix in _TYPES),
            *(Route(f"/api/{name}", one, methods=["POST"]) for name, one in endpoints.items()),
        ]
    )


def _file(path: Path) -> Endpoint:
    async def endpoint(_: Request) -> Response:
        return Response(path.read_bytes(), media_type=_TYPES[path.suffix])

    return endpoint


def _endpoint(form: type[M], answer: Callable[[M], Any], thread: ThreadPoolExecutor) -> Endpoint:
    def respond(body: bytes) -> Response:
        try:
            asked = form.model_validate_json(body)
        except ValidationError:
            return JSONResponse({"error": "The server cannot read this request."}, 400)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", KinsimWarning)  # the page shows those that matter
                found = answer(asked)
        except (KinsimError, OSError) as error:
            # As 200, since this is an answer for the user and not a failure of the page.
            return JSONResponse({"error": str(error)})
        if isinstance(found, downloads.Download):
            headers = {"content-disposition": f'attachment; filename="{found.name}"'}
            return Response(found.content, headers=headers, media_type="application/octet-stream")
        return found if isinstance(found, Response) else JSONResponse(found)

    async def endpoint(request: Request) -> Response:
        return await asyncio.wrap_future(thread.submit(respond, await request.body()))

    return endpoint


class _News(StreamingResponse):
    """A line of JSON for each event. It ends the moment the page hangs up, even amid silence."""

    def __init__(self, events: AsyncGenerator[dict[str, Any], None]) -> None:
        self._events = events
        lines = (json.dumps(event) + "\n" async for event in events)
        super().__init__(lines, media_type="application/x-ndjson")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        halves = self.stream_response(send), self.listen_for_disconnect(receive)
        tasks = [asyncio.ensure_future(half) for half in halves]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            await self._events.aclose()
