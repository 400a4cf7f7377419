"""Small scenario files for tests."""

import pytest

from kinsim import InputError, Scenario

SMALL = """\
start = 2000
end = 2020

[population]
kind = "stable"
size = 400

[mortality]
e0 = 60

[fertility]
rates = { "15-19" = 0.05, "20-29" = 0.15, "30-39" = 0.08 }
"""
MARKET = {"marriage": {"kind": "market", "rates": {"18-49": 0.2}}}
REGIONS = {"regions.north.share": 1, "regions.south.share": 3}


def write(folder, more="", text=SMALL, name="small.toml"):
    path = folder / name
    path.write_text(text + more, encoding="utf-8")
    return path


def load(folder, more="", settings=None, **options):
    return Scenario.load(write(folder, more), settings=settings, **options)


def refusal(folder, more="", settings=None, **options):
    with pytest.raises(InputError) as refused:
        load(folder, more, settings, **options)
    return str(refused.value)


def every(scenario, kind, arm=None):
    return [behaviour for behaviour in scenario.behaviours(arm) if isinstance(behaviour, kind)]


def e0(scenario, year=2000, *, sex="female", arm=None, region=None):
    return round(scenario.behaviours(arm)[0].table(sex, year, region).e0, 2)


def lives(model):
    return model.run().people.to_frame()
