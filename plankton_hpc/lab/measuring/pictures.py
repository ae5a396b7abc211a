"""From photographs to the cells' signal: a multiple of rho / rho_bar - 1."""

import math
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plankton_hpc.arguments import path_of
from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.figures.style import spread_over
from plankton_hpc.lab.measuring.artefacts import find_rim
from plankton_hpc.lab.measuring.fields import binned, centred, closed_box, trend
from plankton_hpc.lab.measuring.options import Options, Scale, read_crop, read_scale, whole
from plankton_hpc.lab.measuring.region import Region, box_within, circle, nodes_inside, read_mask
from plankton_hpc.reading.images import ImageFile
from plankton_hpc.reading.pictures import open_pictures

LONGEST_SIDE = 4096  # Larger pictures are binned.
_SHORTEST_SIDE = 16
_COLOURS = ("red", "green", "blue")
_LUMA = (0.299, 0.587, 0.114)
_DIMMEST = 0.02  # of the mean brightness; the logarithm of black would swamp the rest
_PREVIEW_SIDE = 700
_FRAMES_OF_A_MEDIAN = (5, 15)
# A camera of 10, 12 or 14 bits may fill either end of a file's 16.
_TOPS = [top for bits in (10, 12, 14) for top in (2**bits - 1, 2**16 - 2 ** (16 - bits))]


class GreyFrame(NamedTuple):
    grey: Floats  # cropped and binned; what is not `inside` is as dark as any
    preview: Floats  # the whole frame, small
    clipped: float  # the share of the region at the top of the camera's range


class Pictures:
    """`inside` says which nodes are measured."""

    def __init__(self, paths: Sequence[Path], options: Options) -> None:
        self._colour = _COLOURS.index(options.channel) if options.channel in _COLOURS else None
        self._channel = None if self._colour is not None else _channel_number(options.channel)
        self._files = open_pictures(paths, self._channel)
        self.notes = list(dict.fromkeys(note for file in self._files for note in file.notes))
        self.count = sum(file.frames for file in self._files)
        self.whole_shape, aspect = self._files[0].shape, self._files[0].aspect
        self.times, self.scale = _times(self._files), self._scale(options.pixel)
        regions, self.has_mask = self._regions(options), options.mask is not None
        self.corner, self.sides = self._window(options.crop, regions)
        self._bin = math.ceil(max(self.sides) / LONGEST_SIDE)
        nodes = tuple(side // self._bin for side in self.sides)
        if min(nodes) < _SHORTEST_SIDE:
            raise InputError(
                f"{paths[0]}: {self.sides[0]} x {self.sides[1]} pixels are too few or too narrow; "
                f"measure at least {_SHORTEST_SIDE * self._bin} a side"
            )
        if self._bin > 1:
            self.notes.append(f"the pictures are binned {self._bin} x {self._bin}")
        spacing = self._bin * self.scale.size
        self.box = closed_box((nodes[0] * spacing, nodes[1] * spacing * aspect), nodes)
        self.inside = nodes_inside(
            regions, np.array(self.corner), np.full(2, self._bin), nodes[::-1]
        )

    def _scale(self, pixel: Any) -> Scale:
        sizes = {file.pixel for file in self._files}
        own = self._files[0].pixel if len(sizes) == 1 else None
        if pixel is None and own is None and any(sizes):
            raise InputError("the files state different sizes of a pixel; give one with --pixel")
        if not math.isclose(aspect := self._files[0].aspect, 1, rel_tol=1e-3):
            self.notes.append(f"a pixel is {aspect:.4g} times as high as wide, as the file says")
        if pixel is None:
            self.notes += [f"a pixel is {own * 1e6:.6g} um, as the file says"] if own else []
            return Scale(own, "m") if own else Scale(1.0, "pixel")
        scale = read_scale(pixel)
        if own and not math.isclose(own, scale.size, rel_tol=0.01):
            self.notes.append(f"--pixel overrides the file's own {own * 1e6:.6g} um")
        return scale

    def _regions(self, options: Options) -> list[Region]:
        regions = [] if options.mask is None else [read_mask(options.mask, self._files[0].aspect)]
        if regions and regions[0].shape not in ((), self.whole_shape):
            raise InputError("--mask: is not of the size of the pictures; save it at that size")
        if options.dish:
            pixels = next(self._files[0].read([0]))
            if not (rim := find_rim(np.nan_to_num(self._grey(pixels, str(self._files[0].path))))):
                raise InputError("--dish: finds no round rim; give its circle, --mask X,Y,RADIUS")
            self.notes.append("the dish is taken as --mask {:.0f},{:.0f},{:.0f}".format(*rim))
            regions.append(circle(*rim))
        return regions

    def _window(self, crop: Any, regions: list[Region]) -> tuple[list[int], list[int]]:
        size = np.array(self.whole_shape[::-1])
        corner, sides = (0 * size, size) if crop is None else read_crop(crop, 2)
        if (corner < 0).any() or (corner + sides > size).any() or (np.r_[corner, sides] % 1).any():
            raise InputError(
                f"--crop: is not whole pixels within the {size[0]} x {size[1]} of the picture; "
                "X and Y count from its top left corner"
            )
        corner, sides = box_within(regions, corner, sides)
        low, high = np.floor(corner), np.ceil(corner + sides - 1e-9)
        if sides.min() <= 0:
            raise InputError("--mask: lies outside the field of view; check it, and --crop")
        return low.astype(int).tolist(), (high - low).astype(int).tolist()

    def background(self, given: Any) -> Floats:
        """The median of some of the frames, or of those of a blank file."""
        files, (fewest, most) = self._files, _FRAMES_OF_A_MEDIAN
        if str(given) != "median":
            files = open_pictures(
                [path_of(given, "--background")], self._channel, needs_channel=False
            )
            if files[0].shape != self.whole_shape:
                raise InputError("--background: is not of the size of the pictures")
        elif self.count < fewest:
            raise InputError(f"--background: a median needs {fewest} frames; give a blank one")
        wanted = spread_over(sum(file.frames for file in files), most)
        greys = [frame.grey.astype(np.float32) for frame in self._frames(files, wanted)]
        return np.asarray(np.median(greys, axis=0), float)

    def grey_frames(self, wanted: Collection[int] | None = None) -> Iterator[GreyFrame]:
        for index, frame in zip(
            wanted or range(self.count), self._frames(self._files, wanted), strict=True
        ):
            if not np.ptp(frame.grey):
                raise InputError(
                    f"frame {index + 1} of {self._files[0].path}: is all of one shade; remove it"
                )
            yield frame

    def _frames(
        self, files: list[ImageFile], wanted: Collection[int] | None
    ) -> Iterator[GreyFrame]:
        first = 0
        for file in files:
            frames = [i for i in range(file.frames) if wanted is None or first + i in wanted]
            first += file.frames
            for frame, pixels in zip(frames, file.read(frames) if frames else (), strict=True):
                where = f"{file.path}, frame {frame + 1}" if file.frames > 1 else str(file.path)
                yield self._grey_frame(pixels, where)

    def _grey_frame(self, pixels: Array, where: str) -> GreyFrame:
        (x, y), (rows, columns) = self.corner, self._bin * np.array(self.inside.shape)
        cropped, inside = pixels[y : y + rows, x : x + columns], self.inside
        grey, sample = (
            binned(self._grey(cropped, where), self._bin),
            cropped[:: self._bin, :: self._bin],
        )
        if pixels.shape[2] in (2, 4) and np.ptp(sample[..., -1][inside]):
            raise InputError(f"{where}: is partly transparent; leave that out, by --crop or --mask")
        if not np.isfinite(grey[inside]).all():
            raise InputError(f"{where}: has pixels that are not numbers; --crop or --mask them")
        stride = math.ceil(max(self.whole_shape) / _PREVIEW_SIDE)
        colours = sample[::stride, ::stride, : 3 if pixels.shape[2] > 2 else 1][
            inside[::stride, ::stride]
        ]
        top = np.iinfo(pixels.dtype).max if pixels.dtype.kind in "ui" else math.inf
        top = most if (most := colours.max(initial=0)) in _TOPS else top
        clipped = float(
            np.sum(self._grey(colours[None] == top, where) > 0.5) / max(len(colours), 1)
        )
        preview = self._grey(pixels[::stride, ::stride], where).astype(float)
        return GreyFrame(np.where(inside, grey, grey[inside].min()), preview, clipped)

    def _grey(self, pixels: Array, where: str) -> Array:
        if pixels.shape[2] > 4 or pixels.dtype.kind not in "buif":
            raise InputError(f"{where}: is neither grey nor RGB; save it as one of them")
        if self._colour is not None:
            if pixels.shape[2] < 3:
                raise InputError(f"{where}: has no colours; leave out --channel")
            return pixels[..., self._colour]
        if pixels.shape[2] < 3:
            return pixels[..., 0]
        return np.einsum("yxc,c->yx", pixels[..., :3], np.array(_LUMA, dtype=np.float32))


def _channel_number(channel: Any) -> int | None:
    if channel is not None and not str(channel).isdecimal():
        raise InputError(f"--channel: is {channel}; write red, green, blue, or a number from 1")
    return None if channel is None else whole(channel, "--channel", 1, 1000) - 1


def _times(files: list[ImageFile]) -> Floats | None:
    """In seconds from the first frame. Several files follow on only if they keep one even pace."""
    if not all(file.times and file.frames > 1 for file in files):
        return None
    gaps = np.concatenate([np.diff(file.times or ()) for file in files])
    if np.allclose(gaps, gaps[0], rtol=1e-6, atol=0):
        return np.asarray(gaps[0] * np.arange(sum(file.frames for file in files)))
    return np.append(0, gaps.cumsum()) if len(files) == 1 else None


class Imaging(NamedTuple):
    """How the cells show in the pictures. It is the same for every frame."""

    cells: str
    lighting: int
    inside: Array
    blank: Floats | None  # a frame with no pattern
    is_subtracted: bool  # Someone has taken a background away, so ratios mean nothing.

    def signal(self, grey: Floats) -> Floats:
        """Dark cells absorb, by Beer's law; bright ones add light. The lamp multiplies both."""
        inside, blank, is_bright = self.inside, self.blank, self.cells == "bright"
        if is_bright or self.is_subtracted:
            field = (grey - self._dirt()) * (1 if is_bright else -1)
        else:
            field = (0 if blank is None else self._logarithm(blank)) - self._logarithm(grey)
        if self.is_subtracted or not is_bright:
            return centred(field - trend(field, self.lighting, inside, is_bright), inside)
        # A lamp that rose under bright aggregates would dim them, so it follows the ground.
        field /= np.exp(trend(self._logarithm(field), self.lighting, inside, is_ground=True))
        return centred(field / field.mean(where=inside), inside)

    def _dirt(self) -> Floats | float:
        """The blank, less the lamp, which also dims the cells and is divided out later."""
        if self.blank is None:
            return 0.0
        lamp = trend(self._logarithm(self.blank), self.lighting, self.inside)
        return centred(self.blank - np.exp(lamp) * (not self.is_subtracted), self.inside)

    def _logarithm(self, grey: Floats) -> Floats:
        return np.log(np.maximum(grey, max(_DIMMEST * grey.mean(where=self.inside), 1e-300)))
