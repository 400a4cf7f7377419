"""What is too large is refused from its settings alone."""

import pytest
from experiment.small_runs import SCENARIO

import kinsim

LONG_KEY = ".".join("a" * 30_000)
SWEEP = f"[sweep]\npopulation.size = {list(range(100, 600))}\n"


def lines(pattern, count):
    return "".join(pattern.format(number) + "\n" for number in range(1, count + 1))


@pytest.fixture
def load(tmp_path):
    def load(more, **settings):
        (tmp_path / "large.toml").write_text(SCENARIO + more)
        return kinsim.Scenario.load(tmp_path / "large.toml", settings=settings)

    return load


@pytest.mark.parametrize(
    ("more", "settings", "message"),
    [
        (f"{LONG_KEY} = 1", {}, r"line \d+: this key is nested too deeply"),
        (" . ".join(['"a"', "'b'"] * 15_000) + " = 1", {}, "this key is nested too deeply"),
        (f"[{LONG_KEY}]", {}, "this key is nested too deeply"),
        (f'[sweep]\n"{LONG_KEY}" = [1, 2]', {}, "nested too deeply"),
        (f"x = {'[' * 200}{']' * 200}", {}, "the most is 40 levels"),
        ("", {LONG_KEY: 1}, "the most is 40 levels"),
        ("", {"sweep.seed": range(10**12)}, "too many settings"),
        (SWEEP, {"replicates": 100_000}, "50,000,000 runs; the most is 1,000,000"),
        (SWEEP, {"end": 7000}, "2,500,000 years.*the most is 500,000"),
        (SWEEP + lines("[regions.r{}]\nshare = 1", 100), {"end": 2100}, "5,000,000 years"),
        (SWEEP + "[divorce.rates]\n" + lines("{} = 0", 2500), {}, "keys, added up over its 500"),
        (lines("from.{}.share = 0.1", 501), {}, "501 different years"),
        (lines("[spacing.s{}]\nyears = 2", 3001), {}, "3,001 tables"),
        ("[sweep]\n" + lines("k{} = [1, 2]", 100), {}, "countless arms"),
        (lines("k{} = 1", 300), {}, "at least 200 errors"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_scenario_past_a_limit_is_refused_with_that_limit(load, more, settings, message):
    with pytest.raises(kinsim.InputError, match=message) as refusal:
        load(more, **settings)
    assert len(str(refusal.value)) < 30_000


def test_replicates_that_are_raised_later_are_limited_too(load):
    scenario = load(f"[sweep]\nseed = {list(range(11))}")
    with pytest.raises(kinsim.InputError, match="1,100,000 runs"):
        kinsim.run(scenario, replicates=100_000)


@pytest.mark.parametrize("quote", ['"', "'", '"""\n', "'''\n"])
def test_dots_in_text_and_comments_are_not_a_key(tmp_path, quote):
    dots = "  a  ." * 70
    title = f"title = {quote}{dots}{quote.strip()}  # {dots}"
    (tmp_path / "dots.toml").write_text(SCENARIO.replace('title = "A small trial"', title))
    assert kinsim.Scenario.load(tmp_path / "dots.toml").title.strip() == dots.strip()
