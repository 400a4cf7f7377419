from io import StringIO

import pandas as pd
import pytest

from kinsim import LifeTable, survived_by

COUPLE = ["--mother-age", 23, "--father-age", 27]


def chances(cli, *arguments):
    outcome = cli("survivorship", *arguments, "--format", "csv")
    assert outcome.code == 0, outcome.err
    return pd.read_csv(StringIO(outcome.out), index_col="parents")["probability"]


def test_guptas_conventions_give_his_printed_figures(cli):
    conventions = ["--closed-at", 80, "--skip-first-year"]
    found = chances(cli, "--children", "son:0", *COUPLE, "--level", 14, *conventions)
    assert list(found.index) == ["father", "mother", "first", "last"]
    printed = [0.6792, 0.6387, 0.6079]
    assert found[["father", "mother", "last"]].tolist() == pytest.approx(printed, abs=0.003)


def test_each_sex_can_have_its_own_source(cli, tmp_path):
    (path := tmp_path / "men.csv").write_text(
        LifeTable.coale_demeny(e0=55, sex="male").to_frame()[["age", "mx"]].to_csv(index=False)
    )
    family = ["--children", "Son:0, daughter:2", "--children", "son:4", *COUPLE, "--horizon", 30]
    found = chances(cli, *family, "--parents", "first", "--male", path, "--female-e0", 65)
    expected = survived_by(
        [("son", 0), ("daughter", 2), ("son", 4)],
        parents="first",
        mother_age=23,
        father_age=27,
        horizon=30,
        female=LifeTable.coale_demeny(e0=65, sex="female"),
        male=LifeTable.read(path, sex="male"),
    )
    assert found.tolist() == pytest.approx([expected])


def test_a_father_and_son_need_only_mens_mortality(cli):
    family = ["--children", "son:0", "--father-age", 27]
    assert chances(cli, *family, "--male-e0", 50).equals(chances(cli, *family, "--e0", 50))


def test_the_inverse_stops_at_the_first_family_that_is_sure_enough(cli):
    found = chances(cli, "--needed-for", 0.95, *COUPLE, "--level", 14)
    assert found.iloc[-2] < 0.95 <= found.iloc[-1]
    assert (
        f"0.95: {len(found)}"
        in cli("survivorship", "--needed-for", 0.95, *COUPLE, "--level", 14).out
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--children", "son:0"], "--mother-age"),
        (COUPLE, "--children"),
        (["--children", "son", *COUPLE], "'son' is not a child"),
        (["--children", "son:0", "--spacing", 3, *COUPLE], "without --needed-for"),
        (["--needed-for", 95, *COUPLE], "such as 0.95"),
        (["--children", "son:0", "--father-age", 27, "--parents", "both"], "mother's age"),
    ],
)
def test_an_incomplete_family_exits_2(cli, arguments, message):
    outcome = cli("survivorship", *arguments, "--level", 14)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
