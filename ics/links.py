"""Check each component's keys against each other, and resolve `feels` and `center`."""

from collections.abc import Mapping

from ..basis.disk_functions import DiskBasisOptions
from ..models.miyamoto_nagai import MiyamotoNagai
from ..models.spheroid import GREATEST_AXIS_RATIO, LEAST_AXIS_RATIO
from ..support.errors import InputError, concerning, suggestion, warn
from .component import FIXED, FOLLOW, SATELLITE, Component, Coupling


def resolve_feels(
    name: str, components: Mapping[str, Component], has_satellite: bool
) -> tuple[Coupling, ...]:
    """By default a component feels everything that has a field."""
    entries = components[name].feels
    if entries is None:
        sources = [source for source, component in components.items() if component.has_field]
        return tuple(Coupling(source) for source in sources + [SATELLITE] * has_satellite)
    with concerning(f"components.{name}.feels"):
        couplings = tuple(Coupling.parse(entry) for entry in entries)
        for link in couplings:
            _check_source(link, components)
            twins = [other for other in couplings if other.source == link.source]
            if (
                sum(t.has_equilibrium for t in twins) > 1
                or sum(t.has_perturbation for t in twins) > 1
            ):
                raise InputError(f"'{link.source}' would be felt twice. Remove one entry.")
    # Naming an absent satellite is no mistake: one run file serves with and without it.
    return tuple(link for link in couplings if has_satellite or link.source != SATELLITE)


def _check_source(link: Coupling, components: Mapping[str, Component]) -> None:
    if link.source == SATELLITE:
        if link.part != "full":
            raise InputError(f"the satellite has no equilibrium. Write '{SATELLITE}' alone.")
        return
    if link.source not in components:
        hint = suggestion(link.source, [*components, SATELLITE])
        raise InputError(f"there is no component '{link.source}'. {hint}")
    source = components[link.source]
    if link.part != "full" and source.model is None:
        raise InputError(f"'{link.source}' has no model, so no {link.part}. Give it a model.")
    if link.part != "full" and source.is_displaced:
        raise InputError(
            f"'{link.source}' has a position or a velocity, and its equilibrium would stay at the "
            f"origin. Write '{link.source}' alone."
        )
    if link.has_perturbation and not source.has_field:
        raise InputError(
            f"'{link.source}' holds test particles, which have no field. Give it a basis, "
            f"or write '{link.source}:equilibrium'."
        )


def _check_sampling(component: Component) -> None:
    drawn_sphere = component.model is not None and not component.is_disk and not component.file
    if component.quiet.delta_f and not component.rigid:
        if not drawn_sphere:
            raise InputError("quiet.delta_f needs a sphere that is drawn from its DF. Remove it.")
        if component.center != FIXED:
            raise InputError(
                "quiet.delta_f measures departures from an equilibrium at the origin. "
                "Remove it, or remove center, position and velocity."
            )
        if component.is_flattened or component.spin or component.beta:
            raise InputError(
                "quiet.delta_f cannot weight a sphere that is flattened, spins or has a beta. "
                "Remove one or the other."
            )
    if component.quiet.linearized and not component.quiet.delta_f:
        raise InputError("quiet.linearized needs quiet.delta_f. Add that, or remove this.")
    if component.lumps is not None and not component.rigid:
        if not drawn_sphere or component.model is None:
            raise InputError("lumps need a sphere that is drawn from its DF. Remove them.")
        if component.lumps.count(component.model.mass) < 1:
            raise InputError("lumps.mass exceeds the lumps' share of the model's mass. Lower it.")


def _check_shape(component: Component) -> None:
    if isinstance(component.model, MiyamotoNagai) and (component.sigma_z or component.scale_height):
        raise InputError("this disk has its own thickness. Remove sigma_z and scale_height.")
    if not (component.is_flattened or component.spin or component.beta):
        return
    if component.model is None or component.is_disk or component.is_fitted:
        raise InputError(
            "axis_ratio, potential_flattening, spin and beta need a spherical model. Remove them."
        )
    if not LEAST_AXIS_RATIO <= component.axis_ratio <= GREATEST_AXIS_RATIO:
        raise InputError(
            f"axis_ratio must be from {LEAST_AXIS_RATIO} to {GREATEST_AXIS_RATIO}, "
            f"not {component.axis_ratio}."
        )
    if not -1 <= component.spin <= 1:
        raise InputError(f"spin must be from -1 to 1, not {component.spin}.")
    if component.axis_ratio != 1 and component.potential_flattening not in (None, 1):
        raise InputError("give axis_ratio or potential_flattening, not both.")
    is_anisotropic = component.beta or component.anisotropy_radius
    if component.axis_ratio != 1 and is_anisotropic and not (component.rigid or component.file):
        raise InputError(
            "a flattened sphere has the DF f(E, L_z), whose anisotropy follows from its shape. "
            "Remove beta and anisotropy_radius, or axis_ratio."
        )


def _check_placing(component: Component) -> None:
    if component.is_displaced and component.prescribed is not None:
        raise InputError("a replay has its own place. Remove position and velocity.")
    if component.axis == FOLLOW and not (component.is_disk or component.rigid):
        raise InputError(
            f'axis = "{FOLLOW}" turns the basis of a disk, and this is none. Remove it.'
        )


def check_links(components: Mapping[str, Component]) -> None:
    """Refuse keys that contradict each other, and centers that lead nowhere."""
    for name, component in components.items():
        if name in (SATELLITE, FIXED, FOLLOW):
            raise InputError(
                f"components.{name}: '{name}' is a reserved word. Choose another name."
            )
        if isinstance(component.basis, DiskBasisOptions) and not component.is_disk:
            raise InputError(
                f"components.{name}.basis: the disk basis is matched to a disk model. Give the "
                "component one, or choose a spherical basis."
            )
        with concerning(f"components.{name}"):
            _check_shape(component)
            _check_placing(component)
            _check_sampling(component)
        chain = [name]
        while (center := components[chain[-1]].center) not in (FIXED, FOLLOW):
            if center not in components:
                hint = suggestion(center, [FIXED, FOLLOW, *components])
                raise InputError(f"components.{chain[-1]}.center: '{center}' is unknown. {hint}")
            if center in chain:
                raise InputError(
                    f"components.{name}.center goes in a circle ({' → '.join([*chain, center])}). "
                    f"Set one of them to '{FOLLOW}' or '{FIXED}'."
                )
            chain.append(center)
        if len(chain) > 1 and center == FIXED:
            warn(
                f"components.{name}.center: the center of '{chain[-1]}' is fixed, so '{name}' "
                f"stays at the origin too. To let both move, give '{chain[-1]}' "
                f"center = '{FOLLOW}'."
            )
