"""The statistics of a comparison, on made-up signals whose truth is known."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from halowake.analysis.compare.comparison import (
    Track,
    mode_rows,
    proportion_rows,
    response_rows,
    warp_rows,
)
from halowake.analysis.compare.verdicts import Tolerances
from halowake.models import King, Satellite, SatelliteOrbit

TIMES = np.linspace(0, 180, 91)
TRUTH = np.sin(np.outer(TIMES, [0.1, 0.15, 0.3]))


def noisy(signal, noise, count, seed):
    """The noise never changes in time, which is the worst case for error bars."""
    random = np.random.default_rng(seed)
    samples = signal * (1 + noise * random.normal(size=(count, 1, signal.shape[1])))
    return Track("a", TIMES, samples, TRUTH)


def verdicts(factor, noise, count, row):
    tracks = (noisy(factor * TRUTH, noise, count, seed) for seed in range(400))
    return Counter(list(response_rows(track, 0.03, 0.1))[row].verdict for track in tracks)


def test_the_error_bar_is_the_scatter_of_the_amplitude():
    rows = [next(response_rows(noisy(TRUTH, 0.1, 4, seed), 0.03, 0.1)) for seed in range(1000)]
    stated = np.sqrt(np.mean([row.uncertainty**2 for row in rows]))
    assert stated == pytest.approx(np.std([row.nbody for row in rows]), rel=0.07)


def test_at_the_tolerance_either_verdict_is_rare():
    found = verdicts(1.03, 0.02, 4, row=0)
    assert 8 < found["agrees"] < 36
    assert 8 < found["disagrees"] < 36


@pytest.mark.parametrize("count", [1, 2, 4])
def test_noise_alone_is_not_called_a_disagreement(count):
    assert verdicts(1.0, 1.0, count, row=1)["disagrees"] <= 0.05 * 400


def test_quiet_signals_get_a_verdict():
    assert verdicts(1.0, 0.005, 4, row=0) == {"agrees": 400}
    assert verdicts(1.3, 0.005, 4, row=1) == {"disagrees": 400}


def test_the_noise_is_taken_out_of_a_residual():
    noises = 0.4 * TRUTH.std() * np.random.default_rng(0).normal(size=(200, 4, *TRUTH.shape))
    tracks = [Track("a", TIMES, 1.12 * TRUTH + noise, TRUTH) for noise in noises]
    rows, marginal = (
        [list(response_rows(t, 0.03, most))[1] for t in tracks] for most in (0.2, 0.12)
    )
    assert np.mean([row.nbody for row in rows]) == pytest.approx(np.hypot(0.12, 0.2), rel=0.02)
    assert np.mean([row.without_noise**2 for row in rows]) == pytest.approx(0.12**2, rel=0.1)
    assert Counter(row.verdict for row in rows).most_common(1)[0][0] == "agrees"
    # Right at the tolerance, each verdict may come by chance in 5% of the cases.
    assert Counter(row.verdict for row in marginal)["undecided"] >= 0.9 * 200


def test_an_undecided_row_names_what_it_lacks():
    def doubt(factor, noise, error):
        track = replace(noisy(factor * TRUTH, noise, 4, 3), error=error)
        return list(response_rows(track, 0.03, 0.1))[1].doubt

    assert doubt(1.0, 0.5, 0.0) == "noise"
    assert doubt(1.08, 0.002, 0.04) == "theory"
    assert doubt(1.105, 0.02, 0.0) == "closeness"
    assert doubt(1.0, 0.002, 0.0) is None


def test_a_response_that_saturates_is_not_in_proportion():
    light = noisy(0.25 * TRUTH, 0.002, 4, 0)
    linear, saturated = (
        list(proportion_rows(noisy(share * TRUTH, 0.002, 4, 1), light, 0.25, 0.03, 0.1))
        for share in (1, 0.8)
    )
    assert [row.verdict for row in linear + saturated] == ["agrees"] * 2 + ["disagrees"] * 2
    assert [row.nbody for row in saturated] == pytest.approx([1.25, 0.2], rel=0.01)


def test_a_mode_gives_its_growth_rate_and_pattern_speed():
    random, omega = np.random.default_rng(0), 0.6 + 0.05j
    phases = np.exp(2j * np.pi * random.random((4, 1, 1)))
    samples = phases * np.exp(-1j * omega * TIMES)[:, None] * [1, 2j, 0.5]
    samples *= 1 + 0.05 * random.normal(size=samples.shape)
    growth, speed = mode_rows(Track("a", TIMES, samples), 0.6 + 0.06j, 0.0, 2, 0.07)
    assert (growth.nbody, speed.nbody) == pytest.approx((0.05, 0.3), rel=3e-3)
    assert (growth.verdict, speed.verdict) == ("disagrees", "agrees")
    lone = list(mode_rows(Track("a", TIMES, samples[:1]), omega, 0.0, 2, 0.07))[1]
    assert lone.uncertainty < 1e-3


def test_a_turned_warp_misses_by_its_line_of_nodes():
    orbit = SatelliteOrbit(King(3.0, 28.0, 10.0), 7.0, 14.0)
    tilt, bend = 1e-4j * TIMES[:, None], TRUTH * (1 + 1j)
    turns = np.exp(1j * np.radians([14.9, 15, 15.1]))[:, None, None]
    tracks = [Track("a", TIMES, turns * signal, signal) for signal in (tilt, bend)]
    doubted = warp_rows("a", *tracks, Satellite(0.1, orbit), Tolerances(), converged=False)
    assert [row.verdict for row in doubted] == ["agrees", "disagrees", *["undecided"] * 3]
    rows = {r.quantity: r for r in warp_rows("a", *tracks, Satellite(0.1, orbit), Tolerances())}
    precession = rows["precession [° per orbit]"]
    assert precession.nbody == pytest.approx(np.degrees(1e-4 * orbit.radial_period), rel=1e-4)
    assert precession.verdict == "agrees"
    for part in ("tilt", "bend"):
        assert rows[f"{part}, line of nodes [°]"].nbody == pytest.approx(15)
        assert rows[f"{part}, line of nodes [°]"].verdict == "disagrees"
