"""Users' behaviours, measures and agent classes: from files, classes and installed packages."""

from __future__ import annotations

import inspect
import linecache
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import sha256
from importlib.metadata import entry_points
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import cloudpickle

from kinsim.behaviours.declarations import Declaration, declaration_of, is_declared
from kinsim.errors import InputError, suggest
from kinsim.formats.decoding import fault, signature
from kinsim.model.behaviour import Behaviour
from kinsim.model.behaviour_checks import check_behaviour
from kinsim.model.class_state import PLUGIN_MODULE
from kinsim.model.own_agents import checked_classes, is_agent_class
from kinsim.scenario.own_code import is_own
from kinsim.scenario.own_digest import digest
from kinsim.scenario.parameters import init_parameters

F = TypeVar("F", bound=Callable[..., Any])
Plugin = str | os.PathLike[str] | type | Callable[..., Any]

_ENTRY_POINT = "kinsim.behaviours"
_PACKAGE = Path(__file__).parents[1]


def measure(function: F) -> F:
    """Marks a plugin's function of a finished model as a measure, under the function's name."""
    if not inspect.isfunction(function):
        raise InputError("Write @kinsim.measure, with no brackets, above a function of a model.")
    function.__dict__["kinsim_measure"] = True
    return function


def plain_name(name: str) -> str:
    """The same for StopAfterSon, stop_after_son and stop-after-son."""
    return re.sub(r"[-_]", "", name).lower()


@dataclass
class _Origin:
    """A file, a class or a function that was given as a plugin."""

    name: str
    digest: str
    behaviours: list[type[Behaviour]]
    measures: list[Callable[..., Any]]
    agent_classes: list[type]

    def acts(self, used: set[type[Behaviour]]) -> bool:
        """Measures and agent classes apply to every arm; a behaviour has to be named."""
        return bool(self.measures or self.agent_classes or used.intersection(self.behaviours))


@dataclass
class Plugins:
    origins: list[_Origin] = field(default_factory=list)
    lost_agents: list[str] = field(default_factory=list)
    """The agent classes that a saved scenario was run with."""

    @classmethod
    def load(cls, plugins: Iterable[Plugin] | Plugin) -> Plugins:
        alone = isinstance(plugins, str | os.PathLike) or not isinstance(plugins, Iterable)
        given: Any = [plugins] if alone else plugins
        loaded = cls(list({origin.digest: origin for origin in map(_origin, given)}.values()))
        owners: dict[tuple[bool, str], tuple[object, str]] = {}
        for origin in loaded.origins:
            items: list[Any] = [*origin.behaviours, *origin.measures]
            for item, name in [(one, name) for one in items for name in _names(one)]:
                key = isinstance(item, type), plain_name(name)
                first, owner = owners.setdefault(key, (item, origin.name))
                if first is not item:
                    both = f"{owner} and {origin.name}"
                    raise InputError(f"{both} both define {name}. Rename one.")
        checked_classes(loaded.agent_classes())
        return loaded

    def agent_classes(self) -> list[type]:
        if self.lost_agents:
            raise InputError(
                f"This scenario needs the class {self.lost_agents[0]}, and saved results hold no "
                "code. Load the scenario file again, with its plugin."
            )
        return [one for origin in self.origins for one in origin.agent_classes]

    @property
    def agent_names(self) -> list[str]:
        return self.lost_agents or [
            one.__name__ for one in checked_classes(self.agent_classes()).values()
        ]

    @property
    def measures(self) -> dict[str, Callable[..., Any]]:
        return {one.__name__: one for origin in self.origins for one in origin.measures}

    def behaviour(self, name: str) -> type[Behaviour]:
        """`name` is plain. An installed package is imported only when it is named."""
        given = [one for origin in self.origins for one in origin.behaviours]
        known = {plain_name(name): one for one in given for name in _names(one)}
        if name in known:
            return known[name]
        installed = {plain_name(point.name): point for point in entry_points(group=_ENTRY_POINT)}
        if name in installed:
            try:
                found = installed[name].load()
            except Exception as error:
                raise InputError(
                    f"its package failed to load.\n{users_traceback(error)}"
                ) from error
            if not _is_behaviour(found):
                raise InputError(f"the entry point {installed[name].value} is not a Behaviour.")
            return found  # type: ignore[no-any-return]
        names = {plain_name(name): name for one in given for name in _names(one)}
        names |= {key: point.name for key, point in installed.items()}
        hint = re.sub(r"\w+", lambda word: names.get(word[0], word[0]), suggest(name, names))
        remedy = "Give the file that defines it with --plugin FILE.py, or plugins=[...] in Python."
        raise InputError(f"no such behaviour is loaded. {hint if names else remedy}")

    def declared(self, name: str) -> Declaration | None:
        """The declaration of the behaviour with this plain name, if there is one."""
        with suppress(InputError):  # reported where its table is read
            if is_declared(found := self.behaviour(name)):
                return declaration_of(found)
        return None

    def digests(self, used: Iterable[type[Behaviour]]) -> list[str]:
        """Of all the code that decides a result."""
        used = set(used)
        given = {one for origin in self.origins for one in origin.behaviours}
        acting = [o.digest for o in self.origins if o.acts(used)]
        return sorted([*acting, *map(digest, used - given)])

    def unused(self, used: Iterable[type[Behaviour]]) -> list[str]:
        used = set(used)
        return [
            f"The plugin {origin.name} is loaded but never used. To use it, add "
            f"[behaviours.{_names(origin.behaviours[-1])[-1]}] to the scenario."
            for origin in self.origins
            if not origin.acts(used)
        ]


def instantiate(
    behaviour: type[Behaviour], parameters: dict[str, Any], start: int | None, end: int | None
) -> Behaviour:
    years = {name: year for name, year in (("start", start), ("end", end)) if year is not None}
    attributes = {key: one.attribute for key, one in declaration_of(behaviour).parameters.items()}
    given = {attributes.get(key, key): value for key, value in parameters.items()} | years
    own = init_parameters(behaviour)
    try:
        made = behaviour(**{name: value for name, value in given.items() if name in own})
        for name, value in given.items():
            if name not in own or name in years:
                object.__setattr__(made, name, value)  # it may be a frozen dataclass
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"could not be made.\n{users_traceback(error)}") from error
    check_behaviour(made)
    return made


def users_traceback(error: BaseException) -> str:
    frame = error.__traceback__
    while frame and Path(frame.tb_frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame = frame.tb_next
    return "".join(traceback.format_exception(type(error), error, frame)).rstrip()


def _names(item: Any) -> list[str]:
    """Its own name, and any key that it declares."""
    key = declaration_of(item).key if is_declared(item) else ""
    return [item.__name__, key] if key else [item.__name__]


def _is_behaviour(item: object) -> bool:
    return isinstance(item, type) and issubclass(item, Behaviour)


def _is_measure(item: object) -> bool:
    return inspect.isfunction(item) and "kinsim_measure" in vars(item)


_KINDS = _is_behaviour, _is_measure, is_agent_class


def _origin(plugin: Any) -> _Origin:
    if isinstance(plugin, str | os.PathLike):
        return _run_file(Path(plugin).expanduser())
    if not any(fits(plugin) for fits in _KINDS):
        raise InputError(
            "A plugin is a file's path, a subclass of kinsim.Behaviour (not an instance) or of an "
            f"agent, or a function marked @kinsim.measure; not {plugin!r}."
        )
    if plugin.__module__ in sys.modules and is_own(plugin.__module__):
        cloudpickle.register_pickle_by_value(sys.modules[plugin.__module__])
    return _Origin(plugin.__name__, digest(plugin), *([plugin] * fits(plugin) for fits in _KINDS))


def _run_file(path: Path) -> _Origin:
    signature(path)  # explains a missing file
    try:
        data = path.read_bytes()
        utf16 = data.startswith((b"\xff\xfe", b"\xfe\xff"))
        source = data.decode("utf-16").replace("\r\n", "\n") if utf16 else decode_source(data)
    except (SyntaxError, UnicodeError):
        raise fault(path, None, "this is not Python text. Save the plugin as UTF-8.") from None
    digest, filename = sha256(source.encode()).hexdigest(), str(path.absolute())
    module = ModuleType(f"{PLUGIN_MODULE}{digest[:12]}")
    module.__file__ = filename
    sys.modules[module.__name__] = module
    # Tracebacks then show the lines that ran, even if the file is edited or removed.
    linecache.cache[filename] = len(source), None, source.splitlines(keepends=True), filename
    try:
        exec(compile(source, filename, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module.__name__]
        raise fault(path, None, f"the plugin failed to load.\n{users_traceback(error)}") from error
    # Its classes then travel whole, and workers need no copy of the file.
    cloudpickle.register_pickle_by_value(module)
    items = [item for name, item in vars(module).items() if not name.startswith("_")]
    behaviours = [one for one in filter(_is_behaviour, items) if one.__module__ == module.__name__]
    measures, agent_classes = list(filter(_is_measure, items)), list(filter(is_agent_class, items))
    if not (behaviours or measures or agent_classes):
        message = "defines no subclass of kinsim.Behaviour and no function marked @kinsim.measure."
        raise fault(path, None, f"{message} Add one.")
    return _Origin(path.name, digest, behaviours, measures, agent_classes)
