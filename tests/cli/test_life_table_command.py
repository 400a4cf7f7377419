from io import StringIO

import pandas as pd
import pytest

from kinsim import LifeTable


def table(cli, *arguments):
    outcome = cli("life-table", *arguments, "--format", "csv")
    assert outcome.code == 0, outcome.err
    return pd.read_csv(StringIO(outcome.out))


def test_a_model_table_prints_as_in_python(cli):
    expected = LifeTable.coale_demeny("north", level=14, sex="male").to_frame()
    printed = table(cli, "--model", "north", "--level", 14, "--sex", "male")
    pd.testing.assert_frame_equal(printed, expected)


def test_a_level_without_a_sex_prints_both_tables(cli):
    births = table(cli, "--level", 14).query("age == 0").set_index("sex")["ex"]
    assert births.to_dict() == pytest.approx({"female": 52.5, "male": 49.55})


def test_the_readable_table_starts_with_life_expectancy(cli):
    assert cli("life-table", "--imr", 0.1).out.startswith("Life expectancy at birth: 56.02")


def test_a_printed_table_reads_back(cli, tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(
        cli("life-table", "--e0", 60, "--sex", "f", "--abridged", "--format", "csv").out
    )
    expanded = table(cli, path, "--sex", "female", "--single-years")
    assert len(expanded) == 111
    assert expanded["ex"][0] == pytest.approx(60, abs=0.02)


def test_a_table_can_be_scaled_and_closed(cli):
    printed = table(cli, "--e0", 60, "--sex", "male", "--scale", 2, "--closed-at", 80)
    plain = LifeTable.coale_demeny(e0=60, sex="male")
    assert printed["age"].max() == 80
    assert printed["lx"][80] == pytest.approx(100_000 * plain.survival(80) ** 2)


def test_a_repair_is_one_warning_on_standard_error(cli):
    outcome = cli("life-table", "--imr", 0.01, "--region", "Assam", "--format", "csv")
    assert (outcome.code, outcome.err.count("Warning:")) == (0, 1)
    assert outcome.out.startswith("age,mx,")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("district,region,sex,imr\nGaya,Bihar,female,0.08\n", []),
        ("District;State;Sex;IMR (per 1000)\nGaya;BIHAR;F;80\n", []),
        ("name,imr\nGaya,80\n", ["--per", 1000, "--region", "Bihar", "--sex", "female"]),
        ("district,state,imr_male,imr_female\nGaya,Bihar,0.07,0.08\n", ["--column", "imr_female"]),
    ],
)
def test_each_district_gets_a_row(cli, tmp_path, text, options):
    (path := tmp_path / "districts.csv").write_text(text)
    (row,) = table(cli, "--districts", path, *options).itertuples()
    expected = LifeTable.from_imr(0.08, region="Bihar", sex="female")
    assert (row.district, row.sex) == ("Gaya", "female")
    assert [row.e0, row.e15, row.e60] == pytest.approx(
        [expected.expectancy(x) for x in (0, 15, 60)]
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [("Puri,Orissa,45", "--per 1000"), ("Puri,Orisa,0.05", "'Orissa'"), ("Puri,,0.05", "missing")],
)
def test_a_bad_district_is_named_by_file_and_line(cli, tmp_path, row, message):
    (path := tmp_path / "districts.csv").write_text(f"district,state,imr\nGaya,Bihar,0.08\n{row}\n")
    outcome = cli("life-table", "--districts", path)
    assert outcome.code == 2
    assert "districts.csv, line 3" in outcome.err
    assert message in outcome.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Say what mortality"),
        (["--imr", 45], "per 1,000"),
        (["--imr", 0.05, "--level", 3], "--level cannot be used with --imr"),
        (["--level", 3, "--year", 1990], "--year cannot be used without a file"),
        (["--level", 3, "--region", "Bihar"], "--region cannot be used without --imr"),
        (["rates.csv", "--e0", 60], "--e0 cannot be used with a file"),
        (["--level", 3, "--sex", "x"], "not a sex"),
        (["--level", 3, "--scale", 0], "above zero"),
    ],
)
def test_options_that_make_no_table_exit_2(cli, arguments, message):
    outcome = cli("life-table", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
