"""Wolf's (1986) tables of kin and of the support of the aged beside kinsim's, and his figure 6."""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import kinsim
from kinsim import measures
from kinsim.report import style

PUBLISHED = Path(__file__).parent / "published"
MEASURES = {
    "women_65_plus": "aged_share",
    "working_without_aged_mother": "working_without_aged_parent",
    "aged_without_working_child": "aged_without_working_child",
    "population_ratio": "dependency_ratio",
    "family_ratio": "family_dependency_ratio",
}
SCHEMES = {1.0: "State alone", 0.5: "Half each", 0.0: "Family alone"}


def indicators(results: kinsim.Results) -> pd.DataFrame:
    """Table 3."""
    paper = pd.read_csv(PUBLISHED / "wolf_1986_indicators.csv").rename(columns=MEASURES)
    paper["arm"] = paper.pop("variant").str.replace("_", "-")
    paper = paper.melt("arm", var_name="measure", value_name="paper")
    table = paper.merge(results.summary.query("group == 'mothers'"), on=["measure", "arm"])
    table = table.rename(columns={"estimate": "kinsim"}).set_index(["measure", "arm"])
    return table[["paper", "kinsim", "low", "high"]]


def kin_by_age(model: kinsim.FamilyModel, arm: str) -> pd.DataFrame:
    """Table 1: women's living mothers and children."""
    paper = pd.read_csv(PUBLISHED / "wolf_1986_kin_by_age.csv", index_col=["variant", "age"])
    kinds = ["mother", "daughters", "sons", "children"]
    kin = measures.kin_by_age(model, kinds, sex="female", open_age=85).set_index(["kind", "age"])
    mother, daughters, sons, children = (kin.loc[kind] for kind in kinds)
    ours = {
        "share": mother["share"],
        "mother_alive": mother["mean"],
        "mother_age": mother["mean_age"],
        "no_daughter": daughters["with_0"],
        "no_son": sons["with_0"],
        "children": children["mean"],
        "child_age": children["mean_age"],
        "no_child": children["with_0"],
    }
    return _side_by_side(paper.loc[arm.replace("-", "_")], pd.DataFrame(ours))


def sibships(model: kinsim.FamilyModel) -> pd.DataFrame:
    """Table 2, as per cent of each column."""
    ours = measures.sibships(model).astype(float)
    paper = pd.read_csv(PUBLISHED / "wolf_1986_sibships.csv", index_col="sibship")
    paper.columns = ours.columns
    return _side_by_side(100 * paper / paper.sum(), 100 * ours / ours.sum())


def papers_family_curve() -> pd.DataFrame:
    """The Lorenz curve of support by the family alone, from table 2 as the paper derives it."""
    table = pd.read_csv(PUBLISHED / "wolf_1986_sibships.csv", index_col="sibship").iloc[:-1]
    counts = table[["children_20_64", "mothers_65_plus"]].fillna(0)
    return (counts.cumsum() / counts.sum()).set_axis(["workers", "support"], axis=1)


def lorenz_figure(model: kinsim.FamilyModel) -> Figure:
    figure, (axes,) = style.panels(width=5.2, height=4.4)
    curves = measures.lorenz_curve(model, state_share=list(SCHEMES))
    for index, (state, curve) in enumerate(curves.groupby("state_share", sort=False)):
        name = f"{SCHEMES[state]} (Gini {curve['gini'].iloc[0]:.2f})"
        axes.plot(curve["workers"], curve["support"], label=name, **style.series_style(index))
    paper = papers_family_curve()
    dots = {"color": style.INK, "fillstyle": "none", "label": "Family alone, Wolf's table 2"}
    axes.plot(paper["workers"], paper["support"], "o", **dots)
    style.label(
        axes,
        x="Share of people aged 20-64, least burdened first",
        y="Share of the support they bear",
        title="Who supports aged women",
    )
    axes.legend(frameon=False, fontsize=style.FONT_SIZE)
    return figure


def _side_by_side(paper: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    both = pd.concat({"paper": paper[ours.columns], "kinsim": ours}, axis=1)
    return both.swaplevel(axis=1)[ours.columns]


def report(results: kinsim.Results, figure: Path) -> None:
    print("Table 3: the support of aged women, with 95% intervals")
    print(indicators(results).round(3).to_string())
    for arm in "base", "low-mortality":
        print(f"\nTable 1: women's living kin by age, {arm}, first replicate")
        print(kin_by_age(results.model(arm), arm).round(2).to_string(na_rep=""))
    base = results.model("base")
    print("\nTable 2: per cent by the mother's number of living children, base, first replicate")
    print(sibships(base).round(1).to_string(na_rep=""))
    lorenz_figure(base).savefig(figure)
    print(f"\nThe Lorenz curves are in {figure}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figure", type=Path, default=Path("wolf_lorenz.png"))
    figure = parser.parse_args().figure
    report(kinsim.run("netherlands-1986", progress=True), figure)


if __name__ == "__main__":
    main()
