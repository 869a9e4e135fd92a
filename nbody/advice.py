"""How short a simulation's step must be, and how fine a basis a satellite needs."""

import numpy as np

from ..basis.spherical import LARGEST_LMAX
from ..ics.component import SATELLITE, Coupling
from ..ics.galaxy import Galaxy
from ..models.potential import RadialPotential
from ..models.satellite import Satellite
from ..support.errors import warn
from ..support.numerics import Array
from .wiring import companions_of

_STEPS_ADVISED, _STEPS_NEEDED = 30, 10
_INNER_FRACTION = 0.02
# A host's lmax is so much, plus so much for each of a satellite's half-mass radii in its distance.
# That gives nine tenths of the friction or more; see benchmarks/sinking.py.
_LEAST_ORDER, _ORDERS_PER_RATIO = 4, 1.5
# The share of the host's mass above which a live satellite makes the host recoil noticeably.
_RECOILING = 0.01


def shortest_periods(galaxy: Galaxy) -> dict[str, float]:
    """For each component with a model, the shortest period outside its innermost 2% of mass."""
    periods = {}
    for name in galaxy.live:
        component = galaxy.components[name]
        felt = [link.source for link in galaxy.couplings[name] if link.has_equilibrium]
        modeled = felt and all(galaxy.components[source].model for source in [name, *felt])
        if component.particles is None and not (component.file and modeled):
            continue
        r = galaxy.model(name).radius_enclosing(_INNER_FRACTION)
        frequency = galaxy.felt_potential(name).circular_frequency(r)
        if component.is_thick:
            frequency = np.maximum(frequency, galaxy.thick_disk(name).vertical_frequency(r))
        periods[name] = float(2 * np.pi / frequency)
    return periods


def advised_step(galaxy: Galaxy) -> float | None:
    periods = shortest_periods(galaxy)
    longest = [period * galaxy.components[name].substeps for name, period in periods.items()]
    return min(longest) / _STEPS_ADVISED if longest else None


def check_step(galaxy: Galaxy, step: float, levels: int = 0) -> None:
    for name, period in shortest_periods(galaxy).items():
        steps = period / step * max(galaxy.components[name].substeps, 2**levels)
        if steps < _STEPS_NEEDED:
            warn(
                f"time.step: the inner orbits of '{name}' have a period of {period:.3g}, only "
                f"{steps:.2g} steps. Shorten it to about {step * steps / _STEPS_ADVISED:.2g}, or "
                f"raise time.levels or components.{name}.substeps."
            )


def check_softening(satellite: Satellite | None, step: float) -> None:
    """Warn of a satellite that is harder than the step resolves. No run file makes one."""
    if satellite and satellite.softened_for(step).scale > 1.01 * satellite.scale:
        warn(
            f"the satellite's scale, {satellite.scale:.2g}, is too small for a step of {step:g}, "
            f"so a near miss can fling a particle out. Use satellite.softened_for({step:g})."
        )


def advised_lmax(galaxy: Galaxy) -> dict[str, int]:
    """For each spherical host, the lmax that resolves the wakes of components that orbit it.

    Harmonics up to l resolve lengths of about r/l at the distance r, and most of the friction comes
    from a wake that is larger than the satellite. r is the pericenter of its first orbit, where
    friction is strongest.
    """
    advised: dict[str, int] = {}
    for name, hosts in companions_of(galaxy).items():
        parts = galaxy.components
        if not hosts or any(parts[each].model is None for each in (name, *hosts)):
            continue
        offset, motion = (
            np.subtract(getattr(parts[name], key), getattr(parts[hosts[0]], key))
            for key in ("position", "velocity")
        )
        distance = _pericenter(galaxy.spherical_potential(hosts), offset, motion)
        ratio = distance / float(galaxy.model(name).radius_enclosing(0.5))
        if not parts[hosts[0]].is_disk:
            wanted = _LEAST_ORDER + int(np.ceil(_ORDERS_PER_RATIO * ratio))
            advised[hosts[0]] = max(advised.get(hosts[0], 0), wanted)
    return advised


def _pericenter(potential: RadialPotential, position: Array, velocity: Array) -> float:
    r = np.linalg.norm(position) * np.geomspace(1e-3, 1, 300)
    spare = velocity @ velocity + 2 * (potential.potential(r[-1]) - potential.potential(r))
    spin = np.linalg.norm(np.cross(position, velocity))
    return float(r[np.r_[spare[:-1] * r[:-1] ** 2 >= spin**2, True].argmax()])


def check_satellites(galaxy: Galaxy) -> None:
    """Warn of a host whose basis is too coarse for a satellite, or that cannot recoil from one."""
    for host, wanted in advised_lmax(galaxy).items():
        if (lmax := getattr(galaxy.components[host].basis, "lmax", wanted)) < wanted:
            remedy = f"Raise it to {wanted}"
            if wanted > LARGEST_LMAX:
                remedy = f"That would take {wanted}, so give it as a [satellite] with live = true"
            warn(
                f"components.{host}.basis.lmax: {lmax} does not resolve the wake of so small a "
                f"satellite at that distance, and its friction will be too weak. {remedy}."
            )
    satellite, pushed = galaxy.satellite, {h for hs in companions_of(galaxy).values() for h in hs}
    if satellite and satellite.live and not satellite.mirrored:
        models = [
            part.model for part in galaxy.components.values() if part.model and part.has_field
        ]
        if abs(satellite.mass) > _RECOILING * sum(model.mass for model in models):
            pushed |= {
                name
                for name in galaxy.live
                if Coupling(SATELLITE) in galaxy.couplings[name] and galaxy.components[name].basis
            }
    for name in sorted(pushed):
        if galaxy.leader(name) is None and not galaxy.components[name].quiet.delta_f:
            warn(
                f"components.{name}.center: the satellite will pull '{name}' away from the origin, "
                'where its basis stays. Set it to "follow".'
            )
