"""How short a simulation's step must be."""

import numpy as np

from ..ics.galaxy import Galaxy
from ..models.satellite import Satellite
from ..support.errors import warn

_STEPS_ADVISED, _STEPS_NEEDED = 30, 10
_INNER_FRACTION = 0.02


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
