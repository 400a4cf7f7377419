"""What holds for every command that writes a file, or that prints a user's text."""

import csv
import errno
import io
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from experiment.small_runs import SCENARIO, contents, run

import kinsim

ESCAPE = "\x1b[31m"
COUNTS = "age,reached,deaths,emigrants,immigrants\n0,1000,30,135,45\n1,900,9,0,90\n"
PICTURES = ["tree out --person 0 --out", "kin out --show orphans --plot", "migration in.svg --plot"]
WRITERS = [*PICTURES, "export out --format gedcom --out", "report out --out"]
NAMES = r"""
[regions."=1+1"]
share = 1
[regions."r\u001b[31m"]
share = 1
[arms."a\u001b[31m"]
"""


class Noted(kinsim.Behaviour):
    def on_birth(self, child):
        self.model.events.record_one("@event", child.id, child.born)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    (folder / "trial.toml").write_text(SCENARIO.replace("A small", r"\u001b[31m") + NAMES)
    (folder / "in.svg").write_text(COUNTS)
    run(folder / "trial.toml", out=folder / "out", replicates=1, behaviours=[Noted()])
    return folder


@pytest.fixture(autouse=True)
def here(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(saved, tmp_path / "here"))


def fill_the_disk(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)


@pytest.mark.parametrize("command", WRITERS)
def test_a_full_disk_leaves_the_earlier_file_and_names_it(cli, command, monkeypatch):
    Path("earlier.svg").write_text("<svg/>")
    before = contents(Path())
    fill_the_disk(monkeypatch)
    outcome = cli(*command.split(), "earlier.svg", "--force")
    assert outcome.code == 1
    assert "Error: earlier.svg: No space left on device." in outcome.err
    assert contents(Path()) == before


def test_a_failed_init_can_be_tried_again(cli, monkeypatch):
    with monkeypatch.context() as patch:
        fill_the_disk(patch)
        assert "india-1976.toml: No space left" in cli("init", "india-1976", "mine").err
    assert cli("init", "india-1976", "mine").code == 0


@pytest.mark.parametrize("command", PICTURES)
def test_a_picture_replaces_a_picture_and_no_other_file(cli, command):
    Path("notes.svg").write_text("My notes")
    assert "--force" in cli(*command.split(), "notes.svg").err
    assert Path("notes.svg").read_text() == "My notes"
    Path("notes.svg").write_text('<?xml version="1.0"?>\n<!-- mine -->\n<svg/>')
    assert cli(*command.split(), "notes.svg").code == 0
    assert len(ElementTree.parse("notes.svg").getroot())


def test_a_pdf_is_replaced_only_if_it_is_a_plot(cli):
    command = ["migration", "in.svg", "--plot", "plot.pdf"]
    assert [cli(*command).code, cli(*command).code] == [0, 0]
    Path("plot.pdf").write_bytes(b"%PDF-1.5\n/Producer (pdfTeX)")
    assert [cli(*command).code, cli(*command, "--force").code] == [2, 0]


@pytest.mark.parametrize(
    "command",
    [
        "migration in.svg --plot ./out/../in.svg",
        "export out --format gedcom --out out/manifest.json",
        "report out --out out/summary.csv",
        "tree out --out link.svg",
        "kin out --plot link.svg",
    ],
)
def test_no_command_writes_over_what_it_reads(cli, command):
    Path("link.svg").symlink_to(next(Path().glob("out/runs/*/0/people.parquet")))
    before = contents(Path())
    outcome = cli(*command.split(), "--force")
    assert (outcome.code, "is being read" in outcome.err) == (2, True)
    assert contents(Path()) == before


def test_no_csv_holds_a_formula(cli):
    Path("areas.csv").write_text("area,age,lx,lx_with_migration\n=1+1,0,9,9\n=1+1,1,8,7\n")
    assert cli("export", "out", "--out", "tables", "--format", "csv").code == 0
    texts = [
        Path("tables/people.csv").read_text(),
        Path("tables/events.csv").read_text(),
        cli("kin", "out", "--show", "rates", "--format", "csv").out,
        cli("migration", "areas.csv", "--format", "csv").out,
    ]
    for text in texts:
        cells = {cell for row in csv.reader(io.StringIO(text)) for cell in row}
        assert cells & {"=1+1", "@event", "'=1+1", "'@event"} in ({"'=1+1"}, {"'@event"})


@pytest.mark.parametrize(
    "command",
    [
        "check trial.toml",
        "check trial.toml --set regions.x\x1b.nope=1",
        "run trial.toml --out new --no-report --replicates 1 --workers 1",
        "tree out --person 0",
        "tree out --arm nope",
        "kin out --show rates",
        f"life-table missing{ESCAPE}.csv",
    ],
)
def test_a_terminal_is_sent_no_escape_of_a_users(cli, command):
    outcome = cli(*command.split())
    assert "\x1b" not in outcome.out + outcome.err
    assert r"\x1b" in outcome.out + outcome.err


@pytest.mark.parametrize(
    "options",
    [
        "--show distribution --largest",
        "--show sibships --largest",
        "--open-age",
        "--show losses --open-age",
        "--width",
    ],
)
def test_a_table_of_kin_has_a_limit(cli, options):
    outcome = cli("kin", "out", *options.split(), 10**9)
    assert (outcome.code, "from 1 to" in outcome.err) == (2, True)


def test_replicates_to_keep_are_checked_before_they_are_listed(cli):
    outcome = cli("run", "trial.toml", "--keep", ",".join(["0-999999"] * 2000))
    assert "no replicate 4 to keep" in outcome.err
