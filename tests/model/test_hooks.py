import warnings

import pytest
import worlds

import kinsim


@pytest.mark.parametrize(
    ("slip", "meant"),
    [
        ("onbirth", "on_birth"),
        ("onBirth", "on_birth"),
        ("after_birth", "on_birth"),
        ("after_deaths", "on_deaths"),
        ("postpon", "postpone"),
        ("ajust_hazard", "adjust_hazard"),
        ("befor_births", "before_births"),
        ("setUp", "setup"),
    ],
)
def test_a_method_named_nearly_as_a_hook_gets_a_warning(slip, meant):
    slipped = type("Slipped", (kinsim.Behaviour,), {slip: lambda self, *arguments: None})
    with pytest.warns(kinsim.KinsimWarning, match=rf"Slipped\.{slip} is not a hook.*'{meant}'"):
        worlds.cohort(slipped(), size=10)


def test_helpers_and_counts_get_no_warning():
    class Careful(kinsim.Behaviour):
        def on_birth(self, child):
            self.after_birth(child)

        def after_birth(self, child):
            child.mother.sterilise()

        def deaths(self):
            return self.people.to_frame()["died"].count()

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        worlds.stable(Careful(), kinsim.MarriageAtChildbirth(), size=10)
    assert not caught


class Finishing(kinsim.Behaviour):
    def __init__(self, start=None, end=None):
        self.start, self.end, self.finished = start, end, []

    def on_finish(self):
        self.finished.append(self.model.year)


def test_on_finish_comes_once_for_each_behaviour_that_has_acted():
    whole, ended, never = Finishing(), Finishing(end=2002), Finishing(start=2100)
    model = worlds.cohort(whole, ended, never, size=10, years=5).run()
    model.step()
    model.step()
    assert (whole.finished, ended.finished, never.finished) == ([2005], [2005], [])
