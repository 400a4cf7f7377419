"""`kinsim app`."""

from importlib.util import find_spec
from typing import Annotated

from typer import Argument, Option

from kinsim.cli.scenario_options import FinalYearOption, PluginOption
from kinsim.cli.terminal import remark
from kinsim.errors import InputError

_NEEDED = "starlette", "uvicorn", "tomli_w"


def command(
    source: Annotated[
        str | None,
        Argument(
            metavar="[SCENARIO or DIR]",
            help="A preset, a scenario file, a SOCSIM job (.sup) or a folder of results to open.",
            show_default=False,
        ),
    ] = None,
    port: Annotated[
        int | None,
        Option(metavar="N", min=0, max=65535, help="On 127.0.0.1.", show_default="a free one"),
    ] = None,
    browser: Annotated[bool, Option(help="Open the page in your browser.")] = True,
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="Local processes.", show_default="one a core")
    ] = None,
    plugins: PluginOption = None,
    final_year: FinalYearOption = None,
) -> None:
    """Explore countries, policies and families in the browser."""
    if not all(map(find_spec, _NEEDED)):
        raise InputError(
            'The app needs a web server. Install it with: pip install "kinsim[app]" (in a clone of '
            'kinsim, pip install ".[app]")'
        )
    import webbrowser

    from kinsim.app.server import serve
    from kinsim.app.shelf import Shelf

    def ready(address: str) -> None:
        remark(f"kinsim is at {address}\nPress Ctrl-C to stop it.")
        if browser:
            webbrowser.open(address)

    serve(Shelf(source, plugins or (), final_year), port=port or 0, workers=workers, ready=ready)
