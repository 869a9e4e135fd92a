"""Orbits of test particles in a field that changes with time."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from ..basis.base import ChangingField, as_points
from ..support.errors import InputError
from ..support.numerics import Array, floats


def integrate_orbits(
    field: ChangingField,
    positions: ArrayLike,
    velocities: ArrayLike,
    times: ArrayLike,
    tolerance: float = 1e-9,
) -> tuple[Array, Array]:
    """Positions and velocities of shape (times, N, 3), for orbits that start at `times[0]`.

    Time may run either way. All orbits share their steps, whose relative error is `tolerance`.
    """
    x, v, times = as_points(positions), as_points(velocities), floats(times)
    if x.shape != v.shape or not len(x) or not np.isfinite([x, v]).all():
        raise InputError("give one finite velocity for each finite position.")
    steps = np.diff(times.ravel())
    if times.ndim != 1 or len(times) < 2 or not ((steps > 0).all() or (steps < 0).all()):
        raise InputError("times must be two or more numbers, in rising or in falling order.")
    field.at(times[-1])  # refuses at once a time that it does not reach

    def motion(time: float, state: Array) -> Array:
        place, velocity = state.reshape(2, -1, 3)
        return np.ravel([velocity, field.at(time).evaluate(place)[0]])

    duration = abs(times[-1] - times[0])
    depths = abs(field.at(times[0]).evaluate(x)[1])
    speeds = np.sqrt((v**2).sum(axis=1) + depths) + 1e-100
    lengths = np.linalg.norm(x, axis=1) + 1e-4 * speeds * duration
    # SciPy limits the rms error, in which one orbit among many would count for little.
    relative = max(tolerance / np.sqrt(len(x)), 1e-13)
    absolute = 0.01 * relative * np.repeat([lengths, speeds], 3)
    solution = solve_ivp(
        motion, times[[0, -1]], np.ravel([x, v]), "DOP853", times, rtol=relative, atol=absolute
    )
    if not solution.success:
        raise FloatingPointError(f"the orbits cannot be followed: {solution.message}")
    states = solution.y.T.reshape(len(times), 2, -1, 3)
    return states[:, 0], states[:, 1]
