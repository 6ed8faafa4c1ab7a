"""A file's format, by its first bytes, since names mislead."""

import re

from srmd._readers.dialect import encoding_of
from srmd._readers.source import InputError, Options
from srmd._readers.text import whole_characters

SNIFFED = 4096  # bytes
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
    "FITS": rb"SIMPLE  = {20}T",
    "WFDB": rb"(#[^\n]*\n)*[\w-]+ \d+ [^\n]*\n(#[^\n]*\n)*[\w-]+\.(dat|mat|d\d|sig) \d+",
}
_JSON = re.compile(r'\s*(\{\s*"|\[\s*([\[{"]|(-?[\d.eE+-]+|null|NaN)\s*,))')
_COMTRADE = r"(--- ?file type: CFG ?---\s*)?[^\n]*,[^\n]*\n *\d+, *\d+ *A *, *\d+ *D\s"
# Formats that are not read, and the way forward.
_FOREIGN = {
    rb"\d{6}[DRQM][ \0][\w ]{12}[\0-\x08]|MS\x03": "miniSEED; convert it with ObsPy, to the format TSPAIR",
    rb"\xd0\xcf\x11\xe0": "an old Office file, such as xls; save it as xlsx or CSV",
    rb"[\x0c\x0e].{7}\.FIT": "FIT; export it as CSV",
    rb"GRIB...[\0-\x40]": "GRIB; convert it to NetCDF",
    rb"CDF\x05": "NetCDF of the kind CDF-5; convert it with nccopy -k nc4 NAME.nc a.nc",
    rb"SQLite format 3\0": "an SQLite database; export a table as CSV",
    rb"%PDF-\d": "a PDF; export the data as CSV",
    rb"\s* {4}-1 *\r?\n +(15|18|55|58|82|151|164|1858|24\d\d)(b[^\n]*| *\r?)\n(?! *-?\d+ *\r?\n)": (
        "UFF; convert it with the pyuff package: s = pyuff.UFF('NAME.uff').read_sets(N), for its set N, "
        "and numpy.savez('a.npz', time=s['x'], value=s['data'])"
    ),
}
# The same of text, which would pass for a table.
_FOREIGN_TEXT = {
    r"\s*<(\?xml|!doctype html|html)": "XML or HTML; export the data as CSV",
    _COMTRADE: (
        "COMTRADE; convert it with the comtrade package: "
        "comtrade.load_as_dataframe('NAME.cfg').to_csv('a.csv')"
    ),
    r'(\s*"?100"?[,;\t]"?NEM1[23]\b)|\s*200,\w{10},([^,\n]*,){6}\d+,[^\n]*\n300,\d{8},': (
        "NEM12 or NEM13 meter data; convert it with the nemreader package: nemreader.NEMFile('NAME.csv')"
        ".get_data_frame()[['t_start', 'nmi', 'suffix', 'value']].to_csv('a.csv', index=False)"
    ),
}


def format_of(head: bytes, options: Options) -> str:
    """From the first `SNIFFED` bytes or more. Refuses what is not read, by name if it has one."""
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head[:SNIFFED], re.S):
            return name
    for signature, words in _FOREIGN.items():
        if re.match(signature, head[:SNIFFED], re.S):
            raise foreign(words)
    head = whole_characters(head, SNIFFED)
    text = head.decode(encoding_of(head, options), "replace").removeprefix("\ufeff")
    if re.search(r"[\x00-\x08\x0e-\x19]", text):
        kind = f"text in {options.encoding}" if options.encoding else "text"
        raise InputError(f"it is neither {kind} nor a format that srmd reads; export it as CSV")
    for pattern, words in _FOREIGN_TEXT.items():
        if re.match(pattern, text, re.I):
            raise foreign(words)
    return "JSON" if _JSON.match(text) else "text"


def header_names(name: str) -> list[str]:
    """The names that a header would have, if the file of this `name` were a part of a record."""
    found = re.fullmatch(r"(.*)\.(dat|hea|d\d|sig)", name, re.I)
    return [f"{found[1]}.{suffix}" for suffix in ("hea", "cfg", "CFG")] if found else []


def companion(name: str, head: bytes) -> str | None:
    """The format of such a header, if it is one."""
    if re.match(_COMTRADE.encode(), head, re.I):
        raise foreign(_FOREIGN_TEXT[_COMTRADE])
    return "WFDB" if name.endswith(".hea") else None


def foreign(words: str) -> InputError:
    return InputError(f"it is in a format that srmd does not read: {words}")
