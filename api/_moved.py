"""Let programs import a module by the path that an earlier release gave it."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "analysis.animation": "analysis.figures.animation",
    "analysis.captions": "analysis.report.captions",
    "analysis.comparison": "analysis.compare.comparison",
    "analysis.comparison_figures": "analysis.figures.comparison",
    "analysis.disk_figures": "analysis.figures.disk",
    "analysis.entrainment": "analysis.noise.entrainment",
    "analysis.estimates": "analysis.compare.estimates",
    "analysis.mode_figures": "analysis.figures.modes",
    "analysis.noise_advice": "analysis.noise.advice",
    "analysis.noise_figures": "analysis.figures.noise",
    "analysis.noise_power": "analysis.noise.power",
    "analysis.noise_study": "analysis.noise.study",
    "analysis.noise_warp": "analysis.noise.warp",
    "analysis.noise_warp_figures": "analysis.figures.noise_warp",
    "analysis.polar": "analysis.figures.polar",
    "analysis.report_tables": "analysis.report.tables",
    "analysis.response_figures": "analysis.figures.response",
    "analysis.signals": "analysis.compare.signals",
    "analysis.style": "analysis.figures.style",
    "analysis.surface": "analysis.figures.sheets",
    "analysis.verdicts": "analysis.compare.verdicts",
    "analysis.wake_figure": "analysis.wake",
    "basis.exp_basis": "formats.exp_basis",
    "basis.exp_coefficients": "formats.exp_coefficients",
    "basis.scf_coefficients": "formats.scf_coefficients",
    "ics.coefficient_file": "formats.coefficient_file",
    "ics.gadget": "formats.gadget",
    "ics.gadget_binary": "formats.gadget_binary",
    "ics.gadget_hdf5": "formats.gadget_hdf5",
    "ics.particle_file": "formats.particle_file",
    "ics.particle_output": "formats.particle_output",
    "ics.particle_text": "formats.particle_text",
    "ics.particles": "formats.particles",
    "ics.reading": "formats.reading",
    "ics.recognize": "formats.recognize",
    "ics.shape": "formats.shape",
    "ics.stored": "formats.stored",
    "linear.bending_basis": "linear.bending.basis",
    "linear.dressing": "linear.noise.dressing",
    "linear.noise_warp": "linear.noise.warp",
    "linear.shot_noise": "linear.noise.shot_noise",
    "linear.warm": "linear.bending.warm",
    "linear.warp": "linear.bending.warp",
    "runs.ensemble": "runs.studies.ensemble",
    "runs.finished": "runs.studies.finished",
    "runs.fitted_basis": "runs.tasks.fitted_basis",
    "runs.folder": "runs.job.folder",
    "runs.judge": "analysis.compare.judge",
    "runs.launch": "runs.job.launch",
    "runs.matched_theory": "runs.studies.finished",
    "runs.noise_cases": "runs.studies.noise_cases",
    "runs.noise_members": "runs.studies.ensemble",
    "runs.noise_text": "analysis.report.noise_lines",
    "runs.progress": "runs.job.progress",
    "runs.resume": "runs.job.resume",
    "runs.run_field": "runs.tasks.run_field",
    "runs.signals": "runs.job.signals",
    "support.foreign_hdf5": "formats.foreign_hdf5",
}


class MovedModules(MetaPathFinder, Loader):
    """An old path gives the very module that the new one does."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self) if package == __package__ and old in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = importlib.import_module(f"{__package__}.{new}")
