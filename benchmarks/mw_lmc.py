"""The ready-made Milky Way with the LMC, beside linear theory and the published reflex motion.

    mpirun -n 2 halowake run mw-lmc -o out
    python benchmarks/mw_lmc.py out

It adds the figure out/figures/halo-sky-linear.png.
"""

import sys
from dataclasses import replace

import numpy as np
from common import Targets
from scipy.stats import qmc

import halowake as hw
from halowake.analysis.figures.sky import sky_figure
from halowake.analysis.figures.style import save
from halowake.analysis.milky_way import observe
from halowake.analysis.observer import SkyMaps, measure_sky
from halowake.linear import LinearSolver
from halowake.linear.blocks import RadialSet
from halowake.linear.sinking import _without_disks, sink
from halowake.models.arrival import Launch


def predicted_sky(galaxy: hw.Galaxy, times: np.ndarray, path: np.ndarray) -> SkyMaps:
    """The halo's linear wake for the simulated path, about the halo's own displaced cusp."""
    satellite = replace(galaxy.satellite, live=False, path=hw.TabulatedPath(times, path))
    response = LinearSolver(_without_disks(galaxy)).evolve(times[-1], satellite)
    series, model = response.series("halo", times[-1:]), galaxy.model("halo")
    wake = series.coefficients[0].copy()
    # The shift of the cusp is the one that leaves the wake no pull at the center.
    shift = RadialSet.of(series.basis, 1).expand(model.dphi_dr)
    wake[1:4] -= np.outer(wake[1:4] @ shift / (shift @ shift), shift)

    points = 24 * (qmc.Sobol(3, seed=0).random_base2(19) - 0.5)
    points = points[np.linalg.norm(points, axis=1) > 4]
    density = model.density(np.linalg.norm(points, axis=1)) + series.basis.density(wake, points)
    return measure_sky([(density, points, 0 * points)], galaxy.units)


def main(folder: str) -> None:
    result, targets = hw.load(folder), Targets()
    galaxy = hw.galaxy(result.folder / "run.toml")
    summary, records, units = result.summary, result.stored.records, galaxy.units
    today = summary["satellite"]["today"]
    targets.at_most("miss of today's place [kpc]", today["position_miss"] * units.length_kpc, 2)
    targets.at_most(
        "miss of today's velocity [km/s]", today["velocity_miss"] * units.velocity_kms, 5
    )
    targets.at_most("unexplained energy", summary["energy_error"], 1e-4)
    targets.at_most(f"minutes on {summary['ranks']} ranks", summary["wall_seconds"] / 60, 10)

    start = np.r_[records["satellite/positions"][0, 0], records["satellite/velocities"][0, 0]]
    satellite = replace(galaxy.satellite, path=Launch(start, np.eye(3)))
    theory = sink(hw.Galaxy(galaxy.components, satellite, units), result.times[-1])
    centers = result.centers("disk")
    path = records["satellite/positions"][:, 0] - centers
    velocities = {
        "simulated": records["components/disk/center_velocity"][-1],
        "linear": np.gradient(theory.centers, theory.times, axis=0, edge_order=2)[-1],
    }
    places = {"simulated": path[-1], "linear": (theory.positions - theory.centers)[-1]}
    for engine, velocity in velocities.items():
        print(
            f"{engine}: the LMC ends at {np.round(places[engine] * units.length_kpc, 1)} kpc, and "
            f"the center moves at {np.round(velocity * units.velocity_kms, 1)} km/s"
        )

    seen, predicted = observe(result, "disk", ["halo"]), predicted_sky(galaxy, result.times, path)
    weights = np.sqrt(np.cos(np.radians(predicted.latitudes)))[:, None]
    ours, theirs = ((weights * m.overdensity).ravel() for m in (seen.maps["halo"], predicted))
    print(
        f"overdensity on the sky: {seen.maps['halo'].overdensity.max():.0%} at most, against "
        f"{predicted.overdensity.max():.0%} in theory; "
        f"amplitude {ours @ theirs / (theirs @ theirs):.2f}, "
        f"correlation {np.corrcoef(ours, theirs)[0, 1]:.2f}"
    )
    save(
        sky_figure(predicted, "halo in linear theory", seen.track), result.folder, "halo-sky-linear"
    )
    targets.exit()


if __name__ == "__main__":
    main(sys.argv[1])
