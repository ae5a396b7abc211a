"""Microscopes' stacks, and films."""

from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
import tifffile
from PIL import Image

from plankton_hpc.errors import InputError
from plankton_hpc.lab.measuring.command import measure
from tests.lab.measuring.test_images import GREY, STACK, cut_short, greys, opened, tiff
from tests.lab.measuring.test_measure import measured

OME = '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{}">{}</OME>'


def uuid(number):
    return f"urn:uuid:{number:08}-0000-0000-0000-000000000000"


def in_two_files(companion):
    """Four times of two channels, the second half as bright."""
    planes = "".join(
        f'<TiffData FirstT="{at // 2}" FirstC="{at % 2}" IFD="{at % 4}" PlaneCount="1">'
        f'<UUID FileName="part{at // 4}.ome.tif">{uuid(at // 4)}</UUID></TiffData>'
        for at in range(8)
    )
    image = (
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint8" SizeX="120" '
        'SizeY="90" SizeZ="1" SizeC="2" SizeT="4" PhysicalSizeX="500" PhysicalSizeXUnit="nm" '
        f'TimeIncrement="2" TimeIncrementUnit="min">{planes}</Pixels></Image>'
    )
    if companion:
        Path("all.companion.ome").write_text(OME.format(uuid(9), image))
        image = f'<BinaryOnly MetadataFile="all.companion.ome" UUID="{uuid(9)}"/>'
    pages = np.stack([STACK[:4], STACK[:4] // 2], axis=1).reshape(2, 4, *GREY.shape)
    for part, own in enumerate(pages):
        text = OME.format(uuid(part), image)
        tifffile.imwrite(
            f"part{part}.ome.tif", own, photometric="minisblack", metadata=None, description=text
        )
    return "part0.ome.tif", "part1.ome.tif"


@pytest.mark.parametrize("companion", [False, True])
def test_a_stack_in_several_files_keeps_its_times_and_channels(companion):
    names = in_two_files(companion)
    assert np.array_equal(greys(*names, channel=2), STACK[:4] // 2)
    pictures = opened(*names, channel=1)
    assert (pictures.times.tolist(), pictures.scale.size) == (
        [0, 120, 240, 360],
        pytest.approx(5e-7),
    )
    assert np.array_equal(greys(names[1], channel=1), STACK[2:4])
    assert "2 more frames" in opened(names[1], channel=1).notes[0]
    with pytest.raises(InputError, match="has 2 channels"):
        opened(*names)


def test_depths_are_averaged_and_are_no_times():
    given = {"axes": "ZYX", "unit": "um", "spacing": 3, "finterval": 60}
    assert greys(tiff(STACK, imagej=True, metadata=given)) == pytest.approx(
        STACK.mean(axis=0)[None]
    )
    scaled = tiff(STACK, imagej=True, resolution=(2, 2), metadata=given | {"spacing": 0.5})
    assert len(greys(scaled)) == len(STACK)  # That spacing only repeats the size of a pixel.
    both = tiff(np.array([STACK, STACK // 2]), imagej=True, metadata={"axes": "TZYX"})
    assert greys(both)[1] == pytest.approx((STACK // 2).mean(axis=0))


def test_the_times_that_were_recorded_come_before_those_asked_for():
    given = {"axes": "TYX", "TimeIncrement": 1.0, "Plane": {"DeltaT": [0.0, 2.5, 5.0, 12.0]}}
    name = tiff(STACK[:4], ome=True, photometric="minisblack", metadata=given)
    assert measured(name, cells="dark").times.tolist() == [0, 2.5, 5, 12]


@pytest.mark.parametrize(
    ("dots", "tag", "unit"),
    [(1e4 / 0.65, "CENTIMETER", "um"), (1 / 0.65, None, "\\u03BCm"), (1 / 650, None, "nm")],
)
def test_a_calibration_is_read_as_imagej_reads_it(dots, tag, unit):
    name = tiff(
        GREY, imagej=True, resolution=(dots, dots), resolutionunit=tag, metadata={"unit": unit}
    )
    assert opened(name).scale.size == pytest.approx(0.65e-6)


def test_pixels_need_not_be_square():
    name = tiff(GREY, imagej=True, resolution=(1, 1 / 1.012), metadata={"unit": "um"})
    assert measured(name).lengths == pytest.approx((120e-6, 90 * 1.012e-6))


def test_imagejs_inverted_display_changes_no_number():
    name = tiff(GREY, photometric="miniswhite", metadata=None, description="ImageJ=1.54u\n")
    assert np.array_equal(greys(name)[0], GREY)


def test_uncompressed_ycbcr_gives_its_colours():
    Image.fromarray(np.dstack(STACK[:3])).convert("YCbCr").save("a.tif")
    assert np.abs(greys("a.tif", channel="green")[0] - STACK[1]).max() < 3


@pytest.mark.parametrize("shift", [0, 4])
def test_a_12_bit_camera_that_clips_gets_a_note(shift):
    name = tiff(np.minimum(GREY * 30.0, 4095).astype(np.uint16) << shift)
    assert any("clipped" in note for note in measure(name, "m", cells="dark")["notes"])


def film(name, codec, stamps=range(5), pixel_width=1, **options):
    with av.open(name, "w") as container:
        stream = container.add_stream(codec, rate=4, width=120, height=90, options=options)
        stream.pix_fmt, stream.bit_rate = "yuvj420p" if codec == "mjpeg" else "yuv420p", 10**7
        stream.codec_context.sample_aspect_ratio = Fraction(pixel_width)
        for stamp, grey in zip(stamps, STACK, strict=True):
            frame = av.VideoFrame.from_ndarray(np.dstack([grey] * 3), format="rgb24")
            frame.pts, frame.time_base = stamp, Fraction(1, 4)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return name


@pytest.mark.parametrize(
    ("name", "codec", "stamps"),
    [
        ("a.mp4", "h264", [0, 1, 2, 3, 4]),
        ("a.MOV", "mpeg4", [0, 1, 3, 4, 8]),
        ("a.avi", "mjpeg", range(5)),
    ],
)
def test_a_film_gives_its_frames_in_order_with_their_times(name, codec, stamps):
    assert np.abs(greys(film(name, codec, stamps)) - STACK).mean(axis=(1, 2)).max() < 2
    assert measured(name, cells="dark").times.tolist() == [stamp / 4 for stamp in stamps]
    assert measured(name, cells="dark", every="1 min").times[-1] == 240
    with pytest.raises(InputError, match=r"cannot be read|cut short"):
        greys(cut_short(name))


def test_a_films_pixels_need_not_be_square():
    assert measured(film("a.mp4", "h264", pixel_width=2), cells="dark").lengths == (120, 45)


def test_a_playlist_named_like_a_film_opens_nothing_else():
    Path("list.mp4").write_text(f"ffconcat version 1.0\nfile {film('a.avi', 'mjpeg')}\n")
    with pytest.raises(InputError, match="cannot be read"):
        opened("list.mp4")


@pytest.mark.parametrize("name", ["a.nd2", "a.czi"])
def test_a_makers_own_format_gets_the_way_to_convert_it(name):
    Path(name).write_bytes(b"\0" * 64)
    with pytest.raises(InputError, match="convert it to OME-TIFF"):
        measure(name, "m")
