"""From a sphere's coefficients to the tables that `sphere_kernels` read, and back.

A profile has a row for each harmonic, and a table one for each monomial. `monomials` turns the one
into the other. Nearly all of its entries are zero, and a general matrix product would not know.
"""

import numpy as np

from ..support.jit import kernel
from ..support.lanes import accumulate, fill, lanes, load, load_shifted, store
from ..support.numerics import Array
from ..support.shuffles import total
from .block_kernels import add_up_block, aligned_zeros, project_block, unit_of


@kernel
def _mixed(factors: Array, rows: Array, transposed: bool) -> Array:
    """factors · rows, or the same with the transpose of `factors`."""
    count, length = factors.shape[1 if transposed else 0], rows.shape[1]
    sums = aligned_zeros(count * length, rows.reshape(-1))
    for i in range(len(factors)):
        for j in range(factors.shape[1]):
            target, source = (j, i) if transposed else (i, j)
            for at in range(0, length if factors[i, j] else 0, lanes(sums)):
                accumulate(
                    sums, target * length + at, load(rows, source * length + at), factors[i, j]
                )
    return sums.reshape(count, length)


@kernel
def project(functions: Array, active: Array, monomials: Array, moments: Array) -> Array:
    """The coefficients of the profiles `functions[l, n]`. Only `active` harmonics have any."""
    profiles = _mixed(monomials, moments, True)
    sums = np.zeros((len(profiles), functions.shape[1]))
    for l in range(len(functions)):
        first, end = l * l, (l + 1) * (l + 1)
        if active[first + l]:
            project_block(functions[l], profiles[first:end], -1.0, sums[first:end])
    return sums


@kernel
def add_up(functions: Array, active: Array, coefficients: Array) -> tuple[Array, bool]:
    """The profile of each harmonic, and whether any is used that is not `active`."""
    rows, length, is_wider = len(coefficients), functions.shape[2], False
    sums = aligned_zeros(rows * length, coefficients.reshape(-1)).reshape(rows, length)
    for l in range(len(functions)):
        first, end, is_used = l * l, (l + 1) * (l + 1), False
        for row in range(first, end):
            for value in coefficients[row]:
                is_used |= value != 0
                is_wider |= value != 0 and not active[row]
        if is_used:
            add_up_block(functions[l], coefficients[first:end], sums[first:end])
    return sums, is_wider


@kernel
def fill_table(table: Array, gain: Array, monomials: Array, profiles: Array) -> None:
    """The `table` is in units of the one number in `gain`."""
    exact = _mixed(monomials, profiles, False).reshape(-1)
    gain[0] = unit = unit_of(exact)
    for at in range(0, len(exact), lanes(table)):
        store(table, at, load_shifted(exact, at, 1 / unit, 0.0, table))


@kernel
def vacuum_profiles(
    series: Array, places: Array, coefficients: Array, shape: tuple[int, int]
) -> Array:
    """Of a disk's field beyond its grid.

    `series[k]` holds one multipole of each function. `places[k]` are the functions' row of
    coefficients, and the multipole's row and column in a profile.
    """
    profiles = np.zeros(shape)
    for k in range(len(places)):
        owner, row, column = places[k, 0], places[k, 1], places[k, 2]
        profiles[row, column] = _dot(series[k], coefficients[owner])
    return profiles


@kernel
def _dot(left: Array, right: Array) -> float:
    sums, whole = fill(left, 0.0), len(left) & -lanes(left)
    for at in range(0, whole, lanes(left)):
        sums += load(left, at) * load(right, at)
    found = total(sums)
    for at in range(whole, len(left)):
        found += left[at] * right[at]
    return found


@kernel
def project_vacuum(
    series: Array, places: Array, monomials: Array, moments: Array, coefficients: Array
) -> None:
    """Add the share of the particles beyond a disk's grid: the transpose of `vacuum_profiles`."""
    profiles = _mixed(monomials, moments.reshape(len(monomials), -1), True)
    for k in range(len(places)):
        owner, moment = places[k, 0], profiles[places[k, 1], places[k, 2]]
        for n in range(series.shape[1] if moment else 0):
            coefficients[owner, n] -= moment * series[k, n]
