"""Sort particles by their cell in r², in one look at each.

Every cell fills a page of its own with quads (x, y, z, mass), and trades a full page for a spare.
A `Sorter` lies in a stage's own room, and lasts for a survey or a chunk.
"""

from typing import NamedTuple

import numpy as np

from ..support.jit import inlined
from ..support.lanes import element, fill, lanes, load_quad, load_shifted, put, rarely, store
from ..support.numerics import Array
from ..support.shuffles import zip_quads
from ..support.stages import Batch, scratch
from .cell_kernels import fill_cells, within
from .row_kernels import BLOCK, LEFT_OUT, SURVEY, WIDEST, WORK, Settled, local

PAGE = 256
_PAGE_LENGTH = 4 * PAGE
# Enough for a whole survey, and for a block in which every particle fills a page.
_SPARES = max(SURVEY // PAGE, BLOCK) + 1
_PLACES = SURVEY + WIDEST


class Sorter(NamedTuple):
    """`heads` tell where in `quads` each cell goes on, and `places` where each particle went.

    `pages` holds a count, and then the start, cell and particles of so many pages that are ready
    for use. The starts beyond them are those of the spares. The first quad is zero.
    """

    quads: Array
    places: Array
    heads: Array
    pages: Array


def sorter_room(cells: int) -> int:
    """In doubles."""
    return _PLACES // 2 + 2 * (cells + _SPARES) + WIDEST + (1 + cells + _SPARES) * _PAGE_LENGTH


@inlined
def sorter_in(room: Array, start: int, cells: int, like: Array) -> Sorter:
    heads = start + _PLACES // 2
    quads = heads + 2 * (cells + _SPARES) + 8 & -8
    return Sorter(
        scratch(room, quads, like),
        scratch(room, start, np.uint32),
        scratch(room, heads, np.uint32),
        scratch(room, heads + (cells + 1) // 2, np.int32),
    )


@inlined
def clear(sorter: Sorter, cells: int) -> None:
    store(sorter.quads, 0, fill(sorter.quads, 0.0))
    for cell in range(cells):
        put(sorter.heads, cell, (1 + cell) * _PAGE_LENGTH)
    for spare in range(_SPARES):
        put(sorter.pages, 1 + 3 * spare, (1 + cells + spare) * _PAGE_LENGTH)
    put(sorter.pages, 0, 0)


@inlined
def sort_block(
    sorter: Sorter,
    frame: Settled,
    entries: Array,
    limits: Array,
    weights: int,
    only_left_out: bool,
    first_place: int,
    batch: Batch,
) -> None:
    """`weights` is the row of the masses, or 0 for none."""
    rows, count = batch.room, batch.count
    unsorted, listed = scratch(rows, WORK, limits), scratch(batch.room, LEFT_OUT, np.uint32)
    for at in range(0, count, lanes(limits)):
        x, y, z = local(rows, at, frame, limits)
        mass = load_shifted(rows, weights + at, 1 / batch.mass_unit, 0.0, limits) if weights else x
        zip_quads(unsorted, BLOCK + 4 * at, (x, y, z, mass))
        store(unsorted, at, within(x * x + y * y + z * z, limits))
    for p in range(0 if only_left_out else count, count + WIDEST - 1 & -WIDEST):
        put(sorter.places, first_place + p, 0)

    cells = scratch(rows, WORK + 5 * BLOCK, np.uint32)
    fill_cells(cells, 0, unsorted, 0, count, entries)
    if only_left_out:
        for i in range(element(listed, 0)):
            _put_away(sorter, unsorted, cells, element(listed, 1 + i), first_place)
    else:
        for p in range(count):
            _put_away(sorter, unsorted, cells, p, first_place)


@inlined
def _put_away(sorter: Sorter, unsorted: Array, cells: Array, p: int, first_place: int) -> None:
    quads, places, heads, pages = sorter
    cell = element(cells, p)
    place = element(heads, cell)
    store(quads, place, load_quad(unsorted, BLOCK + 4 * p))
    put(places, first_place + p, place)
    put(heads, cell, place + 4)
    if rarely(place + 4 & _PAGE_LENGTH - 1 == 0):
        put(heads, cell, element(pages, 1 + 3 * element(pages, 0)))
        _make_ready(pages, place + 4 - _PAGE_LENGTH, cell, PAGE)


@inlined
def _make_ready(pages: Array, start: int, cell: int, count: int) -> None:
    at = 3 * element(pages, 0)
    put(pages, at + 1, start)
    put(pages, at + 2, cell)
    put(pages, at + 3, count)
    put(pages, 0, element(pages, 0) + 1)


@inlined
def close_pages(sorter: Sorter, cells: int) -> None:
    """Make every begun page ready. Its last quad is repeated up to a whole vector."""
    quads, _, heads, pages = sorter
    for cell in range(cells):
        head = element(heads, cell)
        filled = head & _PAGE_LENGTH - 1
        if filled:
            for spare in range(head, head + 4 * lanes(quads) - 1 & -4 * lanes(quads), 4):
                store(quads, spare, load_quad(quads, head - 4))
            _make_ready(pages, head - filled, cell, filled // 4)


@inlined
def ready_page(sorter: Sorter, number: int) -> tuple[int, int, int]:
    """Its start, its cell, and its number of particles."""
    pages, at = sorter.pages, 3 * number
    return element(pages, at + 1), element(pages, at + 2), element(pages, at + 3)
