"""Moving numbers between the lanes of vectors, and tiles of 4 x 4."""

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.support.jit import inline
from plankton_hpc.kernels.support.vector import Vector, joined, lane, load, pack, store

Tile = tuple[Vector, Vector, Vector, Vector]


@inline
def splat(value: float) -> Vector:
    return pack(value, value, value, value)


@inline
def splat_wide(value: float) -> Vector:
    return joined(splat(value), splat(value))


@inline
def total(vector: Vector) -> float:
    return (lane(vector, 0) + lane(vector, 2)) + (lane(vector, 1) + lane(vector, 3))


@inline
def load_tile(array: Floats, at: int, step: int) -> Tile:
    """Four vectors that lie `step` apart."""
    a, b = load(array, at), load(array, at + step)
    return a, b, load(array, at + 2 * step), load(array, at + 3 * step)


@inline
def store_tile(array: Floats, at: int, step: int, tile: Tile) -> None:
    store(array, at, tile[0])
    store(array, at + step, tile[1])
    store(array, at + 2 * step, tile[2])
    store(array, at + 3 * step, tile[3])


@inline
def added(a: Tile, b: Tile) -> Tile:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@inline
def subtracted(a: Tile, b: Tile) -> Tile:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]
