"""From a path, a pipe or an archive to one plain file, within the size limits, and its format."""

import bz2
import gzip
import lzma
import re
import stat
import sys
import tempfile
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from srmd._base.files import clear_scratch, scratch_folder
from srmd._readers.dialect import encoding_of
from srmd._readers.source import HEAD, InputError, Options, check_bytes, check_length

STANDARD_INPUT = "-"
_SNIFFED, _CHUNK = 4096, 1 << 22  # bytes
_SCRATCH = ".srmd-unpacked-"
_DEEPEST = 3  # Archives within archives.
_PACKERS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
# The type of the first matrix, its sides, whether it is complex, and its name; in either order of bytes.
_MATLAB_4 = (
    rb"([\0\1\x0a\x14\x1e\x28\x32\x33]\0{3}.{8}[\0\1]\0{3}[\2-\x40]\0{3}"
    rb"|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}[\2-\x40])[A-Za-z][\w.]*\0"
)
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK\x03\x04",
    "audio": rb"RIF[FX]|RF64|fLaC|OggS|FORM\0|riff\.|ID3[\x02-\x04]|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]",
    "a NumPy array": rb"\x93NUMPY",
    "HDF5": rb"(.{512})?\x89HDF",
    "a MATLAB file": rb"MATLAB 5\.0 MAT|" + _MATLAB_4,
    "NetCDF": rb"CDF[\x01\x02]",
    "Parquet": rb"PAR1[\x00-\x1f]",
    "EDF": rb"0 {7}.{160}\d\d\.\d\d\.\w\w\d\d[.:]\d\d",
    "BDF": rb"\xffBIOSEMI",
    "TDMS": rb"TDSm",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*([\[{"]|(-?[\d.eE+-]+|null|NaN)\s*,))',
}
_WFDB = "WFDB; convert it with the wfdb package: wfdb.rdrecord('NAME').to_dataframe().to_parquet('a.parquet')"
# Formats that are not read, and the way forward. Some would pass for a table.
_FOREIGN = {
    rb"SIMPLE  = {20}T": (
        "FITS; convert it with astropy: astropy.table.Table.read('NAME.fits').write('a.csv'), and give a.csv"
    ),
    rb"(#[^\n]*\n)*[\w-]+ \d+ [^\n]*\n(#[^\n]*\n)*[\w-]+\.(dat|mat|d\d|sig) \d+": _WFDB,
    rb"\d{6}[DRQM][ \0][\w ]{12}[\0-\x08]|MS\x03": "miniSEED; convert it with ObsPy, to the format TSPAIR",
    rb"\xd0\xcf\x11\xe0": "an old Office file, such as xls; save it as xlsx or CSV",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|(?i:!doctype html|html))": "XML or HTML; export the data as CSV",
    rb"[\x0c\x0e].{7}\.FIT": "FIT; export it as CSV",
    rb"GRIB...[\0-\x40]": "GRIB; convert it to NetCDF",
    rb"SQLite format 3\0": "an SQLite database; export a table as CSV",
    rb"%PDF-\d": "a PDF; export the data as CSV",
}


def format_of(head: bytes) -> str:
    """By the first bytes, since names mislead."""
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.S):
            return name
    for signature, words in _FOREIGN.items():
        if re.match(signature, head, re.S):
            raise _foreign(words)
    encoding_of(head)
    return "text"


def unpacked(file: Path, options: Options, stack: ExitStack) -> tuple[Path, str]:
    """A plain file with the content of `file`, and its format. Scratch copies last as long as `stack`."""
    try:
        if str(file) == STANDARD_INPUT:
            file = _copied(sys.stdin.buffer, stack)
        elif not stat.S_ISREG(file.stat().st_mode):
            file = _copied(stack.enter_context(file.open("rb")), stack)
        check_bytes(file.stat().st_size)
        kind = _format(file)
    except OSError as error:
        raise InputError(f"{error.strerror}; give the path of a readable file") from None
    for _ in range(_DEEPEST):
        if kind in _PACKERS:
            file = _copied(stack.enter_context(_PACKERS[kind](file)), stack)
        elif kind == "zip":
            archive = stack.enter_context(zipfile.ZipFile(file))
            names = archive.namelist()
            if names and all(name.endswith(".npy") for name in names):
                return file, "a NumPy archive"
            if "[Content_Types].xml" in names:
                check_bytes(sum(member.file_size for member in archive.infolist()))
                return file, "an xlsx workbook"
            if {"mimetype", "content.xml"} <= set(names):
                raise _foreign("an OpenDocument file; save it as xlsx or CSV")
            check_bytes((member := _member(archive, options.sheet)).file_size)
            file = _copied(stack.enter_context(archive.open(member)), stack)
        else:
            return file, kind
        kind = _format(file)
    raise InputError("it is an archive within archives; unpack it first")


def _foreign(words: str) -> InputError:
    return InputError(f"it is in a format that srmd does not read: {words}")


def _format(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(_SNIFFED)
    if path.suffix == ".dat" and path.with_suffix(".hea").is_file():  # Its samples have no signature.
        raise _foreign(_WFDB)
    return format_of(head)


def _member(archive: zipfile.ZipFile, wanted: str | None) -> zipfile.ZipInfo:
    extra = re.compile(r"/$|__MACOSX/|(^|/)(\.|readme|licen[cs]e)", re.I)
    members = [member for member in archive.infolist() if not extra.search(member.filename)]
    named = [member for member in members if wanted in (member.filename, Path(member.filename).name)]
    if len(named or members) != 1:
        raise InputError(f"choose a file in it with --sheet: {', '.join(repr(m.filename) for m in members)}")
    return (named or members)[0]


def _copied(stream: IO[bytes], stack: ExitStack) -> Path:
    """Stops at the first chunk that shows the stream to be too long, or of no known format."""
    clear_scratch(temporary := Path(tempfile.gettempdir()), _SCRATCH)
    folder = stack.enter_context(scratch_folder(temporary, _SCRATCH))
    size = feeds = returns = 0
    chunk = stream.read(_CHUNK)
    is_text = format_of(chunk[:_SNIFFED]) == "text"
    with (folder / "input").open("wb") as copy:
        while chunk:
            check_bytes(size := size + len(chunk))
            if is_text:
                feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r") * (not feeds)
                check_length((feeds or returns) - HEAD)
            copy.write(chunk)
            chunk = stream.read(_CHUNK)
    return folder / "input"
