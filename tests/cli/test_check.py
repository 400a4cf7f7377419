import re

from scenario_files import write

from kinsim.model.family_model import FamilyModel


def test_check_shows_what_was_understood_without_simulating(cli, monkeypatch):
    monkeypatch.delattr(FamilyModel, "__init__")
    outcome = cli("check", "india-1976")
    assert (outcome.code, outcome.err) == (0, "")
    assert "2,000 married women" in outcome.out
    assert re.search(r"after-2 +control +31,000 +sterilisation.after_children = 2", outcome.out)
    assert re.search(r"1976-1980 +50.03 +49.58 +6.057", outcome.out)
    assert "india_1976_by_age.csv: births per woman from 'marital_fertility'" in outcome.out


def test_set_takes_toml_or_bare_text_and_can_mend_a_file(cli, tmp_path):
    settings = ["fertility.tfr=2", "title=a = b", "mortality.e0={ female = 70, male = 65 }"]
    options = [part for setting in settings for part in ("--set", setting)]
    outcome = cli("check", write(tmp_path, "tfr = 99"), *options)
    assert outcome.out.startswith("a = b\n")
    assert re.search(r"70.00 +65.00 +2.000", outcome.out)


def test_bad_input_exits_2_with_the_message_alone(cli, tmp_path):
    for arguments, message in [
        ([write(tmp_path, "tfrr = 2")], "line 13: fertility.tfrr"),
        (["india-1976", "--set", "population.size"], "KEY=VALUE"),
        (["india-1976", "--plugin", tmp_path / "absent.py"], "no such file"),
        ([tmp_path / "smal.toml"], "small.toml'?"),
    ]:
        outcome = cli("check", *arguments)
        assert (outcome.code, outcome.out) == (2, "")
        assert message in outcome.err
