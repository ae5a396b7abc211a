"""Telling one version of the code from another, so that `verify` reuses only its own members."""

import hashlib
from importlib.metadata import version
from pathlib import Path

from plankton_hpc.job.paths import EXAMPLES

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("numba", "numpy", "scipy")
# These only start runs or read them. Any other folder counts, a new one included.
_WITHOUT_EFFECT = {"api", "cli", "exports", "figures", "lab", "verification"}
_DEFINING_THE_JOBS = {
    f"verification/{name}.py" for name in ("equation_jobs", "experiments", "parameters", "pool")
}


def code_fingerprint(package: Path = _PACKAGE) -> str:
    """A hash of the source that can change a member, the shipped jobs, and libraries' versions."""
    digest = hashlib.sha256(" ".join(map(version, _LIBRARIES)).encode())
    for path in sorted(EXAMPLES.rglob("*.yaml")):
        digest.update(path.read_bytes())
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        if name.split("/")[0] not in _WITHOUT_EFFECT or name in _DEFINING_THE_JOBS:
            digest.update(name.encode() + hashlib.sha256((package / name).read_bytes()).digest())
    return digest.hexdigest()[:12]
