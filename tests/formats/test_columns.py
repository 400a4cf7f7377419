import pandas as pd
import pytest

from kinsim import InputError, KinsimWarning
from kinsim.formats.columns import read_columns

WANTED = {"district": ("text", "name"), "imr": ("number", "infant mortality")}


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("district,imr\nNorth 24 Parganas,0.031\nMahé,0.012", [2, 3]),
        ("India, 2011\n\nName;x;IMR (per birth)\nNorth 24 Parganas;a;0,031\n;;\nMahé;b;0,012\n"
         "Total;;0,02\n\nCensus\nSource: a survey, 2011\n", [4, 6]),
        ("District           Infant mortality\nNorth 24 Parganas  0.031\nMahé               0.012\n"
         "These figures are provisional", [2, 3]),
    ],
)  # fmt: skip
def test_columns_are_found_by_name_and_indexed_by_line(saved, text, lines):
    frame = read_columns(saved(text), WANTED, {"state": "text"})
    assert frame.to_dict("list") == {
        "district": ["North 24 Parganas", "Mahé"],
        "imr": [0.031, 0.012],
    }
    assert frame.index.tolist() == lines


def test_ages_are_lower_bounds_and_optional_cells_may_be_empty(saved):
    text = "Age group,lx,Lx\n<1,100 000,5\n01-Apr,98 325,\n5+,950,7\nTotal,,12"
    frame = read_columns(saved(text), {"age": "age", "lx": "number"}, {"Lx": "number"})
    assert frame.fillna(-1).to_numpy().tolist() == [[0, 100000, 5], [1, 98325, -1], [5, 950, 7]]


def test_a_guessed_code_page_is_shown_where_it_changes_a_name(saved):
    path = saved("district,imr\nŁódź,0.01", encoding="cp1250")
    with pytest.warns(KinsimWarning, match="read as cp1252"):
        read_columns(path, WANTED)
    assert read_columns(path, WANTED, encoding="cp1250").district.tolist() == ["Łódź"]


@pytest.mark.parametrize("name", ["Тихий Лес", "Москва", "Липецк".upper()])
def test_a_single_cyrillic_name_shows_its_code_page(saved, name):
    with pytest.warns(KinsimWarning, match="read as cp1251"):
        frame = read_columns(saved(f"district,imr\n{name},0.01", encoding="cp1251"), WANTED)
    assert frame.district.tolist() == [name]


def test_parquet_keeps_a_named_index(tmp_path):
    pd.DataFrame({"imr": [1.234, 2.5]}, pd.RangeIndex(7, 9, name="name")).to_parquet(tmp_path / "t")
    frame = read_columns(tmp_path / "t", WANTED, decimal=",")
    assert frame.to_dict("list") == {"district": ["7", "8"], "imr": [1.234, 2.5]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("district,rate\nGaya,0.05", "line 1: no column is headed 'imr'.*district, rate"),
        ("district,imr,imr\nGaya,0.05,0.04", "line 1: .*could each be imr"),
        ("district,imr\nGaya,0.05\nNorth 24 Parganas,", "line 3: imr is missing"),
        ("district,imr\nGaya,0.05\nPatna,see the note", "line 3: imr is 'see the note'"),
        ("district,imr\nGaya,0,05\nPatna,0.04", "line 2: the row has 3 cells"),
        ("district,imr\n", "no rows below the header"),
    ],
)
def test_a_fault_in_a_column_is_named_with_its_line(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_columns(saved(text), WANTED)


def test_a_dirty_cell_is_named_rather_than_taken_for_another_delimiter(saved):
    with pytest.raises(InputError, match=r"line 2.*about 0\.085"):
        read_columns(saved("district,state,sex,imr\nUdupi,Karnataka,male,about 0.085"), WANTED)
