"""An output folder, from the check that it may be used until the job lets go of it."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...analysis.results import read_summary
from ...support import layout
from ...support.errors import InputError
from ...support.files import Provenance, folder_provenance, remove_scratch_files, write_text
from ...support.lock import FolderLock


class OutputFolder:
    """Made on the root alone. It locks the folder; one that stays empty is removed again."""

    def __init__(self, path: Path) -> None:
        self.path, self._resolved = path, path.resolve()
        family = (self._resolved, *self._resolved.parents)
        try:
            self._created = [folder for folder in family if not folder.exists()]
            existing = family[len(self._created)]
            if not existing.is_dir():
                raise InputError(f"-o {path}: {existing} is a file, not a folder. Choose another.")
            if not os.access(existing, os.W_OK | os.X_OK):
                raise InputError(
                    f"-o {path}: you may not write to {existing}. Choose another folder."
                )
            self._resolved.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"-o {path}: {error.strerror}. Choose another folder.") from None
        self.lock = FolderLock(path.absolute())

    def refuse_if_holding(self, inputs: Mapping[str, Path]) -> None:
        """New results would take the place of the earlier ones that they are made from."""
        results = {path.resolve() for path in layout.simulation_files(self.path)}
        for key, path in inputs.items():
            if layout.first_file(path).resolve() in results:
                raise InputError(
                    f"{key} is among the results in {self.path}, which this job would replace. "
                    "Choose another folder with -o."
                )

    def refuse_if_used(self) -> None:
        """Raise an InputError if the folder holds results that a new job would replace."""
        folder, summary = self.path, self._earlier_summary()
        results = layout.simulation_files(folder)
        # What `check` leaves is quickly made again. A run.toml with no summary is the user's own.
        written = any((folder / name).exists() for name in (layout.RUN_FILE, layout.SUMMARY))
        if results or (written and summary.get("command") != "check"):
            what = "results" if results or summary else "a run.toml or summary.json"
            resumable = (folder / layout.CHECKPOINT).exists()
            raise InputError(
                f"{folder} already holds {what}. Choose another folder with -o, or add --overwrite"
                + (", or continue its simulation with --resume." if resumable else ".")
            )

    def open(self, origin: Provenance, keep_results: bool) -> None:
        """Clear away what is out of date, and write the resolved run file."""
        folder = self.path
        # Only figures that halowake drew; the user may keep others beside them.
        listed = self._earlier_summary().get("figures", [])
        figures = [folder / layout.FIGURES / Path(str(name)).name for name in listed]
        figures += [path.with_suffix(".pdf") for path in figures if path.suffix == ".png"]
        results = [] if keep_results else layout.simulation_files(folder)
        pages = [folder / name for name in (layout.REPORT, layout.ANIMATION, layout.SUMMARY)]
        for path in [*results, *figures, *pages]:
            if not path.is_dir():
                path.unlink(missing_ok=True)
        for place in (folder, folder / layout.SNAPSHOTS, folder / layout.FIGURES):
            remove_scratch_files(place)
        folder_provenance[self._resolved] = origin
        write_text(folder / layout.RUN_FILE, str(origin["run_file"]))

    def release(self) -> None:
        """Unlock the folder, and remove it if this job made it and left it empty."""
        folder_provenance.pop(self._resolved, None)
        self.lock.release()
        with suppress(OSError):
            for folder in self._created:
                folder.rmdir()

    def _earlier_summary(self) -> dict[str, Any]:
        try:
            return read_summary(self.path)
        except InputError:
            return {}
