"""How finely the linear solver resolves a galaxy."""

from dataclasses import dataclass, replace

from ..support.errors import InputError

_LIMITS = {
    "functions": (2, 128),
    "disk_functions": (8, 200),
    "resonances": (1, 64),
    "satellite_harmonics": (1, 128),
    "mesh": (0.2, 8),
    "orbits": (256, 10_000_000),
    "lmax": (0, 24),
    "mmax": (0, 16),
}


@dataclass(frozen=True)
class Resolution:
    """Every result is also found at `coarser()`, and the difference is its error estimate.

    functions: radial functions of each sphere, for each l. A bend gets three times as many.
    disk_functions: radial functions of each disk, for each m; more if it is very extended.
    resonances: the largest |l₁| of the stars.
    satellite_harmonics: the largest |l₁| in the series of a satellite's orbit.
    mesh: scales the number of orbits in both directions, of frequency bins and of time steps.
    lmax, mmax: the harmonics of spheres and of disks; by default those of each one's basis.
    run_basis: cut each component's gravity down to its own basis, exactly as a simulation does.
        Otherwise gravity is converged, and that basis only says which harmonics there are.
    tail: add the resonances beyond `resonances`, as a response without delay.
    warm: find the bend of a thick disk from its orbits in three dimensions, not as if it were cold.
    orbits: how many of those are followed. Their number scales with the square of the resolution.
        A warm bend has a third as many radial functions as `disk_functions`, and `mesh` scales the
        time for which each orbit is followed.
    """

    functions: int = 24
    disk_functions: int = 42
    resonances: int = 10
    satellite_harmonics: int = 12
    mesh: float = 1.0
    lmax: int | None = None
    mmax: int | None = None
    run_basis: bool = False
    tail: bool = True
    warm: bool = False
    orbits: int = 16384

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"{name} must be from {low} to {high}, not {value}.")

    def scaled(self, factor: float) -> "Resolution":
        """Every resolution times `factor`, within its limits. The harmonics stay the same."""

        def times(name: str, power: int = 1) -> float:
            low, high = _LIMITS[name]
            return min(max(factor**power * getattr(self, name), low), high)

        return replace(
            self,
            functions=round(times("functions")),
            disk_functions=round(times("disk_functions")),
            resonances=round(times("resonances")),
            satellite_harmonics=round(times("satellite_harmonics")),
            mesh=times("mesh"),
            orbits=round(times("orbits", 2)),
        )

    def coarser(self) -> "Resolution":
        """Two thirds of everything. It must differ in each, or it would hide that error."""
        coarse = self.scaled(2 / 3)
        for name in ("functions", "disk_functions", "mesh", "orbits"):
            if getattr(coarse, name) == getattr(self, name):
                raise InputError(f"{name} is too low for its error to be estimated. Raise it.")
        return coarse
