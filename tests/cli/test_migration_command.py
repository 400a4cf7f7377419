from io import StringIO
from pathlib import Path

import pandas as pd
import pytest

from kinsim import migration_impact
from kinsim.report import plot_migration_impact

BULGARIA = Path(__file__).parents[2] / "experiments" / "published" / "haralampiev_life_tables.csv"
COUNTS = "age,reached,deaths,emigrants,immigrants\n0,1000,30,135,45\n1,900,9,0,90\n"


def table(cli, *arguments):
    outcome = cli("migration", *arguments, "--format", "csv")
    assert outcome.code == 0, outcome.err
    return pd.read_csv(StringIO(outcome.out))


def test_each_area_and_sex_gets_its_own_impact_and_a_line_in_the_plot(cli, tmp_path):
    impact = table(cli, BULGARIA, "--plot", tmp_path / "new" / "impact.svg")
    total = impact.set_index(["area", "sex", "k"])["total"]
    assert total["urban", "male", 4] == pytest.approx(6_636_484, rel=1e-4)
    assert "rural, female" in (tmp_path / "new" / "impact.svg").read_text()


def test_the_plot_draws_the_per_cent_by_age():
    impact = migration_impact([100, 80, 40], [100, 40, 40])
    line = plot_migration_impact(impact).axes[0].lines[-1]
    assert line.get_xydata().tolist() == impact["percent_of_actual"].reset_index().values.tolist()


@pytest.mark.parametrize("open_group", ["", "2+,800,790,0,0\n"])
def test_counts_give_life_tables_that_give_the_same_impact(cli, tmp_path, open_group):
    (counts := tmp_path / "counts.csv").write_text(COUNTS + open_group)
    tables = table(cli, counts, "--life-table")
    assert tables["qx"].tolist() == pytest.approx([30 / 955, 9 / 945, 1])
    tables.to_csv(tmp_path / "tables.csv", index=False)
    pd.testing.assert_frame_equal(table(cli, tmp_path / "tables.csv"), table(cli, counts))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,lx,lx_with_migration\n0,100,100\n5,90,80\n", "Age 1 is missing"),
        ("age,lx\n0,100\n1,90\n", "lx_with_migration"),
        (COUNTS + "2-4,800,9,0,0\n", "line 4: the last age group is too wide"),
        (COUNTS.replace(",9,", ",,"), "line 3: deaths"),
        ("sex,age,lx,lx_with_migration\nf,0,100,100\n,1,90,80\n", "line 3: sex is missing"),
    ],
)
def test_a_file_that_gives_no_impact_exits_2_with_its_name(cli, tmp_path, text, message):
    (path := tmp_path / "moves.csv").write_text(text)
    outcome = cli("migration", path)
    assert outcome.code == 2
    assert "moves.csv" in outcome.err
    assert message in outcome.err
