"""The geometry of many simulated trees, with labels measured in the font they are drawn in."""

from collections import Counter
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from families import village
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from worlds import SHAPE, stable

from kinsim import MarriageAtChildbirth
from kinsim.report.tree import plot_tree, tree_text
from kinsim.report.tree.drawing import Drawing
from kinsim.report.tree.layout import RADIUS
from kinsim.report.tree.trees import pedigrees


@pytest.fixture(scope="module")
def drawings():
    arms = {"control": village(), "after-2": village("after-2")}
    shapes = [(2, 2, None), (4, 1, None), (1, 3, None), (3, 1, 1975)]
    made = []
    for turn, person in enumerate(range(0, len(village().people), 5)):
        up, down, at = shapes[turn % len(shapes)]
        if village().person(person).born <= (at or 2000):
            made += [Drawing(tree) for _, tree in pedigrees(arms, person, up, down, at, 2000)]
    for person in range(len(village().people) - 1, 0, -29):
        made += [Drawing(t) for _, t in pedigrees(arms, person, 3, 1, None, 2000, cousins=True)]
    large = stable(MarriageAtChildbirth(), size=100, fertility={"rates": SHAPE.scaled(3.5)}).run()
    for mother in np.argsort(large.people.parity)[-4:]:
        made += [Drawing(tree) for _, tree in pedigrees(large, mother, 1, 1, None, 2000)]
    return made


@cache
def half_width(text, size):
    font = FontProperties(family="DejaVu Sans", size=size)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 2


def boxes(centres, halves):
    """Rows of left, top, right, bottom."""
    centres = np.reshape(centres, (-1, 2))
    return np.hstack([centres - halves, centres + halves])


def symbol_boxes(drawing):
    # With room for the stroke through the dead.
    return boxes(list(drawing.symbols.values()), RADIUS * 1.2)


def label_boxes(drawing):
    halves = [(half_width(label.text, label.size), label.size / 2) for label in drawing.labels]
    return boxes([label.centre for label in drawing.labels], np.array(halves))


def segments(drawing):
    lines = [(line, ends) for line in drawing.lines for ends in pairwise(line.points)]
    ends = np.reshape([ends for _, ends in lines], (-1, 2, 2))
    return [line for line, _ in lines], np.hstack([ends.min(axis=1), ends.max(axis=1)])


def overlaps(one, other, slack=0.0):
    before, after = one[:, None, :2], one[:, None, 2:]
    return ((before < other[:, 2:] - slack) & (other[:, :2] + slack < after)).all(axis=2)


def unions(drawing):
    return {union for member in drawing.symbols for union in (member.origin, *member.unions)} - {
        None
    }


def test_the_trees_tried_hold_every_hard_case(drawings):
    seen = Counter()
    for drawing in drawings:
        for member in drawing.symbols:
            seen["four spouses"] += sum(len(u.parents) == 2 for u in member.unions) >= 4
            seen["drawn twice"] += member.repeated
            seen[member.absent] += 1
            seen["remarried aunt"] += any(len(one.unions) > 1 for one in member.siblings)
            seen["reversed"] += len(member.operations) == 2
            if member.focus and member.origin:
                seen["half-siblings on both sides"] += (
                    sum(bool(parent.unions) for parent in member.origin.parents) == 2
                )
        for union in unions(drawing):
            seen["ten children"] += len(union.children) >= 10
            seen["lone mother"] += union.father is None
            seen["cousins"] += union.related
            seen["wed twice"] += len(union.marriages) > 1
    assert {"never born", "not a spouse"} <= set(seen)
    assert min(seen.values()) > 0, seen


def test_no_symbols_or_labels_overlap_or_leave_the_page(drawings):
    for drawing in drawings:
        things = np.vstack([symbol_boxes(drawing), label_boxes(drawing)])
        assert overlaps(things, things).sum() == len(things)
        assert things.min() >= 0
        assert (things[:, 2:] <= (drawing.width, drawing.height)).all()


def test_no_line_runs_through_a_label_or_a_symbol_it_does_not_join(drawings):
    for drawing in drawings:
        lines, spans = segments(drawing)
        members = list(drawing.symbols)
        assert not overlaps(spans, label_boxes(drawing)).any()
        for line, symbol in np.argwhere(overlaps(spans, symbol_boxes(drawing))):
            assert members[symbol] in lines[line].joins


def test_no_two_lines_cross(drawings):
    for drawing in drawings:
        lines, spans = segments(drawing)
        for one, other in np.argwhere(overlaps(spans, spans, slack=1e-6)):
            if "divorce" not in (lines[one].stroke, lines[other].stroke):
                # The lines to a person's third and fourth spouses share their first stretch.
                assert len(lines[one].joins) == 2
                assert set(lines[one].joins) & set(lines[other].joins)


def test_spouses_are_level_with_their_children_below_in_birth_order(drawings):
    for drawing in drawings:
        for union in unions(drawing):
            [level] = {drawing.symbols[parent][1] for parent in union.parents}
            places = [drawing.symbols[child] for child in union.children]
            assert places == sorted(places)
            assert all(y > level for _, y in places)
            births = [child.born for child in union.children if not child.absent]
            assert births == sorted(births)


def test_everyone_gathered_is_drawn():
    for person in range(0, len(village().people), 23):
        [(_, pedigree)] = pedigrees(village(), person, 3, 2, None, 2000, cousins=person % 2)
        assert set(Drawing(pedigree).symbols) == set(pedigree.members)


def test_a_wider_tree_adds_the_children_of_the_parents_full_siblings():
    model, cousins_seen = village(), 0
    for person in map(model.person, range(len(model.people) - 1, 0, -17)):
        [(_, pedigree)] = pedigrees(model, person, 1, 0, None, 2000, cousins=True)
        text = tree_text(model, person, cousins=True)
        for drawn in pedigree.focus.origin.parents if pedigree.focus.origin else ():
            parent = model.person(drawn.ref.own)
            born = parent.mother.all_children if parent.mother else []
            aunts = [one for one in born if one.father == parent.father and one != parent]
            assert [one.ref.own for one in drawn.siblings] == [aunt.id for aunt in aunts]
            cousins = {child.id for aunt in aunts for child in aunt.all_children}
            assert cousins <= {member.ref.own for member in pedigree.members}
            assert all(f"#{cousin} " in text for cousin in cousins)
            cousins_seen += len(cousins)
    assert cousins_seen > 20


@pytest.mark.parametrize("person", [0, 150, 300, 450])
def test_painted_text_never_overlaps_and_stays_in_the_figure(person):
    arms = {"a long name for the baseline arm of this study": village(), "b": village("after-2")}
    figure = plot_tree(arms, person, up=1, down=1)
    figure.draw_without_rendering()
    texts = np.array([text.get_window_extent().extents for text in figure.axes[0].texts])
    assert overlaps(texts, texts).sum() == len(texts)
    assert texts.min() >= 0
    assert (texts[:, 2:] <= figure.bbox.size).all()
