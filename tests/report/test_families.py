import pytest

import kinsim

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.errors.KinsimWarning")

COHORT = """
start = 1950
end = 2002
population = { kind = "cohort", size = 300 }
mortality.e0 = 70
fertility.rates = { "20-34" = 0.2 }
"""


@pytest.mark.parametrize(
    ("keys", "has_sizes", "has_ratios"),
    [
        ("", False, False),
        ("fertility.parity_factors = [1, 2, 0.8]", True, False),
        ("sex_selection.from_birth = 2", True, True),
    ],
)
def test_family_sizes_are_printed_where_the_scenario_shapes_them(
    cli, tmp_path, keys, has_sizes, has_ratios
):
    (tmp_path / "cohort.toml").write_text(COHORT + keys)
    printed = cli("run", tmp_path / "cohort.toml", "--out", tmp_path / "out", "--no-report").out
    assert printed
    assert ("Family size and marriage" in printed) == has_sizes
    assert ("Boys per girl" in printed) == has_ratios
    if has_sizes:
        summary = kinsim.load(tmp_path / "out").summary.set_index("measure")
        size = summary.loc["completed_family_size", "estimate"]
        assert f"{size:.2f}" in printed.partition("Family size and marriage")[2]
