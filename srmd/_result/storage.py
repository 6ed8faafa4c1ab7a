"""The saved format: one .npz, without pickle. docs/reference.md lists its members."""

import json
import os
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from srmd import __version__
from srmd._base.compiled import Array
from srmd._base.files import replacing
from srmd._fit import Fit
from srmd._fit.atoms import ATOM
from srmd._fit.facts import FACTS
from srmd._fit.model import FittedModel
from srmd._result import model_tables
from srmd._result.migration import FORMAT_VERSION, migrate
from srmd._samples import Samples

_NAME, _CHANNELS = "srmd.Decomposition", "srmd.ChannelDecomposition"

Fields = tuple[Samples, Array, dict[str, Any], Array | None, Array | None, FittedModel | None, bool]


def write(path: str | os.PathLike[str], fit: Fit) -> None:
    """Save, at exactly `path`."""
    filled = np.zeros(0) if fit._filled is None else fit._filled
    _save(path, _NAME, [fit], y=fit.y, filled=filled)


def write_channels(
    path: str | os.PathLike[str], fits: Sequence[Fit], names: tuple[str, ...], shared: dict[str, Array]
) -> None:
    """`fits` has one for each real channel."""
    y, counts = np.array([fit.y for fit in fits]), np.array([fit._atoms.size for fit in fits])
    _save(path, _CHANNELS, fits, y=y, names=json.dumps(names), counts=counts, **shared)


def _save(path: str | os.PathLike[str], name: str, fits: Sequence[Fit], **members: Any) -> None:
    samples, settings = fits[0]._samples, fits[0]._settings
    members |= {"atoms": np.concatenate([fit._atoms for fit in fits]), "modes": fits[0]._facts}
    members["has_sources"] = fits[0]._has_sources
    members |= model_tables.packed([fit._model for fit in fits if fit._model])
    about = {"srmd_version": __version__, "unit": samples.unit, "zone": samples.zone}
    members |= {"about": json.dumps(about), "settings": json.dumps(settings), "t": samples.t}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, format=name, format_version=FORMAT_VERSION, **members)


def read(path: str | os.PathLike[str]) -> tuple[list[Fields], tuple[Any, ...]]:
    """What `write` was given; or that for each real channel, and then what the channels share."""
    with open(path, "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                if "format" not in archive or str(archive["format"]) not in (_NAME, _CHANNELS):
                    raise ValueError("srmd did not write it")
                version = int(archive["format_version"])
                if version <= FORMAT_VERSION:
                    members = migrate(dict(archive))
                    return (
                        _unpack_channels(members)
                        if archive["format"] == _CHANNELS
                        else ([_unpack(members)], ())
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


def _unpack_channels(members: dict[str, Any]) -> tuple[list[Fields], tuple[Any, ...]]:
    names = tuple(json.loads(str(members["names"])))
    each = zip(members["y"], np.split(members["atoms"], np.cumsum(members["counts"])[:-1]), strict=True)
    parts = [
        _unpack(members | {"y": y, "atoms": atoms, "filled": np.zeros(0)}, channel)
        for channel, (y, atoms) in enumerate(each)
    ]
    size = members["modes"].size, len(names)
    shared = [members[name] for name in ("frequencies", "shapes", "delays")]
    if len(parts) not in (size[1], 2 * size[1]) or [array.shape for array in shared] != [
        size[:1],
        size,
        size,
    ]:
        raise ValueError("its channels do not fit together")
    return parts, (names, *shared)


def _unpack(archive: dict[str, Any], channel: int = 0) -> Fields:
    about, t, y, atoms = json.loads(str(archive["about"])), archive["t"], archive["y"], archive["atoms"]
    if t.ndim != 1 or t.shape != y.shape or t.size == 0 or atoms.dtype != ATOM:
        raise ValueError("its arrays do not fit together")
    facts = archive["modes"]
    if facts.dtype != FACTS or facts.shape != (atoms["mode"].max(initial=-1) + 1,):
        raise ValueError("its table of modes does not fit its atoms")
    filled = archive["filled"] if archive["filled"].size else None
    if filled is not None and filled.shape != (np.isnan(y).sum(),):
        raise ValueError("its filled values do not fit its gaps")
    model = model_tables.unpacked(archive, channel)
    if model and not np.all((atoms["part"] >= 0) & (atoms["part"] < len(model.parts))):
        raise ValueError("its model does not fit its atoms")
    samples = Samples(y, t, about["unit"], about["zone"])
    return (
        samples,
        atoms,
        json.loads(str(archive["settings"])),
        facts,
        filled,
        model,
        bool(archive["has_sources"]),
    )
