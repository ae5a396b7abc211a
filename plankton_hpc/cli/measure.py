"""`plankton-hpc measure`."""

import math
from argparse import Namespace

from plankton_hpc.cli import exit_codes
from plankton_hpc.cli.common import print_json, print_table, tell, tell_notes
from plankton_hpc.figures.style import spread_over
from plankton_hpc.lab.measuring.command import measure
from plankton_hpc.lab.measuring.options import Options

_COLUMNS = ("time", "coarsening_length", "aggregate_count", "aggregate_mean_size")


def main(arguments: Namespace) -> int:
    given = {name: getattr(arguments, name) for name in Options._fields}
    options = {name: value for name, value in given.items() if value is not None}
    report = measure(arguments.files, arguments.output, **options)
    tell_notes(report["notes"])
    for warning in report["warnings"]:
        tell(f"warning: {warning}")
    if arguments.json:
        print_json({k: v.tolist() if hasattr(v, "tolist") else v for k, v in report.items()})
        return exit_codes.DONE
    frames, sides = len(report["time"]), " x ".join(f"{s:.4g}" for s in report["field_of_view"])
    print(
        f"frames: {frames}; field of view: {sides}; smoothing: {report['smoothing']:.3g}; "
        f"units: {report['length_unit']} for lengths, {report['time_unit']} for times"
    )
    rows = ([report[name][frame] for name in _COLUMNS] for frame in spread_over(frames, 12))
    print_table(_COLUMNS, (["" if math.isnan(x) else f"{x:.5g}" for x in row] for row in rows))
    print(f"measured: {report['directory']} (look at seen.png)")
    return exit_codes.DONE
