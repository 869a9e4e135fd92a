"""A satellite with a tenth of its host's mass sinks in a Hernquist halo, here and in a tree code.

    pip install pytreegrav
    python benchmarks/sinking.py [rigid] [live] [lmax] [--keep FOLDER]

rigid   a Plummer sphere with `satellite.live`: its next three apocenters
live    a component of its own: its path and its bound mass, from apocenter to apocenter
lmax    the share of its friction that such a component feels, at the advised lmax and at half of it

In `live`, both codes start from the same particles. In `rigid`, the expansion has five times as
many, since 20,000 leave a shot noise of 4% in the third apocenter. With --keep, the results of the
tree code are reused.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import Targets, evolve, say

import halowake as hw
from halowake.analysis.satellites import Friction
from halowake.nbody import Simulation
from halowake.nbody.advice import advised_lmax
from halowake.nbody.records import records_of

EVERY, SOFTENING, SATELLITE_SCALE = 1.0, 0.1, 0.3
HOST = {
    "model": {"kind": "hernquist", "mass": 1.0, "scale": 1.0, "truncation": 30.0},
    "basis": {"lmax": 10, "nmax": 20},
    "center": "follow",
    "quiet": {"sobol": True},
}
RIGID: dict[str, Any] = {
    "components": {"host": HOST | {"particles": 20_000}},
    "satellite": {
        "mass": 0.1,
        "scale": SATELLITE_SCALE,
        "live": True,
        "today": {"position": [8.0, 0, 0], "velocity": [0, 0.22, 0], "time": 0.0},
    },
    "time": {"step": 0.125, "end": 112.0},
}
LIVE: dict[str, Any] = {
    "components": {
        "host": HOST | {"particles": 30_000},
        "dwarf": {
            "model": {"kind": "plummer", "mass": 0.1, "scale": 0.5, "truncation": 3.0},
            "basis": {"lmax": 6, "nmax": 12},
            "particles": 8_000,
            "position": [6.0, 0, 0],
            "velocity": [0, 0.2, 0],
        },
    },
    "time": {"step": 0.1, "end": 30.0},
}


def tree_steps(
    masses: np.ndarray, x: np.ndarray, v: np.ndarray, time: dict[str, float], is_rigid: bool
) -> Iterator[None]:
    """Leapfrog, in place. If `is_rigid`, the last particle is the Plummer sphere."""
    from pytreegrav import Accel

    count, step = len(masses) - is_rigid, time["step"]

    def accelerations() -> np.ndarray:
        found = Accel(x[:count], masses[:count], np.full(count, SOFTENING), method="tree")
        if not is_rigid:
            return found
        offsets = x[:count] - x[-1]
        pulls = offsets / ((offsets**2).sum(axis=1, keepdims=True) + SATELLITE_SCALE**2) ** 1.5
        return np.r_[found - masses[-1] * pulls, [masses[:count] @ pulls]]

    a = accelerations()
    yield
    for _ in range(round(time["end"] / EVERY)):
        for _ in range(round(EVERY / step)):
            v += a * step / 2
            x += v * step
            a = accelerations()
            v += a * step / 2
        yield


def densest(x: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean position and velocity in a sphere that shrinks to a tenth of the particles."""
    chosen, center = np.arange(len(x)), np.median(x, axis=0)
    while len(chosen) > len(x) / 10:
        distances = np.linalg.norm(x - center, axis=1)
        chosen = np.argsort(distances)[: int(0.85 * len(chosen))]
        center = x[chosen].mean(axis=0)
    return center, v[chosen].mean(axis=0)


def tree_bound_mass(masses: np.ndarray, x: np.ndarray, v: np.ndarray) -> float:
    from pytreegrav import Potential

    bound, kinetic = np.arange(len(x)), ((v - densest(x, v)[1]) ** 2).sum(axis=1) / 2
    while True:
        depth = Potential(x[bound], masses[bound], np.full(len(bound), SOFTENING), method="tree")
        kept = bound[kinetic[bound] + depth < 0]
        if len(kept) > 0.999 * len(bound):
            return float(masses[kept].sum())
        bound = kept


def by_tree(run: dict[str, Any]) -> np.ndarray:
    """Rows of the satellite's position relative to the host, and its bound mass."""
    galaxy = hw.galaxy(run)
    parts = [galaxy.particles(name, 0) for name in galaxy.live]
    masses, x, v = (
        np.concatenate([getattr(part, key) for part in parts])
        for key in ("masses", "positions", "velocities")
    )
    if satellite := run.get("satellite"):
        start = satellite["today"]
        masses = np.r_[masses, satellite["mass"]]
        x, v = np.r_[x, [start["position"]]], np.r_[v, [start["velocity"]]]
    host, rest, rows = slice(len(parts[0])), slice(len(parts[0]), None), []
    for _ in tree_steps(masses, x, v, run["time"], bool(satellite)):
        place = x[-1] if satellite else densest(x[rest], v[rest])[0]
        bound = masses[-1] if satellite else tree_bound_mass(masses[rest], x[rest], v[rest])
        rows.append([*(place - densest(x[host], v[host])[0]), bound])
    return np.array(rows)


def by_expansion(run: dict[str, Any]) -> np.ndarray:
    """The same rows. The host's center is found as it is for the tree code."""
    simulation, rows = Simulation(hw.galaxy(run)), []
    host = simulation.particles["host"]
    for state in evolve(simulation, run["time"]["step"], run["time"]["end"], EVERY):
        if "satellite" in run:
            place, bound = state.extras["satellite/positions"][0], state.extras["satellite/mass"]
        else:
            place, bound = state.centers["dwarf"], state.extras["components/dwarf/bound_mass"]
        rows.append([*(place - densest(host.positions, host.velocities)[0]), bound])
    return np.array(rows)


def apocenters(rows: np.ndarray) -> np.ndarray:
    """The first three after the start."""
    r = np.linalg.norm(rows[:, :3], axis=1)
    peaks = [i for i in range(3, len(r) - 3) if r[i] == r[i - 3 : i + 4].max() and i > 10]
    return r[peaks[:3]]


def rigid(reference: Callable[[dict[str, Any]], np.ndarray], targets: Targets) -> None:
    finer = RIGID | {"components": {"host": HOST | {"particles": 100_000}}}
    ours, theirs = apocenters(by_expansion(finer)), apocenters(reference(RIGID))
    say(f"apocenters after 8: {ours.round(3)}; in the tree code {theirs.round(3)}")
    targets.at_least("apocenters", min(len(ours), len(theirs)), 3)
    for index, (one, other) in enumerate(zip(ours, theirs, strict=False), start=1):
        targets.at_most(f"apocenter {index}, against the tree code", abs(one / other - 1), 0.05)


def live(reference: Callable[[dict[str, Any]], np.ndarray], targets: Targets) -> None:
    ours, theirs = by_expansion(LIVE), reference(LIVE)
    r = np.linalg.norm(theirs[:, :3], axis=1)
    say(f"pericenter {r.min():.3f}; advised lmax {advised_lmax(hw.galaxy(LIVE))['host']}")
    say(f"bound mass from {ours[0, 3]:.4f} to {ours[-1, 3]:.4f}; tree code {theirs[-1, 3]:.4f}")
    apart = np.linalg.norm((ours - theirs)[:, :3], axis=1) / r
    targets.at_most("the paths' distance apart, over the radius", apart.max(), 0.1)
    targets.at_most("bound mass, against the tree code", abs(ours / theirs - 1)[:, 3].max(), 0.1)


def lmax(_: object, targets: Targets) -> None:
    for mass, scale in ((0.1, 0.5), (0.04, 0.2)):
        model = f"{{kind='plummer', mass={mass}, scale={scale}, truncation={6 * scale}}}"
        settings = [f"components.dwarf.model={model}", "components.dwarf.particles=3000"]
        advised, shares = advised_lmax(hw.galaxy(LIVE, settings=settings))["host"], []
        for order in (advised // 2, advised):
            galaxy = hw.galaxy(LIVE, settings=[*settings, f"components.host.basis.lmax={order}"])
            simulation, friction = Simulation(galaxy), Friction("dwarf")
            for state in evolve(simulation, 0.1, LIVE["time"]["end"], 0.5):
                friction.add(state.time, records_of(state, simulation))
            shares.append(friction.felt_share)
        say(f"scale {scale}: lmax = {advised // 2} gives {shares[0]:.2f} of the friction")
        targets.at_least(f"scale {scale}: the share at the advised lmax, {advised}", shares[1], 0.9)


CASES = {"rigid": rigid, "live": live, "lmax": lmax}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="rigid, live or lmax; by default all")
    parser.add_argument("--keep", type=Path, help="a folder for the tree code's results")
    given, targets = parser.parse_args(), Targets()

    def reference(run: dict[str, Any]) -> np.ndarray:
        if given.keep is None:
            return by_tree(run)
        path = given.keep / f"{'rigid' if 'satellite' in run else 'live'}.npy"
        if not path.exists():
            given.keep.mkdir(parents=True, exist_ok=True)
            np.save(path, by_tree(run))
        return np.load(path)

    for name in given.cases or CASES:
        CASES[name](reference, targets)
    targets.exit()


if __name__ == "__main__":
    main()
