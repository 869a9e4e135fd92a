"""Leapfrog steps of many stars in a table of an axisymmetric force."""

import numpy as np

from ..support.jit import kernel
from ..support.numerics import Array

# So many stars take their steps together, which keeps them and their cells in the fastest cache.
_BATCH = 128


@kernel
def advance(stars: Array, steps: Array, pace: Array, cells: Array, height: float) -> None:
    """Move `stars`, of shape (6, n), by one drift-kick-drift step of `steps` × each `pace`.

    `cells[i, j]` holds the bilinear coefficients of Φ_R/R and then Φ_z/z, on an even grid in
    √(R/(R + 1)) and √(|z|/(|z| + height)). Arrays are in single precision. The table is read in a
    loop of its own, so that the compiler vectorizes the other two across the stars.
    """
    one, half, thickness = np.float32(1), np.float32(0.5), np.float32(height)
    rows, columns = np.float32(cells.shape[0] - 1e-3), np.float32(cells.shape[1] - 1e-3)
    stride, table = np.int32(cells.shape[1]), cells.reshape(-1, 8)
    cell, work = np.empty(_BATCH, np.uint32), np.empty((2, _BATCH), np.float32)
    radial, vertical = work[0], work[1]
    for first in range(0, len(steps), _BATCH):
        batch = slice(first, first + _BATCH)
        x, y, z = stars[0][batch], stars[1][batch], stars[2][batch]
        vx, vy, vz = stars[3][batch], stars[4][batch], stars[5][batch]
        step = steps[batch]
        for factor in pace:
            for i in range(len(step)):
                drift = half * factor * step[i]
                xi, yi, zi = x[i] + drift * vx[i], y[i] + drift * vy[i], z[i] + drift * vz[i]
                x[i], y[i], z[i] = xi, yi, zi
                radial[i], vertical[i] = np.sqrt(xi * xi + yi * yi), abs(zi)
            for i in range(len(step)):
                u = np.sqrt(radial[i] / (radial[i] + one))
                v = np.sqrt(vertical[i] / (vertical[i] + thickness))
                # Written so that even a NaN lands inside the table.
                u, v = rows * (u if u < one else one), columns * (v if v < one else one)
                row, column = np.int32(u), np.int32(v)
                cell[i] = row * stride + column
                radial[i], vertical[i] = u - np.float32(row), v - np.float32(column)
            for i in range(len(step)):
                c, u, v = cell[i], radial[i], vertical[i]
                radial[i] = table[c, 0] + u * table[c, 1] + v * (table[c, 2] + u * table[c, 3])
                vertical[i] = table[c, 4] + u * table[c, 5] + v * (table[c, 6] + u * table[c, 7])
            for i in range(len(step)):
                kick = factor * step[i]
                vx[i] -= kick * radial[i] * x[i]
                x[i] += half * kick * vx[i]
            for i in range(len(step)):
                kick = factor * step[i]
                vy[i] -= kick * radial[i] * y[i]
                y[i] += half * kick * vy[i]
            for i in range(len(step)):
                kick = factor * step[i]
                vz[i] -= kick * vertical[i] * z[i]
                z[i] += half * kick * vz[i]
