"""How a dark halo, a stellar disk and a satellite galaxy disturb each other.

    import halowake as hw

    galaxy = hw.Galaxy({"halo": hw.Component(hw.Plummer(mass=3.0, scale=4.0), particles=500)})
    result = hw.simulate(galaxy, "out", time={"step": 0.1, "end": 10})

Every command of the program is a function here. A name is imported when it is first used, and
__init__.pyi lists where from.
"""

import sys
from importlib.metadata import version

import lazy_loader

from ._moved import MovedModules

__version__ = version(__name__)
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

sys.meta_path.append(MovedModules())
