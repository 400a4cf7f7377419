"""Dates of events under changing rates, against the summed hazard worked out year by year."""

import numpy as np
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule
from kinsim.demography.phases import Phased

AGES = [0, 0.3, 1, 5, 17.5, 30, 31, 60]
SHAPE = np.array([0.3, 0.1, 0, 0.02, 0.2, 0, 0.05, 0.4]) / 4


def rates_of(changes, year, sex):
    """Each sex has years of its own in which its rates change, by a factor that differs by age."""
    latest = max(when for when in (0, *changes[sex]) if when <= year)
    return AgeSchedule(AGES, SHAPE * np.random.default_rng(latest).uniform(0.2, 3, len(AGES)))


class Once(kinsim.Behaviour):
    """An event that comes once, to people who wait a while and have weights of their own."""

    came = kinsim.Column(float, default=np.inf)
    keeps_to_couple = True

    def __init__(self, rates, *, earlier=0.0):
        self.rates, self.earlier = rates, earlier

    def setup(self):
        origin = self.origin if self.earlier else None
        self.risk = self.add_risk("once", self.rates, self.come, weight=self.weight, origin=origin)

    def on_arrivals(self, people, times):
        self.risk.start(people, times, wait=self.wait(people))

    def origin(self, people):
        return self.people.born[people] - self.earlier * self.uniform("origin", people)

    def wait(self, people):
        return np.maximum(self.uniform("wait", people) * 8 - 5, 0)

    def weight(self, people):
        return 0.5 + self.uniform("weight", people)

    def come(self, people, times):
        self.came[people] = times


def spent(model, once, until, rates_between):
    """The share of each person's draw that is spent by a date."""
    ids = np.arange(len(model.people))
    since, origins, total = model.people.entered + once.wait(ids), once.origin(ids), 0.0
    for sex in "female", "male":
        for opens, closes, rates in rates_between(sex):
            first, last = (dates.clip(opens, closes) - origins for dates in (since, until))
            lived = np.maximum(rates.cumulative(last) - rates.cumulative(first), 0)
            total += lived * (model.people.female == (sex == "female"))
    draws = model.draws.exponential(once.risk.decision, model.people.key)
    return total * once.weight(ids) / draws


def assert_dates_are_right(model, once, rates_between):
    came = np.isfinite(once.came)
    until = np.where(came, once.came, np.fmin(model.people.died, model.end))
    shares = spent(model, once, until, rates_between)
    assert came.sum() > 1000
    np.testing.assert_allclose(shares[came], 1, rtol=1e-6)
    assert shares[~came].max() < 1


EVERY_YEAR = range(1901, 1940)
CHANGES = {
    "yearly": {"female": EVERY_YEAR, "male": EVERY_YEAR},
    "one sex": {"female": EVERY_YEAR, "male": ()},
    "five-yearly": {"female": EVERY_YEAR[::5], "male": EVERY_YEAR[::5]},
    "in turn": {"female": EVERY_YEAR[::2], "male": EVERY_YEAR[1::6]},
    "in bursts": {"female": (1903, 1904, 1905, 1930), "male": (1904, 1917, 1918)},
}


# Among 60,000 most neighbours share a quarter of birth; and no table reaches an age of 300.
@pytest.mark.parametrize(("size", "earlier"), [(3000, 0), (3000, 20), (3000, 300), (60_000, 0)])
@pytest.mark.parametrize("changes", CHANGES.values(), ids=CHANGES)
def test_an_event_comes_just_when_its_draw_is_spent(changes, size, earlier):
    once = Once(lambda group: rates_of(changes, group.year, group.sex), earlier=earlier)
    model = worlds.stable(once, size=size).run()

    def rates_between(sex):
        return [(year, year + 1, rates_of(changes, year, sex)) for year in range(1900, 1940)]

    assert_dates_are_right(model, once, rates_between)


def test_rates_may_change_within_some_years():
    def phases(year, sex):
        usual = rates_of(CHANGES["five-yearly"], year, sex)
        return {0: usual, 3: usual.scaled(9), 7: usual.scaled(0.1)} if year % 3 else {0: usual}

    def rates(group):
        months = phases(group.year, group.sex)
        return Phased(months) if len(months) > 1 else months[0]

    def rates_between(sex):
        for year in range(1900, 1940):
            months = phases(year, sex)
            for month, until in zip(months, [*months, 12][1:], strict=True):
                yield year + month / 12, year + until / 12, months[month]

    once = Once(rates)
    assert_dates_are_right(worlds.stable(once, size=3000).run(), once, rates_between)


def test_a_distant_event_has_a_date_when_asked_after_a_change():
    changes = {"female": range(1901, 1906), "male": range(1901, 1906)}
    once = Once(lambda group: rates_of(changes, group.year, group.sex))
    model = worlds.stable(once, size=1000)
    while model.year < 1906:
        model.step()
    living = model.people.living(1906)
    foretold = model.next_event(living, "once")
    model.run()
    came = (once.came[living] >= 1906) & np.isfinite(once.came[living])
    assert (foretold[came] > 1920).any()
    np.testing.assert_array_equal(once.came[living][came], foretold[came])


class Halved(kinsim.Behaviour):
    keeps_to_couple = True
    adjusts_at_events = ("birth",)

    def setup(self):
        self.asked = []

    def adjust_hazard(self, event, people, times):
        self.asked += [(event, time) for time in set(times.tolist())]
        return np.where(self.people.parity[people] >= 2, 0.5, 1) if event == "birth" else None


class AlsoYearly(Halved):
    keeps_to_couple = True


def test_a_behaviour_that_adjusts_at_events_is_spared_the_yearly_question():
    spared, asked = Halved(), AlsoYearly()
    worlds.assert_same_run(worlds.stable(spared).run(), worlds.stable(asked).run())
    assert {("birth", 1920), ("death", 1920)} <= set(asked.asked)
    assert {event for event, _ in spared.asked} == {"birth"}
    assert [time for _, time in spared.asked if time % 1 == 0] == [1900]


@pytest.mark.parametrize(
    ("events", "advice"), [("birth", 'as in \\["birth"\\]'), (["births"], "Did you mean 'birth'")]
)
def test_a_slip_in_the_events_adjusted_is_refused(events, advice):
    slip = type("Slip", (Halved,), {"adjusts_at_events": events})
    with pytest.raises(kinsim.InputError, match=advice):
        worlds.stable(slip())
