"""Print the benchmarks as Markdown: all of them, or the parts named on the command line."""

import os
import platform
import sys
from importlib import metadata
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks import equations, pairs, processes, scale, steps, theory, tuning

PARTS = {
    "solvers": steps.solvers,
    "3d": steps.three_dimensions,
    "features": steps.features,
    "equations": equations.steps,
    "coupling": tuning.coupling,
    "avx2": tuning.instructions,
    "split": tuning.split_axis,
    "dish": scale.ninth_of_the_dish,
    "memory": scale.memory,
    "main": processes.main_job,
    "plain": steps.against_a_plain_version,
    "large": steps.large_cases,
    "rdf": pairs.against_freud,
    "theory": theory.line_and_maps,
    "start": processes.start_up,
    "ranks": processes.ranks,
    "output": processes.output_and_stopping,
}


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    packages = ("plankton_hpc", "numba", "numpy", "scipy", "h5py", "mpi4py", "freud-analysis")
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in packages)
    processor = names[0] if names else platform.machine()
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {versions}"


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"no such part: {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    print(_machine())
    for part in sys.argv[1:] or PARTS:
        print(f"\n## {part}\n")
        PARTS[part]()
