import io

import pandas as pd
import pytest

import kinsim
from kinsim import measures

SCENARIO = """
start = 1850
end = 2020
replicates = 1
population = { kind = "stable", size = 600 }
mortality = { model = "west", e0 = { male = 72, female = 78 } }
marriage = { kind = "at-childbirth" }

[fertility]
of = "all-women"
rates = { "20-29" = 0.15, "30-39" = 0.08 }

[arms.base]

[arms.fewer]
fertility.tfr = 1.8
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("kin")
    (home / "town.toml").write_text(SCENARIO)
    kinsim.run(kinsim.Scenario.load(home / "town.toml"), out=home / "out", workers=1, report=False)
    return home / "out"


@pytest.mark.parametrize(
    ("arguments", "measure", "options"),
    [
        (
            "distribution --kind sons,mother.sisters --kind cousins --sex female --kin-age 20-64",
            measures.kin_by_age,
            {"kinds": ["sons", "mother.sisters", "cousins"], "sex": "female", "kin_age": (20, 65)},
        ),
        (
            "distribution --line male --kin-sex male --kin-age 65+ --largest 2 --at 2010",
            measures.kin_by_age,
            {"line": "male", "kin_sex": "male", "kin_age": (65, None), "largest": 2, "at": 2010},
        ),
        ("kinless --width 10 --open-age 80", measures.kinless, {"width": 10, "open_age": 80}),
        ("orphans", measures.orphanhood, {}),
        ("losses --since 1990", measures.kin_loss_by_age, {"since": 1990}),
        ("dependency", measures.dependency, {}),
        ("sibships", lambda model: measures.sibships(model).reset_index(), {}),
        ("lorenz --state-share 0.25", measures.lorenz_curve, {"state_share": 0.25}),
        ("rates --period 50", measures.realised_rates, {"period": 50}),
    ],
)
def test_csv_is_the_measures_table_for_the_chosen_arm(cli, folder, arguments, measure, options):
    outcome = cli("kin", folder, "--arm", "fewer", "--format", "csv", "--show", *arguments.split())
    expected = measure(kinsim.load(folder).model("fewer"), **options)
    assert outcome.code == 0, outcome.err
    assert outcome.out == expected.to_csv(index=False, lineterminator="\n")


def test_the_default_table_has_a_column_a_kind_and_a_row_an_age_group(cli, folder):
    title, header, _, *rows = cli("kin", folder, "--kind", "siblings,mother").out.splitlines()
    csv = pd.read_csv(io.StringIO(cli("kin", folder, "--kind", "siblings", "--format", "csv").out))
    assert title == "Mean number of living kin in 2020 (arm base, replicate 0)"
    assert header.split() == ["age", "people", "siblings", "mother"]
    assert rows[1].split()[:3] == ["5-9", str(csv["people"][1]), f"{csv['mean'][1]:.3f}"]
    assert rows[-1].split()[0] == "90+"


@pytest.mark.parametrize(
    "show", ["means", "distribution", "kinless", "orphans", "losses", "lorenz", "rates"]
)
def test_a_table_is_drawn_as_well_as_printed(cli, folder, tmp_path, show):
    outcome = cli("kin", folder, "--show", show, "--plot", tmp_path / "new" / "kin.svg")
    assert outcome.code == 0, outcome.err
    assert "(arm base, replicate 0)" in outcome.out
    assert "<svg" in (tmp_path / "new" / "kin.svg").read_text()


@pytest.mark.filterwarnings("always::kinsim.errors.KinsimWarning")
@pytest.mark.parametrize(("show", "words"), [("means", "too short"), ("lorenz", "no known mother")])
def test_an_early_date_gets_one_warning_on_standard_error(cli, folder, tmp_path, show, words):
    outcome = cli("kin", folder, "--show", show, "--at", 1880, "--plot", tmp_path / "kin.svg")
    assert (outcome.code, outcome.err.count(words), outcome.out.count(words)) == (0, 1, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--kind cousin", "Did you mean 'cousins'?"),
        ("--kin-age old", "such as 20-64 or 65+"),
        ("--kin-sex girls", "kin_sex cannot be 'girls'"),
        ("--at 2050", "outside the run"),
        ("--year 2000 --at 1990", "Give --year or --at, not both"),
        ("--born 1960 --show orphans", "--born shows the means"),
        ("--arm fewr", "Did you mean 'fewer'?"),
        ("--show orphans --kind sons", "--kind does not apply to --show orphans"),
        ("--show sibships --plot a.png", "table only"),
        ("--plot kin.docx", ".png, .svg or .pdf"),
    ],
)
def test_bad_input_exits_2_with_the_remedy(cli, folder, arguments, message):
    outcome = cli("kin", folder, *arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.fixture(scope="module")
def pooled(tmp_path_factory):
    home = tmp_path_factory.mktemp("pooled")
    (home / "town.toml").write_text(SCENARIO)
    scenario = kinsim.Scenario.load(home / "town.toml", settings={"population.size": 300})
    return kinsim.run(scenario, out=home / "out", replicates=2, workers=1, report=False)


def test_a_year_of_the_series_comes_from_all_replicates_with_intervals(cli, pooled, tmp_path):
    options = ["--year", 2000, "--kind", "siblings", "--sex", "male", "--arm", "fewer"]
    rows = pooled.kin.query(
        "year == 2000 and kind == 'siblings' and sex == 'male' and arm == 'fewer'"
    )
    printed = cli("kin", pooled.folder, *options, "--plot", tmp_path / "kin.svg").out
    first = rows.iloc[0]
    assert "of men and boys on 1 January 2000 (arm fewer, 2 replicates" in printed
    assert f"{first.estimate:.2f} ({first.low:.2f}–{first.high:.2f})" in printed
    assert (tmp_path / "kin.svg").exists()
    table = pd.read_csv(io.StringIO(cli("kin", pooled.folder, *options, "--format", "csv").out))
    assert table["high"].tolist() == pytest.approx(rows["high"].tolist(), nan_ok=True)


def test_a_cohort_is_followed_through_the_series(cli, pooled):
    printed = cli("kin", pooled.folder, "--born", 1960, "--kind", "mother", "--sex", "female").out
    assert "born in 1960–64" in printed
    assert printed.splitlines()[-1].split()[:2] == ["55-59", "2020"]


def test_the_support_of_the_aged_has_intervals_too(cli, pooled):
    row = pooled.series.query("measure == 'aged_share' and year == 2000").iloc[0]
    printed = cli("kin", pooled.folder, "--show", "dependency", "--year", 2000).out
    assert f"({100 * row.low:.1f}–{100 * row.high:.1f})" in printed


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("--year 2001", "no year 2001"),
        ("--year 2000 --kind in_laws", "no kin of the kind 'in_laws'"),
        ("--year 2000 --kin-sex male", "no figures by --kin-sex"),
    ],
)
def test_what_the_series_lacks_comes_from_one_replicate_and_says_so(cli, pooled, arguments, reason):
    outcome = cli("kin", pooled.folder, *arguments.split())
    assert f"in {arguments.split()[1]}" in outcome.out
    assert "replicate 0)" in outcome.out
    assert reason in outcome.err


def test_csv_keeps_its_columns_unless_a_year_is_asked_for(cli, pooled):
    header = cli("kin", pooled.folder, "--format", "csv").out.splitlines()[0]
    assert "mean_age" in header.split(",")
