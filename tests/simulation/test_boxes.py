"""Rectangles, walls and 3D, with every solver."""

import itertools

import numpy as np
import pytest
from scipy import ndimage, stats

from plankton_hpc.simulation.solvers import factorisation
from tests.simulation.boxes import (
    BLIND,
    BOXES,
    STRAIGHT,
    box,
    gaussians_by_images,
    in_box,
    random_cells,
    stepper_from,
)
from tests.support import F1, F3, small_job

every_box = pytest.mark.parametrize("changes", BOXES.values(), ids=BOXES)
SOLVERS = ("sparse", "fft", "spectral", "local")


def corners(changes):
    return np.array(list(itertools.product(*[(0, side) for side in changes["model.length"]])))


@every_box
@pytest.mark.parametrize("solver", ["spectral", "local"])
def test_the_density_is_the_sum_of_gaussians_and_their_images(changes, solver):
    positions = np.concatenate([corners(changes), random_cells(changes, 5)["positions"]])
    stepper = stepper_from(changes | {"numerics.solver": solver}, positions=positions)
    amounts = np.full(len(positions), stepper.box.volume / len(positions))
    direct = gaussians_by_images(positions, amounts, stepper.box, 0.006)
    # What is left is the B-spline's own aliasing, at 1.8 cells to a standard deviation.
    assert np.abs(in_box(stepper, stepper.relative_density()) - direct).max() < 2e-3 * direct.max()


@every_box
@pytest.mark.parametrize("solver", SOLVERS)
def test_mass_is_conserved_at_walls_and_corners(changes, solver):
    changes = changes | {"numerics.solver": solver, "model.deposition": F1}
    stepper = stepper_from(changes, positions=np.repeat(corners(changes), 20, axis=0))
    for _ in range(3):
        stepper.advance(9)
        assert stepper.relative_density().mean() == pytest.approx(1, abs=1e-13)
        assert stepper.chemical().mean() == pytest.approx(0.01, rel=1e-12)
    assert np.all((stepper.positions() >= 0) & (stepper.positions() <= changes["model.length"]))


@every_box
def test_sparse_equals_fft_and_local_is_near_spectral(changes):
    fields, cells = {}, random_cells(changes, 300)
    for solver in SOLVERS:
        stepper = stepper_from(changes | STRAIGHT | {"numerics.solver": solver}, **cells)
        stepper.advance(50)
        fields[solver] = stepper.chemical()
    assert np.ptp(fields["fft"]) > 0.1 * fields["fft"].max()
    np.testing.assert_allclose(fields["sparse"], fields["fft"], rtol=1e-10)
    assert np.abs(fields["local"] - fields["spectral"]).max() < 0.005 * fields["spectral"].max()


@pytest.mark.parametrize("name", ["side view", "closed", "dish", "tank"])
@pytest.mark.parametrize("solver", ["fft", "spectral", "local"])
def test_a_closed_box_equals_its_mirrored_periodic_twin(name, solver):
    changes = BOXES[name] | STRAIGHT | {"numerics.solver": solver, "model.deposition": F3}
    cells = random_cells(changes, 100)
    closed = stepper_from(changes, **cells)
    positions, headings = cells.values()
    for index, axis in enumerate(closed.box.axes):
        if axis.closed:
            flip = np.where(np.arange(closed.box.dimension) == index, -1, 1)
            positions = np.concatenate([positions, flip * positions])
            headings = np.concatenate([headings, flip * headings])
    # The twin's nodes sit at j h, half a cell from the closed box's.
    axes = closed.box.axes
    shift = np.array([axis.closed * axis.spacing / 2 for axis in axes])
    doubled = box(
        [a.length * (1 + a.closed) for a in axes], [a.nodes * (1 + a.closed) for a in axes]
    )
    twin = stepper_from(changes | doubled, positions=positions - shift, headings=headings)
    for stepper in (closed, twin):
        stepper.advance(60)
    half = tuple(slice(count) for count in closed.box.shape)
    ours, mirrored = (in_box(stepper, stepper.chemical()) for stepper in (closed, twin))
    np.testing.assert_allclose(ours, mirrored[half], rtol=1e-10)
    unfolded, lengths = (twin.positions()[:100] + shift) % twin.box.lengths, closed.box.lengths
    np.testing.assert_allclose(closed.positions(), lengths - abs(lengths - unfolded), atol=1e-11)


@pytest.mark.parametrize("name", ["closed", "cuboid", "duct"])
def test_a_step_senses_through_scipys_spline_and_deposits_gaussians(name):
    changes = BOXES[name] | {"numerics.solver": "local", "model.deposition": F3, "model.d1": 0}
    changes |= {"numerics.deposit_variance": 0.012, "numerics.particles": 50}
    stepper, model = stepper_from(changes), small_job(changes).cases[0].model
    stepper.advance(20)
    old = in_box(stepper, stepper.chemical())
    stepper.advance(1)
    axes, positions, coefficients = stepper.box.axes[::-1], stepper.positions(), old
    for index, axis in enumerate(axes):  # A closed axis as its periodic twin.
        twin = [coefficients, np.flip(coefficients, index)]
        coefficients = np.concatenate(twin, index) if axis.closed else coefficients
    places = [x / a.spacing - a.closed / 2 for a, x in zip(axes, positions.T[::-1], strict=True)]
    sensed = ndimage.map_coordinates(coefficients, places, order=3, mode="grid-wrap")
    amounts = model.rho_bar * stepper.box.volume / 50 * model.deposition.rate(sensed)
    source = gaussians_by_images(positions, amounts, stepper.box, 0.012) * -np.expm1(-0.08) / 4
    added = in_box(stepper, stepper.chemical()) - np.exp(-0.08) * old
    assert np.abs(added - source).max() < 5e-4 * source.max()


@pytest.mark.parametrize("name", ["rectangle", "tank"])
@pytest.mark.parametrize("solver", ["fft", "local"])
def test_tumbles_follow_the_gradient_along_every_axis(name, solver):
    changes = BOXES[name] | {"numerics.solver": solver, "numerics.dt": 0.3, "model.delta": 0.004}
    changes |= {"numerics.deposit_variance": 0.006, "model.d1": 0.005}
    axes = small_job(changes).cases[0].box.axes
    waves = [np.cos(axis.longest_wave * axis.coordinates) for axis in reversed(axes)]
    chemical = 1e-3 * sum(np.meshgrid(*waves, indexing="ij", sparse=True))
    stepper = stepper_from(changes | {"numerics.particles": 200_000}, chemical=chemical)
    np.testing.assert_allclose(in_box(stepper, stepper.chemical()), chemical, atol=1e-15)
    k, before = np.array([axis.longest_wave for axis in axes]), stepper.velocities()
    slopes = -1e-3 * k * np.sin(k * stepper.positions())
    change = (slopes * before).sum(axis=1)
    chance = 0.3 * (1 - change / np.hypot(change, 0.004)) / 2
    stepper.advance(1)
    tumbled = (np.abs(stepper.velocities()) != np.abs(before)).any(axis=1)  # A wall only mirrors.
    for part in (slopes * before).T:
        for chosen in (part > 0, part < 0):
            error = np.sqrt((chance * (1 - chance))[chosen].sum())
            assert abs(tumbled[chosen].sum() - chance[chosen].sum()) < 4.5 * error


@pytest.mark.parametrize("name", ["square", "channel", "closed", "cuboid", "duct", "tank"])
def test_the_slope_is_that_of_the_field(name):
    changes = BOXES[name]
    axes = small_job(changes).cases[0].box.axes[::-1]
    phases = np.meshgrid(*(a.longest_wave * a.coordinates for a in axes), indexing="ij")
    stepper = stepper_from(changes, chemical=sum(map(np.cos, phases)))
    exact = np.sqrt(
        sum((a.longest_wave * np.sin(p)) ** 2 for a, p in zip(axes, phases, strict=True))
    )
    np.testing.assert_allclose(in_box(stepper, stepper.slope()), exact, rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize(
    ("kernel", "cosines"),
    [
        ("uniform", stats.uniform(-1, 2).cdf),
        ({"kind": "band", "mean": 1, "half_width": 0.5}, lambda c: 1.5 - np.arccos(c)),
    ],
)
def test_a_turn_in_3d_has_its_kernels_angle_and_a_uniform_azimuth(kernel, cosines):
    changes = box([40, 30, 20], [8, 8, 8]) | BLIND | {"model.turning": kernel, "numerics.dt": 1}
    stepper = stepper_from(changes | {"numerics.particles": 40_000})
    before = stepper.velocities()
    stepper.advance(1)
    after = stepper.velocities()
    np.testing.assert_allclose(np.linalg.norm(after, axis=1), 1, rtol=1e-13)
    turned = (after != before).any(axis=1)
    before, after = before[turned], after[turned]
    assert stats.kstest((before * after).sum(axis=1), cosines).pvalue > 1e-3
    east = np.cross(before, [1, 2, 3])
    azimuth = np.arctan2((after * east).sum(axis=1), (after * np.cross(before, east)).sum(axis=1))
    assert stats.kstest(azimuth, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3


@pytest.mark.parametrize("name", ["rectangle", "cuboid"])
def test_a_lattice_starts_uniform_and_a_drop_fills_its_ball(name):
    changes = BOXES[name] | {"numerics.particles": 70_001}
    assert np.ptp(stepper_from(changes | {"numerics.initial": "lattice"}).relative_density()) < 1e-3
    stepper = stepper_from(changes | {"numerics.initial": {"radius": 0.3}})
    offsets = stepper.positions() - np.array(stepper.box.lengths) / 2
    shares = (np.linalg.norm(offsets, axis=1) / 0.3) ** stepper.box.dimension
    assert stats.kstest(shares, "uniform").pvalue > 1e-3
    assert np.abs(offsets.mean(axis=0)).max() < 4.5 * 0.15 / np.sqrt(70_001)


@pytest.mark.parametrize(
    "changes",
    [box([0.3, 0.3], [4, 5], "x"), box([7, 0.5], [113, 7]), box([0.3] * 3, [4, 5, 6], "y")],
)
@pytest.mark.parametrize("room", [2**31, 0], ids=["tiles", "too dense for tiles"])
def test_sparse_equals_fft_however_the_tiles_fit(changes, room, monkeypatch):
    monkeypatch.setattr(factorisation, "_SUPERLU_ENTRIES", room)
    factorisation.factorise.cache_clear()
    one, other = (stepper_from(changes | {"numerics.solver": name}) for name in ("sparse", "fft"))
    for stepper in (one, other):
        stepper.advance(20)
    np.testing.assert_allclose(one.chemical(), other.chemical(), rtol=1e-12)
