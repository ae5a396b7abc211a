"""Moving numbers between the lanes of vectors."""

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.jit import inline
from plankton_hpc.kernels.vector import Vector, lane, load, pack, store


@inline
def splat(value: float) -> Vector:
    return pack(value, value, value, value)


@inline
def total(vector: Vector) -> float:
    return (lane(vector, 0) + lane(vector, 2)) + (lane(vector, 1) + lane(vector, 3))


@inline
def transpose(source: Floats, at: int, step: int, target: Floats, to: int, stride: int) -> None:
    """Copy a 4 x 4 tile whose rows lie `step` apart to one whose columns lie `stride` apart."""
    a, b = load(source, at), load(source, at + step)
    c, d = load(source, at + 2 * step), load(source, at + 3 * step)
    for i in range(4):
        store(target, to + i * stride, pack(lane(a, i), lane(b, i), lane(c, i), lane(d, i)))
