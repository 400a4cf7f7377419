import errno
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kinsim.errors import InputError
from kinsim.files import write_file, write_files
from kinsim.text import csv_text, guard, printable, unguard


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "earlier.txt"
    path.write_text("good")
    return path


def test_an_interrupt_leaves_every_earlier_file_whole_and_no_new_one(earlier, tmp_path):
    def pieces():
        yield "half"
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_files({earlier: "new", tmp_path / "other": pieces()}, overwrite=True)
    assert list(tmp_path.iterdir()) == [earlier]
    assert earlier.read_text() == "good"


def test_a_full_disk_is_reported_under_the_name_that_was_asked_for(earlier, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*earlier\.txt"):
        write_file(earlier, "new", overwrite=True)
    assert list(earlier.parent.iterdir()) == [earlier]
    assert earlier.read_text() == "good"


def test_a_replaced_file_keeps_its_mode_and_its_link(earlier, tmp_path):
    earlier.chmod(0o640)
    (link := tmp_path / "link").symlink_to(earlier)
    write_file(link, ["né", b"w\n"], overwrite=True)
    assert link.is_symlink()
    assert earlier.read_bytes() == "néw\n".encode()
    assert earlier.stat().st_mode & 0o777 == 0o640


def test_what_is_being_read_is_never_replaced_under_any_name(earlier, tmp_path):
    (tmp_path / "link").symlink_to(earlier)
    (tmp_path / "hard").hardlink_to(earlier)
    for name, source in ("link", earlier), ("hard", earlier), ("earlier.txt", tmp_path):
        with pytest.raises(InputError, match="is being read"):
            write_file(tmp_path / name, "new", overwrite=True, reading=[source])
    assert earlier.read_text() == "good"


def test_only_a_file_of_the_same_kind_is_replaced_unasked(earlier):
    with pytest.raises(InputError, match="--force"):
        write_file(earlier, "new", overwrite=lambda path: path.read_text() == "other")
    write_file(earlier, "new", overwrite=lambda path: path.read_text() == "good")
    assert earlier.read_text() == "new"


@given(st.text("=+-@' \t\ra1", max_size=5))
def test_guarded_text_is_no_formula_and_comes_back_unchanged(text):
    assert not guard(text).lstrip().startswith(tuple("=+-@"))
    assert unguard(guard(text)) == text


def test_an_apostrophe_that_guards_nothing_stays():
    assert unguard("'s-Hertogenbosch") == "'s-Hertogenbosch"


def test_csv_guards_text_and_headings_but_not_negative_numbers():
    table = pd.DataFrame(
        {
            "=a": pd.Categorical(["=1+1", None]),
            "b": ["x;=2", -3],
            "c": np.array([-0.1, np.nan], np.float32),
            "d": pd.array([None, -1], "Int64"),
            "e": [True, False],
        }
    )
    assert csv_text(table) == "'=a,b,c,d,e\n'=1+1,\"x;=2\",-0.1,,True\n,-3,,-1,False\n"


def test_control_characters_are_spelt_out_and_other_text_is_kept():
    assert printable("é\x1b[2J\x9b\r\u202e\n\t") == "é\\x1b[2J\\x9b\\r\\u202e\n\t"
