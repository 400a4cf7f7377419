"""The scenarios that come with kinsim."""

import re
from pathlib import Path
from string import Template

from kinsim.errors import InputError, suggest
from kinsim.files import write_file, write_files

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted(file.stem for file in _FOLDER.glob("*.toml"))


def path(name: str) -> Path:
    if name not in names():
        raise InputError(f"There is no preset '{name}'. {suggest(name, names())}")
    return _FOLDER / f"{name}.toml"


def copy(name: str, folder: Path) -> list[Path]:
    """Write a preset and its data into a folder, scenario first. No file is ever replaced."""
    scenario = path(name)
    data = sorted(set(re.findall(r'file = "([^"]+)"', scenario.read_text(encoding="utf-8"))))
    files = {folder / file: (_FOLDER / file).read_bytes() for file in [scenario.name, *data]}
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the copy.")
    for target, content in files.items():
        # Two presets may share a data file.
        shared = target.name in data and target.is_file() and target.read_bytes() == content
        if (target.exists() or target.is_symlink()) and not shared:
            raise InputError(f"{target} exists already. Move it, or name another folder.")
    write_files({target: content for target, content in files.items() if not target.exists()})
    return list(files)


def write_country(name: str, folder: Path) -> Path:
    """Write a country's scenario, with example arms, into a folder. No file is ever replaced."""
    from kinsim.countries import load, naming  # only now, as `kinsim --help` lists the presets

    country = load(name)
    target = folder / f"{naming.slug(country.name)}.toml"
    if target.exists() or target.is_symlink():
        raise InputError(f"{target} exists already. Move it, or name another folder.")
    template = Template((_FOLDER / "country.toml.in").read_text(encoding="utf-8"))
    write_file(target, template.substitute(name=country.name))
    return target
