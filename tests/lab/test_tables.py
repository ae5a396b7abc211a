"""Tables and quantities as labs write them."""

import numpy as np
import pytest

from plankton_hpc.errors import InputError
from plankton_hpc.reading import large_tables, limits, quantities
from plankton_hpc.reading.large_tables import LargeTable
from plankton_hpc.reading.tracker_columns import (
    AXIS_KEYS,
    POINT_KEYS,
    TRACK_KEYS,
    find_columns,
    open_tables,
)

POINTS = [[1.5, 3.25], [-2.0, 4.5]]
SAME_TABLE = {
    "plain": "x,y\n1.5,-2\n3.25,4.5\n",
    "swapped, with an index": ",Y,X\n0,-2,1.5\n1,4.5,3.25",
    "title and notes": "Well 3, 20, 21\n\nx,y\n# first\n1.5,-2\n,\n3.25,4.5\n\n",
    "decimal commas": "sep=;\nx;y\n1,5;-2\n3,25;4,5\n",
    "quoted decimal commas": 'x,y\n"1,5","-2"\n"3,25","4,5"\n',
    "tabs": "x\ty\t\r\n1,5\t\N{MINUS SIGN}2\t\r\n3,25\t4,5\t\r\n",
    "old line ends": "x,y\r1.5,-2\r3.25,4.5\r",
    "savetxt": "# x y\n1.5e+00 -2.0e+00\n3.25e+00 4.5e+00\n",
    "aligned, with row names": '  "x"   "y"\n"1"  1.5  -2\n"2"  3.25  4.5\n',
    "an entry over two lines": 'note,x,y\n"a,\nb",1.5,-2\nc,3.25,4.5\n',
    "a stray quote in the title": '"Run 3\n"x","y"\n1.5,-2\n3.25,4.5\n',
    "a heading of several words": "x\ty\tarea in x or z\n1.5\t-2\t7\n3.25\t4.5\t7\n",
    "an error in the first row": "x,y,ratio\n1.5,-2,#DIV/0!\n3.25,4.5,1\n",
    "an error in the first column": "ratio,x,y\n1,1.5,-2\n#N/A,3.25,4.5\n",
    "spaced semicolons": "x ; y ; t in frames\n1.5 ; -2 ; 0\n3.25 ; 4.5 ; 1\n",
    "a quoted header in a comment": '# "#" "X" "Y"\n1 1.5 -2\n2 3.25 4.5\n',
    "rows named with a hash": "cell,x,y\n#1,1.5,-2\n# a note\n#2,3.25,4.5\n",
    "a row commented out": "x,y\n1.5,-2\n#1,7\n3.25,4.5\n",
    "trackmate": "LABEL,POSITION_X,POSITION_Y\nLabel,X,Y\nLabel,X,Y\n,(micron),(micron)\n"
    "ID1,1.5,-2\nID2,3.25,4.5\n",
}


def table_of(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "table.csv"
    path.write_bytes(text.encode(encoding))
    return LargeTable(path, [key for keys in AXIS_KEYS.values() for key in keys])


def axes(table):
    return [table.find(AXIS_KEYS[axis]) for axis in "xy"]


def points(table):
    return [column.tolist() for column in table.read(axes(table))]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_gives_the_same_points(tmp_path, form, encoding):
    assert points(table_of(tmp_path, SAME_TABLE[form], encoding)) == POINTS


@pytest.mark.parametrize("text", ["1.5,-2\n3.25,4.5\n", "1,5;-2\n3,25;4,5\n", "1,5 -2\n3,25 4,5\n"])
def test_a_table_with_no_header_has_numbered_columns(tmp_path, text):
    table = table_of(tmp_path, text)
    assert not table.has_header
    assert np.array_equal(table.read([table.named("1"), table.named("2")]), POINTS)


@pytest.mark.parametrize(
    "head", ["x (µm),y [µm]", "x_um,y_um", "X / µm,Y / µm", "x,y\nµm,µm", "x,y\n(micron),(micron)"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "cp437"])
def test_units_are_read_from_the_head(tmp_path, head, encoding):
    table = table_of(tmp_path, f"{head}\n1.5,-2\n3.25,4.5\n", encoding)
    sizes = [quantities.unit_size(table.path, column, "m") for column in axes(table)]
    assert sizes == [1e-6, 1e-6]
    assert points(table) == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,5,2,5\n3,5,4,5\n", ":2: has 4 entries.*semicolons"),
        ("x,y,area\n1,2,3\n1,2", ":3: has 2 entries"),
        ("x\ty\n1,234\t2,345\n", ":2: the comma in '1,234' is ambiguous"),
        ("x;y\n1,5;2.5\n", "ambiguous"),
        ("x;y\n980;2\n1.250;3\n", "ambiguous"),
        ("x,y\n1,2\n\n3,four\n", ":4: 'four' in column 'y'"),
        ("x,y\n1,inf\n", "not a finite number"),
        ("x,y\n1,2\nx,y\n3,4\n", "separate files"),
        ("x,X,y\n1,2,3\n", "rename or remove one"),
        ("x,y\n", "no rows of numbers"),
        ("", "no rows of numbers"),
        ("PK\x03\x04\0\0\0a", "not a table in plain text"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        points(table_of(tmp_path, text))


def test_spaces_in_a_label_do_not_outweigh_commas(tmp_path):
    table = table_of(tmp_path, "1.5, -2, a b\n3.25, 4.5, well 7 8\n")
    assert np.array_equal(table.read(table.columns[:2]), POINTS)


@pytest.mark.parametrize("keys", [POINT_KEYS, TRACK_KEYS], ids=["points", "tracks"])
@pytest.mark.parametrize("heading", ["frame_id", "Frame index", "ImageNumber", "Slice n"])
def test_points_and_tracks_know_the_same_headings(tmp_path, keys, heading):
    table = table_of(tmp_path, f"id,{heading},x,y\n1,0,1.5,-2\n")
    assert find_columns(table, keys, {}).frame.text == heading


def test_the_numbers_of_chosen_columns_are_not_sought_as_headings(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("1, 2, cell a\n3, 4, cell b\n")
    choices = {"x": "1", "y": "2"}
    [table] = open_tables([path], POINT_KEYS, choices)
    assert np.array_equal(
        table.read(find_columns(table, POINT_KEYS, choices).axes), [[1, 3], [2, 4]]
    )


def test_labels_keep_their_codes_from_one_piece_to_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(large_tables, "_CHUNK", 8)
    table = table_of(tmp_path, "id,x,y\n7,1,1\n7.1,2,\n7.0,3,1\n,4,1\n7.10,5,1\n-1,6,1\n")
    y, codes = table.read([table.named("y")], [table.named("id")])
    assert codes.tolist() == [0, 1, 0, -1, 2, -1]
    assert np.isnan(y).tolist() == [False, True, False, False, False, False]


def test_too_many_rows_are_refused_unparsed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LARGE_TABLE_ROWS", 1000)
    with pytest.raises(InputError, match="limit of 1,000 rows"):
        table_of(tmp_path, "x,y\n" + "1,2\n" * 2000)


def test_quantities():
    assert quantities.read_length("1.3um", "--pixel") == 1.3e-6
    assert quantities.read_length("1.3 µm/px", "--pixel") == 1.3e-6
    assert quantities.read_duration("2 min", "--every") == 120
    for rate in (14.2, "14.2fps", "14.2 Hz"):
        assert quantities.read_frame_rate(rate, "--fps") == 14.2
    for wrong in ("1.3", "0um", "-1um", "3s", "1,3um"):
        with pytest.raises(InputError, match="--pixel: "):
            quantities.read_length(wrong, "--pixel")
