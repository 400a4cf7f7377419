import json
import re
from types import SimpleNamespace

import pytest
from families import village
from worlds import cohort, stable

from kinsim.report.explorer import explorer_html, fragment
from kinsim.report.explorer.sample import MOST_FAMILIES


def results_of(models, kept=(0,)):
    return SimpleNamespace(arms=list(models), kept=kept, model=lambda arm, _: models[arm])


def data_in(html):
    return json.loads(re.search(r'"application/json">(.*?)</script>', html).group(1))


@pytest.fixture(scope="module")
def arms():
    return {arm: village(arm) for arm in ("control", "after-2", "spacing")}


def test_a_number_means_the_same_person_in_every_arm(arms):
    keys = {}
    for arm in data_in(explorer_html(results_of(arms)))["arms"]:
        people = arms[arm["name"]].people
        for number, id, *_ in arm["people"]:
            assert keys.setdefault(number, people.key[id]) == people.key[id]
    assert len(set(keys.values())) == len(keys) > 100


def test_someone_in_the_baselines_sample_is_missing_from_an_arm_only_if_never_born(arms):
    baseline, *others = data_in(explorer_html(results_of(arms)))["arms"]
    for arm in others:
        sampled, born = {row[0] for row in arm["people"]}, set(arms[arm["name"]].people.key)
        for number, id, *_ in baseline["people"]:
            assert (number in sampled) == (village().people.key[id] in born)


def test_those_marked_whole_have_all_their_children_and_marriages(arms):
    for arm in data_in(explorer_html(results_of(arms)))["arms"]:
        for number, id, *_, whole in (row[:8] for row in arm["people"]):
            if whole:
                person = arms[arm["name"]].person(id)
                children = {row[1] for row in arm["people"] if number in row[5:7]}
                assert children == {child.id for child in person.all_children}
                assert sum(number in row[:2] for row in arm["marriages"]) == len(person.marriages)


def test_most_families_are_ones_that_a_policy_changes(arms):
    changed = [flag for _, flag in data_in(explorer_html(results_of(arms)))["families"]]
    assert len(changed) <= MOST_FAMILIES
    assert changed[0]
    assert len(changed) / 2 < sum(changed) < len(changed)


def test_the_fragment_stays_small_with_many_arms(arms):
    many = {f"arm {place}": list(arms.values())[place % 3] for place in range(15)}
    html = explorer_html(results_of(many))
    assert len(html.encode()) < 500_000
    assert [arm["name"] for arm in data_in(html)["arms"]] == list(many)


def test_only_two_arms_of_a_very_large_run_are_opened(arms, monkeypatch):
    monkeypatch.setattr(fragment, "MOST_LIVES", 100)
    data = data_in(explorer_html(results_of(arms)))
    assert (len(data["arms"]), data["armsLeftOut"]) == (2, 1)


def test_an_arm_with_its_own_seed_is_left_out_and_the_years_stop_with_the_shortest_arm():
    lengths = {"base": (30, 1), "short": (20, 1), "reseeded": (10, 2)}
    models = {arm: stable(years=years, seed=seed).run() for arm, (years, seed) in lengths.items()}
    data = data_in(explorer_html(results_of(models)))
    assert ([arm["name"] for arm in data["arms"]], data["end"]) == (["base", "short"], 1920)


def test_a_population_with_no_families_still_has_people_to_show():
    assert data_in(explorer_html(results_of({"base": cohort(size=5).run()})))["families"]


def test_there_is_no_explorer_when_no_run_was_kept(arms):
    assert explorer_html(results_of(arms, kept=())) == ""
