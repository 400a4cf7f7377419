"""The option of every command that writes a file."""

from typing import Annotated

from typer import Option

ForceOption = Annotated[
    bool, Option("--force", help="Replace a file that is not an earlier one of the same kind.")
]
