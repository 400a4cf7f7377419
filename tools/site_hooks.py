"""MkDocs hooks, which let the pages be written for reading in the repository.

The README is the site's first page, and its table of the manual is the menu. A file outside docs/
that a page links to is taken into the site.
"""

import json
import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
DOCS, README = ROOT / "docs", ROOT / "README.md"
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)")
API = re.compile(r"<!-- api (.*?) -->.*?<!-- end -->", re.DOTALL)
SHOWN_AS_CODE = {".py": "python", ".toml": "toml"}

_sources: dict[str, Path] = {}


def on_config(config: Any) -> None:
    manual = README.read_text(encoding="utf-8").partition("\n## Manual\n")[2]
    config.nav = [{"Home": "index.md"}]
    for purpose, links in re.findall(r"^\| (.+?) \| (.+) \|$", manual, re.MULTILINE):
        if pages := re.findall(r"\[([^]]+)\]\(docs/([^)#]+)\)", links):
            config.nav.append({purpose.capitalize(): [{title: page} for title, page in pages]})


def on_files(files: Files, config: Any) -> None:
    _sources.clear()
    waiting = [README, *DOCS.rglob("*.md")]
    while waiting:
        path = waiting.pop()
        if _place(path) in _sources or not path.is_file():
            continue
        _sources[_place(path)] = path
        if not path.is_relative_to(DOCS):
            files.append(File.generated(config, _place(path), content=_content(path)))
        if path.suffix == ".md":
            links = LINK.findall(path.read_text(encoding="utf-8"))
            waiting += [(path.parent / link).resolve() for link in links]


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    here = page.file.src_uri

    def moved(link: re.Match[str]) -> str:
        target = (_sources[here].parent / link[1]).resolve()
        return "](" + Path(os.path.relpath(_place(target), Path(here).parent)).as_posix()

    if _sources[here].suffix != ".md":
        return markdown
    return API.sub(_directive, LINK.sub(moved, markdown))


def _place(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    if path == README:
        return "index.md"
    return f"files/{path.relative_to(ROOT).as_posix()}" + ".md" * (path.suffix in SHOWN_AS_CODE)


def _content(path: Path) -> str | bytes:
    if language := SHOWN_AS_CODE.get(path.suffix):
        return f"# {path.name}\n\n```{language}\n{path.read_text(encoding='utf-8')}```\n"
    return path.read_bytes()


def _directive(entry: re.Match[str]) -> str:
    facts = json.loads(entry[1])
    options = dict.fromkeys(["members", "inherited_members"], facts["members"] or False)
    return f"::: {facts['path']}\n    options: {json.dumps(options)}"
