"""Regions, backgrounds, and what is in a picture but is not cells."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy.spatial.distance import pdist

from plankton_hpc.errors import InputError
from plankton_hpc.lab.measuring.command import measure
from plankton_hpc.storage.measured import read_measured
from tests.lab.measuring.patterns import saved, table
from tests.lab.measuring.test_measure import last, measured, uniform

Y, X = np.mgrid[:256, :256]
FROM_THE_MIDDLE = np.hypot(X - 128, Y - 128)


def spots(centres, width):
    return sum(np.exp(-((X - x) ** 2 + (Y - y) ** 2) / (2 * width**2)) for x, y in centres)


def colonies(seed=0):
    """Twenty-five dark ones, near the points of a lattice."""
    random = np.random.default_rng(seed)
    centres = 72 + 28 * np.indices((5, 5)).reshape(2, -1).T + random.uniform(-5, 5, (25, 2))
    return 200 * np.exp(-0.15 * spots(centres, 4)) * random.normal(1, 0.005, X.shape)


def picture(pixels, name="a.png", draw=None):
    image = Image.fromarray(pixels.astype(np.uint8))
    if draw:
        draw(ImageDraw.Draw(image))
    image.save(name, quality=90)
    return name


def count_and_length(found):
    return last(found, "aggregates", "count"), last(found, "structure", "coarsening_length")


def test_a_plain_picture_is_measured_whole_and_raises_no_doubt():
    found = measured(picture(colonies()))
    assert count_and_length(found) == (25, pytest.approx(29, rel=0.05))
    assert (found.inside.all(), found.warnings) == (True, [])
    with pytest.raises(InputError, match="--dish: finds no round rim"):
        measured("a.png", dish=True)


@pytest.mark.parametrize("name", ["a.png", "a.jpg"])
@pytest.mark.parametrize(
    "draw",
    [
        lambda pen: pen.rectangle([205, 240, 245, 243], fill=0),
        lambda pen: pen.text((8, 6), "00:12:30", fill=255, font_size=14),
        lambda pen: (pen.rectangle([0, 0, 70, 20], 0), pen.text((8, 4), "t = 5 min", fill=255)),
    ],
    ids=["bar", "stamp", "stamp on black"],
)
def test_a_bar_or_a_stamp_is_left_out_with_a_note(draw, name):
    report = measure(picture(colonies(), name, draw), "m")
    assert report["aggregate_count"] == 25
    assert report["coarsening_length"] == pytest.approx(29, rel=0.07)
    assert any("scale bar" in note for note in report["notes"])
    assert 0.9 < read_measured(Path("m")).inside.mean() < 1


@pytest.mark.parametrize(
    "dish",
    [
        np.where(abs(FROM_THE_MIDDLE - 120) < 4, 0.7, 1),
        np.where(np.hypot(X - 134, Y - 124) < 116, 1, 0.05),
        np.where(abs(FROM_THE_MIDDLE - 137) < 2, 1.15, 1),
    ],
    ids=["dark rim", "black surround", "bright rim, partly out of view"],
)
def test_a_rim_gets_a_warning_and_dish_leaves_it_out(dish):
    name = picture(colonies() * dish)
    assert "--dish" in measured(name, cells="dark").warnings[0]
    found = measured(name, dish=True)
    assert count_and_length(found) == (25, pytest.approx(29, rel=0.12))
    assert (found.warnings, min(found.lengths) > 205) == ([], True)


def test_pixels_outside_a_mask_count_nowhere():
    keep = (FROM_THE_MIDDLE < 110) & (X + Y < 330)
    mask, junk = saved("mask.png", keep), np.random.default_rng(1).uniform(0, 255, X.shape)
    one, other = (
        measured(picture(np.where(keep, colonies(), rest)), mask=mask) for rest in (200, junk)
    )
    for group in ("structure", "aggregates"):
        for name, variable in one.groups[group].items():
            np.testing.assert_array_equal(variable.values, other.groups[group][name].values)


def test_white_noise_has_the_same_level_through_any_mask():
    name = picture(np.random.default_rng(0).normal(150, 8, X.shape))
    whole, part = (measured(name, cells="dark", mask=mask) for mask in (None, "90,128,80"))
    level, other = (last(each, "structure", "factor")[20:].mean() for each in (whole, part))
    assert other == pytest.approx(level, rel=0.04)


def test_a_fixed_shadow_gets_a_warning_and_a_background_takes_it_out():
    shadow = 1 - 0.3 * spots([(100, 150), (170, 90), (60, 60)], 12)
    frames = [np.roll(colonies(seed), 9 * seed - 30, axis=(0, 1)) for seed in range(7)]
    names = [picture(frame * shadow, f"t{at}.png") for at, frame in enumerate(frames)]
    assert "--background" in measured(*names, cells="dark").warnings[0]
    clean = measured(*(picture(frame, f"c{at}.png") for at, frame in enumerate(frames)))
    for background in ("median", picture(200 * shadow, "blank.png")):
        found = measured(*names, background=background)
        count, length = count_and_length(clean)
        assert count_and_length(found) == (
            pytest.approx(count, abs=1),
            pytest.approx(length, rel=0.1),
        )
        assert found.warnings == []
    alone = picture(colonies() * np.where((X > 90) & (X < 150) & (Y < 120), 0.7, 1))
    assert "--mask or --background" in measured(alone, cells="dark").warnings[0]


def test_a_median_that_holds_the_aggregates_is_refused():
    frames = [200 * (colonies() / 200) ** growth for growth in (0.1, 0.5, 1, 1, 1)]
    names = [picture(frame, f"t{at}.png") for at, frame in enumerate(frames)]
    with pytest.raises(InputError, match="would add its negative"):
        measured(*names, background="median")
    with pytest.raises(InputError, match=r"t0\.png is among the frames"):
        measure(names, "m", background=names[0])


def test_a_blank_leaves_the_lamp_divided_out_of_bright_cells():
    lamp, cells = 1 - 0.6 * (FROM_THE_MIDDLE / 181) ** 2, 20 * (400 / colonies()) ** 2
    dirt = 1 + 0.5 * spots([(30, 200), (220, 60)], 5)
    even = measured(picture(cells), cells="bright")
    blank = picture(80 * lamp * dirt, "blank.png")
    found = measured(picture(cells * lamp * dirt), cells="bright", background=blank)
    assert count_and_length(found) == pytest.approx(count_and_length(even), rel=0.03)


def test_a_dish_of_points_may_be_partly_out_of_view_but_not_widened_by_a_stray():
    points = uniform(12_000, 256, 256)
    points = points[np.hypot(*(points - 128).T) < 120]
    found = measured(table("a.csv", points[abs(points[:, 1] - 128) < 85]), dish=True, bins=8)
    assert (last(found, "rdf", "g"), found.warnings) == (pytest.approx(1, abs=0.04), [])
    assert "stray" in measured(table("a.csv", np.r_[points, [[0, 0]]]), dish=True).warnings[0]


def test_the_lamps_correction_leaves_bright_clumps_equal():
    middle = [(128, 128), (88, 120), (168, 136), (120, 88), (136, 168), (88, 168), (168, 88)]
    light = 10 + 1000 * spots([*middle, (24, 30), (230, 40), (225, 228)], 8)
    name = saved("a.png", np.random.default_rng(0).poisson(light).astype(np.uint16))
    found = measured(name, cells="bright")
    assert count_and_length(found) == (10, pytest.approx(88, rel=0.02))
    sizes = last(found, "aggregates", "size")[:10]
    assert sizes.max() < 1.15 * sizes.min()


def test_one_negative_pixel_does_not_rescale_its_frame():
    frames = np.array([colonies()] * 2, np.float32)
    frames[1, 5, 5] = -1
    names = [saved(f"t{at}.tif", frame) for at, frame in enumerate(frames)]
    first, second = measured(*names, cells="dark").groups["structure"]["factor"].values[:, 5:40]
    assert second.sum() == pytest.approx(first.sum(), rel=0.1)


@pytest.mark.parametrize("depth", [(), (40,)])
@pytest.mark.parametrize("region", ["dish", "circle", "picture"])
def test_even_points_in_any_region_give_1(region, depth):
    points = uniform(12_000, 256, 256, *depth)
    options = {
        "mask": "128,128,100" if region == "circle" else saved("m.png", (X > 170) | (Y % 128 > 70))
    }
    if region == "dish":
        points, options = points[np.hypot(*(points[:, :2] - 128).T) < 120], {"dish": True}
    found = measured(
        table("a.csv", points, "x,y,z"[: 3 + 2 * len(depth)]),
        bins=8,
        r_max=20 if depth else 90,
        **options,
    )
    assert last(found, "rdf", "g")[1:] == pytest.approx(1, abs=0.06)  # The first has few pairs.
    factor = last(found, "structure", "factor")
    assert (factor[:10].mean(), factor[10:].mean()) == (
        pytest.approx(1, abs=0.6),
        pytest.approx(1, abs=0.06),
    )
    count, chance = (last(found, "aggregates", name) for name in ("count", "count_by_chance"))
    assert (abs(count - chance) <= 3 * np.sqrt(chance), found.warnings) == (True, [])


def test_g_in_a_circle_is_the_direct_ratio_of_pairs():
    random = np.random.default_rng(3)
    clumped = np.repeat(uniform(300, 200, 200), 8, axis=0) + random.normal(0, 3, (2400, 2))
    found = measured(table("a.csv", clumped), mask="100,100,90", bins=10, r_max=50)
    kept, even = (
        each[np.hypot(*(each - 100).T) < 89.3] for each in (clumped, uniform(5000, 200, 200))
    )
    seen, expected = (
        np.histogram(pdist(p), 10, (0, 50))[0] / len(p) / (len(p) - 1) for p in (kept, even)
    )
    assert last(found, "rdf", "g") == pytest.approx(seen / expected, rel=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mask": "1,2"}, "neither a picture nor a circle"),
        ({"mask": "900,900,5"}, "outside the field of view"),
        ({"mask": "a.png"}, "is no mask"),
        ({"mask": "small.png"}, "size of the pictures"),
        ({"background": "small.png"}, "size of the pictures"),
        ({"background": "median"}, "a median needs 5 frames"),
    ],
)
def test_a_wrong_region_is_refused(options, message):
    saved("small.png", X[:50] > 99)
    with pytest.raises(InputError, match=message):
        measured(picture(colonies()), **options)
