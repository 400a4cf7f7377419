"""`python -m tools.reference` rewrites the pages, and with `--check` fails if one is stale."""

import argparse
import sys
from pathlib import Path

from tools.reference import commands, measures, python, scenario_keys

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
PAGES = {
    "python": python,
    "commands": commands,
    "scenario-keys": scenario_keys,
    "measures": measures,
}
NOTE = "<!-- Written from the code by `python -m tools.reference`. Do not edit. -->"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    check = parser.parse_args().check
    stale = []
    for name, module in PAGES.items():
        path, text = FOLDER / f"{name}.md", "\n\n".join([NOTE, *module.blocks()]) + "\n"
        if not check:
            path.write_text(text, encoding="utf-8")
        elif not path.exists() or path.read_text(encoding="utf-8") != text:
            stale.append(path.name)
    if stale:
        sys.exit(f"Stale in docs/reference: {', '.join(stale)}. Run python -m tools.reference.")


if __name__ == "__main__":
    main()
