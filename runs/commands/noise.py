"""halowake noise."""

from .shared import Output, Overwrite, Run, Settings, call_and_print


def noise(
    run: Run, output: Output = None, settings: Settings = None, overwrite: Overwrite = False
) -> None:
    """Measure particle noise in an ensemble, and predict it."""
    call_and_print("noise", run, output, settings=settings or [], overwrite=overwrite)
