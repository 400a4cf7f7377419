"""Runs the manual's examples and the notebooks, and follows the links.

On each page, Python blocks and `kinsim` commands run in order in an empty folder. A block after
`<!-- file: NAME -->` is written to that file instead, one after `<!-- append: NAME -->` is added to
it, and one after `<!-- not run -->` is skipped. One after `<!-- prints -->` must be what the Python
block before it printed.
"""

import re
import shlex
import sys
import types
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
BLOCK = re.compile(r"^(?:<!-- (.*?) -->\n+)?```(\w*)\n((?s:.*?))^```", re.MULTILINE)


def steps_of(page):
    for note, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if note.startswith(("file: ", "append: ")):
            kind, name = note.split(": ")
            yield kind, (name, text)
        elif note == "prints":
            yield note, text
        elif language == "python" and note != "not run":
            yield "python", text
        elif language == "sh" and note != "not run":
            lines = text.replace("\\\n", " ").splitlines()
            yield from (("command", line) for line in lines if line.startswith("kinsim "))


def name_of(path):
    return str(path.relative_to(ROOT))


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if any(steps_of(page))], ids=name_of)
def test_a_pages_examples_run(page, cli, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    for kind, step in steps_of(page):
        if kind in ("file", "append"):
            with Path(step[0]).open("w" if kind == "file" else "a", encoding="utf-8") as file:
                file.write(step[1])
        elif kind == "prints":
            assert capsys.readouterr().out.split() == step.split()
        elif kind == "python":
            capsys.readouterr()
            exec(compile(step, name_of(page), "exec"), vars(script))
        else:
            words = shlex.split(step, comments=True)[1:]
            redirected = ">" in words
            outcome = cli(*(words[:-2] if redirected else words))
            assert outcome.code == 0, f"{step}\n{outcome.err}"
            if redirected:
                Path(words[-1]).write_text(outcome.out, encoding="utf-8")


def test_links_lead_to_files_and_headings():
    broken = []
    for page in PAGES:
        prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
            linked = page.parent / target if target else page
            if not linked.exists() or (anchor and anchor not in anchors_of(linked)):
                broken.append(f"{name_of(page)}: {target}#{anchor}")
    assert not broken


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name_of)
def test_a_notebook_runs_and_is_stored_without_output(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {
        kind
        for cell in notebook.cells
        for out in cell.get("outputs", [])
        for kind in out.get("data", ())
    }
    assert shown & {"image/png", "image/svg+xml", "text/html"}
