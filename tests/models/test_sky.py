import numpy as np
import pytest

from halowake.models import Units
from halowake.models.sky import from_sky, longitude_and_latitude, seen_from_sun

UNITS = Units(10.0, 1e11)
LMC = 81.28, -69.78, 49.6, (1.858, 0.385), 262.2


def test_the_lmc_is_where_galpy_puts_it():
    from galpy.orbit import Orbit

    ra, dec, distance, motion, radial = LMC
    sun = {"ro": 8.122, "vo": 245.6, "zo": 0.0208, "solarmotion": [-12.9, 0.0, 7.78]}
    theirs = Orbit([ra, dec, distance, *motion, radial], radec=True, **sun)
    position, velocity = from_sky(*LMC, UNITS)
    # galpy's frame is left-handed, with the Sun at +x and moving toward +y.
    assert -10 * position == pytest.approx([theirs.x(), theirs.y(), theirs.z()], abs=0.01)
    speeds = [theirs.vx(), theirs.vy(), theirs.vz()]
    assert -UNITS.velocity_kms * velocity == pytest.approx(speeds, abs=0.1)


def test_the_sun_turns_with_our_disks():
    position, velocity = from_sky(0, 0, 1e-6, (0, 0), 0, UNITS)
    assert np.cross(position, velocity)[2] > 0


def test_the_lmc_is_seen_at_its_galactic_coordinates():
    seen = seen_from_sun(*np.array(from_sky(*LMC, UNITS))[:, None], UNITS)
    l, b = longitude_and_latitude(seen.directions[0])
    assert (l, b) == pytest.approx((280.5, -32.8), abs=0.1)
    assert seen.distances == pytest.approx([49.6])
    sun = np.array([12.9, 245.6, 7.78]) @ seen.directions[0]
    assert seen.radial_velocities == pytest.approx([262.2 + sun], abs=0.1)
