"""`plankton-hpc tracks`."""

import shlex
from argparse import Namespace
from typing import Any

from plankton_hpc.cli import exit_codes
from plankton_hpc.cli.common import print_json, print_table, tell_notes
from plankton_hpc.lab.tracks.command import tracks

_OPTIONS = (
    *("pixel", "pixel_z", "fps", "length_unit", "time_unit", "columns", "output"),
    *("dpi", "min_duration", "min_speed", "max_speed"),
)
# For each value, its size in the unit shown, and what that is.
_SHOWN = {
    "speed": (1e6, "um/s, the mean"),
    "speed_spread": (1, "standard deviation over mean"),
    "tumbling_rate": (1, "/s, lambda0: twice the rate seen"),
    "mean_cosine": (1, "of a tumble's turn"),
    "rotational_diffusion": (1, "rad^2/s"),
    "paused_share": (1, "of the time"),
    "tumble_time": (1, "s, the mean pause at a tumble"),
}


def main(arguments: Namespace) -> int:
    result = tracks(arguments.files, **{name: getattr(arguments, name) for name in _OPTIONS})
    if arguments.json:
        print_json(result)
    else:
        _describe(result)
    tell_notes(result["notes"])
    return exit_codes.DONE


def _describe(result: dict[str, Any]) -> None:
    print(
        f"{result['tracks']:,} tracks in {result['dimension']}D, from columns {result['columns']}\n"
        f"{result['points']:,} points, {result['frame_interval']:.4g} s apart, with "
        f"{result['position_noise'] * 1e6:.2g} um of noise\n"
    )
    names = list(_SHOWN)[: None if result["paused_share"] else -2]
    print_table(["", "estimate", "95% interval", ""], (_row(result, name) for name in names))
    print(f"\nwrote {result['figure']}\nwrote {result['job']}; next: ", end="")
    print(f"plankton-hpc run {shlex.quote(result['job'])}", flush=True)


def _row(result: dict[str, Any], name: str) -> list[str]:
    scale, meaning = _SHOWN[name]
    values = [result[name], *result[f"{name}_interval"]]
    value, low, high = (f"{round(scale * number, 6) + 0.0:.3g}" for number in values)
    return [name, value + " (not fixed)" * (name in result["unfixed"]), f"{low} to {high}", meaning]
