import io
import re
import sys

import pytest

import kinsim
from kinsim.cli.app import main

NO_SON = "sterilised and living_sons == 0"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tree") / "out"
    scenario = kinsim.Scenario.load("india-1976").set({"population.size": 200})
    kinsim.run(scenario, out=folder, replicates=2, workers=1, report=False)
    return folder


def subjects(text):
    return [int(id) for id in re.findall(r"[●■] #(\d+)", text)]


def test_a_tree_and_a_life_are_printed(cli, out):
    wife = kinsim.load(out).model().person(7)
    outcome = cli("tree", out, "--person", 7)
    assert (outcome.code, outcome.err, subjects(outcome.out)) == (0, "", [7])
    tree, life = outcome.out.split("Life of #7 in control")
    for child in wife.all_children:
        assert f"#{child.id} " in tree
        assert f"#{child.id} born" in life
    assert "Life of" not in cli("tree", out, "--person", 7, "--no-life").out


def test_with_nobody_named_a_family_is_chosen_and_the_choice_is_stated(cli, out):
    outcome = cli("tree", out)
    assert f"Chose person {subjects(outcome.out)[0]}," in outcome.err


def test_where_passes_over_arms_with_no_match_and_counts_the_matches(cli, out):
    model = kinsim.load(out).model("after-2")
    people = map(model.person, range(len(model.people)))
    sonless = [
        person
        for person in people
        if person.sterilised
        and not any(
            child.sex == "male" and (child.died or 9999) > (person.died or model.now)
            for child in person.all_children
        )
    ]
    outcome = cli("tree", out, "--where", NO_SON)
    assert f"{len(sonless)} people match in after-2 (nobody does in control)" in outcome.err
    assert subjects(outcome.out) == [next(person.id for person in sonless if person.alive)]


@pytest.mark.parametrize("arms", [("control", "after-2"), ("after-2", "control")])
def test_compare_fades_the_unborn_on_the_side_of_the_policy(cli, out, arms):
    outcome = cli("tree", out, "--compare", *arms, "--no-life")
    rows = [line.split("  │") for line in outcome.out.splitlines()[:-2]]
    assert tuple(heading.strip() for heading in rows[0]) == arms
    faded = [any("never born" in row[side] for row in rows) for side in (0, 1)]
    assert faded == [arm == "after-2" for arm in arms]


def test_a_comparison_shows_a_match_whose_family_differs(cli, out):
    outcome = cli("tree", out, "--compare", "control", "after-2", "--where", "sterilised")
    assert f"person {subjects(outcome.out)[1]}, whose family differs" in outcome.err
    assert "never born" in outcome.out


def test_a_person_is_followed_to_their_different_id_in_the_other_arm(cli, out):
    control, policy = (kinsim.load(out).model(arm).people for arm in ("control", "after-2"))
    bride = int(policy.latest_couple.argmax())
    [same] = (control.key == policy.key[bride]).nonzero()[0]
    assert same != bride
    compare = ("tree", out, "--compare", "control", "after-2")
    assert subjects(cli(*compare, "--person", same).out) == [same, bride]
    assert subjects(cli(*compare, "--person", bride, "--arm", "after-2").out) == [same, bride]


@pytest.mark.parametrize(
    ("name", "start"), [("tree.svg", b"<?xml"), ("tree.PNG", b"\x89PNG"), ("tree.pdf", b"%PDF")]
)
def test_out_draws_a_picture(cli, out, tmp_path, name, start):
    path = tmp_path / "new" / name
    outcome = cli("tree", out, "--compare", "control", "after-2", "--where", NO_SON, "--out", path)
    assert (outcome.code, outcome.out) == (0, "")
    assert path.read_bytes().startswith(start)


def test_a_tree_can_be_piped_where_the_default_encoding_lacks_its_symbols(out, monkeypatch):
    stdout = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", stdout)
    with pytest.raises(SystemExit, match="0"):
        main(["tree", str(out), "--person", "7"])
    assert "● #7 ".encode() in stdout.buffer.getvalue()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--person", 10**7], "Ids run from 0"),
        (["--person", 1, "--where", "alive"], "not both"),
        (["--where", "living_son == 0"], "Did you mean 'living_sons'"),
        (["--where", "age > 200"], "Nobody in"),
        (["--arm", "after2"], "Did you mean 'after-2'"),
        (["--compare", "control", "after2"], "Did you mean 'after-2'"),
        (["--compare", "control", "control"], "two different arms"),
        (["--compare", "control", "after-2", "--arm", "after-3"], "--arm must be"),
        (["--at", 2050], "reaches only 2001"),
        (["--at", 1800], "Nobody had been born"),
        (["--at", "-inf"], "choose a date"),
        (["--up", -1], "generations"),
        (["--replicate", 1], "not kept"),
        (["--out", "tree.jpg"], ".svg, .png or .pdf"),
    ],
)
def test_bad_input_exits_2_with_a_remedy(cli, out, options, message):
    outcome = cli("tree", out, *options)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
