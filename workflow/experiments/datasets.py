"""Real data: a local copy if there is one, else a checked download."""

import hashlib
import os
from pathlib import Path

Files = dict[str, dict[str, str]]  # name → {"url": …, "sha256": …}

_FOLDER = Path("data")
_TIMEOUT = 30  # seconds
_PROBE_TIMEOUT = 8
_RETRIES = 2


class DataError(Exception):
    """A file is missing, or is not the one expected."""


def local_copy(name: str, sha256: str) -> Path | None:
    """The file in SRMD_DATA_DIR or in data/. One with another checksum is an error, and is left alone."""
    for folder in (Path(os.environ.get("SRMD_DATA_DIR") or _FOLDER), _FOLDER):
        if (path := folder / name).is_file():
            if (found := hashlib.sha256(path.read_bytes()).hexdigest()) != sha256:
                raise DataError(f"{path} has the wrong checksum: SHA-256 {found}, not {sha256}; replace it")
            return path
    return None


def obstacle(experiment: str, files: Files) -> str | None:
    """Why the files cannot be had and how to supply them, or None if they can."""
    missing = [name for name, source in files.items() if local_copy(name, source["sha256"]) is None]
    if all(_answers(files[name]["url"]) for name in missing):
        return None
    return (
        f"the {experiment} experiment needs {', '.join(missing)}, which could not be downloaded. Put them "
        "in data/, or in a folder named by SRMD_DATA_DIR; config/config.yaml has their addresses."
    )


def obtain(files: Files) -> dict[str, Path]:
    """The path of each file, downloaded into data/ if need be."""
    import pooch

    cache = pooch.create(
        _FOLDER,
        base_url="",
        registry={name: f"sha256:{source['sha256']}" for name, source in files.items()},
        urls={name: source["url"] for name, source in files.items()},
        retry_if_failed=_RETRIES,
    )
    paths = {}
    for name, source in files.items():
        try:
            found = local_copy(name, source["sha256"])
            paths[name] = found or Path(cache.fetch(name, downloader=pooch.HTTPDownloader(timeout=_TIMEOUT)))
        except ValueError as error:
            raise DataError(f"the download of {name} has the wrong checksum: {error}") from None
        except OSError as error:
            raise DataError(f"{name} could not be downloaded ({error}); put it in data/") from None
    return paths


def _answers(url: str) -> bool:
    import requests

    for _ in range(1 + _RETRIES):
        try:
            with requests.get(url, stream=True, timeout=_PROBE_TIMEOUT) as response:
                if response.status_code < 500:
                    return bool(response.ok)
        except requests.RequestException:
            continue
    return False
