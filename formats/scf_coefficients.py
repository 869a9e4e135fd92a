"""Coefficients as the SCF code of Hernquist & Ostriker (1992) has them.

    Φ = Σ rˡ (1 + r)^(−2l−1) C_n^(2l+3/2)((r − 1)/(r + 1)) P_l^m(cos θ) (c cos mφ + s sin mφ),

with the Condon-Shortley sign in P_l^m. The code's own file has, for each time, that time and then
rows `s c`, in which m runs fastest and n slowest. Tables of one time have rows `n l m c s`.
"""

from itertools import islice
from pathlib import Path

import numpy as np
from scipy.special import eval_gegenbauer, poch

from ..basis.analytic import hernquist_ostriker
from ..basis.series import CoefficientSeries
from ..models.table_columns import Columns, Purpose, Quantity
from ..support.errors import InputError, concerning, warn
from ..support.numerics import Array
from ..support.tables import numbers_by_line, read_table

SCF_TABLE = Purpose(
    {
        **{order: Quantity(order) for order in "nlm"},
        "cos": Quantity("the cosine's coefficient", ("c", "cossum", "cc", "cosine")),
        "sin": Quantity("the sine's coefficient", ("s", "sinsum", "sc", "sine")),
    },
    "n l m cos sin",
)


def are_orders(rows: Array) -> Array:
    """Which of `rows`, shape (N, 3), can be n, l and m."""
    whole = ((rows == np.round(rows)) & (rows >= 0) & (rows < 1000)).all(axis=1)
    return whole & (rows[:, 2] <= rows[:, 1])


def is_scf_series(path: Path) -> bool:
    """The code's own file begins with a lone time, then no sine and a negative monopole."""
    try:
        start = list(islice(numbers_by_line(path), 2))
    except InputError:
        return False
    return [len(row) for row in start] == [1, 2] and start[1][0] == 0 > start[1][1]


def read_scf_coefficients(path: Path) -> CoefficientSeries:
    """In the code's units, in which the basis has a scale of 1. Terms that are left out are 0."""
    times, orders, values = _read_series(path) if is_scf_series(path) else _read_table(path)
    n, l, m = orders.T
    with concerning(str(path)):
        basis = hernquist_ostriker(1.0, int(l.max()), int(n.max()) + 1)
    if (values[0, (n == 0) & (l == 0), 0] > 0).any():
        warn(
            f"{path} has a positive first coefficient, which in Hernquist's code is a negative "
            "mass. If it is from gala or galpy, convert it: their signs and norms differ."
        )

    r, degree, index = np.geomspace(0.1, 10, 41), l[:, None], n[:, None]
    theirs = r**degree / (1 + r) ** (2 * degree + 1)
    theirs *= eval_gegenbauer(index, 2 * degree + 1.5, (r - 1) / (r + 1))
    ours = np.array([basis.radial_potentials(k, r).T for k in range(basis.lmax + 1)])[l, n]
    harmonic = np.sqrt((2 - (m == 0)) * (2 * l + 1) / (4 * np.pi * poch(l - m + 1, 2 * m)))
    factor = (-1.0) ** m * (ours * theirs).sum(axis=1) / (ours**2).sum(axis=1) / harmonic
    coefficients = np.zeros((len(times), *basis.shape))
    coefficients[:, l * (l + 1) - m, n] = factor * values[..., 1]
    coefficients[:, l * (l + 1) + m, n] = factor * values[..., 0]
    return CoefficientSeries(basis, times, coefficients, np.zeros((len(times), 3)))


def _read_table(path: Path) -> tuple[Array, Array, Array]:
    """The times, each term's n, l and m, and its c and s: shapes (T,), (K, 3) and (T, K, 2)."""
    table = read_table(path, least_columns=5, wanted=SCF_TABLE.vocabulary)
    table.require_promised_rows()
    columns = Columns(table, SCF_TABLE, lambda _: list(SCF_TABLE.quantities))
    columns.require(SCF_TABLE.quantities)
    rows = np.transpose([columns[key] for key in SCF_TABLE.quantities])
    table.require(
        are_orders(rows[:, :3]),
        "this is not a row n l m c s, with whole numbers n ≥ 0 and l ≥ m ≥ 0. Correct it.",
    )
    orders = rows[:, :3].astype(int)
    is_first = np.isin(np.arange(len(rows)), np.unique(orders, axis=0, return_index=True)[1])
    table.require(is_first, "these n, l and m come a second time. Keep the rows of one time only.")
    nmax, lmax, _ = orders.max(axis=0)
    if not table.counts and len(rows) < (whole := (nmax + 1) * (lmax + 1) * (lmax + 2) // 2):
        warn(
            f"{path} has {len(rows)} of the {whole} terms with n ≤ {nmax} and l ≤ {lmax}, and the "
            "rest are taken as 0. If it is whole, put its number of rows on a first line."
        )
    return np.zeros(1), orders, rows[None, :, 3:]


def _read_series(path: Path) -> tuple[Array, Array, Array]:
    """As `_read_table`. A restarted run repeats times, and the later record holds."""
    records: dict[float, list[list[float]]] = {}
    for row in numbers_by_line(path):
        if len(row) == 1:
            current = records[row[0]] = []
        else:
            current.append(row)
    times = sorted(records)
    sizes = {(len(rows), len(row)) for rows in records.values() for row in rows or [[]]}
    if len(sizes) > 1:
        raise InputError(
            f"{path}: each time must be followed by equally many rows of two numbers. Check that "
            "the file is whole."
        )
    values = np.array([records[time] for time in times])[..., ::-1]
    if not (abs(values) < 1e60).all():
        raise InputError(f"{path}: a value is beyond 1e60. Correct it.")
    return np.array(times), _orders_shown_by(values, path), values


def _orders_shown_by(values: Array, path: Path) -> Array:
    """The file does not state lmax, but just the terms with m = 0 have a cosine and no sine."""
    has_cosine, has_sine = np.count_nonzero(values, axis=0).T > 0
    fits = []
    for lmax in range(min(64, int(np.sqrt(2 * len(has_sine))) + 1)):
        l, m = np.tril_indices(lmax + 1)
        if len(has_sine) % len(l) == 0:
            n = np.arange(len(has_sine)) // len(l)
            orders = np.c_[n, np.resize(l, len(n)), np.resize(m, len(n))]
            if (has_sine == (has_cosine & (orders[:, 2] > 0))).all():
                fits.append(orders)
    if len(fits) != 1:
        raise InputError(
            f"{path} does not state lmax, and its {len(has_sine)} rows a time do not show it. "
            "Check that the file is whole, or write one time as rows n l m c s."
        )
    return fits[0]
