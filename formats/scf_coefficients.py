"""Coefficients as the SCF code of Hernquist & Ostriker (1992) has them: rows n l m c s.

    Φ = Σ rˡ (1 + r)^(−2l−1) C_n^(2l+3/2)((r − 1)/(r + 1)) P_l^m(cos θ) (c cos mφ + s sin mφ),

with the Condon-Shortley sign in P_l^m.
"""

from pathlib import Path

import numpy as np
from scipy.special import eval_gegenbauer, poch

from ..basis.analytic import hernquist_ostriker
from ..basis.series import CoefficientSeries
from ..support.errors import InputError, concerning
from ..support.tables import read_table


def read_scf_coefficients(path: Path) -> CoefficientSeries:
    table = read_table(path, least_columns=5)
    table.require_promised_rows()
    orders, (c, s) = table.rows[:, :3], table.rows[:, 3:5].T
    whole = ((orders == np.round(orders)) & (orders >= 0) & (orders < 1000)).all(axis=1)
    table.require(
        whole & (orders[:, 2] <= orders[:, 1]),
        "this is not a row n l m c s, with whole numbers n ≥ 0 and l ≥ m ≥ 0. Correct it.",
    )
    n, l, m = orders.T.astype(int)
    expected = (n.max() + 1) * (l.max() + 1) * (l.max() + 2) // 2
    if not len(n) == len(np.unique(orders, axis=0)) == expected:
        raise InputError(
            f"{path}: n ≤ {n.max()} and l ≤ {l.max()} need {expected} different rows, one for each "
            "n, l and m. Check that the file is whole, and that it holds one time only."
        )
    with concerning(str(path)):
        basis = hernquist_ostriker(1.0, int(l.max()), int(n.max()) + 1)

    r, degree, index = np.geomspace(0.1, 10, 41), l[:, None], n[:, None]
    theirs = r**degree / (1 + r) ** (2 * degree + 1)
    theirs *= eval_gegenbauer(index, 2 * degree + 1.5, (r - 1) / (r + 1))
    ours = np.array([basis.radial_potentials(k, r).T for k in range(basis.lmax + 1)])[l, n]
    harmonic = np.sqrt((2 - (m == 0)) * (2 * l + 1) / (4 * np.pi * poch(l - m + 1, 2 * m)))
    factor = (-1.0) ** m * (ours * theirs).sum(axis=1) / (ours**2).sum(axis=1) / harmonic
    coefficients = np.zeros(basis.shape)
    coefficients[l * (l + 1) - m, n] = factor * s
    coefficients[l * (l + 1) + m, n] = factor * c
    return CoefficientSeries(basis, np.zeros(1), coefficients[None], np.zeros((1, 3)))
