"""Everything that a study reports of one case, and of cases side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...basis.spherical import SphericalBasis
from ...ics.galaxy import Galaxy
from ...linear.noise.warp import NoiseTheory
from ...support.errors import warn
from ...support.numerics import Array
from ..ensemble import Ensemble
from ..mssa import SingularSpectrum
from ..replicas import deviations, estimate
from .entrainment import measure_entrainment
from .power import describe_centers, describe_power, mean_squares
from .warp import DiskEnsemble

# A wake is followed in the first functions of l = 2, which hold what reaches a disk.
_WAKE = np.s_[..., 4:9, :3]
_MOST_SURROGATES, _MOST_TIMES = 20, 400


class CaseStudy:
    """`galaxy` is the one that the members ran, with any disks that have no particles."""

    def __init__(self, ensemble: Ensemble, galaxy: Galaxy, theory: NoiseTheory) -> None:
        self.ensemble, self.galaxy, self._theory = ensemble, galaxy, theory
        self.disks = {
            name: DiskEnsemble(ensemble, galaxy, name, theory)
            for name in galaxy.live
            if galaxy.components[name].is_disk
        }
        self.expanded = [name for name in galaxy.live if ensemble.has(name, "coefficients")]

    def describe(self, predict: bool, controls: Mapping[str, "CaseStudy"]) -> dict[str, Any]:
        """For summary.json. `controls` may hold the same seeds' "noise" and "satellite" alone."""
        times, components = self.ensemble.times, self._components(predict)
        found = {
            "times": times,
            "settled": times[self.ensemble.window][0],
            "components": components,
        }
        for name, disk in self.disks.items() if "noise" in controls else ():
            components[name]["warp"]["paired"] = disk.against(controls["noise"].disks[name])
        if len(controls) == 2:
            found["entrainment"] = self._entrainment(controls["noise"], controls["satellite"])
        return found

    def _components(self, predict: bool) -> dict[str, Any]:
        galaxy, ensemble, found = self.galaxy, self.ensemble, dict[str, Any]()
        for name, component in galaxy.components.items():
            theory = self._theory.spheres.get(name) if predict else None
            part: dict[str, Any] = {"particles": component.particle_count}
            if predict and name in self._theory.obstacles:
                warn(f"'{name}' has no prediction: {self._theory.obstacles[name]}.")
            if component.quiet.delta_f and not component.lumps:
                theory = None
            for note in theory.notes if theory else ():
                warn(note)
            if name in self.expanded and (basis := galaxy.basis(name)):
                part["harmonics"] = describe_power(ensemble, name, basis, component, theory)
            if ensemble.has(name, "center"):
                part["centers"] = describe_centers(ensemble, galaxy, name, theory)
            if name in self.disks:
                part["warp"] = self.disks[name].describe(predict)
            if galaxy.satellite and galaxy.satellite.mass and name in self._wakes():
                part["patterns"] = _separate(ensemble, self._wakes()[name])
            found[name] = part
        return found

    def _wakes(self) -> dict[str, Array]:
        return {
            name: self.ensemble.get(name, "coefficients")[_WAKE]
            for name in self.expanded
            if isinstance(basis := self.galaxy.basis(name), SphericalBasis) and basis.lmax >= 2
        }

    def _responses(self) -> dict[str, Array]:
        found = {f"{name} wake": wake for name, wake in self._wakes().items()}
        for name, disk in self.disks.items():
            for model, heights in disk.heights.items():
                found |= {f"{name} {part} ({model})": heights[part] for part in ("tilt", "bend")}
        return {name: series[:, self.ensemble.window] for name, series in found.items()}

    def _entrainment(self, noise: "CaseStudy", satellite: "CaseStudy") -> dict[str, Any]:
        responses = [study._responses() for study in (self, noise, satellite)]
        return {
            name: measure_entrainment(*(found[name] for found in responses))
            | {"is_height": responses[0][name].ndim == 2}
            for name in responses[0]
            if all(name in found for found in responses)
        }


def _separate(ensemble: Ensemble, wakes: Array) -> dict[str, Any]:
    """MSSA of the first member. Patterns are kept that beat the strongest in the others' noise.

    The mean of the other members, which is nearly free of noise, is the yardstick. Means over time
    are taken out, since the noise that never changes would beat any wake.
    """
    every = 1 + len(ensemble.times) // _MOST_TIMES
    times, wakes = (
        ensemble.times[::every],
        wakes[:, ::every].reshape(len(wakes), -1, wakes[0, 0].size),
    )
    wakes = wakes - wakes.mean(axis=1, keepdims=True)
    series, others, truth = wakes[0], wakes[1:], wakes[1:].mean(axis=0)
    noises = deviations(others)[:_MOST_SURROGATES] * np.sqrt(len(others) / (len(others) - 1))
    ceiling = max(SingularSpectrum(noise).powers[0] for noise in noises)
    spectrum = SingularSpectrum(series)
    kept = np.flatnonzero(spectrum.powers > ceiling).tolist()
    coherent, channel = spectrum.reconstruct(kept), (truth**2).sum(axis=0).argmax()
    size = np.linalg.norm(truth) or np.nan
    return {
        "powers": spectrum.powers[:30],
        "noise_ceiling": ceiling,
        "frequencies": [spectrum.frequency(pattern, times[1]) for pattern in kept],
        "raw_miss": np.linalg.norm(series - truth) / size,
        "coherent_miss": np.linalg.norm(coherent - truth) / size,
        "times": times,
        "strongest_channel": {
            "first member": series[:, channel],
            "its coherent part": coherent[:, channel],
            "mean of the others": truth[:, channel],
        },
    }


def power_scaling(studies: Sequence[CaseStudy], name: str) -> dict[str, Any]:
    """d ln(power)/d ln N by harmonic, over cases that differ only in this component's particles."""
    basis = studies[0].galaxy.basis(name)
    assert basis is not None
    counts = np.log([study.galaxy.components[name].particles or 0 for study in studies])
    weights = deviations(counts) / (deviations(counts) ** 2).sum()
    rows = np.array([mean_squares(study.ensemble, name).sum(axis=-1) for study in studies])
    groups = {f"{basis.order_name} = {k}": basis.orders == k for k in np.unique(basis.orders)}
    powers = {key: rows[..., chosen].sum(axis=-1) for key, chosen in groups.items()}
    powers["all"] = rows.sum(axis=-1)
    return {key: estimate(weights @ np.log(x)) for key, x in powers.items() if (x > 0).all()}
