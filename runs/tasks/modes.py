"""Find the eigenmodes of a sphere or a disk, and store them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.figures import modes as mode_figures
from ...analysis.figures.style import Scales, save
from ...ics.galaxy import Galaxy
from ...linear import ColdDisk, LinearSolver, Resolution, bending_modes
from ...linear.bending.warp import spheres_that_answer, warn_of_retrograde_stars
from ...support.errors import InputError, concerning, suggestion, warn
from .. import linear_keys
from ..job.job import Job

_LARGEST_BENDING_M = 8
_MOST_LISTED = 40
_POINTS = 100


@dataclass(frozen=True)
class Request:
    """The options of the command."""

    component: str | None
    l: int | None
    m: int | None
    bending: bool
    damped: bool

    def resolve(self, galaxy: Galaxy, warm: bool = False) -> tuple[str, int]:
        """The component, and its l or m."""
        if self.l is None and self.m is None and not self.bending:
            raise InputError("say which modes: --l L for a sphere, --m M or --bending for a disk.")
        if self.bending and (self.l is not None or (self.damped and not warm)):
            raise InputError(
                "--bending goes with --m only. Remove --l, and --damped unless linear.warm is set."
            )
        wants_disk = self.l is None
        name = self.component or self._only_choice(galaxy, wants_disk)
        if name not in galaxy.components:
            hint = suggestion(name, galaxy.components)
            raise InputError(f"--component: there is no component '{name}'. {hint}")
        if galaxy.components[name].is_disk != wants_disk:
            kind = "a sphere: give --l L" if wants_disk else "a disk: give --m M or --bending"
            raise InputError(f"'{name}' is {kind}.")
        if galaxy.components[name].rigid:
            raise InputError(f"'{name}' is rigid, and has no modes. Remove rigid from it.")
        order = self.l if self.l is not None else 1 if self.m is None else self.m
        if order < 0 or not 0 <= (self.m or 0) <= (_LARGEST_BENDING_M if self.bending else order):
            raise InputError(
                "--l and --m must not be negative, and --m must not exceed --l "
                f"(or {_LARGEST_BENDING_M}, for bending)."
            )
        return name, order

    @staticmethod
    def _only_choice(galaxy: Galaxy, wants_disk: bool) -> str:
        names = [name for name in galaxy.live if galaxy.components[name].is_disk == wants_disk]
        if len(names) != 1:
            raise InputError(
                f"the run has {len(names)} live {'disks' if wants_disk else 'spheres'}. "
                f"Add --component with one of: {', '.join(galaxy.components)}."
            )
        return names[0]


def find_modes(job: Job, request: Request, output: Path | None, overwrite: bool) -> Path:
    with linear_keys.on_every_rank():
        name, order = request.resolve(job.galaxy, job.run.linear.warm)
        folder = job.choose_folder(output, overwrite)
        label = f"{'m' if request.l is None else 'l'} = {order}" + " bending" * request.bending
        job.say(f"Seeking the {label} modes of '{name}' in {job.name}")
        is_warm = job.run.linear.warm and job.galaxy.components[name].is_thick
        find = _cold_bending if request.bending and not is_warm else _matrix_method
        summary, figures = find(job, request, name, order)
    job.open_folder(folder)
    if job.world.is_root:
        summary["m"] = order if request.l is None else None
        title = f"{name}, {label}"
        paths = [save(draw(title), folder, file) for file, draw in figures.items()]
        job.finish(folder, {"component": name, "harmonic": label, **summary}, paths)
    return folder


Found = tuple[dict[str, Any], dict[str, Any]]


def _entry(omega: complex, error: float, radii: Any, **shapes: Any) -> dict[str, Any]:
    shape = {"radius": radii}
    for key, values in shapes.items():
        shape |= {f"{key}_real": values.real, f"{key}_imag": values.imag}
    return {"frequency": omega.real, "growth_rate": omega.imag, "error": error, "shape": shape}


def _reaching(job: Job, name: str, order: int) -> Resolution:
    """The run's resolution, with the harmonic that was asked for even if its basis ends earlier."""
    resolution, component = linear_keys.build_resolution(job.run), job.galaxy.components[name]
    key = "mmax" if component.is_disk else "lmax"
    own = min(getattr(component.basis, key, 0), getattr(component.basis, "plane_mmax", order))
    if getattr(resolution, key) is None and order > own:
        highest: dict[str, Any] = {key: order}
        return replace(resolution, **highest)
    return resolution


def _matrix_method(job: Job, request: Request, name: str, order: int) -> Found:
    galaxy, model = job.galaxy, job.galaxy.model(name)
    if not request.bending and any(part.is_flattened for part in galaxy.components.values()):
        warn("flattening acts on --bending only. These modes are in round spheres.")
    solver = LinearSolver(galaxy, _reaching(job, name, order), job.world)
    m = None if request.l is None else request.m
    search = solver.modes(name, order, m, request.damped, request.bending)
    share = 0.99 if request.bending else 0.95
    reach = model.radius_enclosing(share) if np.isfinite(model.mass) else 12 * model.scale
    radii = reach * np.linspace(0, 1, _POINTS + 1)[1:] ** 2
    modes = []
    for mode in search.modes[:_MOST_LISTED]:
        potential, density = mode.shape(radii)
        shapes = {"potential": potential, "density": density}
        shapes = {"height": potential} if request.bending else shapes
        modes.append(_entry(mode.omega, mode.error, radii, **shapes))
    summary = {
        "modes": modes,
        "growing_roots": search.count,
        "slowest_growth": search.slowest_growth,
        "slowest_growth_per_frequency": search.blur,
        "discarded": [{"frequency": w.real, "growth_rate": w.imag} for w in search.discarded],
        "coupled": [f"{member} {label}" for member, label in search.members],
    }
    plane = mode_figures.frequency_plane(search, request.damped, request.l is not None or not order)
    values, scales = search.determinant(plane), Scales.of(galaxy.units)
    figures = {"determinant": lambda t: mode_figures.determinant(search, plane, values, t, scales)}
    if modes:
        figures["modes"] = lambda t: mode_figures.shapes(
            search, radii, order, request.l is None, t, scales
        )
    return summary, figures


def _cold_bending(job: Job, request: Request, name: str, m: int) -> Found:
    galaxy = job.galaxy
    with concerning(f"components.{name}"):
        disk = ColdDisk.of(galaxy, name)
    for sphere in spheres_that_answer(galaxy, name):
        warn(f"'{sphere}' feels '{name}', but is held rigid here. A live one damps these modes.")
    warn_of_retrograde_stars(galaxy, name)
    spectrum = bending_modes(disk, m, linear_keys.bending_functions(job.run))
    radii = np.linspace(0, disk.model.radius, _POINTS + 1)
    summary = {
        "modes": [
            _entry(mode.frequency, mode.error, radii, height=mode.shape(radii))
            for mode in spectrum.modes[:_MOST_LISTED]
        ],
        "continuum": spectrum.continuum,
        "unsettled": spectrum.unsettled,
    }
    scales = Scales.of(galaxy.units)
    return summary, {"bending-modes": lambda t: mode_figures.bending(spectrum, disk, m, t, scales)}
