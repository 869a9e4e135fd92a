"""Follow orbits and their neighbors in a frozen potential, and differentiate functions along them.

A state has the shape (6, 7). Its rows are x, y, z, vx, vy, vz. Column 0 is the orbit, and column
1 + a is the derivative of that with respect to coordinate a of the starting point.
"""

import numpy as np

from ...support.jit import inlined, kernel
from ...support.numerics import Array

# The edges of a cubic spline's cells, and each cell's four B-splines as (cell, power, spline).
Axis = tuple[Array, Array]
# Both axes and the coefficients of a potential in (R, z). Then the spheres' dΦ/dr as cubics in
# evenly spaced cells of ln r, with the first ln r and the width of a cell.
Frozen = tuple[Axis, Axis, Array, Array, float, float]

# The symplectic scheme of fourth order of Omelyan, Mryglod & Folk (2002).
_XI, _LAMBDA, _CHI = 0.1786178958448091, -0.2123418310626054, -0.06626458266981849
_DRIFTS = (_XI, _CHI, 1 - 2 * (_CHI + _XI), _CHI, _XI)
_KICKS = (0.5 - _LAMBDA, _LAMBDA, _LAMBDA, 0.5 - _LAMBDA)


@inlined
def _splines_at(axis: Axis, x: float, cell: int, out: Array) -> int:
    """Walk from `cell` to that of x. The rows of `out` get the values and two derivatives."""
    edges, polynomials = axis
    while cell > 0 and x < edges[cell]:
        cell -= 1
    while cell < len(polynomials) - 1 and x >= edges[cell + 1]:
        cell += 1
    s = x - edges[cell]
    for k in range(4):
        first, second = polynomials[cell, 1, k], polynomials[cell, 2, k]
        third = polynomials[cell, 3, k] * s
        out[0, k] = polynomials[cell, 0, k] + s * (first + s * (second + third))
        out[1, k] = first + s * (2 * second + 3 * third)
        out[2, k] = 2 * second + 6 * third
    return cell


@inlined
def _sphere_pull(frozen: Frozen, squared_radius: float) -> tuple[float, float]:
    """g and c of the spheres' gradient g x and of their Hessian g + c x xᵀ."""
    cubics, first, width = frozen[3:]
    place = min(max((np.log(squared_radius) / 2 - first) / width, 0.0), len(cubics) - 1e-9)
    cell = int(place)
    s = (place - cell) * width
    third, second, linear = cubics[cell, 0] * s, cubics[cell, 1], cubics[cell, 2]
    pull = cubics[cell, 3] + s * (linear + s * (second + third))
    inverse = 1 / np.sqrt(squared_radius)
    return pull * inverse, (linear + s * (2 * second + 3 * third) - pull) * inverse**3


@inlined
def _kick(frozen: Frozen, state: Array, time: float, cells: Array, work: Array) -> None:
    x, y, z = state[0, 0], state[1, 0], state[2, 0]
    R = np.sqrt(x * x + y * y)
    i = cells[0] = _splines_at(frozen[0], R, cells[0], work[0])
    j = cells[1] = _splines_at(frozen[1], z, cells[1], work[1])
    by_r = by_z = by_rr = by_rz = by_zz = 0.0
    for a in range(4):
        level = slope = curve = 0.0
        for b in range(4):
            node = frozen[2][i + a, j + b]
            level += node * work[1, 0, b]
            slope += node * work[1, 1, b]
            curve += node * work[1, 2, b]
        by_r += level * work[0, 1, a]
        by_rr += level * work[0, 2, a]
        by_z += slope * work[0, 0, a]
        by_rz += slope * work[0, 1, a]
        by_zz += curve * work[0, 0, a]
    g, c = _sphere_pull(frozen, R * R + z * z)
    inverse = 1 / R
    around = by_r * inverse + g
    outward, across = (by_rr - by_r * inverse) * inverse**2 + c, by_rz * inverse + c * z
    upward = by_zz + g + c * z * z
    state[3, 0] -= time * around * x
    state[4, 0] -= time * around * y
    state[5, 0] -= time * (by_z + g * z)
    for k in range(1, 7):
        radial = x * state[0, k] + y * state[1, k]
        shared = outward * radial + across * state[2, k]
        state[3, k] -= time * (around * state[0, k] + shared * x)
        state[4, k] -= time * (around * state[1, k] + shared * y)
        state[5, k] -= time * (across * radial + upward * state[2, k])


@kernel
def follow(frozen: Frozen, starts: Array, step: float, substeps: Array, count: int) -> Array:
    """The states of each orbit at `count` times, `step` apart, with its start at `count` // 2.

    `starts` has the shape (orbits, 6), and the result (orbits, count, 6, 7).
    """
    states = np.empty((len(starts), count, 6, 7))
    state, work, cells = np.empty((6, 7)), np.empty((2, 3, 4)), np.zeros(2, np.int64)
    middle = count // 2
    for orbit in range(len(starts)):
        states[orbit, middle, :, 0], states[orbit, middle, :, 1:] = starts[orbit], np.eye(6)
        for sense, stop in ((1, count), (-1, -1)):
            state[:] = states[orbit, middle]
            time = sense * step / substeps[orbit]
            for sample in range(middle + sense, stop, sense):
                for _ in range(substeps[orbit]):
                    for stage in range(5):
                        for a in range(3):
                            for k in range(7):
                                state[a, k] += _DRIFTS[stage] * time * state[3 + a, k]
                        if stage < 4:
                            _kick(frozen, state, _KICKS[stage] * time, cells, work)
                for a in range(6):
                    for k in range(7):
                        states[orbit, sample, a, k] = state[a, k]
    return states


@inlined
def _rigid_terms(rigid: Array, state: Array, k: int, g: float, c: float) -> tuple[complex, complex]:
    """−i u*·v and u*·∇Φ_spheres for u* = `rigid` (1, x, y, z), or for k > 0 their derivatives."""
    outward = state[0, 0] * state[0, k] + state[1, 0] * state[1, k] + state[2, 0] * state[2, k]
    momentum = force = 0j
    for a in range(3):
        u, change = rigid[a, 0], 0j
        for b in range(3):
            u += rigid[a, 1 + b] * state[b, 0]
            change += rigid[a, 1 + b] * state[b, k]
        momentum += u * state[3 + a, k]
        force += u * g * state[a, k]
        if k:
            momentum += change * state[3 + a, 0]
            force += (change * g + u * c * outward) * state[a, 0]
    return -1j * momentum, force


@kernel
def evaluate(
    frozen: Frozen, tables: Array, m: int, rigid: Array, states: Array, weights: Array, out: Array
) -> None:
    """pᵢ(R, z) e^(−imφ) along each orbit, and its derivatives along the other columns of `states`.

    `tables` holds the pᵢ on the axes of `frozen`, as (R, z, function). `weights` multiplies each
    (orbit, time). `out` has the shape (2, time, orbit, rank, 2 + function), and takes the last
    2 × rank columns of `states` in order. Its first two functions are the `_rigid_terms`.
    """
    rank = out.shape[3]
    first = states.shape[3] - 2 * rank
    size = tables.shape[2]
    work, sums = np.empty((2, 3, 4)), np.empty((3, size), np.float32)
    level, by_r, by_z = sums[0], sums[1], sums[2]
    i = j = 0
    for orbit in range(states.shape[0]):
        for time in range(states.shape[1]):
            state = states[orbit, time]
            R = np.sqrt(state[0, 0] ** 2 + state[1, 0] ** 2)
            cos, sin = state[0, 0] / R, state[1, 0] / R
            i = _splines_at(frozen[0], R, i, work[0])
            j = _splines_at(frozen[1], state[2, 0], j, work[1])
            sums[:] = 0
            for a in range(4):
                for b in range(4):
                    node = tables[i + a, j + b]
                    plain = np.float32(work[0, 0, a] * work[1, 0, b])
                    radial = np.float32(work[0, 1, a] * work[1, 0, b])
                    vertical = np.float32(work[0, 0, a] * work[1, 1, b])
                    for n in range(size):
                        level[n] += plain * node[n]
                        by_r[n] += radial * node[n]
                        by_z[n] += vertical * node[n]
            weight = weights[orbit, time]
            phase = weight + 0j
            for _ in range(m):
                phase *= complex(cos, -sin)
            g, c = _sphere_pull(frozen, R * R + state[2, 0] ** 2)
            for k in range(first, first + 2 * rank):
                row = out[(k - first) // rank, time, orbit, (k - first) % rank]
                momentum, force = _rigid_terms(rigid, state, k, g, c)
                row[0], row[1] = weight * momentum, weight * force
                outward = phase * (cos * state[0, k] + sin * state[1, k])
                around = phase * -1j * m * (cos * state[1, k] - sin * state[0, k]) / R
                upward = phase * state[2, k]
                if k == 0:
                    outward, around, upward = 0j, phase, 0j
                parts = row[2:].view(np.float32)
                re_r, im_r = np.float32(outward.real), np.float32(outward.imag)
                re_p, im_p = np.float32(around.real), np.float32(around.imag)
                re_z, im_z = np.float32(upward.real), np.float32(upward.imag)
                for n in range(size):
                    parts[2 * n] = re_r * by_r[n] + re_p * level[n] + re_z * by_z[n]
                    parts[2 * n + 1] = im_r * by_r[n] + im_p * level[n] + im_z * by_z[n]
