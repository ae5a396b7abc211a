"""Light, speeds, memory and rotational diffusion, each against its definition."""

import numpy as np
import pytest
from scipy import ndimage, stats

from plankton_hpc.model.deposition import Switch
from plankton_hpc.simulation.secretion import compiled_form
from tests.simulation.boxes import (
    BLIND,
    BOXES,
    LIGHT,
    STRAIGHT,
    box,
    gaussians_by_images,
    stepper_from,
)
from tests.support import F1, F2, small_job

in_2d_and_3d = pytest.mark.parametrize("name", ["side view", "tank"])
LOCAL = {"numerics.solver": "local"}


def at_the_cells(stepper, nodes, order=1):
    axes, positions = stepper.box.axes[::-1], stepper.positions().T[::-1]
    places = [x / a.spacing - a.closed / 2 for a, x in zip(axes, positions, strict=True)]
    return ndimage.map_coordinates(nodes, places, order=order, mode="nearest")


@in_2d_and_3d
@pytest.mark.parametrize("solver", ["fft", "local"])
def test_the_light_is_lambert_beers_under_the_density_of_the_pictures(name, solver):
    lamp = {"surface": {"peak": 2, "period": 3}}
    start = {"numerics.initial": {"radius": 0.4}, "numerics.solver": solver}
    stepper = stepper_from(BOXES[name] | start | {"model.light": LIGHT | lamp})
    stepper.advance(10)
    absorbed = (0.3 + 0.4 * stepper.relative_density()) * stepper.box.up.spacing
    depth = np.cumsum(absorbed[::-1], axis=0)[::-1] - absorbed / 2
    expected = 2 * np.sin(2 * np.pi * 0.2 / 3) * np.exp(-depth)
    np.testing.assert_allclose(stepper.light(), expected, rtol=1e-12)


def test_the_lamps_course():
    def lamp(surface):
        job = small_job(BOXES["side view"] | {"model.light": {"surface": surface}})
        return [job.cases[0].model.light.lamp(time) for time in (0, 1, 2.5, 3, 9)]

    assert lamp({"peak": 2, "period": 4}) == pytest.approx([0, 2, 0, 0, 2])
    assert lamp({"points": [[1, 4], [2, 0], [3, 1]]}) == [4, 4, 0.5, 1, 1]


@in_2d_and_3d
def test_cells_tumble_by_the_light_that_they_are_in(name):
    light = {"water": 1, "shading": 1.5, "phototaxis": 3, "best": 0.3, "half": 0.1}
    changes = BOXES[name] | BLIND | LOCAL | {"model.light": light, "model.gravitaxis": -0.5}
    changes |= {"numerics.dt": 0.2, "numerics.deposit_variance": 0.006, "model.d1": 0.01}
    stepper = stepper_from(changes | {"numerics.particles": 200_000})
    intensity, before = at_the_cells(stepper, stepper.light()), stepper.velocities()
    urge = -0.5 + 3 * intensity / (intensity + 0.1) * (0.3 - intensity) / (0.3 + intensity)
    drive = urge * before[:, -1]
    chance = 0.2 * (1 - drive / np.hypot(1, drive)) / 2
    stepper.advance(1)
    tumbled = (np.abs(stepper.velocities()) != np.abs(before)).any(axis=1)
    groups = np.digitize(intensity, [0.1, 0.2, 0.5]) + 4 * (before[:, -1] > 0)
    found, expected, variance = (
        np.bincount(groups, w) for w in (tumbled, chance, chance * (1 - chance))
    )
    assert np.all(np.abs(found - expected) < 4.5 * np.sqrt(variance))


@in_2d_and_3d
@pytest.mark.parametrize("surface", [0, 0.2])
def test_secretion_follows_the_light(name, surface):
    light = {"surface": surface, "water": 2, "half": 0.05, "dark_secretion": 0.25}
    changes = BOXES[name] | LOCAL | {"model.light": light, "model.deposition": F1, "model.d1": 0}
    stepper = stepper_from(changes | {"numerics.deposit_variance": 0.012, "numerics.particles": 50})
    stepper.advance(1)
    positions = stepper.positions()
    intensity = surface * np.exp(-2 * (stepper.box.up.length - positions[:, -1]))
    amounts = 0.04 * stepper.box.volume / 50 * (0.25 + 0.75 * intensity / (intensity + 0.05))
    source = gaussians_by_images(positions, amounts, stepper.box, 0.012) * -np.expm1(-0.08) / 4
    assert np.abs(stepper.chemical() - 0.01 * np.exp(-0.08) - source).max() < 5e-4 * source.max()


@pytest.mark.parametrize("name", ["rectangle", "cuboid"])
def test_headings_decorrelate_at_the_rate_of_rotational_diffusion(name):
    changes = BOXES[name] | STRAIGHT | {"model.rotational_diffusion": 0.5}
    stepper = stepper_from(changes | {"numerics.particles": 20_000})
    before = stepper.velocities()
    stepper.advance(50)
    after, dimension = stepper.velocities(), stepper.box.dimension
    np.testing.assert_allclose(np.linalg.norm(after, axis=1), 1, rtol=1e-12)
    for products in dimension * (before * after).T:
        assert abs(products.mean() - np.exp(-(dimension - 1) * 0.5)) < 4.5 * stats.sem(products)


@pytest.mark.parametrize("name", ["square", "tank"])
def test_each_cell_keeps_its_own_speed(name):
    stepper = stepper_from(BOXES[name] | {"model.speeds": {"kind": "gamma", "spread": 0.4}})
    speeds = np.linalg.norm(stepper.velocities(), axis=1)
    assert stats.kstest(speeds, stats.gamma(0.4**-2, scale=0.4**2).cdf).pvalue > 1e-3
    stepper.advance(100)
    np.testing.assert_allclose(np.linalg.norm(stepper.velocities(), axis=1), speeds, rtol=1e-12)
    assert stepper.relative_density().mean() == pytest.approx(1, abs=1e-13)


def test_measured_speeds_are_scaled_to_a_mean_of_1():
    table = {"kind": "table", "points": [[0, 1], [30, 2], [50, 0], [60, 1]]}
    stepper = stepper_from(BOXES["tank"] | {"model.speeds": table, "model.gravitaxis": 1})
    stepper.advance(50)
    speeds, counts = np.unique(
        np.linalg.norm(stepper.velocities(), axis=1).round(9), return_counts=True
    )
    assert list(speeds) == [0, 1, 2]
    assert stats.chisquare(counts, [1500, 3000, 1500]).pvalue > 1e-3


@pytest.mark.parametrize("changes", [box([2, 2], [32, 32], "xy"), BOXES["tank"]], ids=["2D", "3D"])
def test_memory_filters_the_change_along_each_cells_way(changes):
    changes = changes | LOCAL | {"model.memory": 0.3, "model.deposition": F1}
    shape = small_job(changes).cases[0].box.shape
    stepper = stepper_from(changes, chemical=np.random.default_rng(0).random(shape))

    def sensed(chemical):
        axes, positions = stepper.box.axes[::-1], stepper.positions().T[::-1]
        places = [x / axis.spacing - 0.5 for axis, x in zip(axes, positions, strict=True)]
        twin = np.pad(chemical, [(0, count) for count in shape], mode="symmetric")
        return ndimage.map_coordinates(twin, places, order=3, mode="grid-wrap")

    before, rate = sensed(stepper.chemical()), 0
    for _ in range(12):
        old = stepper.chemical()
        stepper.advance(1)
        now = sensed(old)
        rate, before = rate + (1 - np.exp(-0.02 / 0.3)) * ((now - before) / 0.02 - rate), now
    state = stepper.state()
    np.testing.assert_allclose(state["felt"] / 0.02, rate[state["identity"]], atol=1e-10)


def test_a_new_deposition_function_needs_only_its_rate_and_slope():
    class Unknown:
        rate, slope = (getattr(Switch(**F2), name) for name in ("rate", "slope"))

    numbers = compiled_form(Unknown, 0.01).numbers
    count = (len(numbers) + 4) // 5
    knots, pieces = numbers[:count], numbers[count:].reshape(-1, 4)
    middles = np.polyval(pieces.T, np.diff(knots) / 2)
    np.testing.assert_allclose(middles, Unknown.rate((knots[1:] + knots[:-1]) / 2), atol=1e-9)
