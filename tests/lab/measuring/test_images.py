"""Pictures as cameras and programs save them."""

import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from plankton_hpc.errors import InputError
from plankton_hpc.lab.measuring.options import Options, in_order
from plankton_hpc.lab.measuring.pictures import Pictures
from tests.lab.measuring.patterns import photo, saved

GREY = photo()
DEEP = GREY.astype(np.uint16) * 3 + 1  # 10 bits of 16, as scientific cameras give
STACK = np.array([GREY, GREY[::-1], GREY[:, ::-1], GREY // 2, GREY // 3])
OPAQUE = np.full_like(GREY, 255)
SHUFFLE = np.random.default_rng(0).permutation(256).astype(np.uint8)


def opened(*names, **options):
    return Pictures([Path(name) for name in names], Options(**options))


def greys(*names, **options):
    return np.array([frame.grey for frame in opened(*names, **options).grey_frames()])


def tiff(pixels, **options):
    tifffile.imwrite("a.tif", pixels, **options)
    return "a.tif"


def palette(name):
    image = Image.fromarray(SHUFFLE[GREY])
    image.putpalette(np.repeat(np.argsort(SHUFFLE), 3).tolist())
    image.save(name)
    return name


def deep_colour_png():
    Path("a.png").write_bytes(imagecodecs.png_encode(np.dstack([DEEP] * 3)))
    return "a.png"


def page_by_page():
    for frame in STACK:
        tifffile.imwrite("a.tif", frame, append=True)
    return "a.tif"


def by_pillow(name, **options):
    first, *others = map(Image.fromarray, STACK)
    first.save(name, save_all=True, append_images=others, **options)
    return name


def with_thumbnail():
    tifffile.imwrite("a.tif", GREY[::4, ::4], subfiletype=1, metadata=None)
    tifffile.imwrite("a.tif", GREY, append=True, metadata=None)
    return "a.tif"


FORMS = {
    "png": (lambda: saved("a.png"), GREY),
    "no suffix": (lambda: saved("a", format="png"), GREY),
    "bmp": (lambda: saved("a.BMP"), GREY),
    "16-bit png": (lambda: saved("a.png", DEEP), DEEP),
    "16-bit colour png": (deep_colour_png, DEEP),
    "rgba": (lambda: saved("a.png", np.dstack([GREY] * 3 + [OPAQUE])), GREY),
    "grey and alpha": (lambda: saved("a.png", np.dstack([GREY, OPAQUE])), GREY),
    "palette png": (lambda: palette("a.png"), GREY),
    "palette tiff": (lambda: palette("a.tif"), GREY * 256.0),
    "one bit": (lambda: saved("a.tif", GREY > 120), GREY > 120),
    "animated png": (lambda: by_pillow("a.png"), STACK),
    "lzw pages": (lambda: by_pillow("a.tif", compression="tiff_lzw"), STACK),
    "appended pages": (page_by_page, STACK),
    "thumbnail first": (with_thumbnail, GREY),
    "float": (lambda: tiff(GREY / 255), GREY / 255),
    "big-endian, tiled": (lambda: tiff(DEEP, byteorder=">", tile=(32, 32), bigtiff=True), DEEP),
    "white is zero": (lambda: tiff(255 - GREY, photometric="miniswhite"), GREY),
    "planes": (lambda: tiff(np.array([DEEP] * 3), photometric="rgb", planarconfig=2), DEEP),
    "colour stack": (lambda: tiff(np.stack([STACK] * 3, -1), compression="zlib"), STACK),
    "imagej slices": (lambda: tiff(STACK, imagej=True, metadata={"axes": "ZYX"}), STACK),
    "imagej, one header": (
        lambda: tiff(STACK, imagej=True, truncate=True, metadata={"axes": "TYX"}),
        STACK,
    ),
    "ome": (lambda: tiff(STACK, ome=True, metadata={"axes": "TYX"}), STACK),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_pixels_that_were_saved(form):
    write, expected = FORMS[form]
    np.testing.assert_allclose(greys(write()), expected.reshape(-1, *GREY.shape), rtol=1e-6)


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_a_jpeg_is_close(mode):
    Image.fromarray(GREY).convert(mode).save("a.jpg", quality=95, progressive=True)
    assert np.abs(greys("a.jpg")[0] - GREY).max() < 5


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif"])
def test_a_crop_is_of_the_picture_as_a_viewer_turns_it(name, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    with Image.open(saved("turned.jpg" if name == "a.jpg" else "turned.png", exif=exif)) as image:
        shown = np.asarray(ImageOps.exif_transpose(image))
    assert np.array_equal(greys(saved(name, exif=exif), crop="5,10,40,70")[0], shown[10:80, 5:45])


def test_channels_are_chosen_by_colour_or_number():
    assert np.array_equal(greys(saved("a.png", np.dstack(STACK[:3])), channel="blue")[0], STACK[2])
    name = tiff(np.stack([STACK, STACK // 2], 1), imagej=True, metadata={"axes": "TCYX"})
    assert np.array_equal(greys(name, channel=2), STACK // 2)
    with pytest.raises(InputError, match="has 2 channels; choose one"):
        opened(name)


def test_a_microscopes_calibration_is_used_and_a_printers_is_not():
    given = {"axes": "TYX", "unit": "micron", "finterval": 2, "tunit": "min"}
    pictures = opened(tiff(STACK, imagej=True, resolution=(0.5, 0.5), metadata=given))
    assert (pictures.scale, pictures.times[1]) == ((2e-6, "m"), 120)
    given = {"axes": "TYX", "PhysicalSizeX": 3.0, "PhysicalSizeY": 3.0, "TimeIncrement": 5.0}
    pictures = opened(tiff(STACK, ome=True, metadata=given))
    assert (pictures.scale, pictures.times[1]) == ((3e-6, "m"), 5)
    assert opened(tiff(GREY, resolution=(300, 300), resolutionunit="inch")).scale.unit == "pixel"


def cut_short(name):
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size * 2 // 3])
    return name


def claiming(side):
    """A PNG whose header claims far more pixels than it holds."""
    data = bytearray(Path(saved("a.png")).read_bytes())
    data[16:24] = struct.pack(">II", side, side)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    Path("a.png").write_bytes(data)
    return "a.png"


REFUSED = {
    "cannot be read": lambda: cut_short(saved("a.jpg")),
    "be read as a picture": lambda: cut_short(by_pillow("a.tif")),
    "read as a picture": lambda: cut_short(tiff(STACK, imagej=True, metadata={"axes": "TYX"})),
    "limit of 160,000,000 pixels": lambda: claiming(13_000),
    "160,000,000 pixels": lambda: claiming(100_000),
    "limit of 20,000 frames": lambda: tiff(shape=(20_001, 16, 16), dtype="u1", pixels=None),
    "project or split": lambda: tiff(np.stack([STACK] * 2), metadata={"axes": "TRYX"}),
    "partly transparent": lambda: saved("a.png", np.dstack([GREY, GREY])),
    "not numbers": lambda: tiff(np.where(GREY > 150, np.nan, GREY)),
    "all of one shade": lambda: saved("a.png", OPAQUE),
    "too few": lambda: saved("a.png", GREY[:8]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_picture_that_cannot_be_trusted_is_refused(message):
    name = REFUSED[message]()
    with pytest.raises(InputError, match=message):
        greys(name)


@pytest.mark.parametrize(
    "names",
    [
        ["t2.png", "t10.png", "t100.png"],
        ["t0.25.png", "t0.5.png", "t1.png"],
        ["2024.3.9.png", "2024.3.10.png", "2024.11.1.png"],
    ],
)
def test_numbered_files_go_by_their_numbers(names):
    assert in_order([Path(name) for name in names[::-1]]) == [Path(name) for name in names]


def test_other_files_stay_as_given():
    paths = [Path(name) for name in ("start.png", "middle.png", "end.png")]
    assert in_order(paths) == paths
