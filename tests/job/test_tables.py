"""Tables as laboratories keep them give the right points, or a refusal."""

import json
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from plankton_hpc import InputError, linear_stability, load_job
from tests.job.test_reading import CLEAN, loaded
from tests.support import F1, small_job, write_job

ANGLES = [100.5, 140, 120, 140, 160.25]
TALLY = ((100.5, 1), (120, 1), (140, 2), (160.25, 1))


def model_with(key, content, **options):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    changes = {"model.deposition": F1, key: {"kind": "table", "file": "t.csv"} | options}
    return small_job(changes).cases[0].model


def secretion(content, **options):
    return model_with("model.deposition", content, **options).deposition.points


def turning(content, **options):
    return model_with("model.turning", content, **{"unit": "degrees"} | options).turning


@pytest.mark.parametrize(
    "content",
    [
        b"0,0.01\n0.5,0.002\n1,0",
        b"c,f\r\n0,0.01\r\n0.5,0.002\r\n1,0\r\n",
        b"Run 3, 2 May\n\nc;f\n0;0,01\n;\n0,5;0,002\n1;0\n\n",
        b"2026 measurements\nc\tf\n0\t1e-2\n0.5\t2E-3\n1\t0\n",
        b'sep=,\n"c","f"\n"0","0,01"\n"0,5","0,002"\n"1","0"\n',
        b"# note\n  0   0.01\n 0.5  0.002\n 1 0\n",
        b"f(c),note,Concentration (uM)\n0.01,a,0\n0.002,,0.5\n0,b,1\n",
        b",c,f,\n,0, 0.01,\n,0.5, 0.002,\n,1, 0,\n",
        "c (µM);f\n0;0,01\n0,5;0,002\n1;0\n".encode("cp1252"),
        "c\tf\n0\t0.01\n0.5\t0.002\n1\t0\n".encode("utf-16"),
        b"response,concentration\n0.01,0\n0.002,0.5\n0,1\n",
        b"signal,conc\n0.01,0\n0.002,0.5\n0,1\n",
        b"f,c\n(1/s),(uM)\n0.01,0\n0.002,0.5\n0,1\n",
        b"f;c\nfmol/cell/h;uM\n0,01;0\n0,002;0,5\n0;1\n",
        b"f (1/s) c (uM)\n0.01 0\n0.002 0.5\n0 1\n",
        b"# f c\n0.01 0\n0.002 0.5\n0 1\n",
        b"# secretion data\n0 0.01\n0.5 0.002\n1 0\n",
        b"Secretion against concentration\n0,0.01\n0.5,0.002\n1,0\n",
        b",0,1\n0,0,0.01\n1,0.5,0.002\n2,1,0\n",
        b",level,signal\n3,0,0.01\n7,0.5,0.002\n8,1,0\n",
        b",f\n0,0.01\n0.5,0.002\n1,0\n",
        b'"c" "f"\n"1" 0 0.01\n"2" 0.5 0.002\n"3" 1 0\n',
        b"c f note\n0 0.01 blank\n0.5 0.002\n1 0\n",
        b"c,f,f_sd\n0,0.01,9\n0.5,0.002,9\n1,0,9\n",
        b"0\t\t0.01\n0.5\t0.002\n1\t\t0\n",
        b"c,f\n0,0.009\n0.5,0.002\n0,0.011\n1,0\n1,0\n",
    ],
)
def test_tables_as_people_save_them(content):
    assert secretion(content) == ((0, 0.01), (0.5, 0.002), (1, 0))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,0,01\n0,5,0,002\n", "t.csv:2: has 4 values"),
        ("c,f\n0,1\n1,n/a\n2,3\n", "t.csv:3: 'n/a'"),
        ("c,f\nn/a,1\n1,2\n2,3\n", "t.csv:2: 'n/a'"),
        ("c,f\n0,5,2\n1,5,3\n", "t.csv:2: has 3 values"),
        ("c,f\n0.5,\n1.5,\n", "t.csv:2: has an empty entry"),
        ("0,1\n#DIV/0!,2\n2,3\n", "t.csv:2: '#DIV/0!'"),
        ("0,1O\n1,2\n2,3\n", "t.csv:1: '1O'"),
        ("0,1\n1,\n2,3\n", "t.csv:2: has an empty entry"),
        ("1;1,200\n2;900\n", "t.csv:1: the comma in '1,200' is ambiguous"),
        ("conc,mean,std,count\n0,1,2,3\n1,2,3,4\n", "1 'conc', 2 'mean', 3 'std'.*`columns: "),
        ("conc,rate_sd\n0,1\n1,2\n", "'rate_sd' is out of place"),
        ("signal,glucose concentration\n0,1\n1,2\n", "out of place"),
        ("f,c\nper cell,micromolar\n0,1\n1,2\n", "out of place"),
        (",f\n0,0.1\n1,0.2\n2,0.3\n", "which columns are c and f"),
        ("Secretion rate Concentration\n0 1\n1 2\n", "does not have c and f in order"),
        ("c,f,f\n0,1,2\n1,2,3\n", "which columns are c and f"),
        ("c,f\n1,1\n1,2\n", "has one concentration"),
        ("c,f\n", "no rows of numbers"),
    ],
)
def test_doubtful_tables_are_refused(content, message):
    with pytest.raises(InputError, match=message):
        secretion(content)


def test_a_resolved_job_holds_the_tables_points():
    Path("jobs").mkdir()
    Path("jobs/t.csv").write_text("1,0\n0,0.01\n")
    Path("jobs/a.yaml").write_text(CLEAN)
    job = load_job("jobs/a.yaml", {"model.deposition": {"kind": "table", "file": "t.csv"}})
    Path("jobs/t.csv").unlink()
    assert loaded(job.text).cases[0].model.deposition.points == ((0, 0.01), (1, 0))


@pytest.mark.parametrize(
    "columns", [["conc", "mean"], [2, 3], ["CONC", "3"], {"f": "mean", "c": "conc (uM)"}]
)
def test_a_job_names_the_columns(columns):
    content = "count,conc (uM),mean,std\n3,0,0.01,0.1\n3,1,0.002,0.2\n"
    assert secretion(content, columns=columns) == ((0, 0.01), (1, 0.002))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["c", "g"], "no column 'g'"),
        ([1, 9], "no column '9'"),
        ([1, "c"], "twice"),
        ("c", "1 entr"),
    ],
)
def test_columns_that_cannot_be_had(columns, message):
    with pytest.raises(InputError, match=message):
        secretion("c,f\n0,1\n1,2\n", columns=columns)


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(map(str, ANGLES)),
        pd.Series(ANGLES).to_csv(),
        pd.Series(ANGLES, name="angle").to_csv(),
        pd.Series(ANGLES, name="angle", index=[2, 3, 5, 8, 9]).to_csv(),
        pd.Series(ANGLES, name="Winkel").to_csv(sep=";", decimal=",", index=False),
        pd.DataFrame({"track_id": [4, 4, 7, 7, 7], "turn angle": ANGLES}).to_csv(index=False),
        pd.DataFrame({"angle": ANGLES, "time": range(10, 60, 10), "well": "B2"}).to_csv(),
        '"","x"\n' + "".join(f'"{i}",{a}\n' for i, a in enumerate(ANGLES, 1)),
        '"x"\n' + "".join(f'"{i}" {a}\n' for i, a in enumerate(ANGLES, 1)),
        '"rownames","theta"\n' + "".join(f'"{i}",{a}\n' for i, a in enumerate(ANGLES, 1)),
    ],
    ids=range(10),
)
def test_a_plain_list_of_angles(content):
    commas = {"columns": [1]} if "Winkel" in content else {}
    found = turning(content, **commas)
    assert found.points == TALLY
    for n in (1, 2, 7):
        assert found.moments(np.array(n)) == pytest.approx(np.cos(n * np.radians(ANGLES)).mean())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("angle\n100,5\n120,2\n140,1\n", "comma may be a decimal one"),
        ("0,100\n1,120\n2,140\n", "may be row numbers"),
        ("cell,heading change\n4,100\n9,120\n", "does not seem to be the angle"),
        ("angle,track number\n100,4\n120,9\n", "does not seem to be the count"),
        ("angle\n#DIV/0!\n100\n", "which columns"),
        ("angle;count\n100;1.250\n120;41\n", "the point in '1.250' is ambiguous"),
        ("strain,angle\n4,100\n9,120\n", "out of place"),
        ("angle,before,after\n100,3,4\n120,5,6\n", "which columns"),
        ("count\n3\n4\n", "which columns"),
        ("angle (rad)\n1\n2\n", "in radians, and `unit` is degrees"),
        ("angle\n100\nNA\n", "t.csv:3: 'NA'"),
    ],
)
def test_doubtful_angles_are_refused(content, message):
    with pytest.raises(InputError, match=message):
        turning(content)


def test_histograms_stay_histograms():
    by_degrees = "".join(f"{angle},{angle % 7}\n" for angle in range(181))
    assert turning(by_degrees).points == tuple((angle, angle % 7) for angle in range(181))
    pooled = turning("count,angle\n1,100\n2,120\n3,100\n")
    assert (pooled.binned, pooled.points) == (True, ((100, 4), (120, 2)))
    for heading in ("Number of turns", "track count", "y"):
        assert turning(f"angle,{heading}\n100,4\n120,9\n").points == ((100, 4), (120, 9))
    assert turning("angle_deg,n\n1,5\n2,6\n", unit=None).unit == "degrees"


def test_any_count_of_angles_keeps_its_moments():
    angles = np.random.default_rng(1).vonmises(2.2, 3, 30_000)
    found = turning("\n".join(map(str, angles)), unit="radians")
    orders = np.arange(1, 9)
    expected = np.cos(orders[:, None] * angles).mean(axis=1)
    # Each angle moves within a bin of pi / 2000, about the bin's mean.
    assert found.moments(orders) == pytest.approx(expected, abs=(8 * np.pi / 2000) ** 2 / 8)


def test_a_list_and_its_histogram_give_one_verdict():
    def k_u(content):
        Path("t.csv").write_text(content)
        table = {"kind": "table", "file": "t.csv", "unit": "degrees"}
        return linear_stability(small_job({"model.deposition": F1, "model.turning": table}))[0].k_u

    listed = pd.Series([100, 120, 120, 140], name="angle").to_csv()
    assert k_u(listed) == pytest.approx(k_u("angle,count\n100,1\n120,2\n140,1\n"), rel=0.01)


def test_measured_speeds():
    for content in ("speed (um/s)\n50\n100\n100\n150\n", "n;v\n1;50\n2;100\n1;150\n"):
        speeds = model_with("model.speeds", content).speeds
        assert (speeds.fastest, speeds.mean_square) == (1.5, 1.125)
    typed = small_job({"model.speeds": {"kind": "table", "points": [1, 3, 3]}})
    assert typed.cases[0].model.speeds.points == ((1, 1), (3, 2))


def test_check_says_what_it_read(cli):
    Path("a.csv").write_text(",angle\n0,60\n1,120\n2,120\n3,120\n")
    Path("f.csv").write_text("rate,conc\n0.01,0\n0.008,0.01\n0.002,0.02\n")
    job = write_job(
        {
            "model.turning": {"kind": "table", "file": "a.csv", "unit": "degrees"},
            "model.deposition": {"kind": "table", "file": "f.csv"},
        }
    )
    out = cli("check", job)[1]
    assert "4 rows of a.csv: angle from column 2 'angle', as a plain list; mean cosine -0.25" in out
    assert "c from column 2 'conc', f from column 1 'rate'; f(c_bar) = 0.008" in out
    tables = json.loads(cli("check", job, "--json")[1])["cases"][0]["tables"]
    assert (tables["model.turning"]["rows"], tables["model.deposition"]["f_at_c_bar"]) == (4, 0.008)


def some_columns(rng, columns, spellings, units, has_header):
    """(heading, unit, cells) of each. Only a known heading can tell of a new order."""
    rows, names = len(columns[0]), [rng.choice(known) for known in spellings]
    table = list(zip(names, units, columns, strict=True))
    if has_header:
        extras = [("std", "", 0.25), ("replicate", "", 2), ("note", "", "ok"), ("pH", "", 7.5)]
        chosen = rng.sample(extras, rng.choice([0, 0, 1, 2]))
        table += [(name, unit, [value] * rows) for name, unit, value in chosen]
        if not UNKNOWN.issuperset(names):
            rng.shuffle(table)
    if index := rng.choice([None, None, "pandas", "R", "reset"]):
        numbers = [f'"{row + 1}"' if index == "R" else row for row in range(rows)]
        table.insert(0, ("Unnamed: 0" if index == "reset" else "", "", numbers))
    return table


def some_text(rng, table, delimiter, has_header):
    form = rng.choice(["bare", "bare", "in heading", "row", "(row)"])
    point = rng.choice(".,") if delimiter != "," and len(table) > 1 else "."
    header = [[f"{n} ({u})" if u and form == "in heading" else n for n, u, _ in table]]
    if "row" in form:
        header.append([form.replace("row", unit) if unit else "" for _, unit, _ in table])
    if delimiter == " ":
        header = [[f'"{cell}"' for cell in line] for line in header]
    rows = zip(*(cells for *_, cells in table), strict=True)
    body = [[str(cell).replace(".", point) for cell in row] for row in rows]
    title = rng.choice([[], [], ["Strain B on the third day"], ["# from the plate reader", ""]])
    lines = title + [delimiter.join(line) for line in header * has_header + body]
    return rng.choice(["\n", "\r\n"]).join(lines)


UNKNOWN = {"level", "signal", "value", "seen"}
C_AND_F = (["c", "Conc", "concentration", "level"], ["f", "f(c)", "Secretion rate", "signal"])
ANGLE_AND_COUNT = (["angle", "Turn angle", "theta", "value"], ["count", "Frequency", "n", "seen"])


@pytest.mark.parametrize(
    ("read", "points", "columns", "spellings", "units"),
    [
        (secretion, ((0, 0.01), (0.5, 0.002), (2, 0.001)), None, C_AND_F, ["uM", "1/s"]),
        (turning, ((100, 2), (120, 5), (140, 3)), None, ANGLE_AND_COUNT, ["deg", ""]),
        (turning, TALLY, [ANGLES], ANGLE_AND_COUNT[:1], ["deg"]),
    ],
    ids=["secretion", "histogram", "list"],
)
def test_any_layout_gives_the_same_points_or_a_refusal(read, points, columns, spellings, units):
    rng, columns = random.Random(10), columns or list(zip(*points, strict=True))
    for _ in range(200):
        has_header, delimiter = rng.random() < 0.85, rng.choice(",;\t| ")
        table = some_columns(rng, columns, spellings, units, has_header)
        text = some_text(rng, table, delimiter, has_header)
        is_clear = has_header and delimiter != " "
        is_clear &= all(name not in {*UNKNOWN, "std", "pH"} for name, *_ in table)
        try:
            found = read(text.encode(rng.choice(["utf-8-sig", "utf-16"])))
        except InputError:
            assert not is_clear, text
        else:
            assert getattr(found, "points", found) == points, text
