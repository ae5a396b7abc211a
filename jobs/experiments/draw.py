"""Draw the simulations of `make experiments` beside the measurements, and print their numbers."""

import json
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from plankton_hpc import open_results
from plankton_hpc.figures.saving import save
from plankton_hpc.figures.style import PALETTE, SETTINGS, line_style, panels
from plankton_hpc.verification.experiments import band_speed, front

RESULTS = Path("results")
BAND_SPEED = 3.0  # um/s; Bai et al. 2021, eLife 67316
# By the source in uM: (mean x - 300 um) / 300 um, of the profiles of Norris, Stocker and others.
SHIFTS, SHIFT_ERROR = {1.15: 0.014, 4.6: 0.137, 100: 0.494, 460: 0.421}, 0.04


def draw_band(fronts: Axes, speeds: Axes) -> None:
    results, minutes = open_results(RESULTS / "travelling_band"), np.arange(5, 41)
    for index, case in enumerate(results.cases):
        profile, style = results.member("profile", case), line_style(index, len(results.cases))
        fronts.plot(
            minutes, [1e3 * front(profile, minute) for minute in minutes], label=case, **style
        )
        speeds.barh(case, band_speed(profile), color=style["color"])
        print(f"band, {case}: {band_speed(profile):.2f} um/s; measured {BAND_SPEED}")
    fronts.set(xlabel="time (min)", ylabel="place of the front (mm)", title="The travelling band")
    fronts.legend()
    speeds.axvline(BAND_SPEED, color="black", label="measured")
    speeds.set(xlabel="speed from 30 to 40 min (µm/s)")
    speeds.legend()


def draw_gradient(shifts: Axes, profiles: Axes) -> None:
    fit = json.loads((RESULTS / "gradient_fit/fit/fit.json").read_text())
    gain = fit["keys"]["model.constants.gain"]
    print(f"gain: {gain['best']:.2f}, 90% interval {np.round(gain['interval'], 2)}")
    runs = {
        "fixed_gradient": "published gain, 4",
        "gradient_predicted": f"gain {gain['best']:.2f}, fitted at 100 µM",
    }
    shifts.errorbar(SHIFTS.keys(), SHIFTS.values(), SHIFT_ERROR, fmt="ko", label="measured")
    for colour, (folder, label) in zip(PALETTE, runs.items(), strict=False):
        results = open_results(RESULTS / folder)
        series = [results.member("series", case) for case in results.cases]
        means = [each["mean_shift_ecoli"][-1] / each["mean_seen_ecoli"][-1] for each in series]
        shifts.semilogx(SHIFTS.keys(), means, "s-", color=colour, label=label)
        print(f"gradient, {label}: {np.round(means, 3)}; measured {list(SHIFTS.values())}")
    shifts.set(xlabel="source (µM)", ylabel="mean shift / half width", title="The fixed gradient")
    shifts.legend()
    for index, (source, case) in enumerate(zip(SHIFTS, results.cases, strict=True)):
        profile = results.member("profile", case)
        density = profile["ecoli"][-10:].mean(axis=0)
        style = line_style(index, len(SHIFTS))
        profiles.plot(1e6 * profile["x"], density / density.mean(), label=f"{source} µM", **style)
    profiles.set(xlabel="$x$ (µm)", ylabel="relative density, at the fitted gain")
    profiles.legend()


if __name__ == "__main__":
    with matplotlib.rc_context(SETTINGS):
        figure, (band, gradient) = panels(2, 2, 4.2, 3.1)
        draw_band(*band)
        draw_gradient(*gradient)
        save(figure, RESULTS / "experiments.png")
    print(f"The figure is {RESULTS / 'experiments.png'}")
