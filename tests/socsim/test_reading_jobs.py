"""What a .sup file says, and what is refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from socsim_files import BIRTHS, DEATHS, block, write_founders, write_job

from kinsim import InputError
from kinsim.formats.socsim_job.blocks import STATUSES, Heading
from kinsim.formats.socsim_job.job import read_job

examples = settings(max_examples=40)


def monthly(segment, *heading, age=30):
    hazard = float(segment.rates.hazard(Heading(*heading)).at(age)) / 12
    return hazard if heading[0] == "birth" else -np.expm1(-hazard)


def test_settings_have_socsims_defaults_and_carry_on(tmp_path):
    job = read_job(write_job(tmp_path, (7, DEATHS), (5, "bint 12\n" + DEATHS), (1, DEATHS)))
    assert [(one.first, one.months) for one in job.segments] == [(0, 7), (7, 5), (12, 1)]
    assert [one.settings["bint"] for one in job.segments] == [9, 12, 12]
    defaults = {"hetfert": 1, "sex_ratio": 0.5112, "marriage_queues": 2, "alpha": 0, "betaT": 1}
    assert defaults.items() <= job.segments[0].settings.items()
    assert job.notes == []


def test_rates_carry_only_where_their_absence_cannot_be_meant(tmp_path):
    job = read_job(write_job(tmp_path, (1, DEATHS + BIRTHS), (1, ""), (1, BIRTHS), (1, DEATHS)))
    assert all(monthly(one, "death", 1, "F", "single") for one in job.segments)
    births = [bool(monthly(one, "birth", 1, "F", "single")) for one in job.segments]
    assert births == [True, True, True, False]
    for note, words in zip(job.notes, ["no rates,", "lacks death", "so they are 0"], strict=True):
        assert words in note


def filled_by_the_table(given, event):
    """The manual's rules, applied to a whole table in turn."""
    table = dict(given)
    for status in ("single", "married") if event == "birth" else ("single",):
        table.setdefault((1, status, 0), 0)
    for place, status in enumerate(STATUSES):
        table.setdefault((1, status, 0), table.get((1, STATUSES[place - 1], 0)))
        for parity in range(1, 4):
            table.setdefault((1, status, parity), table[1, status, parity - 1])
    for group in 2, 3:
        for status in STATUSES:
            for parity in range(4):
                table.setdefault((group, status, parity), table[group - 1, status, parity])
    return table


@examples
@given(
    st.sampled_from(["birth", "marriage"]),
    st.sets(st.tuples(st.integers(1, 3), st.sampled_from(STATUSES[:3])), min_size=1),
)
def test_a_missing_block_is_filled_by_the_manuals_rules(tmp_path, event, headings):
    given = {(*heading, 0): 1e-5 * (1 + n) for n, heading in enumerate(sorted(headings))}
    ending = " 0" * (event == "birth")
    text = "".join(block(f"{event} {g} F {m}{ending}", rate) for (g, m, _), rate in given.items())
    (segment,) = read_job(write_job(tmp_path, (1, DEATHS + text), size=2)).segments
    for (group, status, parity), rate in filled_by_the_table(given, event).items():
        if event == "birth" or (status != "married" and not parity):
            found = monthly(segment, event, group, "F", status, parity)
            assert found == pytest.approx(rate, rel=2e-3)


def test_birth_rates_are_raised_for_the_mothers_within_bint(tmp_path):
    rates = block("birth 1 F single 0", 0.02)
    rates += block("birth 1 F married 0", 0.03) + block("birth 1 F married 1", 0.01)
    (segment,) = read_job(write_job(tmp_path, (1, "bint 10\n" + DEATHS + rates))).segments
    for status, parity, rate, before in [
        ("single", 0, 0.02, 0.02),
        ("single", 5, 0.02, 0.02),
        ("married", 0, 0.03, 0),
        ("married", 1, 0.01, 0.03),
        ("married", 7, 0.01, 0.01),
    ]:
        raised = rate / (1 + 10 * np.expm1(-before))
        assert monthly(segment, "birth", 1, "F", status, parity) == pytest.approx(raised)


@examples
@given(st.data())
def test_comments_spacing_line_ends_and_includes_change_nothing(tmp_path, data):
    steps = data.draw(st.lists(st.integers(1, 200), min_size=1, max_size=6))
    rates = [data.draw(st.floats(0, 0.5)) for _ in steps]
    bounds, rows = np.cumsum(steps).tolist(), []
    for bound, rate in zip(bounds, rates, strict=True):
        years = data.draw(st.integers(0, bound // 12))
        rows.append([str(years), str(bound - 12 * years), repr(rate)])

    def text(*lines):
        space = st.sampled_from([" ", "\t", "  \t"])
        ends = st.sampled_from(["\n", "\r\n", " # why\n", " * why\n", "\n\n", "\n * run\n"])
        return "*\n" + "".join(data.draw(space).join(one) + data.draw(ends) for one in lines)

    write_founders(tmp_path, size=2)
    lines = [["death", "1", "F", "single"], *rows]
    for depth in range(data.draw(st.integers(0, 3))):
        (tmp_path / f"part {depth}").write_text(text(*lines), newline="")
        lines = [["include", f'"part {depth}"']]
    head = ["segments", "1"], ["input_file", "start"], ["duration", "5"]
    (tmp_path / "job.sup").write_text(text(*head, *lines, ["run"]), newline="")
    (segment,) = read_job(tmp_path / "job.sup").segments
    for bound, rate in zip(bounds, rates, strict=True):
        found = monthly(segment, "death", 1, "F", "widowed", age=(bound - 0.5) / 12)
        assert found == pytest.approx(rate)
    assert monthly(segment, "death", 1, "F", "single", age=bounds[-1] / 12) > 0.999


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("birthtarget 1 500", "`birthtarget` is not supported"),
        ("hhmigration 1", "`hhmigration` is not supported"),
        ("lc_init 1 F", "`lc_init` is not supported"),
        ("marriage_sample_size 20", "`marriage_sample_size` is not supported"),
        ("hetfret 0", "Did you mean 'hetfert'"),
        ("bint 9.5", "must be a whole number"),
        ("alpha", "lacks a value"),
        ("marriage_eval best", "must be preference or distribution"),
        ("include none", "no file `none`"),
        ("include job.sup", "makes a loop"),
        ("death 1 F single", "has no rates"),
        ("marriage 1 M married\n100 0 0.01", "polygamy"),
        ("birth 1 F single 2\n45 0 0.01", "no block of parity 1"),
        ("birth 1 F single 0\n45 0 0.2", "too high for a `bint`"),
    ],
)
def test_a_refusal_names_the_directive_its_file_and_its_line(tmp_path, line, message):
    (tmp_path / "more").write_text(f"*\n\n{line}\n")
    with pytest.raises(InputError, match=f"more, line 3: .*{message}"):
        read_job(write_job(tmp_path, (12, DEATHS + "include more\n")))


@pytest.mark.parametrize("above", ["", "*\n"])
def test_execute_is_never_run(tmp_path, above):
    (tmp_path / "more").write_text(f"{above}execute touch {tmp_path / 'ran'}\n")
    with pytest.raises(InputError, match="`execute` is not supported"):
        read_job(write_job(tmp_path, (12, DEATHS + "include more\n")))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(("files", "each", "message"), [(30, 1, "deep"), (12, 9, "directives")])
def test_includes_have_limits(tmp_path, files, each, message):
    for number in range(files):
        (tmp_path / f"f{number}").write_text("*\n" + f"include f{number + 1}\n" * each)
    (tmp_path / f"f{files}").write_text("*\n" + "bint 9\n" * 1000)
    with pytest.raises(InputError, match=message):
        read_job(write_job(tmp_path, (12, "include f0\n")))


@pytest.mark.parametrize(
    ("first", "matters"), [("hetfert 0", True), ("hetfert 1", False), ("hhmigration 0", False)]
)
def test_a_first_line_is_obeyed_with_a_warning_if_it_matters(tmp_path, first, matters):
    (tmp_path / "more").write_text(f"{first}\n")
    job = read_job(write_job(tmp_path, (12, DEATHS + "include more\n")))
    assert job.segments[0].settings["hetfert"] == (not matters)
    assert any("more, line 1: rsocsim skips" in note for note in job.notes) == matters


def test_the_job_ends_with_its_last_segment(tmp_path):
    path = write_job(tmp_path, (12, DEATHS), (12, DEATHS))
    path.write_text(path.read_text().replace("segments 2", "segments 1"))
    job = read_job(path)
    assert len(job.segments) == 1
    assert "the job ends before this line" in job.notes[0]
