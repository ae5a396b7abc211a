"""Print pip constraints that hold each library users install at its floor in setup.cfg."""

import configparser
import re
import sys
from pathlib import Path

USERS_EXTRAS = ("lab", "xarray")

setup = configparser.ConfigParser()
setup.read(Path(__file__).parent.parent / "setup.cfg")
lists = [setup["options"]["install_requires"]]
lists += [setup["options.extras_require"][extra] for extra in USERS_EXTRAS]
for requirement in "\n".join(lists).split():
    if not (floor := re.match(r"([\w.-]+)>=([\d.]+)", requirement)):
        sys.exit(f"setup.cfg: {requirement} has no floor")
    print(f"{floor[1]}=={floor[2]}")
