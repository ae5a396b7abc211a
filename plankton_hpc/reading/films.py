"""Films, decoded by FFmpeg through PyAV, a frame at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from plankton_hpc.arrays import Array
from plankton_hpc.errors import InputError
from plankton_hpc.extras import lab_library
from plankton_hpc.reading.images import ImageFile, check_size, decoding

# FFmpeg also knows playlists, which would open other files and addresses.
_CONTAINERS = {"format_whitelist": "mov,avi,matroska"}


def open_film(path: Path) -> ImageFile:
    with _opened(path) as (container, stream):
        size = stream.codec_context.width * stream.codec_context.height
        check_size(path, 0, size)
        times = _times(path, container, stream)
    with _opened(path) as (container, stream):
        frame, width = next(container.decode(stream)), float(stream.sample_aspect_ratio or 1)
        shape, aspect = _pixels(frame).shape[:2], width if frame.rotation % 180 else 1 / width

    def read(wanted: Sequence[int]) -> Iterator[Array]:
        left = set(wanted)
        with _opened(path) as (container, stream):
            for index, frame in enumerate(container.decode(stream)):
                if index in left:
                    left.remove(index)
                    yield _pixels(frame)
                if not left:
                    return
        raise InputError(f"{path}: is damaged or cut short, as frame {min(left) + 1} is missing")

    note = "a film's times are those of playback; for a time-lapse, give --every"
    return ImageFile(path, len(times), shape, read, aspect=aspect, times=times, notes=(note,))


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    av = lab_library("av", "reading a film")
    with decoding(path), path.open("rb") as file, av.open(file, options=_CONTAINERS) as container:
        if len(container.streams.video) != 1:
            raise InputError(f"{path}: holds {len(container.streams.video)} films; save one")
        yield container, container.streams.video[0]


def _times(path: Path, container: Any, stream: Any) -> tuple[float, ...]:
    """Of the frames that are shown, from their packets. Phones do not space them evenly."""
    stamps, packets = [], 0
    for packet in container.demux(stream):
        if packet.size:
            packets += 1
            is_decoded_order = packet.pts is None or container.format.name == "avi"
            stamps += [packet.dts if is_decoded_order else packet.pts] * (not packet.is_discard)
            check_size(path, len(stamps))
    is_whole = packets >= stream.frames or (stamps and max(stamps) + 1 >= (stream.duration or 0))
    if not stamps or not is_whole:
        raise InputError(
            f"{path}: is damaged or cut short, with {packets} of {stream.frames} frames"
        )
    stamps.sort()
    return tuple(float((stamp - stamps[0]) * stream.time_base) for stamp in stamps)


def _pixels(frame: Any) -> Array:
    """As a player turns them."""
    is_deep = frame.format.components[0].bits > 8
    pixels = frame.to_ndarray(format="rgb48le" if is_deep else "rgb24")
    return np.rot90(pixels, round(frame.rotation / 90))
