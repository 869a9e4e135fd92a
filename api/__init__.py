"""How a dark halo, a stellar disk and a satellite galaxy disturb each other."""

import sys

from ._moved import MovedModules

sys.meta_path.append(MovedModules())
