"""Every target of the workflow, and the files that it stands for."""

from collections.abc import Sequence
from typing import Any, NamedTuple

NEED_DATA = ("music", "gravitational")  # Among other targets, these are left out if their data cannot be had.
_NUMBERED = {"discontinuous": "table1", "triharmonic": "table2"}

# The tables and the figures of each.
_PLAIN = {
    "intersecting": ("", "intersecting_transforms intersecting_clusters"),
    "triharmonic": ("triharmonic_frequencies", ""),
    "sensitivity": ("", "sensitivity_eps sensitivity_window"),
    "music": ("music", "music_sampling music_zoom music_srmd"),
    "gravitational": ("gravitational gravitational_together", "gravitational_srmd gravitational_detectors"),
    "co2": ("co2", "co2"),
    "gallery": ("gallery gallery_peers gallery_noise gallery_ensemble", "gallery_examples gallery_peers"),
    "peers": ("peers_gallery peers_paper", "peers_gallery"),
    "rough": ("rough rough_peers denoising", "rough_examples"),
    "trade_off": ("", "trade_off"),
    "channels": ("channels channels_noise channels_cost", ""),
    "forecast": ("forecast walk_forward_cost", ""),
    "field": ("field field_gaps", ""),
    "answers": ("answers answers_cost answers_errors answers_excerpts", ""),
    "fields": ("fields", ""),
    "audit": ("audit", ""),
    "calibration": ("calibration", ""),
    "seasons": ("seasons", ""),
    "stability": ("stability", ""),
    "ablation": ("ablation", ""),
}


class Target(NamedTuple):
    files: Sequence[str] = ()
    parts: Sequence[str] = ()  # other targets
    within: str = ""  # Only those of the parts' files that lie in this folder.


def table_files(name: str, folder: str = "results/tables") -> list[str]:
    return [f"{folder}/{name}{suffix}" for suffix in (".csv", ".md", ".tex")]


def figure_files(name: str, folder: str = "results/figures") -> list[str]:
    return [f"{folder}/{name}{suffix}" for suffix in (".png", ".pdf")]


def error_table(case: str) -> str:
    return _NUMBERED.get(case, case)


def _files(tables: str, figures: str) -> list[str]:
    found = [*map(table_files, tables.split()), *map(figure_files, figures.split())]
    return [path for paths in found for path in paths]


def from_config(config: dict[str, Any]) -> dict[str, Target]:
    """Each synthetic case is a target, but those of the overlapping signal share one."""
    files, synthetic = {name: _files(*names) for name, names in _PLAIN.items()}, []
    for case, settings in config["synthetic"].items():
        synthetic.append(name := "overlapping" if settings["signal"]["name"] == "overlapping" else case)
        files[name] = _files(error_table(case), f"{case}_srmd {case}_comparison") + files.get(name, [])
    paper = [*dict.fromkeys(synthetic), "sensitivity", *NEED_DATA, "co2"]
    comparison, benchmark = "results/comparison", "results/benchmark"
    files["claims"] = ["results/claims.md", "results/claims.csv"]
    files["signals"] = ["results/signals/summary.csv", "results/signals/index.html"]
    files["comparison"] = [f"{comparison}/scores.csv", *table_files("leaderboard", comparison)]
    files["comparison"] += [*table_files("families", comparison), *figure_files("leaderboard", comparison)]
    files["benchmark"] = [*table_files("ratios", benchmark), *table_files("speed", benchmark)]
    files["benchmark"] += figure_files("scaling", benchmark)
    return {name: Target(paths) for name, paths in files.items()} | {
        "tables": Target(parts=paper, within="results/tables"),
        "figures": Target(parts=paper, within="results/figures"),
        "all": Target(parts=[*paper, "claims", "gallery"]),
    }
