"""Real data: a local copy if there is one, else a checked download from the first source that has it."""

import hashlib
import os
import time
from collections.abc import Iterable
from functools import cache
from http import HTTPStatus
from pathlib import Path
from typing import Any

Mirror = dict[str, str]  # "sha256", and a "url" if the file has one
Files = dict[str, list[Mirror]]

# The file of each field recording. The others come with a package.
FIELD_FILES = {
    "heart": "ecg.dat",
    "bearing": "IR007_0.mat",
    "spindles": "data_N2_spindles_15sec_200Hz.txt",
    "hippocampus": "ca1.npy",
    "star": "LINEAR_11375941.csv",
    "transformer": "ETTh1.csv",
    "violin": "violin-B3.wav",
    "flute": "flute-A4.wav",
    "brain": "eeg-rest.npy",
    "building": "building.npy",
    "tide": "can1998.dtf",
}

_FOLDER = Path("data")
_TIMEOUT = 15  # Seconds of silence from a server.
_TRIES = 3  # For a source that is silent, busy or at fault itself; any other answer is final.
_FIRST_WAIT = 1.0  # Seconds after such an answer. It doubles with each try.
_LONGEST_WAIT = 120.0  # A source that asks for more is given up, as the next may serve at once.


class DataError(ValueError):
    """A local file is not the one expected."""


class UnavailableError(Exception):
    """No source gave the file."""


def as_lists(data: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """The config's `data`, with a list of sources for each file.

    A file may have one `url` and `sha256` instead. What that leaves out comes from the first of its
    `defaults`, as when one config overrides another.
    """

    def listed(group: str, name: str, entry: Any) -> Any:
        if not isinstance(entry, dict):
            return entry
        default = defaults.get(group, {}).get(name, [{}])
        return [(default if isinstance(default, dict) else default[0]) | entry]

    return {
        group: {name: listed(group, name, entry) for name, entry in files.items()}
        for group, files in data.items()
    }


def files_of(name: str, data: dict[str, Any]) -> Files:
    """Those of an experiment or a field recording, from the config's `data`."""
    if name in FIELD_FILES:
        return {FIELD_FILES[name]: data["field"][FIELD_FILES[name]]}
    return data.get(name, {})


@cache
def _checksum(path: Path, size: int, modified: int) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def local_copy(name: str, sources: list[Mirror]) -> Path | None:
    """The file in SRMD_DATA_DIR or in data/. One that matches no source is an error, and is left alone."""
    known = [source["sha256"] for source in sources]
    for folder in (Path(os.environ.get("SRMD_DATA_DIR") or _FOLDER), _FOLDER):
        if (path := folder / name).is_file():
            if (
                found := _checksum(path.absolute(), path.stat().st_size, path.stat().st_mtime_ns)
            ) not in known:
                raise DataError(
                    f"{path} has the wrong checksum: SHA-256 {found}, not {' or '.join(known)}; replace it"
                )
            return path
    return None


def obtain(files: Files) -> dict[str, Path]:
    """The path of each file, downloaded into data/ if need be."""
    return {name: local_copy(name, sources) or _download(name, sources) for name, sources in files.items()}


def obstacle(experiment: str, files: Files) -> str | None:
    """Fetch the files. Returns why they cannot be had and how to supply them, or None if they are here."""
    missing = [name for name, sources in files.items() if local_copy(name, sources) is None]
    try:
        while missing:
            _download(missing[0], files[missing[0]])
            missing.pop(0)
    except UnavailableError as error:
        return (
            f"the {experiment} experiment needs {', '.join(missing)}. {error}. Put the files in data/, or in "
            "a folder named by SRMD_DATA_DIR; config/config.yaml has their addresses."
        )
    return None


def download(job: Any) -> None:
    """The output is empty, or says why the files cannot be had."""
    Path(job.output[0]).write_text(obstacle(job.wildcards.dataset, job.params.files) or "", "utf-8")


def by_name(paths: Iterable[str]) -> dict[str, Path]:
    return {Path(path).name: Path(path) for path in paths}


def only(paths: Iterable[str]) -> Path | None:
    """The file of a field recording, or None for one that comes with a package."""
    return next(map(Path, paths), None)


def _download(name: str, sources: list[Mirror]) -> Path:
    faults = []
    for source in (source for source in sources if "url" in source):
        if (fault := _fetch(name, source)) is None:
            return _FOLDER / name
        faults.append(f"{source['url']} {fault}")
    raise UnavailableError(f"{name} could not be downloaded: {'; '.join(faults) or 'it has no address'}")


def _fetch(name: str, source: Mirror) -> str | None:
    """Returns what went wrong, if anything. Only a whole file with the right checksum is kept."""
    import pooch
    import requests

    for tried in range(1, _TRIES + 1):
        try:
            downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
            pooch.retrieve(source["url"], f"sha256:{source['sha256']}", name, _FOLDER, downloader=downloader)
        except requests.HTTPError as error:
            status = getattr(error.response, "status_code", 0)
            fault = f"answered with status {status}"
            is_passing = status == HTTPStatus.TOO_MANY_REQUESTS or status >= HTTPStatus.INTERNAL_SERVER_ERROR
            if not is_passing or tried == _TRIES:
                break
            if (wait := max(_FIRST_WAIT * 2 ** (tried - 1), _asked_wait(error.response))) > _LONGEST_WAIT:
                return f"{fault}, and asked to wait {wait:.0f} s"
            time.sleep(wait)
        except requests.RequestException as error:
            fault = f"could not be reached ({type(error).__name__})"
        except ValueError:
            return "served other bytes (wrong checksum)"
        else:
            return None
    return fault


def _asked_wait(response: Any) -> float:
    """Seconds, from a Retry-After that holds them or a date."""
    import urllib3

    try:
        return urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except urllib3.exceptions.InvalidHeader:
        return 0.0
