"""Tables of cells with several variables, on any lattice and with empty cells; and elements.csv, which is one."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from ra_layout import InputError
from ra_layout.layout.cell_table import in_cell_order
from ra_layout.layout.lattice import cell_centres
from ra_layout.readers.cell_table import read_cell_table
from ra_layout.writers.tables.layout_csv import write_elements
from tests.any_boards import with_empty_cells
from tests.any_cells import design_of, tables_of
from tests.layouts import random_layout
from tests.test_damaged_data import workbook

TWO = "x_mm,y_mm,size_y_mm,size_x_mm\n7,6,4,5\n-7,6,,\n7,-6,6,7\n-7,-6,8,9\n"


def read(tmp_path, text, name="rectangle"):
    (tmp_path / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_cell_table(tmp_path / "t.csv", design_of(name).element)


@pytest.mark.parametrize(
    "text",
    [
        TWO,
        workbook(TWO),
        TWO.replace(",,", ",-,-").replace(",", " "),
        "X;Y;SizeY (um);Size X [cm];turn\n7;6;4000;0,5;0\n-7;6;;;\n7;-6;6000;0,7;360\n-7;-6;8000;0,9;0",
    ],
    ids=["plain", "workbook", "blanks", "units"],
)
def test_columns_are_found_by_name_and_a_blank_row_is_an_empty_cell(tmp_path, text):
    table = read(tmp_path, text)
    np.testing.assert_array_equal(table.values, [[5, 4], [np.nan, np.nan], [7, 6], [9, 8]])
    assert table.is_empty.tolist() == [False, True, False, False]


def test_a_table_of_phases_may_leave_a_cell_empty(tmp_path):
    table = read(tmp_path, "x,y,phase_deg\n7,6,10\n-7,6,\n7,-6,200\n")
    assert table.values is None and table.is_empty.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TWO.replace("6,7", "6,"), "line 4: 'size_x_mm' is empty"),
        (TWO.replace(",,", ""), "line 3 stops before 'size_x_mm'"),
        (TWO.replace("8,9\n", ","), "line 5 stops before"),
        (TWO.replace(",,", ",#N/A,#N/A"), "line 3: 'size_x_mm' is #N/A"),
        (TWO.replace(",,", ",NaN,NaN"), "is NaN, not a number"),
        (TWO.replace("size_x_mm", "phase_deg"), "size_x_mm and size_y_mm or phase_deg"),
        ("x,y,size_x,size_y,turn_deg\n7,6,4,5,0\n-7,6,4,5,30\n", "line 3: 'turn_deg' is 30 deg, and the design fixes"),
        ("x,y,size_x,size_y,turn\n7,6,4,5,0\n-7,6,4,5,1.57\n", "Title it turn_deg or turn_rad"),
    ],
)
def test_a_damaged_row_is_not_taken_for_an_empty_cell(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


@pytest.mark.parametrize("name", ["triangular", "honeycomb", "turned", "slotted-patch"])
def test_elements_csv_reads_back_to_the_same_cells(tmp_path, name):
    whole = random_layout(**tables_of(name, aperture={"diameter_mm": 70}))
    write_elements(with_empty_cells(whole, [0, 5]), tmp_path / "t.csv")
    expected = whole.values.copy()
    expected[[0, 5]] = np.nan
    with (tmp_path / "t.csv").open() as file:
        rows = list(csv.DictReader(file))
    written = [[float(row[variable] or "nan") for variable in whole.variable_names] for row in rows]
    np.testing.assert_array_equal(written, expected)
    table = read_cell_table(tmp_path / "t.csv", whole.design.element)
    shuffled = table.take(np.random.default_rng(0).permutation(len(rows)))
    ordered = in_cell_order(shuffled, whole.design.aperture, whole.x_mm, whole.y_mm)
    np.testing.assert_array_equal(ordered.values, expected)


def test_a_row_between_a_triangular_lattices_cells_is_refused(tmp_path):
    aperture = design_of("triangular").aperture
    table = read(tmp_path, "x,y,phase_deg\n8,6.5,0\n0,-6.5,90\n")
    with pytest.raises(InputError, match=r"line 3: \(8, -6.5\) mm is off the lattice of 16 by 13 mm, triangular"):
        in_cell_order(replace(table, x_mm=np.array([8, 8])), aperture, *cell_centres(aperture))
    with pytest.raises(InputError, match=r'suits aperture.centre = \["cell", "corner"\]'):
        in_cell_order(replace(table, x_mm=np.array([0, 8])), aperture, *cell_centres(aperture))
