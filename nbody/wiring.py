"""Everything about a simulation that stays the same from step to step."""

from typing import Literal, get_args

from ..basis.base import Basis, ChangingField
from ..basis.cylindrical import TRUSTED_TILT, DiskBasis
from ..basis.smooth import tilt_matrix
from ..ics.component import FOLLOW, SATELLITE, Coupling
from ..ics.galaxy import Galaxy
from ..support.errors import InputError, warn
from ..support.numerics import Array
from .delta_f import DeltaF
from .rigid import RigidBody
from .sources import USERS_FORCE, Term, constant_fields, terms_felt, terms_on_satellite

# What a term is to the budget. A component's terms are kept in this order.
#   driving     a changing field whose source is not pulled in return
#   static      a field that never changes
#   body        a free rigid body that is pulled in return, but does not turn
#   mutual      particles that are pulled in return, or the component's own
#   satellite   the satellite, on particles
Role = Literal["driving", "static", "body", "mutual", "satellite"]
OUTSIDE_ROLES = ("driving", "static", "body")


class Wiring:
    """The root builds it and sends it to the other ranks, so that all use the very same tables."""

    def __init__(self, galaxy: Galaxy, is_forced: bool = False, is_mixed: bool = False) -> None:
        require_simulable(galaxy)
        self.satellite = galaxy.satellite
        self.live = galaxy.live
        components = galaxy.components
        self.leaders = {name: galaxy.leader(name) for name in components}
        self.frozen = {name for name in self.live if components[name].frozen}
        self.lowest_levels = {
            name: components[name].substeps.bit_length() - 1 for name in self.live
        }
        self.quiet_groups = {
            name: (len(part.quiet.images()), part.particles or 0)
            for name, part in components.items()
        }
        self.turning = {
            name: tilt_matrix(components[name].tilt)
            for name in self.live
            if components[name].axis == FOLLOW
        }
        self.bases: dict[str, Basis] = {}
        for name in self.live:
            if (basis := galaxy.basis(name)) is not None:
                self.bases[name] = basis
                _check_tilt(name, basis, components[name].tilt * (name not in self.turning))
        self.smoothed = [name for name in self.bases if components[name].smooth]
        self.delta_f = {
            name: DeltaF(galaxy, name) for name in self.live if components[name].quiet.delta_f
        }
        self.prescribed: dict[str, ChangingField] = {
            name: part.prescribed for name, part in components.items() if part.prescribed
        }
        self.disk_radii = {
            name: galaxy.model(name).radius for name in self.live if components[name].is_disk
        }

        free = [name for name, part in components.items() if part.rigid and part.center == FOLLOW]
        outside = [Term(USERS_FORCE, "prescribed", at_origin=True)] * is_forced
        self.terms = {name: terms_felt(galaxy, name) + outside for name in self.live + free}
        self._free, self._is_live = free, bool(self.satellite and self.satellite.live)
        # The components whose particles pull on the satellite as it pulls on them.
        self.satellite_partners = [
            name
            for name in self.bases
            if name not in self.frozen and any(t.source == SATELLITE for t in self.terms[name])
        ]
        self.smooth_shares = {
            name: components[name].smooth_share
            for name in self.satellite_partners
            if name in self.delta_f
        }
        if self._is_live:
            self.terms[SATELLITE] = terms_on_satellite(galaxy, self.satellite_partners) + outside
        self.roles = {name: self._sort_by_role(name) for name in self.terms}
        self.companions = companions_of(galaxy)
        # The other parts of each such satellite, with the models of those that are rigid.
        self.mates = {
            name: {
                key: galaxy.spherical(key) if part.rigid else None
                for key, part in components.items()
                if key != name
                and part.has_field
                and tuple(part.position) == tuple(components[name].position)
                and not part.prescribed
            }
            for name in self.companions
        }
        self.own_terms = {
            name: self.terms[name].index(own)
            for name in self.disk_radii
            if name not in self.frozen and (own := Term(name, "expansion")) in self.terms[name]
        }
        self.fields = constant_fields(galaxy, [t for terms in self.terms.values() for t in terms])
        self.bodies = {}
        for name in free:
            expansions = [term for term in self.terms[name] if term.kind == "expansion"]
            partners = [term.source for term in expansions if self.is_mutual(name, term)]
            self.bodies[name] = RigidBody(galaxy, name, self.terms[name], partners)
        if is_mixed:
            self._use_mixed_precision()

    def _use_mixed_precision(self) -> None:
        self.bases = {name: basis.in_mixed_precision() for name, basis in self.bases.items()}
        self.fields = {key: field.in_mixed_precision() for key, field in self.fields.items()}
        for body in self.bodies.values():
            body.field = body.field.in_mixed_precision()
        for delta_f in self.delta_f.values():
            delta_f.use_mixed_precision()

    def _sort_by_role(self, name: str) -> list[Role]:
        order = get_args(Role)
        self.terms[name] = sorted(self.terms[name], key=lambda t: order.index(self.role(name, t)))
        return [self.role(name, term) for term in self.terms[name]]

    def role(self, name: str, term: Term) -> Role:
        """What one of the terms that `name` feels is to the budget."""
        if term.kind == "satellite":
            return "satellite" if name in self.live else "driving"
        if not self._changes(term):
            return "static"
        pair = {name, term.source}
        # Neither δf weights nor smoothed coefficients give the field of the particles as they are.
        if not self.is_mutual(name, term) or pair & {*self.delta_f, *self.smoothed}:
            return "driving"
        return "body" if pair & {*self._free} else "mutual"

    def background(self, name: str) -> Array | None:
        """The coefficients that a δf sphere's weights leave out."""
        return self.delta_f[name].background if name in self.delta_f else None

    def _changes(self, term: Term) -> bool:
        moves = not term.at_origin and self.leaders[term.source] is not None
        alive = term.kind == "expansion" and term.source not in self.frozen
        return (
            moves
            or alive
            or term.kind == "prescribed"
            or (
                self.satellite is not None and term.kind == "satellite" and self.satellite.mass != 0
            )
        )

    def is_mutual(self, name: str, term: Term) -> bool:
        """Whether the source of `term` answers to the changing field of `name` in return."""
        if term.at_origin or {name, term.source} & self.frozen or not self._changes(term):
            return False
        returned = self.terms.get(term.source, [])
        return any(other.source == name and not other.at_origin for other in returned)

    def energy_share(self, name: str, term: Term) -> float:
        """How much of `name`'s energy in this field to count, so that each pair counts once."""
        if name == SATELLITE:
            felt = self.terms.get(term.source, [])
            counted = term.source not in self.frozen and any(t.source == name for t in felt)
            return 0.0 if counted else 1.0
        body = self.bodies.get(term.source)
        if body is not None and name in body.partners:
            return 1.0
        return 0.5 if self.is_mutual(name, term) else 1.0

    @property
    def conserves_energy(self) -> bool:
        """Whether no work comes from outside, so that the energy itself should be constant."""
        if (
            self.delta_f
            or self.smoothed
            or (self._is_live and self.satellite and self.satellite.ramp_time)
        ):
            return False
        returned = self.satellite_partners if self._is_live else []
        return all(
            self.is_mutual(name, term)
            or not self._changes(term)
            or (term.kind == "satellite" and name in returned)
            for name, terms in self.terms.items()
            for term in terms
        )


def companions_of(galaxy: Galaxy) -> dict[str, list[str]]:
    """The live components that are satellites. Each has its live hosts, the heaviest first.

    Of two live components that start apart and pull on each other, the heavier is the host. It
    may be displaced too, as when their center of mass is put at rest.
    """
    parts = galaxy.components
    live = [name for name in galaxy.live if parts[name].basis and not parts[name].frozen]

    def mass(name: str) -> float:
        return file.mass if (file := parts[name].file) else galaxy.model(name).mass

    def feels(name: str, source: str) -> bool:
        return Coupling(source) in galaxy.couplings[name]

    if not any(any(part.position) for part in parts.values()):
        return {}
    weighed = [name for name, part in parts.items() if part.has_field and (part.model or part.file)]
    main = parts[max(weighed, key=mass)] if weighed else None
    found = {}
    for name in live:
        place = parts[name].position
        if main and tuple(place) != tuple(main.position) and galaxy.leader(name) == name:
            apart = [other for other in live if tuple(parts[other].position) != tuple(place)]
            hosts = [
                h for h in apart if feels(name, h) and feels(h, name) and mass(h) >= mass(name)
            ]
            found[name] = sorted(hosts, key=mass, reverse=True)
    return found


def require_simulable(galaxy: Galaxy) -> None:
    """Refuse a galaxy that only the linear solver can take, before any slow work."""
    if not galaxy.live:
        raise InputError("components: all are rigid. Give at least one of them particles instead.")
    for name, component in galaxy.components.items():
        if not component.rigid and component.particles is None and component.file is None:
            raise InputError(
                f"components.{name}.particles is missing. Give a number of particles, or a file "
                "of them, or set rigid = true."
            )
        needs_height = component.rigid or component.particles or component.basis is not None
        if component.is_disk and needs_height and not component.is_thick:
            raise InputError(
                f"components.{name}.model: a simulated disk needs a thickness. "
                "Add sigma_z or scale_height."
            )


def _check_tilt(name: str, basis: Basis, tilt: float) -> None:
    if isinstance(basis, DiskBasis) and basis.mmax == 1:
        warn(
            f"components.{name}.basis.mmax: without m = 2, a thin disk that tilts by 0.2° or more "
            "precesses falsely. To keep out a bar, give mmax = 4 and plane_mmax = 1."
        )
    angle = abs((tilt + 90) % 180 - 90)
    if not isinstance(basis, DiskBasis) or angle <= TRUSTED_TILT:
        return
    message = (
        f"components.{name}.tilt: a fixed disk basis lies in the xy plane, and misses part of a "
        f'disk tilted by more than {TRUSTED_TILT:g}°. Set components.{name}.axis = "follow".'
    )
    if angle > 2 * TRUSTED_TILT:
        raise InputError(message)
    warn(message)
