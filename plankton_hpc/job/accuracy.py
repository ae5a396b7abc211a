"""Why a case's results may not mean what its author thinks. These warnings stay with them."""

import math
from collections.abc import Container, Iterator

import numpy as np

from plankton_hpc.dimensions import TIME
from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.expressions import in_order
from plankton_hpc.job.members import Case
from plankton_hpc.model.angular import diffusion_constant
from plankton_hpc.model.light import DayAndNight, LampTable, Light
from plankton_hpc.model.parameters import Model
from plankton_hpc.model.resolution import NODES_PER_DEVIATION
from plankton_hpc.model.shade import own_column_density
from plankton_hpc.model.shot_noise import noise_stops_growth

_TOLERATED_PERCENT = 5
_DEEPEST_PARTICLE = 0.5  # the optical depth under the middle of half a Gaussian
_FEWEST_STEPS_A_DAY = 20
_FAINT_SHADE = 0.01
_LAMP_SAMPLES = 300
_FARTHEST_UNCOUPLED = 1.25  # standard deviations of a deposit; at 1.5 the paper's g(r) falls
SKIPPED_DEPOSITS = (
    "between two deposits the cells swim farther than a deposit is wide, which can weaken the "
    "pattern; lower numerics.couple_every, or test it with `converge`"
)
# A stored state has this array if it was run while cells still shaded themselves.
SELF_SHADED_STATE = "shade"


def accuracy_warnings(case: Case) -> list[str]:
    if case.is_equations:  # Its rates are known only as it runs, and are checked then.
        return list(_about_the_tables(case))
    checks = [_about_the_model, _about_the_source, _about_the_comparison, _about_the_lamp]
    if case.model.has_particles:
        checks += [_about_the_gaussian, _about_the_step, _about_the_coupling, _about_the_particles]
    return [warning for check in checks for warning in check(case)]


def warnings_about_state(case: Case, names: Container[str]) -> list[str]:
    """For stored work, from the names of the arrays in its state."""
    if SELF_SHADED_STATE not in names or (depth := _own_optical_depth(case)) < _FAINT_SHADE:
        return []
    return [
        f"an earlier release ran this member, in which each cell shaded itself by an optical depth "
        f"of {depth:.2g}, and so swam too high; run the job again in a new folder"
    ]


def _own_optical_depth(case: Case) -> float:
    """About how much of its own shade a particle would see, if that were not taken out."""
    light, box = case.paper.light, case.box
    if not light or not light.shading or not case.numerics.particles:
        return 0.0
    above, across = own_column_density(box, case.variance)
    depth = light.shading * box.volume / case.numerics.particles
    return float(depth * np.median(above) * np.median(across))


def _about_the_tables(case: Case) -> Iterator[str]:
    expressions = (formula.expression for formula in case.system.formulas())
    parts = {part for part in in_order(expressions) if part.op == "min"}
    for name, table in case.system.tables.items():
        # A table that does not repeat clips its argument at its last entry.
        is_of_time = any(
            part.args[0] is leaves.TIME and part.args[1].label == name for part in parts
        )
        if is_of_time and table.points[-1][0] < case.numerics.t_end * (1 - 1e-9):
            yield (
                f"{name} ends at t = {case.units.text(table.points[-1][0], TIME)}, before the run "
                "does, and keeps its last value from then on; extend it, or add `repeat`"
            )


def _about_the_model(case: Case) -> Iterator[str]:
    model = case.paper
    if model.d2 == 0:
        yield "model.d2 is 0, so rho_bar is 0 and the cells secrete nothing"
    biases = {
        "model.light.phototaxis": model.light and model.light.phototaxis,
        "model.gravitaxis": model.gravitaxis,
    }
    if model.delta == 0 and (silenced := [key for key, strength in biases.items() if strength]):
        yield (
            "model.delta is 0, so the chemical alone steers the cells, with no say for "
            f"{' or '.join(silenced)}; make delta more than 0"
        )


def _about_the_comparison(case: Case) -> Iterator[str]:
    if case.rescales_secretion:
        yield (
            "the cases differ in the cells' density or in the decay rate, but share model.c_bar, "
            "so each cell's secretion is rescaled to keep that concentration: more cells do not "
            "make more chemical, and faster decay makes them secrete more. To hold what a cell "
            "secretes, write the model as equations, or set c_bar in proportion to density / decay"
        )


def _about_the_lamp(case: Case) -> Iterator[str]:
    lamp, dt = case.paper.light and case.paper.light.surface, case.numerics.dt
    if not isinstance(lamp, LampTable) or lamp.repeat:
        return
    (start, first), (end, last) = lamp.points[0], lamp.points[-1]
    physical = case.settings.physical
    scale, unit = (physical.time_unit, " s") if physical else (1.0, "")
    if end + dt < case.numerics.t_end:
        yield (
            f"the lamp's table ends at t = {end * scale:g}{unit}, before the run does, so the lamp "
            f"then stays at {last:g}; add rows up to numerics.t_end, or give "
            "model.light.surface.repeat"
        )
    if start > dt:
        yield (
            f"the lamp's table starts at t = {start * scale:g}{unit}, and the run at 0, so until "
            f"then the lamp stays at {first:g}; count its times from the run's start, or add a row"
        )


def _about_the_gaussian(case: Case) -> Iterator[str]:
    variance, physical = case.variance, case.settings.physical
    width = math.sqrt(2 * variance)
    spacings = min(width / axis.spacing for axis in case.box.axes)
    if spacings < NODES_PER_DEVIATION:
        yield (
            f"the deposit's Gaussian is {spacings:.2g} grid spacings wide, and loses accuracy "
            f"below {NODES_PER_DEVIATION}; raise numerics.grid or numerics.deposit_variance"
        )
    if physical and case.numerics.deposit_variance is None:
        unit = physical.length_unit * 1e6
        yield (
            f"each cell is spread over a Gaussian of {width * unit:.3g} um, a width that follows "
            "from numerics.dt and not from the biology, and the pattern depends on it; choose it, "
            f"like `numerics.deposit_variance: {variance * unit**2:.3g} um^2`, and test it with "
            "`plankton-hpc converge`"
        )


def _about_the_source(case: Case) -> Iterator[str]:
    model, dt, key = case.paper, case.numerics.coupling_time, case.numerics.coupling_key
    step = "couple_every dt" if case.numerics.couple_every > 1 else "dt"
    # The steepest part of f matters if c can get there; c0 is where a switch is steepest.
    reachable = np.append(np.linspace(0, 2, 201) * model.c_bar, getattr(model.deposition, "c0", 0))
    stiffness = dt * model.rho_bar * np.abs(model.deposition.slope(reachable)).max()
    if stiffness > 2:
        yield (
            f"{step} rho_bar |f'| reaches {stiffness:.3g}, and the explicit source oscillates "
            f"where {step} rho |f'| passes 2; lower {key} or widen the switch"
        )
    if dt * model.d2 > 2 and not case.can_split:
        yield (
            f"{step} d2 is {dt * model.d2:.3g}, and past 2 the chemical swings from step to step "
            f"where it should decay; lower {key}"
        )


def _about_the_step(case: Case) -> Iterator[str]:
    model, dt = case.paper, case.numerics.dt
    percent = round(100 * _diffusion_bias(model, dt))
    if percent > _TOLERATED_PERCENT:
        yield (
            f"the step is so long against a run that the cells' diffusion constant is {percent}% "
            f"too low; for {_TOLERATED_PERCENT}%, divide numerics.dt by "
            f"{math.ceil(percent / _TOLERATED_PERCENT)}"
        )
    lamp = model.light and model.light.surface
    if isinstance(lamp, DayAndNight) and lamp.period < _FEWEST_STEPS_A_DAY * dt:
        yield (
            f"a day of the lamp is only {lamp.period / dt:.2g} steps, so the cells see too few of "
            "its values; lower numerics.dt"
        )


def _about_the_coupling(case: Case) -> Iterator[str]:
    model, time = case.paper, case.numerics.coupling_time
    if case.numerics.couple_every == 1:
        return
    if time > longest_uncoupled_travel(case):
        yield SKIPPED_DEPOSITS
    if model.memory and time > model.memory:
        yield (
            "model.memory is shorter than the time between updates of the chemical, so the cells "
            "feel each update as a jump; lower numerics.couple_every"
        )
    if model.light and model.light.dark_secretion != 1 and _is_lamp_aliased(case, model.light):
        yield (
            "the lamp varies within an update, and the cells' secretion sees only its middle; "
            "lower numerics.couple_every"
        )


def _is_lamp_aliased(case: Case, light: Light) -> bool:
    span = case.numerics.coupling_time
    chances, shares = np.random.default_rng(0).random((2, _LAMP_SAMPLES))
    updates = np.floor(chances * case.numerics.t_end / span)
    middle, early, late = (
        np.array([light.lamp(time) for time in (updates + share) * span])
        for share in (0.5, shares, 1 - shares)
    )
    mean = (early + late) / 2
    return bool(np.abs(mean - middle).sum() > _TOLERATED_PERCENT / 100 * mean.sum())


def longest_uncoupled_travel(case: Case) -> float:
    return _FARTHEST_UNCOUPLED * math.sqrt(2 * case.variance)


def _diffusion_bias(model: Model, dt: float) -> float:
    exact = diffusion_constant(model)
    return 1 - diffusion_constant(model, dt) / exact if math.isfinite(exact) else 0.0


def _about_the_particles(case: Case) -> Iterator[str]:
    model, particles = case.paper, case.numerics.particles
    if particles and noise_stops_growth(model, case.numerics.variance(model), particles):
        yield (
            "there are too few cells for the linear theory to hold: it calls the box unstable, but "
            "the shot noise of so few saturates their response, so expect noise and no pattern; "
            "raise numerics.particles, or numerics.deposit_variance"
        )
    if (depth := _own_optical_depth(case)) > _DEEPEST_PARTICLE:
        yield (
            f"one particle casts a shade of optical depth {2 * depth:.2g}, so the light that a "
            "cell sees is mostly noise; raise numerics.particles, or numerics.deposit_variance"
        )
