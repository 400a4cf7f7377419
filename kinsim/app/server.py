"""Serving the page on this machine alone, until Ctrl-C."""

from __future__ import annotations

import os
import socket
import threading
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from kinsim.app.guard import HOST, Guard
from kinsim.app.routes import application
from kinsim.app.runs import Runs
from kinsim.app.shelf import OPENED, Shelf
from kinsim.errors import InputError

_SECONDS_TO_FINISH = 5


def serve(shelf: Shelf, *, port: int, workers: int | None, ready: Callable[[str], None]) -> None:
    """Port 0 is any free one. `ready` is given the page's address once it answers."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). Give another, or leave "
            "out --port."
        ) from None
    port, runs = listener.getsockname()[1], Runs(workers)
    if shelf.results:
        runs.add(OPENED, shelf.results)

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            # In a thread, since opening a browser may not return until it is closed.
            threading.Thread(target=ready, args=[f"http://{HOST}:{port}/"], daemon=True).start()

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            await runs.cancel_all()
            await super().shutdown(sockets)
            runs.close()  # here too, since uvicorn raises SIGTERM again and so skips `finally`

    config = uvicorn.Config(
        Guard(application(shelf, runs), port),
        lifespan="off",
        ws="none",
        log_level="error",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_SECONDS_TO_FINISH,
    )
    try:
        with listener, suppress(KeyboardInterrupt):
            Server(config).run([listener])
    finally:
        runs.close()
