"""The linear theory of equations, against closed forms and against the simulation."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.linalg import expm

from plankton_hpc import InputError, Simulation, linear_stability, load_job
from plankton_hpc.analysis.stability import analyse, stability_map
from plankton_hpc.analysis.theory.linearised import Linearised
from plankton_hpc.analysis.theory.matrix import _quantities, matrices
from plankton_hpc.verification import equation_theory, parameters
from tests.support import REPOSITORY

SIGNAL = {"c": {"diffusivity": 1, "decay": 1}}
FOLLOWING = {"secretion": {"c": 1}, "tumble_rate": "exp(-8 * along(c))"}


def model(chemicals=None, dimension=3, length=10, **cells):
    species = {"a": {"cells": length**dimension, "particles": 10, "speed": 1} | cells}
    tree = {"dimension": dimension, "length": length, "chemicals": chemicals or {}}
    return tree | {"species": species if cells else {}}


def theory(tree, **sections):
    (verdict,) = linear_stability(load_job({"model": tree} | sections))
    return verdict


def rate_at(k, tree):
    job = load_job({"model": tree, "stability": {"k_max": k}})
    return analyse(job.cases[0])[1]["curve"]["growth_rate"].values[-1]


def test_the_known_values_hold():
    assert [check for check in equation_theory.known_values(None) if not check.passed] == []


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_short_memory_is_the_papers_closed_form_with_any_turning_and_its_gaussian(dimension):
    paper = parameters.FIG_10 | {"dimension": dimension, "rotational_diffusion": 0.2}
    paper |= {"turning": parameters.BAND, "deposition": parameters.FIG_10_FUNCTIONS["f3"]}
    numerics = {"particles": 100, "grid": 64, "dt": 0.02, "t_end": 1, "deposit_variance": 0.02}
    plain = theory(paper, numerics=numerics)
    short = theory(paper | {"memory": 1e-5}, numerics=numerics)
    # With a memory, cells also feel the chemical rise in time, but that steers none of them.
    for name in ("k_u", "growth_rate", "k_u_with_gaussian", "growth_rate_with_gaussian"):
        assert getattr(short, name) == pytest.approx(getattr(plain, name), rel=1e-3)
    assert short.omits == ()


@pytest.mark.parametrize(
    ("cells", "diffusion"),
    [
        ({"tumble_rate": 2, "tumble_time": 0.4}, 1 / (3 * 2 * 1.8)),
        ({"tumble_rate": 2, "rotational_diffusion": 0.25}, 1 / (3 * 2.5)),
        # Run, reverse, flick: Taktikos, Stark and Zaburdaev's v^2 / (6 rate).
        ({"tumble_rate": 2, "turning": ["reverse", "uniform"]}, 1 / (6 * 2)),
    ],
)
def test_long_waves_fade_with_the_diffusion_constant(cells, diffusion):
    assert rate_at(1e-3, model(**cells)) == pytest.approx(-diffusion * 1e-6, rel=1e-5)


def test_turings_instability_of_chemicals_alone():
    a, b, d = 0.1, 0.9, 10
    chemicals = {
        "u": {"diffusivity": 1, "initial": 2, "rate": f"{a} - u + u^2 * v"},
        "v": {"diffusivity": d, "initial": 0.3, "rate": f"{b} - u^2 * v"},
    }
    k = np.linspace(0.01, 1, 20_000)
    jacobian = np.array([[0.8, 1], [-1.8, -1]])
    rates = np.linalg.eigvals(jacobian - k[:, None, None] ** 2 * np.diag([1, d])).real.max(axis=1)
    found = theory(model(chemicals, length=100))
    assert found.steady_state == pytest.approx({"u": 1, "v": 0.9})
    assert (found.k_u, found.growth_rate) == pytest.approx((k[rates.argmax()], rates.max()), 1e-4)
    # Waves grow only from k = 0.447 to 0.707, and a periodic square of side 14.5 has 0.433, 0.613.
    verdicts = [theory(model(chemicals, 2, side)).unstable for side in (8, 10, 14.5)]
    assert verdicts == [False, True, True]
    line = {"grid": [32, 1], "dt": 0.1, "t_end": 1}
    assert theory(model(chemicals, 2, 14.5), numerics=line).unstable is False


@pytest.mark.parametrize(("slowing", "grows"), [(0.9, False), (1.1, True)])
def test_cells_that_slow_in_a_crowd_gather_once_the_slope_passes_one(slowing, grows):
    tree = model(speed=f"exp(-{slowing} * (density(a) - 1))", tumble_rate=1)
    assert (rate_at(0.01, tree) > 0, theory(tree).unstable) == (grows, grows)


def test_the_steady_state_keeps_what_is_conserved_and_may_be_a_centre():
    exchange = {"p": {"initial": "2 * x / 10", "rate": "3 * q - p"}, "q": {"rate": "p - 3 * q"}}
    assert theory(model(exchange)).steady_state == pytest.approx({"p": 0.75, "q": 0.25}, rel=1e-3)
    prey = {"prey": {"initial": 1, "diffusivity": 1, "rate": "2 * prey"}}
    grazing = {"uptake": {"prey": "prey"}, "division_rate": "prey", "death_rate": 3}
    found = theory(model(prey, tumble_rate=1, **grazing))
    assert found.steady_state == pytest.approx({"prey": 3, "a": 2})
    assert (found.k_u, found.unstable, found.frequency) == (0, False, pytest.approx(math.sqrt(6)))


@pytest.mark.parametrize(("start", "steady"), [(0.9, 1), (1.8, 2), (2.7, 3), (9, 3)])
def test_of_several_steady_states_it_takes_the_nearest(start, steady):
    found = theory(model({"c": {"initial": start, "rate": "(1 - c) * (2 - c) * (3 - c)"}}))
    assert (found.steady_state["c"], found.unstable) == (pytest.approx(steady), steady == 2)


@pytest.mark.parametrize("speed", [0, 0.1])
def test_a_narrow_band_of_growth_is_found_under_a_slower_mode(speed):
    chemicals = {
        "u": {"diffusivity": 1, "initial": 1, "rate": "0.1 - u + u^2 * v"},
        "v": {"diffusivity": 8.62, "initial": 0.9, "rate": "0.9 - u^2 * v"},
    }
    alone = theory(model(chemicals, length=200))
    beside_cells = theory(model(chemicals, length=200, speed=speed, tumble_rate=1))
    assert beside_cells.growth_rate == pytest.approx(alone.growth_rate) != 0


def test_a_fast_memory_does_not_hide_slow_chemistry():
    slow = {"c": {"rate": "1e-6 * (3 - c)"}}
    cells = {"state": {"m": {"initial": 0, "rate": "(c - m) / 1e-3"}}, "tumble_rate": "exp(m - c)"}
    assert theory(model(slow, **cells)).steady_state == pytest.approx({"c": 3, "a": 1, "a.m": 3})
    cells["state"]["m"]["rate"] = "(c - m) / 1e-6"
    with pytest.raises(InputError, match="round-off would decide"):
        theory(model(slow, **cells))


def test_walls_that_hold_the_steady_value_are_named():
    found = theory(model({"c": {"diffusivity": 1, "walls": {"x": [2, 2]}}}) | {"walls": "x"})
    assert (found.steady_state, found.omits) == ({"c": 2}, ("model.chemicals.c.walls",))


def test_a_few_cells_grow_to_their_capacity():
    found = theory(model(cells=1, division_rate=1, death_rate="density(a) / 5", tumble_rate=1))
    assert (found.steady_state["a"], found.growth_rate) == pytest.approx((5, -1))


def test_a_corner_counts_half_and_is_named():
    one_sided = theory(model(SIGNAL, **FOLLOWING | {"tumble_rate": "exp(-16 * max(0, along(c)))"}))
    assert one_sided.growth_rate == pytest.approx(theory(model(SIGNAL, **FOLLOWING)).growth_rate)
    assert one_sided.omits == ("model.species.a.tumble_rate",)


@pytest.mark.parametrize(
    ("cells", "omits"),
    [
        ({"state": {"m": {"initial": "normal()"}}}, None),
        ({"speed": "1 + (c - 1)^2"}, None),
        ({"speed": "1 + 1 / (1 + exp((c - 0.2) / 0.001))"}, None),
        (
            {"speed": "m", "state": {"m": {"initial": "exp(normal())", "rate": "along(c)"}}},
            "state.m.initial",
        ),
        ({"speed": "m", "state": {"m": {"initial": "uniform()", "rate": "1 - m"}}}, None),
        ({"speed": "m", "state": {"m": {"initial": 1, "at_tumble": "c"}}}, None),
        ({"speed": "m", "state": {"m": {"initial": "exp(normal())"}}}, "state.m.initial"),
        ({"speed": "m", "state": {"m": {"initial": 1, "noise": 1}}}, "state.m.noise"),
        ({"speed": "m", "state": {"m": {"initial": 1, "at_tumble": "3 - m"}}}, "state.m.at_tumble"),
        (
            {"speed": "m", "state": {"m": {"initial": 1, "rate": 1, "at_tumble": 0}}},
            "state.m.at_tumble",
        ),
        ({"speed": "1 + heading_z / 2"}, "speed"),
    ],
)
def test_it_names_what_it_leaves_out(cells, omits):
    expected = (f"model.species.a.{omits}",) if omits else ()
    assert theory(model(SIGNAL, **FOLLOWING | cells)).omits == expected


@pytest.mark.parametrize(
    ("tree", "why"),
    [
        (model({"c": {"initial": 1}}, uptake={"c": "c / (1 + c)"}), "c runs out"),
        (model({"c": {"initial": 1}}, uptake={"c": 1}), "c runs out"),
        (model({"c": {}}, secretion={"c": 1}), "c grows without limit"),
        (model(division_rate=1), "a grows without limit"),
        (model(division_rate=1, death_rate=2), "a dies out"),
        (model({"c": {"value": "x"}}, tumble_rate="exp(along(c))"), "c.value depends on the place"),
        (model(speed="2 + sin(t)"), "speed depends on the time"),
        (model({"c": {"walls": {"x": [0, 1]}}}) | {"walls": "x"}, "walls impose a gradient"),
        (model(SIGNAL, **FOLLOWING | {"tumble_rate": "2 - (along(c) > 0)"}), "tumble_rate jumps"),
        (model(SIGNAL, **FOLLOWING | {"tumble_rate": "0.5 - c"}), "tumble_rate is negative"),
    ],
)
def test_it_says_why_there_is_none(tree, why):
    with pytest.raises(InputError, match=why):
        theory(tree)


@pytest.mark.parametrize(("name", "why"), [("band", "aspartate runs out"), ("pathway", "place")])
def test_the_command_says_why_for_the_shipped_jobs(cli, name, why):
    code, _, err = cli("stability", REPOSITORY / f"jobs/equations/{name}.yaml")
    assert (code, why in err) == (2, True)


EVERYTHING = {
    "pauses that vary": {
        "tumble_rate": "2 * exp(-2 * along(c))",
        "tumble_time": "0.6 * exp(2 * (c - 1) + along(c))",
        "turning": ["reverse", {"kind": "band", "mean": 1, "half_width": 0.5}],
    },
    "states that tumbles set": {
        "state": {"m": {"initial": 1, "at_tumble": "c + along(c)"}},
        "tumble_rate": "2 * exp(-2 * (c - m))",
        "speed": "m^-1",
        "turning": "reverse",
    },
    "births and deaths": {
        "state": {"m": {"initial": 1, "at_birth": "(m + c) / 2"}},
        "speed": "m^-3",
        "tumble_rate": 1,
        "tumble_time": 0.5,
        "division_rate": "0.8 * sqrt(c)",
        "death_rate": "0.8 * m",
    },
}


@pytest.mark.parametrize("name", EVERYTHING)
def test_the_matrix_follows_a_simulated_wave(name):
    """Both start from a wave in the chemical alone, so all of the density's wave is a response."""
    count, height, time = 200_000, 0.25, 2
    tree = model({"c": SIGNAL["c"] | {"diffusivity": 0.1, "decay": 0.1}}, **EVERYTHING[name])
    tree["length"] = [2 * math.pi, 1, 1]
    tree["chemicals"]["c"]["initial"] = 1
    tree["species"]["a"] |= {"cells": 2 * math.pi, "particles": count, "secretion": {"c": 0.1}}
    job = load_job({"model": tree, "numerics": {"grid": [32, 1, 1], "dt": 0.05, "t_end": 4}})
    simulation = Simulation(job, threads=1)
    simulation.step(30)  # Cells all start in a run, and take a while to share out among pauses.
    simulation.set_field("c", 1 + height * np.cos(np.arange(32) * math.pi / 16).reshape(1, 1, -1))
    simulation.step(round(time / 0.05))
    simulated = 2 * np.cos(simulation.cells("a")["position"][:, 0]).mean()
    linear = Linearised(job.cases[0].equations)
    lowest_modes = height * expm(matrices(linear, np.ones(1), 12)[0] * time)[1::12, 0]
    expected = lowest_modes[[quantity == ":density" for _, quantity in _quantities(linear)]].sum()
    noise = math.sqrt(2 / count * (1 + 2 * 0.8 * (1.5 + time) * ("births" in name)))
    assert abs(expected) > 10 * noise
    assert simulated == pytest.approx(expected, abs=4.5 * noise + abs(expected) * height**2)


def test_a_map_over_two_constants_with_units(cli):
    """Long waves grow once the cells' response outweighs the decay: gain rho s > decay."""
    tree = model(
        {"c": {"diffusivity": "500 um^2/s", "decay": "loss"}},
        cells="1e9 /mL",
        speed="20 um/s",
        tumble_rate="rate * exp(-gain * along(c))",
        secretion={"c": "1e-20 mol/s"},
    )
    tree |= {"length": "1 m", "constants": {"loss": "1 /min", "rate": "1 /s", "gain": "1 um/uM"}}
    axes = {
        "model.constants.loss": ["0 /min", "1 /min", "3 /min"],
        "model.constants.gain": {"from": "10 um/uM", "to": "0.1 mm/uM", "count": 2},
    }
    Path("job.yaml").write_text(
        yaml.dump({"model": tree, "stability": {"map": axes}}, sort_keys=False)
    )
    code, out, _ = cli("stability", "job.yaml")
    assert (code, "c = 0.0006 mol/m³" in out, "a = 1e+09" in out) == (0, True, True)
    with open("results/job/stability_map.csv") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        loss, gain = (float(row[key]) for key in axes)
        assert (row["growth_rate"] == "") == (row["unstable"] == "") == (loss == 0)
        assert (row["unstable"] == "true") == (loss > 0 and gain * 1e-5 / 20e-6 > loss)
    assert {row["unstable"] for row in rows} == {"true", "false", ""}
    assert cli("plot", "results/job")[0] == 0
    assert Path("results/job/figures/stability_map.png").is_file()
    code, _, err = cli(
        "stability", "job.yaml", "--set", "stability.map.model.constants.loss=[1, 2]"
    )
    assert (code, "unit" in err) == (2, True)


def test_a_map_of_the_papers_form_can_vary_the_memory():
    axes = {"model.memory": [0, 0.1], "model.d2": [4, 5]}
    job = load_job({"model": parameters.FIG_10, "stability": {"map": axes}})
    rates = stability_map(job.cases[0].settings)["growth_rate"].values
    assert rates[:, 0] == pytest.approx([3.0282, 1.6112], rel=1e-3)


def test_a_sweep_keeps_the_cases_that_have_a_verdict(cli):
    sweep = {"sweep": {"model.chemicals.c.decay": [0, 1]}}
    Path("job.yaml").write_text(yaml.dump({"model": model(SIGNAL, **FOLLOWING), "ensemble": sweep}))
    without, plain = json.loads(cli("stability", "job.yaml", "--json")[1])
    assert (without["unstable"], without["k_u"], plain["unstable"]) == (None, None, True)
    assert "c grows without limit" in cli("stability", "job.yaml")[1]
    assert cli("plot", "results/job")[0] == 0
