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
_NAME, _CHANNELS = "srmd.Decomposition", "srmd.ChannelDecomposition"

Part = tuple[Samples, Array, dict[str, Any], Array | None, Array | None]


def write(
    path: str | os.PathLike[str],
    samples: Samples,
    atoms: Array,
    settings: dict[str, Any],
    facts: Array,
    filled: Array | None,
) -> None:
    """Save, at exactly `path`."""
    filled = np.zeros(0) if filled is None else filled
    _save(path, _NAME, samples, settings, y=samples.y, atoms=atoms, modes=facts, filled=filled)


def write_channels(
    path: str | os.PathLike[str],
    parts: list[tuple[Samples, Array]],
    names: tuple[str, ...],
    settings: dict[str, Any],
    facts: Array,
    shared: dict[str, Array],
) -> None:
    """`parts` are the samples and atoms of each real channel."""
    y, atoms = np.array([samples.y for samples, _ in parts]), [atoms for _, atoms in parts]
    more = {"names": json.dumps(names), "counts": np.array([each.size for each in atoms]), **shared}
    _save(path, _CHANNELS, parts[0][0], settings, y=y, atoms=np.concatenate(atoms), modes=facts, **more)


def _save(path: str | os.PathLike[str], name: str, samples: Samples, settings: Any, **members: Any) -> None:
    about = {"srmd_version": __version__, "unit": samples.unit, "zone": samples.zone}
    members |= {"about": json.dumps(about), "settings": json.dumps(settings), "t": samples.t}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, format=name, format_version=FORMAT_VERSION, **members)


def read(path: str | os.PathLike[str]) -> tuple[list[Part], tuple[Any, ...]]:
    """What `write` was given; or that for each real channel, and then what the channels share."""
    with open(path, "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                if "format" not in archive or str(archive["format"]) not in (_NAME, _CHANNELS):
                    raise ValueError("srmd did not write it")
                version = int(archive["format_version"])
                if version <= FORMAT_VERSION:
                    return (
                        _unpack_channels(archive)
                        if archive["format"] == _CHANNELS
                        else ([_unpack(archive, version)], ())
                    )
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, OSError) as error:
            raise ValueError(
                f"{os.fspath(path)} is not a saved srmd decomposition, or is truncated or damaged "
                f"({error}); give a file written by Decomposition.save"
            ) from None
    raise ValueError(
        f"{os.fspath(path)} has format version {version}, but srmd {__version__} reads up to "
        f"{FORMAT_VERSION}; upgrade srmd"
    )


def _unpack_channels(archive: Any) -> tuple[list[Part], tuple[Any, ...]]:
    members, names = dict(archive), tuple(json.loads(str(archive["names"])))
    each = zip(members["y"], np.split(members["atoms"], np.cumsum(members["counts"])[:-1]), strict=True)
    parts = [_unpack(members | {"y": y, "atoms": atoms, "filled": np.zeros(0)}, 2) for y, atoms in each]
    size = members["modes"].size, len(names)
    shared = [members[name] for name in ("frequencies", "shapes", "delays")]
    if len(parts) not in (size[1], 2 * size[1]) or [array.shape for array in shared] != [
        size[:1],
        size,
        size,
    ]:
        raise ValueError("its channels do not fit together")
    return parts, (names, *shared)


def _unpack(archive: Any, version: int) -> Part:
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
