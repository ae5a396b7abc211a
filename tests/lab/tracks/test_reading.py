"""Tracks as trackers write them, and what must be refused."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

from plankton_hpc.errors import InputError
from plankton_hpc.lab.tracks.calibration import Calibration
from plankton_hpc.lab.tracks.reading import read_tracks

# Track, frame, x and y in um, at 20 frames a second. The second track has a gap.
ROWS = [(7, 0, 1, 2), (7, 1, 3, 2), (7, 2, 5, 3), (2, 1, 9, 8), (2, 2, 8, 7), (2, 4, 6, 4)]
IN_PIXELS = {"pixel": "0.5um", "fps": 20}
TRACKMATE = (
    "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME\n"
    "Label,Spot ID,Track ID,X,Y,Z,T,Frame\nLabel,Spot ID,Track ID,X,Y,Z,T,Frame\n"
    ",,,({0}),({0}),({0}),(sec),"
)


def write(header, row, rows=ROWS, name="a.csv"):
    """`row` is a format of track c, frame f, seconds s, x and y in um, X and Y in pixels, row i."""
    lines = [
        row.format(c=c, f=f, s=f / 20, ms=f * 50, x=x, y=y, X=2 * x, Y=2 * y, i=i)
        for i, (c, f, x, y) in enumerate(rows)
    ]
    Path(name).write_text("\n".join([header, *lines]))
    return Path(name)


def read(*paths, columns=None, **flags):
    names = ("pixel", "pixel_z", "fps", "length_unit", "time_unit", "dpi")
    return read_tracks(paths, Calibration.read(*map(flags.get, names)), columns)


def assert_are_the_rows(recording):
    tracks = recording.tracks
    assert recording.frame == pytest.approx(0.05)
    assert tracks.track.tolist() == [0, 0, 0, 1, 1, 1]
    assert np.diff(tracks.clock)[[0, 1, 3, 4]].tolist() == [1, 1, 1, 2]
    np.testing.assert_allclose(tracks.position * 1e6, np.array(ROWS)[:, 2:])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("header", "row", "flags"),
    [
        (TRACKMATE.format("micron"), "ID{i},{i},{c},{x},{y},0.0,{s},{f}", {}),
        (TRACKMATE.format("pixel"), "ID{i},{i},{c},{X},{Y},0.0,{f},{f}", IN_PIXELS),
        ("frame,y,x,mass,particle", "{f},{Y},{X},3.5,{c}.0", IN_PIXELS),
        (",y,x,frame,particle", "{i},{Y},{X},{f},{c}", IN_PIXELS),
        ("frame,y,x,frame,particle", "{f},{Y},{X},{f},{c}", IN_PIXELS),
        ("id,ImageNumber,x,y", "{c},{f},{X},{Y}", IN_PIXELS),
        ("ID,t,x,y,z", "{c},{f},{X},{Y},0", IN_PIXELS),
        ("ID,t,x,y,z", "{c},{s},{X},{Y},", IN_PIXELS),
        ("track;time (ms);x (µm);y (µm)", "cell {c};{ms};{x},0;{y},0", {}),
        ("track,time_s,x_um,y_um", "{c},{s},{x},{y}", {"fps": 20}),
        ("track,t,x,y", "{c},{ms},{x},{y}", {"length_unit": "um", "time_unit": "ms"}),
        (
            "track,t (s),x (um),y",
            "{c},{f},{X},{Y}",
            IN_PIXELS | {"length_unit": "px", "time_unit": "frames"},
        ),
        ("", "{c} {f} {X} {Y}", IN_PIXELS | {"columns": "track=1,frame=2,x=3,y=4"}),
        ("who,when,u,v", "{c},{f},{X},{Y}", IN_PIXELS | {"columns": "track=who,time=when,x=u,y=v"}),
        ("well,id,frame,x,y", "{c},1,{f},{X},{Y}", IN_PIXELS | {"columns": {"track": "well+id"}}),
    ],
)
def test_every_form_gives_the_same_tracks(header, row, flags, order):
    assert_are_the_rows(read(write(header, row, ROWS[::order]), **flags))


@pytest.mark.parametrize(
    ("header", "row", "flags", "fix"),
    [
        (
            TRACKMATE.format("micron"),
            "ID{i},{i},{c},{x},{y},0,{f},{f}",
            {},
            "equal the frame.*--fps",
        ),
        (TRACKMATE.format("pixel"), "ID{i},{i},{c},{x},{y},0,{s},{f}", {}, "--pixel 1.3um"),
        ("id,t,x,y", "{c},{f},{x},{y}", {"fps": 20}, "--pixel 1.3um.*--length-unit"),
        ("id,t,x,y", "{c},{f},{x},{y}", {"pixel": "1um"}, "--fps.*--time-unit"),
        ("id,frame,x,y", "{c},{f},{x},{y}", {"pixel": "1um"}, "time is in frames"),
        ("id,t,x,y", "{c},{ms},{x},{y}", IN_PIXELS, "steps of 50.*--time-unit"),
        ("id,t (s),x,y", "{c},{f},{x},{y}", IN_PIXELS, "1 frames a second, and --fps 20"),
        ("id,frame,x (um),y (um)", "{c},{f},{x},{y}", IN_PIXELS, "have a unit already"),
        ("id,frame,x (kg),y", "{c},{f},{x},{y}", IN_PIXELS, "no unit of length"),
        ("frame,x,y", "{f},{x},{y}", IN_PIXELS, "--columns track=NAME"),
        ("id,frame,x,y", "{i},{f},{x},{y}", IN_PIXELS, "no track has two points"),
        ("id,frame,x,y", "1,{f},{x},{y}", IN_PIXELS, r"two points at time 1.*well\+id"),
        ("id,frame,x,y", "{c},{f},{x}e300,{y}", IN_PIXELS, "a kilometre"),
        ("id,frame,x,y", "{c},{f},,{y}", IN_PIXELS, "no row has"),
        ("id,frame,x,y", "{c},{f},{x},{y}", IN_PIXELS | {"columns": "z=w"}, "no column 'w'"),
        ("id,frame,x,y", "{c},{f},{x},{y}", IN_PIXELS | {"columns": "id"}, "ROLE=NAME"),
    ],
)
def test_what_is_in_doubt_is_refused_with_the_fix(header, row, flags, fix):
    with pytest.raises(InputError, match=fix):
        read(write(header, row), **flags)


def test_files_that_number_their_tracks_alike_are_kept_apart():
    one = write("id,frame,x,y", "1,{f},{X},{Y}", ROWS[:3])
    other = write("id,t (s),x (um),y (um)", "1,{s},{x},{y}", ROWS[3:], "b.csv")
    assert_are_the_rows(read(one, other, **IN_PIXELS))
    with pytest.raises(InputError, match="given twice"):
        read(one, Path("a.csv").resolve(), **IN_PIXELS)


@pytest.mark.parametrize(
    ("row", "fix"), [("{c},{ms},{x},{y},0", "every 50 s"), ("{c},{s},{x},{y},{x}", "3 dimensions")]
)
def test_unlike_files_are_refused(row, fix):
    header = "id,t (s),x (um),y,z"
    with pytest.raises(InputError, match=fix):
        read(write(header, "{c},{s},{x},{y},0"), write(header, row, name="b.csv"))


def test_z_may_have_a_pixel_of_its_own():
    path = write("id,frame,x,y,z", "{c},{f},{X},{Y},{x}")
    position = read(path, pixel_z="3um", **IN_PIXELS).tracks.position
    np.testing.assert_allclose(position[:, 2], 3 * position[:, 0])


def test_repeated_and_unlinked_rows_are_left_out_with_a_note():
    path = write("id,frame,x,y", "{c},{f},{X},{Y}", [*ROWS, ROWS[0], ("", 1, 5, 5), (-1, 1, 6, 6)])
    recording = read(path, **IN_PIXELS)
    assert_are_the_rows(recording)
    assert "left out 3 rows" in recording.notes[0]


def timed(times):
    return write("id,t (s),x (um),y", "1,{f},{x},0", [(1, t, i, 0) for i, t in enumerate(times)])


def test_rounded_times_give_the_true_rate_and_uneven_ones_are_refused():
    recording = read(timed(np.round(np.delete(np.arange(200), [50, 90, 91]) / 14.2, 2)))
    assert recording.frame == pytest.approx(1 / 14.2, rel=1e-3)
    assert np.bincount(np.diff(recording.tracks.clock)).tolist() == [0, 194, 1, 1]
    with pytest.raises(InputError, match="not evenly spaced"):
        read(timed(np.random.default_rng(0).uniform(1, 3, 200).cumsum()))


def test_a_last_frame_that_comes_early_is_left_out():
    path = write(
        "id,frame,t (s),x (um),y", "1,{i},{f},{x},0", [(1, t, t, 0) for t in (0, 2, 4, 6, 7.6)]
    )
    recording = read(path)
    assert (recording.frame, len(recording.tracks.clock)) == (2, 4)
    assert "left out 1 rows" in recording.notes[0]


def test_a_track_is_cut_where_it_wraps_round_a_box():
    rows = [(1, frame, frame % 25, 0) for frame in range(60)]
    recording = read(write("id,frame,x,y", "{c},{f},{X},{Y}", rows), **IN_PIXELS)
    assert np.bincount(recording.tracks.track).tolist() == [25, 25, 10]
    assert "2 leaps" in recording.notes[0]


def test_headings_of_imagejs_manual_tracking_in_latin_1():
    path = write("Track n°\tSlice n°\tX\tY\tPixel Value", "{c}\t{f}\t{X}\t{Y}\t9", name="a.xls")
    path.write_text(path.read_text(), encoding="latin1")
    assert_are_the_rows(read(path, **IN_PIXELS))


def test_cellprofilers_tracks_are_not_its_object_numbers():
    header = "ImageNumber,ObjectNumber,Location_Center_X,Location_Center_Y,TrackObjects_Label_50"
    path = write(header, "{f},1,{X},{Y},{c}")
    assert_are_the_rows(read(path, **IN_PIXELS))
    assert_are_the_rows(read(path, columns="time=ImageNumber", **IN_PIXELS))


def test_dots_per_inch_get_a_doubt_and_advice_that_gives_the_true_size():
    in_mm = [(c, f, 2 * x * 25.4 / 96, 2 * y * 25.4 / 96) for c, f, x, y in ROWS]
    path = write(TRACKMATE.format("mm"), "ID{i},{i},{c},{x},{y},0.0,{f},{f}", in_mm)
    assert "--dpi" in read(path, fps=20).notes[0]
    with pytest.raises(InputError, match="--dpi"):
        read(path, **IN_PIXELS)
    assert_are_the_rows(read(path, dpi=96, **IN_PIXELS))


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Filmed on Monday"])
    sheet = book.create_sheet("spots")
    for row in [("track", "frame", "x (µm)", "y (µm)"), *ROWS]:
        sheet.append(row)
    book.save("a.xlsx")
    assert_are_the_rows(read(Path("a.xlsx"), fps=20))
    book.active.append([1])
    book.save("a.xlsx")
    with pytest.raises(InputError, match="has numbers in the sheets 'Sheet', 'spots'"):
        read(Path("a.xlsx"), fps=20)


def test_trackmates_session_gives_the_tracks_that_passed_its_filters():
    rows = [*ROWS, (5, 0, 0, 0), (5, 1, 1, 1)]
    spots = "".join(
        f'<Spot ID="{i}" FRAME="{f}" POSITION_T="{f / 20}" POSITION_X="{x}" POSITION_Y="{y}" '
        'POSITION_Z="0.0" VISIBILITY="1"/>'
        for i, (_, f, x, y) in enumerate(rows)
    )
    tracks = "".join(
        f'<Track TRACK_ID="{track}">'
        + "".join(f'<Edge SPOT_SOURCE_ID="{i}" SPOT_TARGET_ID="{i + 1}"/>' for i in sources)
        + "</Track>"
        for track, sources in {7: (0, 1), 2: (3, 4), 5: (6,)}.items()
    )
    Path("a.xml").write_text(
        '<TrackMate><Model spatialunits="micron" timeunits="sec">'
        f"<AllSpots><SpotsInFrame>{spots}</SpotsInFrame></AllSpots><AllTracks>{tracks}</AllTracks>"
        '<FilteredTracks><TrackID TRACK_ID="7"/><TrackID TRACK_ID="2"/></FilteredTracks>'
        "</Model></TrackMate>"
    )
    assert_are_the_rows(read(Path("a.xml")))


def test_trackmates_exported_tracks():
    particles = "".join(
        "<particle>"
        + "".join(f'<detection t="{f}" x="{x}" y="{y}" z="0.0"/>' for _, f, x, y in rows)
        + "</particle>"
        for rows in (ROWS[:3], ROWS[3:])
    )
    Path("a.xml").write_text(
        f'<Tracks spaceUnits="micron" frameInterval="0.05" timeUnits="sec">{particles}</Tracks>'
    )
    assert_are_the_rows(read(Path("a.xml")))
    Path("a.xml").write_text("<svg/>")
    with pytest.raises(InputError, match="is not TrackMate's XML"):
        read(Path("a.xml"))
