"""The command's options. Nothing heavy is imported here, so that --help answers at once."""

import gc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from srmd import __version__

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_UNCOLLECTED = 500_000  # New objects between two runs of the garbage collector.
_POSITIVE = click.FloatRange(0, min_open=True)


def _together(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


_output = _together(
    click.option(
        "-o", "--output", type=click.Path(path_type=Path), metavar="DIR", help="Default: NAME_modes."
    ),
    click.option("--force", is_flag=True, help="Replace the results already in DIR."),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object on standard output."),
)
_file = _together(
    click.argument("file", type=click.Path(path_type=Path, allow_dash=True)),
    _output,
    click.option("--fs", type=_POSITIVE, metavar="HZ", help="Sampling rate, in place of the file's times."),
    click.option("--time", metavar="COLUMN", help="A position from 1, a name, or parts: year,month."),
    click.option(
        "--column", "columns", multiple=True, metavar="COLUMN", help="A signal or channel; may repeat."
    ),
    click.option("--all-columns", is_flag=True, help="Decompose every column or channel, each by itself."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="For dates like 01/02/03."),
    click.option("--decimal", type=click.Choice([".", ","]), help="For numbers like 1,234."),
    click.option("--clock", type=click.Choice(["hh:mm", "mm:ss"]), help="For times like 12:30."),
    click.option("--missing", multiple=True, metavar="VALUE", help="A value that marks a gap; may repeat."),
    click.option(
        "--group", metavar="COLUMN[=VALUE]", help="Only the rows with this value, or each value's in turn."
    ),
    click.option("--skip", type=click.IntRange(0), metavar="N", help="Lines to pass over, above the table."),
    click.option("--sheet", help="The sheet of a workbook, a FITS table, or the file in a zip archive."),
    click.option(
        "--encoding", metavar="NAME", help="For text that is not Unicode or cp1252, such as cp1251."
    ),
    click.option(
        "--modes", "n_modes", type=click.IntRange(1), metavar="K", help="Number of modes, with the trend."
    ),
    click.option("--max-frequency", type=_POSITIVE, metavar="F", help="Look no higher than this."),
    click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Fixes the random features."),
    click.option("--denoise", is_flag=True, help="Also write denoised.csv: the sum of the modes."),
    click.option("--fill-gaps", is_flag=True, help="Also write filled.csv: the input, with its gaps filled."),
    click.option(
        "--resample", metavar="STEP", help="Also write resampled.csv at this step, such as 0.01 or 6h."
    ),
    click.option("--forecast", metavar="SPAN", help="Also write forecast.csv so far ahead, such as 30D."),
)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__)
def main() -> None:
    """Split a signal into its modes, by Sparse Random Mode Decomposition."""


@main.command()
@_file
@click.option(
    "--noise",
    metavar="SD|COLUMN",
    help="The noise's standard deviation, a column of standard errors, or none.",
)
@click.option(
    "--period", "periods", multiple=True, metavar="P", help="A known cycle, such as 7D; may repeat."
)
@click.option(
    "--components", multiple=True, metavar="KIND", help="Seek only lines, tracks or pulses; may repeat."
)
@click.option("--remove-outliers", is_flag=True, help="Leave spikes out of the fit.")
@click.option("--joint", is_flag=True, help="Fit the columns together, so that their modes line up.")
def decompose(**options: Any) -> None:
    """Find the modes of FILE, with nothing to tune.

    FILE is a table (CSV, text, xlsx, Parquet, JSON), audio (WAV, FLAC, OGG, MP3), arrays (npy, npz, mat,
    HDF5, NetCDF), or EDF, BDF, TDMS, FITS or WFDB. It may be compressed, and - is standard input.

    DIR gets report.html, sources.csv, modes.csv, decomposition.npz, events.csv if there are pulses or
    bursts, and for audio a WAV per mode.
    """
    _run("decompose", options)


@main.command()
@_file
@click.option(
    "--features", "n_features", type=click.IntRange(1), metavar="N", help="Number of random features."
)
@click.option("--window", type=_POSITIVE, metavar="SD", help="The Gaussian's standard deviation, in time.")
@click.option("--tolerance", type=_POSITIVE, metavar="R", help="Residual over signal. Default: 0.06.")
@click.option("--l1-radius", type=_POSITIVE, metavar="X", help="Instead, bound the weights' sum.")
@click.option("--penalty", type=_POSITIVE, metavar="X", help="Instead, penalise the weights' sum.")
@click.option("--eps", type=_POSITIVE, metavar="X", help="DBSCAN's radius, in time.")
@click.option("--min-samples", type=click.IntRange(1), default=4, metavar="N", help="DBSCAN's core size.")
@click.option("--frequency-scale", type=_POSITIVE, metavar="X", help="Multiplies frequencies for DBSCAN.")
@click.option("--mirror", is_flag=True, help="Reflect the signal about both ends first.")
@click.option("--solver", type=click.Choice(["native", "spgl1"]), default="native", help="Default: native.")
def classic(**options: Any) -> None:
    """Decompose FILE by the published method, with its parameters."""
    _run("classic", options)


@main.command()
@_output
def demo(**options: Any) -> None:
    """Decompose a built-in noisy signal with a gap, and write its report."""
    _run("decompose", {"file": None, **options})


def start() -> None:
    """The command, in a process of its own."""
    # Loading the libraries makes a million objects and no garbage, and the system clears up after the end.
    gc.set_threshold(_UNCOLLECTED)
    try:
        main(prog_name="srmd")
    finally:
        gc.freeze()


def _run(method: str, options: dict[str, Any]) -> None:
    from srmd._cli.run import run

    raise SystemExit(run(method, options))
