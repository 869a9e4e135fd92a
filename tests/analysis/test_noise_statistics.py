"""The estimators of a noise study, on series whose statistics are known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from halowake.analysis.mssa import SingularSpectrum
from halowake.analysis.noise.entrainment import measure_entrainment
from halowake.analysis.noise.power import Estimators
from halowake.analysis.noise.warp import orientation, vertical_waves
from halowake.analysis.replicas import deviations, estimate, product_of_means, variance_of
from halowake.support import InputError


def red_noise(random, shape, memory):
    """Unit variance along axis 1, and the autocorrelation memory^lag."""
    kicks = random.standard_normal(shape)
    kicks[:, 1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], kicks, axis=1)


def test_replicas_equal_the_statistics_of_the_other_seeds():
    first, second = np.random.default_rng(0).normal(3, 1, (2, 6, 5))
    variances, products = variance_of(deviations(first) ** 2), product_of_means(first, second)
    for seed in range(6):
        a, b = np.delete(first, seed, 0), np.delete(second, seed, 0)
        assert variances[1 + seed] == pytest.approx(a.var(axis=0, ddof=1))
        pairs = [np.mean(a[i] * b[j]) for i in range(5) for j in range(5) if i != j]
        assert products[1 + seed] == pytest.approx(np.mean(pairs))


def test_errors_allow_for_correlation_in_time_and_a_part_that_never_changes():
    random, studies = np.random.default_rng(1), 2000
    series = red_noise(random, (16, 100, studies), 0.95) + random.standard_normal((16, 1, studies))
    found = estimate(variance_of((deviations(series) ** 2).mean(axis=1)))
    assert found["value"].mean() == pytest.approx(2, rel=0.02)
    assert np.sqrt(np.mean(found["error"] ** 2)) == pytest.approx(found["value"].std(), rel=0.06)
    # Counting records as samples would claim a sixth of that.
    assert found["value"].std() > 6 * 2 * np.sqrt(2 / 1600)


def test_spectrum_and_autocorrelation_of_red_noise():
    tools, memory = Estimators(0.5, 0, 255), 0.7
    series = red_noise(np.random.default_rng(2), (2000, 256, 1), memory)
    angles = np.minimum(tools.band_edges * 0.5, np.pi)
    below = 2 / np.pi * np.arctan((1 + memory) / (1 - memory) * np.tan(angles / 2))
    assert tools.band_powers(series).mean(axis=0)[:, 0] == pytest.approx(np.diff(below), rel=0.07)
    expected = memory ** np.arange(128)
    assert tools.covariances(series).mean(axis=0)[:, 0] == pytest.approx(expected, abs=0.015)


def test_random_directions_pass_for_aligned_as_often_as_stated():
    turns = np.exp(2j * np.pi * np.random.default_rng(3).random((4000, 8)))
    chances = np.array([orientation(row)["chance"] for row in turns])
    assert np.mean(chances < 0.05) == pytest.approx(0.05, abs=0.012)
    assert orientation(np.array([1j, 2j, 5j]))["mean_azimuth"] == pytest.approx(90)


def test_vertical_waves_give_each_amplitude():
    azimuth = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    heights = 7 + np.array([[0.1], [-0.1]]) + 0.3 * np.cos(2 * azimuth + 1)
    phases = np.outer(np.arange(5), azimuth)
    trig = np.stack([np.cos(phases), np.sin(phases)], axis=1)
    waves = np.einsum("rwp,ksp->rwks", np.stack([np.ones_like(heights), heights], 1), trig)
    found = vertical_waves(np.tile(waves, (3, 4, 1, 1, 1, 1)))
    assert found["value"] == pytest.approx([0.1, 0, 0.3, 0, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("gain", "stirring", "expected"),
    [(1, 1, []), (1.2, 1, ["gain"]), (1, 1.2, ["noise_ratio", "power_ratio"])],
)
def test_entrainment_is_seen_only_when_it_is_there(gain, stirring, expected):
    random = np.random.default_rng(4)
    signal = np.sin(np.arange(200) / 5)
    noise, blur = 5 * red_noise(random, (16, 200), 0.8), random.standard_normal((2, 16, 200))
    together = gain * signal + stirring * noise + 0.1 * blur[0]
    found = measure_entrainment(together, noise, signal + 0.5 * blur[1])
    assert found["excesses"] == expected
    assert found["gain"]["value"] == pytest.approx(gain, abs=3 * found["gain"]["error"])


def test_noise_that_happens_to_lie_along_the_signal_is_no_entrainment():
    signal = np.tile(np.sin(np.arange(200) / 5), (12, 1))
    noise = np.random.default_rng(7).standard_normal(signal.shape) + 0.5 * signal
    found = measure_entrainment(signal + noise, noise, signal)
    assert found["power_ratio"]["value"] == pytest.approx(1)


def test_mssa_finds_two_waves_under_noise():
    random, times = np.random.default_rng(5), 0.5 * np.arange(300)[:, None]
    slow, fast = (
        size * np.cos(rate * times + random.uniform(0, 7, 20))
        for size, rate in ((1, 0.3), (0.6, 1.1))
    )
    series = slow + fast + random.standard_normal(slow.shape)
    spectrum = SingularSpectrum(series)
    assert [spectrum.frequency(k, 0.5) for k in range(4)] == pytest.approx(
        [0.3, 0.3, 1.1, 1.1], rel=0.01
    )
    assert spectrum.powers[:2].sum() == pytest.approx(20 / 2, rel=0.07)
    assert np.std(spectrum.reconstruct([0, 1]) - slow) < 0.15
    assert np.std(spectrum.reconstruct([2, 3]) - fast) < 0.15


@pytest.mark.parametrize(("shape", "window"), [((30,), 4), ((30, 2, 3), None), ((9, 4), 8)])
def test_all_patterns_add_up_to_the_series(shape, window):
    series = np.random.default_rng(6).standard_normal(shape)
    spectrum = SingularSpectrum(series, window)
    assert spectrum.reconstruct(range(len(spectrum.powers))) == pytest.approx(series)


@pytest.mark.parametrize(
    ("series", "window"), [([1, 2], None), ([1, np.nan, 2], 2), ([1j] * 5, 2), ([1] * 5, 5)]
)
def test_mssa_refuses_what_it_cannot_take(series, window):
    with pytest.raises(InputError):
        SingularSpectrum(series, window)
