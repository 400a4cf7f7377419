from xml.etree import ElementTree

import pytest
from families import Operations, village, written_out
from matplotlib.figure import Figure

from kinsim import InputError
from kinsim.report.pictures import save_picture
from kinsim.report.tree import plot_tree, tree_text
from kinsim.report.tree.picking import telling_person
from kinsim.report.tree.trees import pedigrees


def labels(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_a_tree_prints_three_generations_with_half_siblings_and_remarriage():
    assert tree_text(written_out(), 5).splitlines() == [
        "Person 5",
        "2 children born; no son and 1 daughter living",
        "",
        "Mother's parents: □ #0 1900–1960 † ═ ○ #1 1902–1980 †  m. 1925",
        "",
        "□ #3 1928–1990 † ≠ ○ #2 b. 1930  m. 1950–1960",
        "├─ □ #4 b. 1952",
        "└─ ● #5 b. 1955 (sterilised 1986)",
        "   ├ ═ □ #8 1950–1982 †  m. 1976",
        "   │   └─ □ #9 1978–1988 †",
        "   └ ═ □ #10 b. 1953  m. 1984",
        "       └─ ○ #11 b. 1985",
        "",
        "Half-siblings by the mother:",
        "□ #6 b. 1925 ═ ○ #2 b. 1930  m. 1963",
        "└─ ○ #7 b. 1965",
        "",
        "□ male  ○ female  ● subject  † dead  ═ married  ≠ divorced  (at 1 January 2000)",
    ]


def test_an_earlier_tree_shows_only_what_had_happened():
    assert tree_text(written_out(), 5, at=1960, up=1).splitlines()[3:-2] == [
        "□ #3 b. 1928 ═ ○ #2 b. 1930  m. 1950",
        "├─ □ #4 b. 1952",
        "└─ ● #5 b. 1955",
    ]


def test_children_left_out_are_counted():
    text = tree_text(written_out(), 2, up=0, down=0)
    assert "● #2 b. 1930 (+3 children)" in text
    assert "#0" not in text
    assert "#4" not in text


@pytest.mark.parametrize(
    ("at", "note"),
    [
        (2000, ""),
        (2002, " (sterilised 2001)"),
        (2004, " (sterilised 2001, reversed 2003)"),
        (2006, " (sterilised 2005)"),
    ],
)
def test_a_sterilisation_is_marked_as_it_stood_at_the_date(at, note):
    text = tree_text(written_out(Operations(), end=2006), 7, up=0, at=at)
    assert f"● #7 b. 1965{note}" in text.splitlines()


def test_a_picture_has_every_person_and_a_key_to_the_marks_it_uses():
    figure = plot_tree(written_out(), 5)
    assert isinstance(figure, Figure)
    written = labels(figure)
    assert {f"#{person}" for person in range(12)} <= set(written)
    assert {"1978–1988", "sterilised 1986", "male", "dead", "sterilised", "divorced"} <= {*written}
    assert "blood relatives" not in written


def test_the_same_tree_gives_the_same_svg(tmp_path):
    for name in "ab":
        save_picture(plot_tree(written_out(), 5), tmp_path / f"{name}.svg")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


def test_an_arms_name_is_not_read_as_a_formula(tmp_path):
    save_picture(plot_tree({r"$\nosuch$": written_out()}, 5), tmp_path / "tree.png")
    assert (tmp_path / "tree.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("policy", ["after-2", "spacing"])
@pytest.mark.parametrize("at", [1960, 2000])
def test_the_faded_children_are_exactly_those_born_only_in_the_other_arm(policy, at):
    arms = {"control": village(), policy: village(policy)}
    frames = [model.people.to_frame().query(f"born <= {at}") for model in arms.values()]
    faded_in = [0, 0]
    for mother in frames[0].query("sex == 'female' and 1890 < born < 1945").index:
        key = frames[0].at[mother, "key"]
        children = [
            set(frame["key"][frame["mother"].isin(frame.index[frame["key"] == key])])
            for frame in frames
        ]
        for place, (_, pedigree) in enumerate(pedigrees(arms, mother, 0, 1, at, 300)):
            drawn = [child for union in pedigree.focus.unions for child in union.children]
            real = {frames[place].at[c.ref.own, "key"] for c in drawn if not c.absent}
            faded = {frames[1 - place].at[c.ref.other, "key"] for c in drawn if c.absent}
            assert real == children[place]
            assert faded == children[1 - place] - children[place]
            faded_in[place] += len(faded)
    assert faded_in[1] > 20


def test_the_order_of_the_arms_changes_only_the_order_of_the_trees():
    arms = {"control": village(), "after-2": village("after-2")}
    person, note = telling_person(*arms.values(), None)
    assert "differs between the arms" in note
    forward = tree_text(arms, person, width=0)
    backward = tree_text(dict(reversed(arms.items())), person, width=0)
    assert "never born" in forward
    assert forward != backward
    assert sorted(forward.splitlines()) == sorted(backward.splitlines())


def test_a_child_who_is_only_postponed_is_not_called_never_born():
    control, spacing = village().people.to_frame(), village("spacing").people.to_frame()
    both = control.reset_index().merge(spacing, on="key", suffixes=("", "_spaced"))
    child = both[both["born_spaced"] > both["born"] + 1].iloc[0]
    arms = {"control": village(), "spacing": village("spacing")}
    assert "● not yet born" in tree_text(arms, child["id"], at=child["born"]).replace("■", "●")
    assert "Not yet born" not in tree_text(arms, child["id"])


def test_a_subject_who_was_never_born_is_faded_among_real_kin():
    control, policy = village(), village("after-2")
    keys = set(policy.people.key.tolist())
    unborn = next(id for id, key in enumerate(control.people.key.tolist()) if key not in keys)
    _, (_, pedigree) = pedigrees({"a": control, "b": policy}, unborn, 1, 1, None, 300)
    assert pedigree.focus.absent == "never born"
    assert pedigree.focus in pedigree.focus.origin.children
    assert pedigree.focus.origin.mother.absent is None


def test_a_very_large_tree_is_refused_with_a_remedy():
    model = village()
    founder = max(range(80), key=lambda id: tree_text(model, id, down=3).count("#"))
    with pytest.raises(InputError, match=r"more than 300 people.*fewer generations"):
        plot_tree(model, founder, down=9)


@pytest.mark.parametrize("options", [{"up": -1}, {"down": 1.5}, {"at": 2050}, {"at": 1900}])
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError):
        tree_text(written_out(), 5, **options)


def test_models_with_different_seeds_are_not_compared():
    with pytest.raises(InputError, match="no people in common"):
        tree_text({"one": village(), "other": written_out()}, 5)


def test_a_tree_builds_no_table_of_everyone(monkeypatch):
    model = written_out()
    for table in model.people, model.couples, model.events:
        monkeypatch.setattr(table, "to_frame", None)
    assert "#11" in tree_text({"one": model, "other": model}, 5)
