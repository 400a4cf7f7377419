import kinsim


def test_report_rewrites_the_page_but_spares_a_users_file(cli, tmp_path):
    scenario = kinsim.Scenario.load("india-1976").set({"population.size": 50})
    kinsim.run(scenario, out=tmp_path / "out", replicates=1, workers=1, keep="none", report=False)
    page, mine = tmp_path / "out" / "report.html", tmp_path / "mine.html"
    for _ in range(2):
        assert cli("report", tmp_path / "out").out == f"Wrote {page}\n"

    mine.write_text("my notes")
    refused = cli("report", tmp_path / "out", "--out", mine)
    assert (refused.code, mine.read_text()) == (2, "my notes")
    assert "--force" in refused.err
    assert cli("report", tmp_path / "out", "--out", mine, "--force").code == 0
    assert mine.read_bytes() == page.read_bytes()


def test_report_refuses_a_folder_without_results(cli, tmp_path):
    outcome = cli("report", tmp_path)
    assert outcome.code == 2
    assert "holds no results" in outcome.err
