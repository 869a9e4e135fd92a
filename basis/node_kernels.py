"""From a disk's coefficients to the tables of nodes that `disk_kernels` read, and back.

The functions are matrices `even[k]` and `odd[k]`, a row for each function of the k-th order that is
switched on, and a column for each node of one side. Moments are kept as `halves`, with the shape
(2, harmonics, nodes): the sums and the differences of the two sides.

The order m = 0 is always summed in double precision, because it is far larger than the others,
and because in a thin disk the steps from node to node are a tiny part of its value.
"""

import numpy as np

from ..support.jit import inlined, kernel
from ..support.lanes import accumulate, lanes, load
from ..support.numerics import Array
from ..support.shuffles import load_quads, store_quads, unzip_quads
from .block_kernels import (
    GRID_MULTIPLE,
    add_up_block,
    aligned_empty,
    aligned_zeros,
    project_block,
    scaled,
    unit_of,
)

Vectors = tuple[Array, ...]
# The nodes of a column and of a side, the step in m, and the number of quads of waves.
Layout = tuple[int, int, int, int]
# `plain`, `waves`, and the one number `gain`. `plain` has a quad for each node: its value, and the
# steps to the next three nodes in z.
Tables = tuple[Array, Array, Array]


@inlined
def stored_quads(quads: int) -> int:
    """The waves of a node are kept as one quad, or else as whole octets."""
    return quads + (quads & 1) if quads > 1 else quads


@inlined
def _place(layout: Layout, quad: int, node: int) -> tuple[int, int]:
    """Where a node's quad is in the table of waves, and how far on the next node's is."""
    stride = 8 if layout[3] > 1 else 4
    return stride * (2 * layout[1] * (quad >> 1) + node) + 4 * (quad & 1), stride


@inlined
def _plain_sum(grid: Array, node: int) -> Array:
    """A node has a share in its own quad, and in those of the three nodes below it."""
    near = unzip_quads(grid, 4 * node)[0] + unzip_quads(grid, 4 * node - 4)[1]
    return near + unzip_quads(grid, 4 * node - 8)[2] + unzip_quads(grid, 4 * node - 12)[3]


def grids_room(layout: Layout) -> int:
    """In doubles: what a deposit needs for its nodes."""
    return 32 + 8 * layout[1] * (2 + layout[3])


@inlined
def fold(halves: Array, plain: Array, waves: Array, layout: Layout, mass: float) -> None:
    """Add `mass` × what was deposited on the nodes to `halves`."""
    _, side, _, quads = layout
    odd = (1 + 4 * quads) * side
    for node in range(0, side, lanes(plain)):
        upper, lower = _plain_sum(plain, node), _plain_sum(plain, side + node)
        accumulate(halves, node, upper + lower, mass)
        accumulate(halves, odd + node, upper - lower, mass)
    for quad in range(quads):
        for node in range(0, side, lanes(plain)):
            above = load_quads(waves, *_place(layout, quad, node))
            below = load_quads(waves, *_place(layout, quad, side + node))
            for k in range(4):
                row = node + (1 + 4 * quad + k) * side
                accumulate(halves, row, above[k] + below[k], mass)
                accumulate(halves, odd + row, above[k] - below[k], mass)


@kernel
def project(even: Array, odd: Array, halves: Array, step: int, like: Array, sums: Array) -> None:
    """Put the coefficients into `sums`, which has rows for the orders that are switched off too."""
    side, mass, first = halves.shape[2], unit_of(halves[0, 0]), 0
    for parity, matrices in enumerate((even, odd)):
        part = np.empty((2, matrices.shape[1]))
        end = first + matrices.shape[1]
        for k in range(len(matrices)):
            if k:
                grids = scaled(halves[parity, 2 * k - 1 : 2 * k + 1].reshape(-1), 1 / mass, like)
                project_block(matrices[k], grids.reshape(2, side), -mass, part)
            else:
                project_block(matrices[0], halves[parity, :1], -1.0, part)
            for row in range(2 if k else 1):
                for n in range(first, end):
                    sums[max(2 * k * step - 1, 0) + row, n] = part[row, n - first]
        first = end


@inlined
def _four_nodes(parts: Array, at: int, stride: int, odd: int, sign: int) -> Vectors:
    """The even part plus or minus the odd part, at four places."""
    b, c, d = at + stride, at + 2 * stride, at + 3 * stride
    return (
        load(parts, at) + sign * load(parts, odd + at),
        load(parts, b) + sign * load(parts, odd + b),
        load(parts, c) + sign * load(parts, odd + c),
        load(parts, d) + sign * load(parts, odd + d),
    )


@kernel
def _unfold(plain: Array, waves: Array, flat: Array, wavy: Array, layout: Layout) -> None:
    _, side, _, quads = layout
    for below, sign in enumerate((1, -1)):
        for node in range(0, side, lanes(flat)):
            a, b, c, d = _four_nodes(flat, node, 1, side, sign)
            store_quads(plain, 4 * (below * side + node), 4, (a, b - a, c - b, d - c))
        for quad in range(stored_quads(quads)):
            for node in range(0, side, lanes(wavy)):
                four = _four_nodes(wavy, 4 * quad * side + node, side, len(wavy) // 2, sign)
                store_quads(waves, *_place(layout, quad, below * side + node), four)


@kernel
def empty_tables(layout: Layout, like: Array) -> Tables:
    """In the precision of `like`."""
    length = 8 * layout[1]
    waves = aligned_empty(length * stored_quads(layout[3]), like)
    return aligned_empty(length, like), waves, np.empty(1)


@kernel
def add_up(
    tables: Tables, even: Array, odd: Array, largest: float, layout: Layout, coefficients: Array
) -> None:
    """Fill the tables with the field of these coefficients. No function exceeds `largest`."""
    _, side, step, quads = layout
    gain, rows = unit_of(coefficients.reshape(-1)) * largest, 4 * stored_quads(quads)
    flat = aligned_zeros(2 * side + GRID_MULTIPLE, coefficients.reshape(-1))
    wavy = aligned_zeros(2 * rows * side, tables[0])
    # Backward, since what `project` has read last is still in the cache.
    for parity in (1, 0):
        matrices, first = odd if parity else even, parity * even.shape[1]
        part = np.empty((2, matrices.shape[1]))
        for k in range(len(matrices) - 1, -1, -1):
            for row in range(2 if k else 1):
                for n in range(matrices.shape[1]):
                    part[row, n] = coefficients[max(2 * k * step - 1, 0) + row, first + n] / gain
            if k:
                at = (parity * rows + 2 * k - 2) * side
                add_up_block(matrices[k], part, wavy[at : at + 2 * side].reshape(2, side))
            else:
                add_up_block(matrices[0], part, flat[parity * side :][:side].reshape(1, side))
    _unfold(tables[0], tables[1], flat, wavy, layout)
    tables[2][0] = gain
