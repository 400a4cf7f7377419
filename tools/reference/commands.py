"""The commands, from what `--help` knows."""

import enum
import inspect
import typing
from collections.abc import Iterator
from typing import Any

import typer

from kinsim.cli.app import app
from tools.reference.markdown import codes, table


def blocks() -> Iterator[str]:
    commands = dict(_walk("kinsim", typer.main.get_command(app)))
    del commands["kinsim"]
    yield "# Commands"
    yield (
        "`kinsim COMMAND --help` prints the same facts, and `kinsim --version` the version. A "
        "command exits with 0 on success, 2 for bad input, 130 after Ctrl-C and 1 for any other "
        "failure. Results go to standard output; progress and warnings go to standard error."
    )
    yield table(
        ["Command", "What it does"],
        (
            [f"[`{name}`](#{name.replace(' ', '-')})", _paragraphs(command)[0]]
            for name, command in commands.items()
        ),
    )
    for name, command in commands.items():
        yield f"## {name}"
        for paragraph in _paragraphs(command):
            example = paragraph.removeprefix("Try: ")
            yield paragraph if example == paragraph else f"Try `{' '.join(example.split())}`."
        hints = typing.get_type_hints(inspect.unwrap(command.callback)) if command.callback else {}
        rows = [_row(one, hints.get(one.name)) for one in command.params if not one.hidden]
        if rows:
            yield table(["Argument or option", "Meaning", "Default"], rows)


def _walk(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    yield name, command
    for child, subcommand in sorted(getattr(command, "commands", {}).items()):
        yield from _walk(f"{name} {child}", subcommand)


def _paragraphs(command: Any) -> list[str]:
    return inspect.cleandoc(command.help).split("\n\n")


def _row(parameter: Any, hint: Any) -> list[str]:
    value = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        names = [value]
    elif parameter.is_flag:
        names = [*parameter.opts, *parameter.secondary_opts]
    else:
        names = [f"{flag} {value}" for flag in parameter.opts]
    meaning = (parameter.help or "").replace(r"\[", "[")
    if not parameter.metavar and (choices := _choices(hint)):
        meaning += f" One of {codes(choices)}."
    return [codes(names), meaning, _default(parameter)]


def _choices(hint: Any) -> list[str]:
    if isinstance(hint, enum.EnumType):
        return [member.value for member in hint]
    return [choice for part in typing.get_args(hint) for choice in _choices(part)]


def _default(parameter: Any) -> str:
    default = parameter.default
    if parameter.required:
        return "required"
    if isinstance(parameter.show_default, str):
        return parameter.show_default
    if default is None or default is False:
        return ""
    return "on" if default is True else f"`{getattr(default, 'value', default)}`"
