"""What each figure shows, by command and by the end of its name."""

_VIEWS = (
    "The disk face-on and edge-on, and its smoothed mean height with and without the best plane. "
    "Scattered spots are shot noise, and blank parts hold too few particles."
)
_OVERLAY = (
    "Lines are linear theory, and points the mean of the simulations. Below is their difference. "
    "With two or more realizations, bars and bands are one standard error."
)
_CAPTIONS = {
    "ics": {"views": _VIEWS},
    "run": {
        "views": _VIEWS,
        "warp": "Top: the tilt of each ring. Bottom: the bend, which is the m = 1 height above "
        "the best plane. A curve within the gray band is no more than the disk's shot noise.",
        "wake": "The density less its spherical part, from the coefficients. A single moment holds "
        "all the particles' noise. If the run lasts beyond the satellite's ramp, a second panel "
        "averages in the frame that turns with it. The star is the satellite, or its mean place.",
        "satellite-orbit": "The satellite's path from the Galaxy's center, seen from the Sun's "
        "side, and its distance.",
        "reflex": "The disk's velocity against the mean of each shell of the halo, with its shot "
        "noise. The gray boxes are the observation of Petersen & Peñarrubia (2021).",
        "sky": "The halo as seen from the Sun, in Galactic coordinates: its excess over a round "
        "halo, and its mean velocity away from us with the Sun's own motion taken out. The dashed "
        "line is the satellite's track, and the star its place today.",
        "power": "The gravitational energy in each harmonic. A level curve is noise, and a "
        "straight rise is an instability.",
        "diagnostics": "Energy and momentum should stay level once the work and the impulse from "
        "outside are taken off. "
        "The virial ratio is 1 in equilibrium.",
    },
    "check": {
        "rotation-curve": "The circular speed in the plane. The components add in squares.",
        "profiles": "The distribution function should give back the model's surface density. "
        "Below Q = 1 the disk breaks into rings.",
    },
    "linear": {
        "wake": "The density response in the satellite's plane: a row for each degree l, and a "
        "column for each moment. Red is overdense, and the star is the satellite.",
        "resonances": "Each resonance's share of the response at the satellite's strongest "
        "frequency. The shares in phase add up to about 1.",
        "friction": "The torque of the wake on the satellite, along the axis of its orbit. Below "
        "zero it is a drag. Each bar is the share that stars in one resonance take up.",
        "vertical-force": "The upward pull on the disk from each source. A force that rises "
        "evenly across the disk tilts it, and only the rest bends it.",
        "warp": "Left: the bend at its largest. Middle: rms profiles by source. Right: amplitudes "
        "against time. Secular precession is a rigid tilt, and no warp.",
        "density": "The relative change of surface density, about the origin. For m = 1 it "
        "includes the shift of the whole disk.",
    },
    "compare": {
        "overview": "The wake and the warp in both engines, when the theory's bend is largest. The "
        "bend is the height above the disk's best plane. The noise is the rms of the standard "
        "error among the realizations, which the bars show.",
        "tilt": "The slope of the disk's best plane, with its precession. " + _OVERLAY,
        "bend": "The m = 1 height above the best plane. Left: in the outermost ring that is "
        "compared. Right: its rms by ring, of the part in step with the theory. " + _OVERLAY,
        "warp": "The bend in both engines on one color scale, at the moment in each third of the "
        "compared time when the theory's is largest. Below is the bend along the dotted line, "
        "which passes through the predicted crest. The tilt of the whole disk is left out.",
        "torque": "The torque of the wake on the satellite, from each engine's coefficients. "
        + _OVERLAY,
        "response": "The combinations of coefficients that vary most in theory. " + _OVERLAY,
        "growth": "The mode's amplitude in each realization, and that over the linear growth.",
    },
    "noise": {
        "scaling": "Noise power against the number of particles. Points are measured and lines "
        "predicted. Linear noise has the slope −1.",
        "power": "Noise power over that of independent particles, and the wander of the centers. "
        "Points and bands are measured, with one standard error; lines are predicted.",
        "spectra": "The noise in each harmonic's first function. The gap between the solid and "
        "the dashed line is the work of self-gravity. A plateau below is noise that never changes.",
        "warp": "Top: the tilt and the bend that the noise and the satellite drive. Below: where "
        "each seed's disk is highest at the end. Noise alone would scatter them all around.",
        "patterns": "Singular spectrum analysis of one member's l = 2. The patterns above the "
        "dashed line make up its coherent part, which should follow the mean of the other members.",
        "entrainment": "Satellite and noise together, against each alone. If they simply add, "
        "the three ratios below are 1.",
    },
    "paper": {
        "disk-profiles": "The paper's figures 1 and 19, and the rotation curve with the bulge. "
        "Each exponential has the mass of its 16X disk inside that disk's edge.",
        "wakes": "The paper's figures 2 and 3. The circles mark the pericenter and half of it. "
        "Most of the dipole is the halo's shift away from the satellite.",
        "wake-in-space": "The paper's figure 4. Orange is overdense, blue is underdense, and gray "
        "is the disk. The star is the satellite, on its dotted path.",
        "vertical-forces": "The paper's figures 6 and 7, at four phases and on one scale.",
        "bending-modes": "The paper's figures 8 and 9. In a round halo the tipping mode is a plane "
        "at every halo mass. It bends as in the paper if the halo's vertical pull is left out.",
        "standard-warp": "The paper's figure 10. The height reaches the paper's only through "
        "secular precession, which tilts the disk and does not bend it.",
        "warp-inclination": "The paper's figure 5. Beyond 90° the orbit runs against the disk's "
        "spin, as the LMC's does.",
        "warp-halo-mass": "The paper's figures 10, 20 and 21, as profiles.",
        "warp-concentration": "The paper's figures 17 and 18, as profiles.",
        "warp-disk-model": "The paper's figures 15 and 16, as profiles. An N = 16 disk has "
        "undamped modes, so its height depends on how near they are to resonance.",
        "in-plane": "The paper's figures 11 to 14. The first row is mostly the response to being "
        "held still while the halo moves; the second is the lopsidedness that is left.",
    },
    "modes": {
        "determinant": "A mode is a zero of the determinant: a dark spot on the left, around "
        "which the phase on the right makes a full turn. Above the real axis it grows.",
        "bending-modes": "Left: the shapes of the discrete modes. Right: their frequencies, the "
        "continuum, and the frequencies of single rings.",
        "modes": "The potential and the density of the fastest growing modes. The amplitude and "
        "the orientation are arbitrary.",
    },
}


def caption(command: str, figure: str) -> str:
    """A figure's name is a kind, perhaps after a component's name. An unknown kind has none."""
    kinds = _CAPTIONS.get(command, {})
    return next((text for kind, text in kinds.items() if f"-{figure}".endswith(f"-{kind}")), "")
