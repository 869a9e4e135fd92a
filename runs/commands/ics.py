"""halowake ics."""

from .shared import Output, Overwrite, Run, Settings, call_and_print


def ics(
    run: Run, output: Output = None, settings: Settings = None, overwrite: Overwrite = False
) -> None:
    """Write initial conditions."""
    call_and_print("sample", run, output, settings=settings or [], overwrite=overwrite)
