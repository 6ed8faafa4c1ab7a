"""The folders of recordings that are read in place: `answers`, `fields` and `audit`."""

import os
import re
from pathlib import Path

# What each must hold beside its recordings.
NEEDED = {"answers": "README.md", "fields": "score.py", "audit": "audit.py"}
_ROW = re.compile(r"^\| (\w+) \|(?:[^|]*\|){3} ([^|;]*)[^|]*\| (\d+) of (\d+) \|", re.MULTILINE)


def locate(name: str, configured: str) -> Path:
    return Path(os.environ.get(f"SRMD_{name.upper()}_DIR") or configured).absolute()


def obstacle(name: str, folder: Path) -> str | None:
    """Why the target cannot be built, or None."""
    if (folder / NEEDED[name]).is_file() and any(folder.glob("*.npz")):
        return None
    return (
        f"the {name} target needs its recordings, and their {NEEDED[name]}, in {folder}. They are not part "
        f"of this project; name their folder in SRMD_{name.upper()}_DIR, or in the config's {name}.folder."
    )


def specialists(folder: Path) -> dict[str, tuple[str, int, int]]:
    """For each task: its field's own tool, the cases that this passes, and the cases that it was given."""
    rows = _ROW.findall((folder / "README.md").read_text("utf-8"))
    return {task: (tool.strip(), int(passed), int(given)) for task, tool, passed, given in rows}
