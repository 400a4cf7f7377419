import pytest

from kinsim import Scenario
from kinsim.scenario import presets


@pytest.mark.parametrize("name", presets.names())
def test_a_copy_is_self_contained_and_equals_its_preset(cli, tmp_path, name):
    assert cli("init", name, tmp_path / "new" / "study").code == 0
    moved = (tmp_path / "new" / "study").rename(tmp_path / "moved")
    assert Scenario.load(moved / f"{name}.toml").fingerprint == Scenario.load(name).fingerprint
    assert name in cli("check", "--help").out


@pytest.mark.parametrize("file", ["india-1976.toml", "india_1976_by_age.csv"])
def test_nothing_is_written_where_a_file_would_be_replaced(cli, tmp_path, file):
    (tmp_path / file).write_text("mine")
    outcome = cli("init", "india-1976", tmp_path)
    assert outcome.code == 2
    assert "exists already" in outcome.err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {file: "mine"}


def test_two_presets_can_share_a_folder(cli, tmp_path):
    assert [cli("init", name, tmp_path).code for name in ("india-1976", "india-policies")] == [0, 0]


def test_an_unknown_preset_gets_the_nearest(cli, tmp_path):
    assert "Did you mean 'netherlands-1986'?" in cli("init", "netherlands", tmp_path).err
