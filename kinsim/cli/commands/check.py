from kinsim.cli.scenario_options import (
    CountryOption,
    FinalYearOption,
    PluginOption,
    ScenarioArgument,
    SetOption,
    load_scenario,
)
from kinsim.cli.terminal import say


def command(
    scenario: ScenarioArgument = None,
    country: CountryOption = None,
    settings: SetOption = None,
    plugins: PluginOption = None,
    final_year: FinalYearOption = None,
) -> None:
    """Check a scenario and show what was understood, without simulating."""
    say(load_scenario(scenario, settings, plugins, country, final_year).describe())
