"""The saved format: one .npz, without pickle. docs/reference.md lists its members."""

import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from srmd import __version__
from srmd._base.compiled import Array
from srmd._base.files import replacing
from srmd._result.atoms import ATOM
from srmd._result.facts import FACTS
from srmd._samples import Samples

FORMAT_VERSION = 2  # Format 1 lacks the members "modes" and "filled".
_NAME = "srmd.Decomposition"


def write(
    path: str | os.PathLike[str],
    samples: Samples,
    atoms: Array,
    settings: dict[str, Any],
    facts: Array,
    filled: Array | None,
) -> None:
    """Save, at exactly `path`."""
    about = {"srmd_version": __version__, "unit": samples.unit, "zone": samples.zone}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(
            file,
            format=_NAME,
            format_version=FORMAT_VERSION,
            about=json.dumps(about),
            settings=json.dumps(settings),
            t=samples.t,
            y=samples.y,
            atoms=atoms,
            modes=facts,
            filled=np.zeros(0) if filled is None else filled,
        )


def read(path: str | os.PathLike[str]) -> tuple[Samples, Array, dict[str, Any], Array | None, Array | None]:
    """What `write` was given."""
    with open(path, "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                if "format" not in archive or str(archive["format"]) != _NAME:
                    raise ValueError("srmd did not write it")
                version = int(archive["format_version"])
                if version <= FORMAT_VERSION:
                    return _unpack(archive, version)
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, OSError) as error:
            raise ValueError(
                f"{os.fspath(path)} is not a saved srmd decomposition, or is truncated or damaged "
                f"({error}); give a file written by Decomposition.save"
            ) from None
    raise ValueError(
        f"{os.fspath(path)} has format version {version}, but srmd {__version__} reads up to "
        f"{FORMAT_VERSION}; upgrade srmd"
    )


def _unpack(archive: Any, version: int) -> tuple[Samples, Array, dict[str, Any], Array | None, Array | None]:
    about, t, y, atoms = json.loads(str(archive["about"])), archive["t"], archive["y"], archive["atoms"]
    if t.ndim != 1 or t.shape != y.shape or t.size == 0 or atoms.dtype.names != ATOM.names:
        raise ValueError("its arrays do not fit together")
    facts = archive["modes"] if version > 1 else None
    if facts is not None and (facts.dtype != FACTS or facts.shape != (atoms["mode"].max(initial=-1) + 1,)):
        raise ValueError("its table of modes does not fit its atoms")
    filled = archive["filled"] if version > 1 and archive["filled"].size else None
    if filled is not None and filled.shape != (np.isnan(y).sum(),):
        raise ValueError("its filled values do not fit its gaps")
    samples = Samples(y, t, about["unit"], about["zone"])
    return samples, atoms.astype(ATOM), json.loads(str(archive["settings"])), facts, filled
