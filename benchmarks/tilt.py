"""The false precession of a live disk, tilted by 1° against its basis, in a rigid spherical halo.

    mpirun -n 2 python benchmarks/tilt.py [RUN ...]

Spheres exert no torque, so any turning of the disk's spin comes from the truncated basis.
"""

import sys

import numpy as np
from common import Targets, evolve, say, start

SETTINGS = ["satellite=", "components.halo.rigid=true", "components.disk.tilt=1"]


def precession(name: str) -> float:
    states = list(evolve(start(name, SETTINGS), 0.2, 100, 2))
    spin = np.array([state.bulk["disk"].angular_momentum for state in states])
    lean = (spin[:, 0] + 1j * spin[:, 1]) / spin[:, 2]
    first, last = np.degrees(abs(lean[[0, -1]]))
    say(f"{name}: the tilt goes from {first:.3f}° to {last:.3f}°")
    return abs(np.polyfit([state.time for state in states], np.unwrap(np.angle(lean)), 1)[0])


def main() -> None:
    targets = Targets()
    for name in sys.argv[1:] or ("weinberg98", "weinberg98-thin"):
        targets.at_most(f"{name}: precession, radians per time unit", precession(name), 1e-3)
    targets.exit()


if __name__ == "__main__":
    main()
