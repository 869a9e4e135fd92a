"""The pole integral and the root finders, on a Maxwellian plasma, whose answers are known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import wofz

from halowake.linear.coupling import Group
from halowake.linear.modes import damped_roots
from halowake.linear.roots import Window, find_growing
from halowake.linear.spectrum import FrequencyBins, Spectrum
from halowake.support.numerics import gauss_rule

WAVENUMBER = 0.5


def exact(omega):
    zeta = omega / (np.sqrt(2) * WAVENUMBER)
    return -(1 + 1j * np.sqrt(np.pi) * zeta * wofz(zeta)) / WAVENUMBER**2


@pytest.fixture(scope="module")
def plasma():
    bins = FrequencyBins(unit=0.1, step=0.015, highest=4.0)
    nu, d_nu = gauss_rule(bins.nodes, 4)
    speed = nu / WAVENUMBER
    density = -speed * np.exp(-(speed**2) / 2) / (np.sqrt(2 * np.pi) * WAVENUMBER**2)
    hats = np.array([np.interp(nu, bins.nodes, one) for one in np.eye(len(bins.nodes))])
    return Spectrum(bins, bins.density(hats @ (density * d_nu))[:, None], np.zeros(1), False)


@pytest.mark.parametrize(("height", "error"), [(0.2, 1e-6), (0, 3e-4), (-0.15, 1e-3), (1e4, 1e-6)])
def test_the_response_is_the_plasma_dispersion_function(plasma, height, error):
    omega = np.linspace(-2, 2, 41) + 1j * height
    np.testing.assert_allclose(plasma(omega)[:, 0, 0], exact(omega), atol=error * abs(exact(0)))


def test_landau_damping(plasma):
    group = Group((SimpleNamespace(size=1, responder=plasma),), np.eye(1))
    window = Window(slowest=0.01, typical=1.0, highest=8.0)
    assert find_growing(group.determinant, window, 0, 4)[0] == 0
    roots = np.sort_complex(damped_roots(group, group.determinant, window))
    np.testing.assert_allclose(roots, [-1.41566 - 0.15336j, 1.41566 - 0.15336j], atol=1e-3)


def test_every_growing_root_is_counted_and_found():
    growing = np.array([5 + 2j, 0.31 + 0.3j, 0.3 + 0.29j, -1 + 0.02j])
    zeros = np.r_[growing, 0.7 + 0.005j, 0.5 - 0.1j]

    def function(omega):
        return ((omega[:, None] - zeros) / (omega[:, None] - zeros.real + 1j)).prod(axis=1)

    count, roots = find_growing(function, Window(0.01, 1.0, 20.0), 0, 8)
    assert count == 4
    np.testing.assert_allclose(roots, growing, atol=1e-8)
