import io
import subprocess
import sys
from itertools import pairwise

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import kinsim
from kinsim import measures, report
from kinsim.report import style


@pytest.fixture(scope="module")
def policies():
    scenario = kinsim.Scenario.load("india-policies").set({"population.size": 60})
    return kinsim.run(scenario, replicates=2, workers=1)


@pytest.fixture(scope="module")
def dutch():
    scenario = kinsim.Scenario.load("netherlands-1986").set({"arms.base.population.size": 1500})
    return scenario.model().run()


def rows(results, measure, group="all_followed"):
    summary = results.summary
    return summary[(summary["measure"] == measure) & (summary["group"] == group)].set_index("arm")


def marked(axes):
    return [line for line in axes.lines if line.get_marker() not in ("None", "")]


def assert_finished(figure):
    assert isinstance(figure, Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert all(axes.get_xlabel() and axes.get_ylabel() for axes in figure.axes)
    figure.draw_without_rendering()
    drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) > -0.02  # inches


@pytest.mark.parametrize("name", ["differences", "estimates", "trade_off", "follow_up", "sweep"])
def test_a_plot_of_arms_is_labelled_uncut_and_changes_no_setting(name, policies):
    before = dict(matplotlib.rcParams)
    assert_finished(getattr(report, f"plot_{name}")(policies))
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize("name", ["age_pyramid", "lorenz", "rates_by_age", "realised_rates"])
def test_a_plot_of_one_run_is_labelled_and_uncut(name, dutch):
    assert_finished(getattr(report, f"plot_{name}")(dutch))


def test_every_public_name_loads_without_pyplot():
    code = "import sys; from kinsim.report import *; assert 'matplotlib.pyplot' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_differences_are_the_summarys_and_hollow_where_zero_is_covered(policies):
    figure = report.plot_differences(policies, "survived_by_child")
    (axes,) = figure.axes
    expected = rows(policies, "survived_by_child").dropna(subset="difference")
    dots, hollow = marked(axes)
    assert [label.get_text() for label in axes.get_yticklabels()] == list(expected.index)
    assert dots.get_xdata() == pytest.approx(100 * expected["difference"].to_numpy())
    bounds = np.reshape(axes.lines[1].get_xdata(), (-1, 3))[:, :2]
    assert bounds == pytest.approx(100 * expected[["difference_low", "difference_high"]].to_numpy())
    covers = (expected["difference_low"] <= 0) & (expected["difference_high"] >= 0)
    assert list(hollow.get_ydata()) == np.flatnonzero(covers).tolist()
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in axes.get_yticklabels()]
    assert not any(upper.overlaps(lower) for upper, lower in pairwise(boxes))


def test_the_trade_sets_births_averted_against_sons_with_a_marker_for_each_arm(policies):
    points = marked(report.plot_trade_off(policies).axes[0])
    sons = 100 * rows(policies, "survived_by_son")["difference"].dropna()
    births = rows(policies, "births_averted")["estimate"][sons.index]
    assert np.array([p.get_xydata()[0] for p in points]) == pytest.approx(np.c_[births, sons])
    assert len({(point.get_color(), point.get_marker()) for point in points}) == 12


def test_the_sweep_has_a_line_for_each_policy_along_the_swept_key(policies):
    figure = report.plot_sweep(policies, "births_per_couple")
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names == ["control", "limit", "son-rule", "spacing", "reversal"]
    line = marked(figure.axes[0])[1]
    expected = rows(policies, "births_per_couple")["estimate"].filter(like="limit")
    assert line.get_xydata() == pytest.approx(np.c_[[13, 18, 23], expected])


def test_a_sweep_can_run_along_names_and_show_differences(policies):
    figure = report.plot_sweep(policies, "births", x="variant", differences=True)
    expected = rows(policies, "births")["difference"].filter(like="=23").to_numpy()
    assert marked(figure.axes[0])[2].get_ydata() == pytest.approx(expected, nan_ok=True)


def test_the_pyramid_has_men_on_the_left(dutch):
    men, women = report.plot_age_pyramid(dutch, counts=True).axes[0].patches
    table = measures.age_pyramid(dutch)
    assert (-men.get_data().values).tolist() == table["male"].tolist()
    assert women.get_data().values.tolist() == table["female"].tolist()


def test_rates_by_age_are_drawn_per_thousand_at_the_middle_of_each_group(dutch):
    (dots,) = marked(report.plot_rates_by_age(dutch).axes[1])
    table = measures.rates_by_age(dutch, period=None).query("event == 'birth' and input > 0")
    assert dots.get_xydata() == pytest.approx(np.c_[table["age"] + 2.5, 1000 * table["realised"]])


@pytest.mark.parametrize("text", ["$x^$", r"a\$b$", "_first", "$\\nosuch$ and 5$"])
def test_a_name_in_a_key_is_drawn_as_it_is_written(text, dutch):
    file = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        report.plot_lorenz({text: dutch, "other": dutch}).savefig(file, format="svg")
    assert f"{text}</text>" in file.getvalue()


def test_a_long_name_keeps_both_its_ends():
    lines = style.wrapped("start " + "middle " * 30 + "level=23", 18).split("\n")
    assert len(lines) <= 3
    assert (lines[0][:5], lines[-1][-8:]) == ("start", "level=23")


def test_the_name_of_a_swept_arm_breaks_at_its_commas():
    assert style.wrapped("after_children=off,level=13", 18) == "after_children=off,\nlevel=13"


@pytest.mark.parametrize(
    ("plot", "arguments", "message"),
    [
        ("differences", {"measures": "survived_by_sons"}, "Did you mean 'survived_by_son'"),
        ("estimates", {"group": "entrant"}, "Did you mean 'entrants'"),
        ("follow_up", {"measure": "deaths"}, "no group 'all_followed'"),
        ("sweep", {"x": "mortality.levels"}, "Did you mean 'mortality.level'"),
        ("age_pyramid", {}, r"results\.model\(\)"),
    ],
)
def test_a_mistaken_request_gets_a_remedy(plot, arguments, message, policies):
    with pytest.raises(kinsim.InputError, match=message):
        getattr(report, f"plot_{plot}")(policies, **arguments)
