"""The little Markdown that the pages share."""

from collections.abc import Iterable, Sequence


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        one_line = (" ".join(cell.replace("|", r"\|").split()) for cell in cells)
        return f"| {' | '.join(one_line)} |"

    return "\n".join([line(headings), "|---" * len(headings) + "|", *map(line, rows)])


def codes(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)
