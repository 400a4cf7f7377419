import gzip

import pytest
from filelock import FileLock
from un_site import FERTILITY, INDICATORS, POPULATION, serving

from kinsim import countries


@pytest.fixture
def site(cache, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as site:
        yield site


@pytest.fixture
def download(cli, site):
    return lambda *options: cli("data", "download", "--url", site.url, *options)


def ranges(site, name):
    return [asked for file, asked in site.requests if file == name]


def test_a_download_replaces_the_bundled_table_until_it_is_reset(cli, download, cache):
    assert "In use: the bundled table" in cli("data").out
    done = download()
    assert done.code == 0
    assert f"Fetching {FERTILITY}" in done.err
    assert "death rates: 1950-2100 for 2 countries" in done.out
    assert countries.load("Namibia").source["data"] == "imported"
    assert countries.load("Somalia").fertility.at(2000).total == pytest.approx(3.5, rel=1e-3)
    assert {path.name for path in cache.iterdir()} <= {"wpp.zip", "wpp.lock"}
    assert "In use: the bundled table" in cli("data", "reset").out
    assert countries.load("Namibia").source["data"] == "bundled"


def test_a_cut_connection_is_resumed_at_once_or_by_the_next_command(download, site):
    site.cuts[POPULATION] = [1000, 500, 0, 0, 0]
    failed = download()
    assert (failed.code, "the connection was cut" in failed.err) == (1, True)
    assert countries.load("Namibia").source["data"] == "bundled"
    assert download().code == 0
    assert ranges(site, POPULATION) == [None, "bytes=1000-", *["bytes=1500-"] * 4]
    assert ranges(site, INDICATORS) == [None]
    assert countries.load("Namibia").population(1960) == pytest.approx(630_000, rel=1e-3)


@pytest.mark.parametrize("obstacle", ["the server cannot resume", "the file has changed"])
def test_a_file_starts_again_when_it_cannot_be_continued(download, site, obstacle):
    site.cuts[INDICATORS] = [500, 0, 0, 0]
    site.resumes = obstacle != "the server cannot resume"
    assert download().code == 1
    changed = gzip.decompress(site.files[INDICATORS]).replace(b",110", b",108")
    site.files = {INDICATORS: gzip.compress(changed)}
    site.cuts[INDICATORS] = [700]
    # Reaching the second file shows that the first was whole.
    assert f"{POPULATION}: the server answered 404" in download().err


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "404"),
        (b"\n<!DOCTYPE html><title>Moved</title>", "a web page"),
        (gzip.compress(b"<html></html>"), "a web page"),
        (gzip.compress(b"a,b\n1,2\n"), "none of the UN's tables"),
        (gzip.compress(b"a,b\n1,2\n")[:12], "cut short"),
    ],
    ids=["missing", "page", "gzipped page", "another table", "damaged"],
)
def test_a_wrong_answer_is_named_changes_nothing_and_is_not_kept(
    download, site, cache, content, words
):
    site.files = {INDICATORS: content} if content else {}
    failed = download()
    assert failed.code == 1
    assert words in failed.err
    assert f"{site.url}{INDICATORS}" in failed.err
    assert not [path for path in cache.rglob("*") if path.suffix in (".zip", ".gz", ".part")]


def test_a_silent_server_times_out(download, site):
    site.cuts[INDICATORS], site.stalls = [0, 0, 0], {INDICATORS}
    assert "timed out" in download("--timeout", 0.05).err


def test_only_one_command_changes_the_cache_at_a_time(download, site, cache):
    cache.mkdir()
    with FileLock(cache / "wpp.lock"):
        assert "Another `kinsim data` command" in download().err
    assert not site.requests


def test_an_address_must_be_of_the_web(cli, cache):
    assert "not a web address" in cli("data", "download", "--url", "downloads").err
