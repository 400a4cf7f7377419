from kinsim.cli.scenario_options import PluginOption, ScenarioArgument, SetOption, load_scenario


def command(
    scenario: ScenarioArgument, settings: SetOption = None, plugins: PluginOption = None
) -> None:
    """Check a scenario and show what was understood, without simulating."""
    print(load_scenario(scenario, settings, plugins).describe())
