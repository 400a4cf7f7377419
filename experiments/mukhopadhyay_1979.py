"""Mukhopadhyay's (1979) sterilisation experiment beside kinsim's."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import kinsim

PUBLISHED = Path(__file__).parent / "published"
MEASURES = {
    "any_child": "survived_by_child",
    "any_son": "survived_by_son",
    "any_daughter": "survived_by_daughter",
    "both_sexes": "survived_by_both_sexes",
}
MISREAD = [(1978, 5), (1978, 8), (1982, 7), (1989, 5)]
"""The cells of the table of boys' survival, as (born, years), that break its order."""
KEY = ["group", "arm", "measure"]


def beside_the_paper(results: kinsim.Results) -> pd.DataFrame:
    """Per cent survived, with the range that holds 95% of single runs of the paper's size."""
    paper = pd.read_csv(PUBLISHED / "mukhopadhyay_1979_results.csv").rename(columns=MEASURES)
    paper["arm"] = paper["policy"].str.replace(r" replicate \d", "", regex=True)
    paper["arm"], paper["group"] = paper["arm"].str.replace(" ", "-"), paper["couples"]
    paper = paper.melt(["group", "arm", "policy"], list(MEASURES.values()), "measure", "paper")
    runs = results.replicates.groupby(KEY)["value"].agg(["std", "count"])
    table = paper.merge(results.summary, on=KEY).join(runs, on=KEY)
    spread = table["std"] * np.sqrt(1 + 1 / table["count"])
    margin = 100 * stats.t.ppf(0.975, table["count"] - 1) * spread
    table["kinsim"] = 100 * table["estimate"]
    table["run_low"], table["run_high"] = table["kinsim"] - margin, table["kinsim"] + margin
    table["outside"] = ~table["paper"].between(table["run_low"], table["run_high"])
    columns = ["paper", "kinsim", "run_low", "run_high", "outside"]
    return table.set_index(["group", "policy", "measure"])[columns].sort_index(
        level=[0, 1], sort_remaining=False
    )


def living_children(scenario: kinsim.Scenario) -> pd.DataFrame:
    """Per cent of the couples of 1976 with each number of living children."""
    paper = pd.read_csv(PUBLISHED / "india_1976_married_women_by_living_children.csv", index_col=0)
    counts = np.zeros(len(paper.columns))
    for replicate in range(scenario.replicates):
        model = scenario.model(replicate=replicate)
        children = model.people.count_children(model.couples.wife, model.start)
        counts += np.bincount(np.minimum(children, len(counts) - 1), minlength=len(counts))
    table = pd.DataFrame({"paper": paper.sum(), "kinsim": counts})
    return 100 * table / table.sum()


def boys_survival(scenario: kinsim.Scenario) -> pd.DataFrame:
    """The chance that a boy born on 1 January lives so many years, through the changing tables."""
    paper = pd.read_csv(PUBLISHED / "india_1976_boy_survival.csv", index_col="born")
    paper = paper.rename(columns=int).rename_axis(columns="years").stack().dropna()
    mortality = scenario.model().behaviour(kinsim.Mortality)

    def survival(born: int, years: int) -> float:
        steps = [mortality.table("male", born + x).survival([x, x + 1]) for x in range(years)]
        return np.prod([after / before for before, after in steps])

    return pd.DataFrame({"paper": paper, "kinsim": [survival(*cell) for cell in paper.index]})


def to_2000_and_to_the_end(results: kinsim.Results) -> pd.DataFrame:
    """Per cent survived, and the couples counted in a run, from runs with a follow-up."""
    summary = results.summary[results.summary["measure"].isin(MEASURES.values())]
    table = 100 * summary.pivot_table("estimate", ["group", "arm"], "measure", sort=False)
    counted = summary.groupby(["group", "arm"])["n"].first() / results.scenario.replicates
    return table.assign(couples=counted)


def entrants_at_the_first_death(model: kinsim.FamilyModel) -> pd.DataFrame:
    """Medians for the entrants whose marriage ends by 2000, and for the rest."""
    couples = model.couples.to_frame().query("start > @model.start")
    wives, ended = couples["wife"].to_numpy(), couples["end"].to_numpy()
    facts = {
        "years married": ended - couples["start"],
        "wife's age": model.people.age(wives, ended),
        "children ever born": model.people.count_children(wives, ended, living=False),
    }
    return pd.DataFrame(facts).groupby(np.where(ended < model.end, "by 2000", "later")).median()


def report(results: kinsim.Results) -> None:
    table = beside_the_paper(results)
    print("Per cent of couples survived; 95% of single runs fall from run_low to run_high")
    print(table.round(1).to_string())
    print(f"{table['outside'].sum()} of the paper's {len(table)} figures fall outside that range.")
    couples = results.replicates.query("measure == 'couples' and group == 'all'")["value"]
    print(f"Couples in a run: {couples.min():.0f} to {couples.max():.0f} (paper: about 5,500)")
    print("\nPer cent of the couples of 1976, by living children")
    print(living_children(results.scenario).T.round(1).to_string())
    boys = boys_survival(results.scenario).drop(MISREAD)
    gap = (boys["kinsim"] - boys["paper"]).abs().max()
    print(f"\nBoys' survival: the largest gap in {len(boys)} cells is {gap:.4f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=40)
    parser.add_argument("--sex-ratio", type=float, default=1.05, help="the paper gives none")
    options = parser.parse_args()
    changes = {"replicates": options.replicates, "fertility.sex_ratio": options.sex_ratio}
    scenario = kinsim.Scenario.load("india-1976").set({**changes, "follow_up": True})
    results = kinsim.run(scenario, progress=True)
    report(results)
    print("\nPer cent survived, counting deaths to 2000 and following every couple")
    print(to_2000_and_to_the_end(results).round(1).to_string())
    print("\nEntrants at the first death: medians in the control's first replicate")
    print(entrants_at_the_first_death(results.model()).round(1).to_string())


if __name__ == "__main__":
    main()
