"""halowake linear."""

from .shared import Output, Overwrite, Run, Settings, call_and_print


def linear(
    run: Run, output: Output = None, settings: Settings = None, overwrite: Overwrite = False
) -> None:
    """Find the linear response to the satellite.

    That is the wakes of the spheres, the disk's distortion in its plane, and its warp.
    """
    call_and_print("solve", run, output, settings=settings or [], overwrite=overwrite)
