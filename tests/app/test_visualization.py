"""The manual's live example, rendered by Solara and stepped by Mesa's own buttons."""

import re
from pathlib import Path

import pytest

import kinsim
from kinsim import visualization
from kinsim.measures import measures_by_year

solara, ipyvuetify, ipywidgets = map(pytest.importorskip, ("solara", "ipyvuetify", "ipywidgets"))
MANUAL = next(up / "docs/app.md" for up in Path(__file__).parents if (up / "docs/app.md").exists())


@pytest.fixture(scope="module")
def example():
    code = re.search(r"file: live.py -->\n```python\n(.*?)```", MANUAL.read_text("utf-8"), re.S)[1]
    exec(code, names := {"__name__": "live"})
    return names


@pytest.fixture
def drawn(monkeypatch):
    """Each figure that is handed to Solara."""
    figures, show = [], solara.FigureMatplotlib
    monkeypatch.setattr(
        solara, "FigureMatplotlib", lambda one, **more: figures.append(one) or show(one, **more)
    )
    return figures


def words(figure):
    return {text.get_text() for text in figure.findobj(lambda one: hasattr(one, "get_text"))}


def test_the_example_is_stepped_and_reset_by_mesas_buttons(example, drawn):
    _, page = solara.render(solara.AppLayout(children=[example["page"]]), handle_error=False)

    def press(label):
        drawn.clear()
        page.find(ipyvuetify.Btn, children=[label]).widget.click()
        return set().union(*map(words, drawn))

    shown = press("Step")
    assert {"1 January 1951", "at 1 January 1951"} <= shown
    assert len(page.find(ipywidgets.Image)) == 3
    (person,) = (text for text in shown if text.startswith("Person "))
    assert {person, "at 1 January 1952"} <= press("Step")
    assert {person, "1 January 1950"} <= press("Reset")
    page.close()


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
@pytest.mark.parametrize(
    ("measure", "years"), [("orphaned", [1950, 1955, 1957]), ("tfr", [1952.5, 1956])]
)
def test_a_live_line_holds_the_figures_of_the_series(example, drawn, measure, years):
    model = example["Village"]()
    show, _ = visualization.make_measure_component(measure)
    show(model)
    for _ in range(7):
        model.step()
    show(model)
    rows = measures_by_year(model).query("measure == @measure and group in ('either', 'all')")
    line = drawn[-1].axes[0].lines[0]
    assert list(line.get_xdata()) == years
    assert list(line.get_ydata()) == list(rows["value"] * (100 if measure == "orphaned" else 1))


def test_an_unknown_measure_is_refused_at_once():
    with pytest.raises(kinsim.InputError, match="Did you mean 'orphaned'"):
        visualization.make_measure_component("orphans")
