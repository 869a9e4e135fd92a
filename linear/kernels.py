"""Bin orbits by their resonant frequency, and integrate the bins across the pole.

The bins are hat functions on the nodes νₖ = ν₀ sinh((k − middle) step).
"""

import numpy as np

from ..support.jit import inlined, kernel
from ..support.numerics import Array

_GAUSS_NODES = 0.5 + np.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])
_GAUSS_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18
# Beyond this many widths from a hat, its exact integral would cancel and a series takes over.
_FAR = 40.0


def compile_kernels() -> None:
    """Ranks take turns at this, since they could corrupt the cache if they filled it at once."""
    nodes = np.arange(-2.0, 3.0)
    bin_row(np.zeros((2, 2)), np.eye(2), nodes, 1.0, 1.0, np.empty((5, 2, 2)))
    pair_products(np.zeros((2, 2, 2))[:, 0], np.zeros(2))
    pole_integrals(nodes, np.zeros(1, complex))


@inlined
def _cardinal_values(cardinal: Array, x: float, values: Array) -> None:
    for j in range(len(values)):
        total = 0.0
        for power in range(len(values) - 1, -1, -1):
            total = total * x + cardinal[power, j]
        values[j] = total


@kernel
def _fine_rule(cardinal: Array, pieces: int) -> tuple[Array, Array]:
    """The cardinal polynomials at the points of a composite rule, and each node's share of it."""
    order = len(cardinal)
    values, shares = np.empty((3 * pieces, order)), np.empty((3 * pieces, order))
    for point in range(3 * pieces):
        x = 2 * (point // 3 + _GAUSS_NODES[point % 3]) / pieces - 1
        _cardinal_values(cardinal, x, values[point])
        for j in range(order):
            shares[point, j] = values[point, j] * _GAUSS_WEIGHTS[point % 3]
    return values, shares / shares.sum(axis=0)


@kernel
def bin_row(
    frequencies: Array, cardinal: Array, nodes: Array, unit: float, step: float, bins: Array
) -> tuple[int, int]:
    """For one row of panels, set bins[k, i, j] to the mean of hat k over the node (i, j).

    The mean is under the node's cardinal polynomial. Only the range of k returned is set.
    """
    order, middle = len(cardinal), len(nodes) // 2
    line, lines = np.empty(order), np.zeros((len(nodes), order))
    places = np.arcsinh(frequencies / unit) / step
    first, stop = len(nodes), 0
    for start in range(0, frequencies.shape[1], order):
        panel = places[:, start : start + order]
        across = max([np.ptp(panel[:, j]) for j in range(order)])
        along = max([np.ptp(panel[i]) for i in range(order)])
        x_values, x_shares = _fine_rule(cardinal, 3 + int(across))
        y_values, y_shares = _fine_rule(cardinal, 3 + int(along / 2))
        for y in range(len(y_values)):
            for i in range(order):
                line[i] = 0.0
                for j in range(order):
                    line[i] += frequencies[i, start + j] * y_values[y, j]
            low, high, k = len(nodes), 0, middle + int(panel[0, 0])
            for x in range(len(x_values)):
                nu = 0.0
                for i in range(order):
                    nu += line[i] * x_values[x, i]
                while k > 0 and nu < nodes[k]:
                    k -= 1
                while k < len(nodes) - 2 and nu >= nodes[k + 1]:
                    k += 1
                upper = min(max((nu - nodes[k]) / (nodes[k + 1] - nodes[k]), 0.0), 1.0)
                for i in range(order):
                    lines[k, i] += (1 - upper) * x_shares[x, i]
                    lines[k + 1, i] += upper * x_shares[x, i]
                low, high = min(low, k), max(high, k + 2)
            if stop == 0:
                first, stop = low, low
            bins[low:first] = 0.0
            bins[stop:high] = 0.0
            first, stop = min(first, low), max(stop, high)
            for k in range(low, high):
                for i in range(order):
                    for j in range(order):
                        bins[k, i, start + j] += lines[k, i] * y_shares[y, j]
                    lines[k, i] = 0.0
    return first, stop


@kernel
def pair_products(transforms: Array, strength: Array) -> Array:
    """For each orbit, the upper triangle of strength × Wᵢ Wⱼ."""
    count, size = transforms.shape
    products, own = np.empty((count, size * (size + 1) // 2)), np.empty(size)
    for orbit in range(count):
        own[:] = transforms[orbit]
        start = 0
        for i in range(size):
            scaled, rest, row = strength[orbit] * own[i], own[i:], products[orbit, start:]
            for j in range(size - i):
                row[j] = scaled * rest[j]
            start += size - i
    return products


@inlined
def _x_log_x(x: complex) -> complex:
    """On the branch that is reached from Im x < 0."""
    if x == 0:
        return 0j
    return x * complex(np.log(abs(x)), -np.arctan2(abs(x.imag), x.real))


@kernel
def pole_integrals(nodes: Array, frequencies: Array) -> Array:
    """∫ hatₖ(ν) dν/(ν − ω − i0) for Im ω ≥ 0 and every inner node: shape (ω, k)."""
    result = np.empty((len(frequencies), len(nodes) - 2), np.complex128)
    for k in range(1, len(nodes) - 1):
        left, right = nodes[k] - nodes[k - 1], nodes[k + 1] - nodes[k]
        area, shift = (left + right) / 2, (right - left) / 3
        variance = (left**2 + left * right + right**2) / 18
        skew = shift * (2 * left + right) * (left + 2 * right) / 90
        for i, omega in enumerate(frequencies):
            offset = nodes[k] - omega
            centered = offset + shift
            squared = centered.real**2 + centered.imag**2
            if squared > (_FAR * area) ** 2:
                inverse = centered.conjugate() * (1 / squared)
                series = 1 + inverse * inverse * (variance - skew * inverse)
                result[i, k - 1] = area * inverse * series
            else:
                here = _x_log_x(offset)
                rise, fall = _x_log_x(offset + right) - here, here - _x_log_x(offset - left)
                result[i, k - 1] = rise / right - fall / left
    return result
