"""Every shipped job shows what its comment claims, and does not once its mechanism is off.

To add a job, write a function under `@claim`. `run(changes)` runs one replica, and fails on any
stored warning. `cut` makes a job cheaper, by an earlier end or a smaller box at the same density.
"""

import itertools

import numpy as np
import pytest
from scipy.stats import spearmanr

from plankton_hpc import linear_stability, load_job, run_job
from plankton_hpc.analysis.stability import stability_map
from tests.support import F1
from tests.test_docs import JOBS

CLAIMS = {}
# The controls. Each is one case, with only the last snapshot.
BRIEF = {"ensemble.sweep": None, "output.snapshots": [], "output.rdf": False}
BLIND = BRIEF | {"ensemble.cases": {"blind": {"model.delta": 1e6, "model.deposition": F1}}}
UNLIT = BRIEF | {"model.light": None}
QUARTER_OF_THE_PAPERS_BOX = {"model.length": 5, "numerics.particles": 4e4, "numerics.grid": 200}
BY_CHANCE = "like those of randomly scattered cells"


def claim(*names, cut=None, may_warn=()):
    """Register a check of the jobs with these file names."""

    def register(check):
        CLAIMS.update(dict.fromkeys(names, (check, cut or {}, may_warn)))
        return check

    return register


def until(t_end, *snapshots):
    return {"numerics.t_end": t_end, "output.snapshots": list(snapshots)}


class Runner:
    def __init__(self, path, cut, may_warn):
        self.job, self._may_warn = load_job(path, cut), may_warn
        self._folders = (f"{path.stem}_{number}" for number in itertools.count())

    def __call__(self, changes=None):
        own = {"ensemble.replicas": 1, "output.directory": next(self._folders)}
        results = run_job(load_job(self.job, own | (changes or {})), quiet=True)
        if not changes:
            said = [warning for case in results.cases for warning in results.warnings(case)]
            assert [text for text in said if not any(part in text for part in self._may_warn)] == []
        return results


def last(results, group, name):
    """For each case."""
    return np.array([results.member(group, case)[name][-1] for case in results.cases])


def contrast(results):
    """The last density's standard deviation over its mean. It varies little by chance."""
    return np.array([field.std() / field.mean() for field in last(results, "snapshots", "density")])


def gathered(run, off=BLIND):
    """The job's results, once every case has twice the contrast of the control."""
    results = run()
    assert contrast(results).min() > 2 * contrast(run(off)).max()
    return results


def rises(values):
    return bool(np.all(np.diff(values) > 0))


def test_every_shipped_job_has_a_claim():
    assert sorted(CLAIMS) == sorted(path.stem for path in JOBS)


@pytest.mark.slow
@pytest.mark.parametrize("path", JOBS, ids=lambda path: path.stem)
def test_a_shipped_job_shows_what_it_claims(path):
    check, cut, may_warn = CLAIMS[path.stem]
    check(Runner(path, cut, may_warn))


@claim("starter", "fig09")
def cells_gather(run):
    gathered(run)


@claim("quick", cut=until(10))
def cells_gather_with_each_deposition(run):
    assert last(gathered(run), "aggregates", "count").min() > 0


@claim("rdf", cut=QUARTER_OF_THE_PAPERS_BOX | until(10) | {"output.rdf.r_max": 2.5})
def the_switch_gives_the_weakest_aggregates(run):
    f1, f2, f3 = last(gathered(run), "snapshots", "chemical_range")
    assert f2 < min(f1, f3)


@claim("delta_sweep", cut=QUARTER_OF_THE_PAPERS_BOX | until(5) | {"output.rdf.r_max": 2.5})
def sensitive_cells_gather(run):
    gathered(run)


@claim("physical", cut=until(10))
def laboratory_units_give_the_papers_numbers(run):
    model = run.job.cases[0].model
    assert (model.d1, model.d2, model.box.up.length) == pytest.approx((0.1, 4, 5))
    gathered(run)


@claim("dish", "dish_piece", cut={"physical.dish_size": "6 mm"} | until("4 min", "2 min"))
def millimetre_aggregates_form_by_two_minutes_and_coarsen(run):
    results, unit = gathered(run), run.job.cases[0].settings.physical.length_unit
    early, late = results.member("structure")["coarsening_length"] * unit
    assert 1e-3 < early < late < 4e-3
    assert results.member("aggregates")["count"][0] > 10


@claim("tutorial")
def cells_gather_in_the_dish_and_not_on_the_slide(run):
    slide, dish = contrast(run())
    assert dish > 2 * slide


@claim("hidden")
def the_hidden_run_has_a_pattern_to_fit(run):
    gathered(run)


SMALL_FIT = {"model.length": 5, "numerics.particles": 1.5e4, "numerics.grid": 72, "fit.trials": 16}


# The trials reach on purpose to where there is no pattern.
@claim("fit", cut=SMALL_FIT | until(4), may_warn=[BY_CHANCE, "too few cells"])
def the_trials_tell_delta(run):
    deltas = [case.model.delta for case in run.job.cases]
    assert spearmanr(deltas, contrast(run()), alternative="less").pvalue < 1e-3


@claim("coarsening", cut=until(10, 2))
def the_pattern_coarsens(run):
    results = gathered(run)
    for case in results.cases:
        assert rises(results.member("structure", case)["coarsening_length"])


@claim("deposition_table", cut=until(20))
def tables_act_like_their_switch(run):
    c = np.linspace(0.006, 0.018, 25)
    switch, *tables = (case.model.deposition.rate(c) for case in run.job.cases)
    assert np.abs(tables - switch).max() < 0.05 * switch.max()
    gathered(run)


@claim("turning", cut=until(5))
def larger_turns_gather_cells_faster(run):
    results = run()
    found = dict(zip(results.cases, contrast(results), strict=True))
    assert found["reverse"] > 1.2 * found["uniform"] > 1.2**2 * found["band"]


@claim("tracks", cut=until(15, 5))
def only_sensitive_cells_gather_but_both_kinds_diffuse(run):
    results = run()
    free = 4 * (15 - 2)  # 4 D (t - tau), with D = 1 and tau = 2
    assert last(results, "tracks", "msd") == pytest.approx(free, rel=0.15)
    sensitive, blind = contrast(results)
    assert sensitive > 2 * blind
    assert last(results, "particles", "position").shape == (2, 40_000, 2)


@claim("cube", cut={"model.length": 12.5, "numerics.particles": 18_750} | until(30))
def cells_gather_in_three_dimensions(run):
    gathered(run)


@claim("closed_dish", cut={"model.length": [20, 20, 4], "numerics.particles": 16_667} | until(30))
def walls_hold_the_cells_in(run):
    gathered(run)
    # Between walls 4 apart, no cell can get further than that from where it began.
    followed = until(10) | {"output.tracks": 200, "output.rdf": False}
    closed, periodic = (
        np.abs(last(run(followed | walls), "tracks", "displacement")[..., 2]).max()
        for walls in ({}, {"model.walls": []})
    )
    assert closed < 4 < periodic


@claim("deep_tank", cut={"model.length": [14, 14, 55], "numerics.particles": 4e4} | until(36))
def secretion_in_the_shade_makes_upright_filaments(run):
    both = run(), run(UNLIT | {"ensemble.cases": None})
    fields = np.concatenate([last(results, "snapshots", "density") for results in both])
    # The share of the variance that is left in the view from above
    even, more_in_shade, unlit = fields.mean(axis=1).var(axis=(1, 2)) / fields.var(axis=(1, 2, 3))
    assert more_in_shade > 2 * max(even, unlit)


@claim("thin_layer", cut=until(75))
def shade_raises_and_thins_the_layer(run):
    results = run()
    spreads = [*last(run(UNLIT), "height", "spread"), *last(results, "height", "spread")]
    assert np.diff(last(results, "height", "mean")).min() > 2
    assert np.diff(spreads).max() < -0.3


@claim("daily_migration", cut=until(300))
def cells_climb_by_day_and_sink_at_night(run):
    lit, unlit = (results.member("series") for results in (run(), run(UNLIT)))
    height, noon = lit["mean_height"], np.argmax(lit["lamp"])
    assert height[noon] > unlit["mean_height"][noon] + 10
    assert height.max() - 1 > height[noon] > height[-1] + 5


QUARTER_AS_FORMULAS = {
    "model.length": 5,
    "model.species.plankton.cells": 401.3194 / 4,
    "model.species.plankton.particles": 4e4,
}


@claim("paper", cut=QUARTER_AS_FORMULAS | until(10))
def cells_written_as_formulas_gather_and_stop_secreting(run):
    sensitive, blind = (
        results.member("snapshots") for results in (run(), run({"model.constants.delta": 1e6}))
    )
    assert sensitive["plankton"][-1].std() > 2 * blind["plankton"][-1].std()
    assert sensitive["total_c"][-1] < 0.99 * blind["total_c"][-1]


SHORT_CHANNEL = {
    "model.length": ["4 mm", "0.6 mm", "20 um"],
    "model.species.ecoli.particles": 2000,
    "numerics.grid": [160, 1, 1],
    "numerics.dt": "100 ms",
}


@claim("band", "travelling_band", cut=SHORT_CHANNEL | until("10 min") | {"ensemble.cases": None})
def a_band_leaves_the_end_of_the_channel(run):
    sensitive, blind = (
        results.member("profile") for results in (run(), run({"model.constants.gain": 0}))
    )
    peak, blind_peak = (each["x"][each["ecoli"][-1].argmax()] for each in (sensitive, blind))
    assert peak > 1e-3 > blind_peak
    behind, *_, ahead = sensitive["aspartate"][-1]
    assert behind < 0.05 * ahead


@claim("pathway", cut={"model.species.ecoli.cells": 1000} | until("300 s"))
def cells_gather_at_the_gradients_high_end(run):
    both = run(), run({"model.constants.source": "0 uM"})
    attracted, plain = (last(results, "series", "mean_x_ecoli")[0] for results in both)
    noise = 4.5 * 600e-6 / np.sqrt(12 * 1000)  # of the mean of an even spread
    assert abs(plain - 300e-6) < noise < (attracted - 300e-6) / 2


@claim("fixed_gradient", cut={"model.species.ecoli.cells": 1000} | until("200 s"))
def the_strong_gradients_shift_the_cells_most(run):
    weakest, _, *strong = last(run(), "series", "mean_shift_ecoli")
    (numb,) = last(run(BRIEF | {"model.constants.gain": 0}), "series", "mean_shift_ecoli")
    noise = 4.5 / np.sqrt(3 * 1000)
    assert max(abs(numb), abs(weakest)) < noise < min(strong) / 2


@claim("photodamage", cut={"model.species.algae.cells": 4000} | until("4 min"))
def a_layer_forms_where_damage_and_repair_balance(run):
    both = run(), run({"model.constants.damage": "0 /s"})
    damaged, healthy = (4 - 1e3 * last(each, "series", "mean_y_algae")[0] for each in both)
    assert damaged == pytest.approx(np.sin(np.pi / 3) * np.log(0.32 / 0.05), abs=0.1)
    assert healthy < 0.3


@claim("grazing", cut=until("2 min"))
def flagellates_that_follow_the_bacteria_eat_more(run):
    both = run(), run({"model.constants.sensitivity": "0 mm"})
    sensitive, blind = (last(each, "series", "taken_up_bacteria")[0] for each in both)
    assert sensitive > 1.3 * blind


@claim("colony_ring", cut=until("10 min") | {"numerics.dt": "0.5 s"})
def the_colony_grows_and_leaves_its_middle(run):
    sensitive, blind = run(), run({"model.constants.gain": 0})
    assert last(sensitive, "series", "total_ecoli") > 1.1e5
    ring, cloud = (
        last(each, "snapshots", "ecoli")[0, 47:53].mean(0) for each in (sensitive, blind)
    )
    assert ring[45:55].mean() < 0.5 * ring.max()
    assert cloud[45:55].mean() > 0.8 * cloud.max()


@claim("run_reverse_flick", cut=until("30 s"))
def reversing_halves_the_diffusion_constant(run):
    spreads = 1e6 * last(run(), "series", "spread_x_vibrio")
    assert (spreads**2 - 200**2 / 5) / (2 * 30) == pytest.approx([45**2 / 12, 45**2 / 6], rel=0.07)


@claim("table", cut={"fit.trials": 16})
def the_trials_spread_with_their_diffusion_constant(run):
    speeds, rates = (
        [case.swept[f"model.constants.{name}"] for case in run.job.cases]
        for name in ("swimming", "tumbling")
    )
    assert spearmanr(np.square(speeds) / rates, last(run(), "series", "spread_x_algae"))[0] > 0.9


LINE_BLIND = BLIND | until(50)  # The density is flat by then.


@claim("fig05")
def aggregates_on_a_line_merge(run):
    counts = gathered(run, LINE_BLIND).member("aggregates")["count"]
    assert counts.max() > counts[-1] > 0


@claim("fig06")
def only_the_switches_lose_chemical(run):
    f1, *switches = last(gathered(run, LINE_BLIND), "snapshots", "total_chemical")
    assert f1 == pytest.approx(0.2 * 5)
    assert max(switches) < 0.95 * f1


@claim("fig07")
def the_steady_aggregate_flattens_as_delta_grows(run):
    assert rises(-contrast(gathered(run, LINE_BLIND)))


def growth_rates(run):
    """For each case. Cells that ignore the chemical must be stable."""
    assert not any(v.unstable for v in linear_stability(load_job(run.job, {"model.delta": 1e6})))
    return np.array([verdict.growth_rate for verdict in linear_stability(run.job)])


@claim("fig03")
def the_three_depositions_differ_above_the_switch(run):
    f1, f2, f3 = (case.model.deposition for case in run.job.cases)
    assert f1.rate(0.1) == f1.rate(0.5) > 10 * f2.rate(0.5)
    assert f3.rate(0.2) > f3.rate(0.05)
    assert growth_rates(run).min() > 0


@claim("fig04a", "fig08a")
def diffusion_slows_growth(run):
    assert rises(-growth_rates(run))


@claim("fig04b", "fig08b")
def decay_speeds_growth(run):
    assert rises(growth_rates(run))


@claim("fig08c")
def the_matrix_converges(run):
    few, *many = growth_rates(run)
    assert np.ptp(many) < 1e-6 < abs(few - many[-1])


@claim("fig08d")
def the_switch_tends_to_the_constant(run):
    rates = growth_rates(run)
    assert rises(rates)
    assert rates[-2] == pytest.approx(rates[-1], rel=0.02)


@claim("fig04cd", "fig08ef")
def a_larger_delta_shrinks_the_unstable_region(run):
    shares = [np.mean(stability_map(case.settings)["unstable"].values) for case in run.job.cases]
    assert 1 > shares[0] > shares[1] > 0
