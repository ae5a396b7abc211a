"""From photographs to the cells' signal: a multiple of rho / rho_bar - 1."""

import math
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.lab.measuring.fields import binned, closed_box, trend
from plankton_hpc.lab.measuring.options import Scale, read_crop, read_scale, whole
from plankton_hpc.reading.images import (
    TIFF_MARKS,
    ImageFile,
    check_size,
    head_of,
    open_photograph,
)
from plankton_hpc.reading.tiffs import open_tiff

LONGEST_SIDE = 4096  # Larger pictures are binned.
_SHORTEST_SIDE = 16
_COLOURS = ("red", "green", "blue")
_LUMA = (0.299, 0.587, 0.114)
_DIMMEST = 0.02  # of the mean brightness; the logarithm of black would swamp the rest
_LIGHTING_BLOCKS = 24
_PREVIEW_SIDE = 700


class GreyFrame(NamedTuple):
    grey: Floats  # cropped and binned
    preview: Floats  # the whole frame, small
    clipped: float  # the share of the crop at the top of the camera's range


class Pictures:
    def __init__(self, paths: Sequence[Path], pixel: Any, crop: Any, channel: Any) -> None:
        self.notes: list[str] = []
        self._colour = _COLOURS.index(channel) if channel in _COLOURS else None
        self._files = _opened(paths, None if self._colour is not None else channel)
        self.count = sum(file.frames for file in self._files)
        self.whole_shape = self._files[0].shape
        self.every = self._agreed("every") if all(f.frames > 1 for f in self._files) else None
        self.scale = self._scale(pixel)
        self.corner, self.sides = self._window(crop)
        self._bin = math.ceil(max(self.sides) / LONGEST_SIDE)
        nodes = tuple(side // self._bin for side in self.sides)
        if min(nodes) < _SHORTEST_SIDE:
            raise InputError(
                f"{paths[0]}: {self.sides[0]} x {self.sides[1]} pixels are too few or too narrow; "
                f"measure at least {_SHORTEST_SIDE * self._bin} a side"
            )
        if self._bin > 1:
            self.notes.append(f"the pictures are binned {self._bin} x {self._bin}")
        self.box = closed_box(tuple(n * self._bin * self.scale.size for n in nodes), nodes)

    def _agreed(self, name: str) -> float | None:
        values = {getattr(file, name) for file in self._files}
        return values.pop() if len(values) == 1 else None

    def _scale(self, pixel: Any) -> Scale:
        own = self._agreed("pixel")
        if pixel is None and own is None and any(file.pixel for file in self._files):
            raise InputError("the files state different sizes of a pixel; give one with --pixel")
        if pixel is None:
            self.notes += [f"a pixel is {own * 1e6:.6g} um, as the file says"] if own else []
            return Scale(own, "m") if own else Scale(1.0, "pixel")
        scale = read_scale(pixel)
        if own and not math.isclose(own, scale.size, rel_tol=0.01):
            self.notes.append(f"--pixel overrides the file's own {own * 1e6:.6g} um")
        return scale

    def _window(self, crop: Any) -> tuple[list[int], list[int]]:
        size = list(self.whole_shape[::-1])
        if crop is None:
            return [0, 0], size
        corner, sides = read_crop(crop, 2)
        if (corner < 0).any() or (corner + sides > size).any() or (np.r_[corner, sides] % 1).any():
            raise InputError(
                f"--crop: is not whole pixels within the {size[0]} x {size[1]} of the picture; "
                "X and Y count from its top left corner"
            )
        return corner.astype(int).tolist(), sides.astype(int).tolist()

    def grey_frames(self, wanted: Collection[int] | None = None) -> Iterator[GreyFrame]:
        first = 0
        for file in self._files:
            frames = [i for i in range(file.frames) if wanted is None or first + i in wanted]
            first += file.frames
            for frame, pixels in zip(frames, file.read(frames) if frames else (), strict=True):
                where = f"{file.path}, frame {frame + 1}" if file.frames > 1 else str(file.path)
                yield self._grey_frame(pixels, where)

    def _grey_frame(self, pixels: Array, where: str) -> GreyFrame:
        (x, y), (width, height) = self.corner, self.sides
        inside = pixels[y : y + height, x : x + width]
        if pixels.shape[2] > 4 or pixels.dtype.kind not in "buif":
            raise InputError(f"{where}: is neither grey nor RGB; save it as one of them")
        if pixels.shape[2] in (2, 4) and np.ptp(inside[..., -1]):
            raise InputError(f"{where}: is partly transparent; --crop to the part that is not")
        grey = binned(self._grey(inside, where), self._bin)
        if not np.isfinite(grey).all():
            raise InputError(f"{where}: has pixels that are not numbers; --crop to the rest")
        if not np.ptp(grey):
            raise InputError(f"{where}: is all of one shade; leave the frame out")
        stride = math.ceil(max(self.whole_shape) / _PREVIEW_SIDE)
        colours = inside[::stride, ::stride, : 3 if pixels.shape[2] > 2 else 1]
        top = np.iinfo(pixels.dtype).max if pixels.dtype.kind in "ui" else math.inf
        clipped = float(np.mean(self._grey(colours == top, where) > 0.5))
        return GreyFrame(grey, self._grey(pixels[::stride, ::stride], where).astype(float), clipped)

    def _grey(self, pixels: Array, where: str) -> Array:
        if self._colour is not None:
            if pixels.shape[2] < 3:
                raise InputError(f"{where}: has no colours; leave out --channel")
            return pixels[..., self._colour]
        if pixels.shape[2] < 3:
            return pixels[..., 0]
        return np.einsum("yxc,c->yx", pixels[..., :3], np.array(_LUMA, dtype=np.float32))


def _opened(paths: Sequence[Path], channel: Any) -> list[ImageFile]:
    if channel is not None and not str(channel).isdecimal():
        raise InputError(f"--channel: is {channel}; write red, green, blue, or a number from 1")
    index = None if channel is None else whole(channel, "--channel", 1, 1000) - 1
    files, frames = [], 0
    for path in paths:
        is_tiff = head_of(path).startswith(TIFF_MARKS)
        files.append(file := open_tiff(path, index) if is_tiff else open_photograph(path))
        check_size(path, frames := frames + file.frames)
        if index is not None and index >= file.channels:
            raise InputError(
                f"{path}: has no channel {channel}; for colours, write red or the like"
            )
        if file.shape != files[0].shape:
            sizes = [" x ".join(map(str, one.shape[::-1])) for one in (file, files[0])]
            raise InputError(
                f"{path}: is {sizes[0]} pixels, and {paths[0]} is {sizes[1]}; measure frames of "
                "one size and orientation"
            )
    return files


def signal(grey: Floats, cells: str, lighting: int) -> Floats:
    """Dark cells absorb, by Beer's law; bright ones add their light. The lamp multiplies both."""
    if grey.min() < 0:  # Someone has subtracted a background, so ratios mean nothing.
        field = -grey if cells == "dark" else grey
    elif cells == "dark":
        field = -np.log(np.maximum(grey, _DIMMEST * grey.mean()))
    else:
        coarse = binned(grey, max(1, min(grey.shape) // _LIGHTING_BLOCKS))
        logarithm = np.log(np.maximum(coarse, _DIMMEST * grey.mean()))
        field = grey / np.exp(trend(logarithm, lighting, grey.shape))
        field /= field.mean()
    return field - trend(field, lighting)
