"""Where the recordings are, and what their README says of the specialists."""

import os
import re
from pathlib import Path

_ROW = re.compile(r"^\| (\w+) \|(?:[^|]*\|){3} ([^|;]*)[^|]*\| (\d+) of (\d+) \|", re.MULTILINE)


def locate(configured: str) -> Path:
    return Path(os.environ.get("SRMD_ANSWERS_DIR") or configured)


def obstacle(folder: Path) -> str | None:
    """Why the target cannot be built, or None."""
    if (folder / "README.md").is_file() and any(folder.glob("*.npz")):
        return None
    return (
        f"the answers target needs the recordings with known answers, and their README.md, in {folder}. They "
        "are not part of this project; name their folder in SRMD_ANSWERS_DIR, or in the config's "
        "answers.folder."
    )


def specialists(folder: Path) -> dict[str, tuple[str, int, int]]:
    """For each task: its field's own tool, the cases that this passes, and the cases that it was given."""
    rows = _ROW.findall((folder / "README.md").read_text("utf-8"))
    return {task: (tool.strip(), int(passed), int(given)) for task, tool, passed, given in rows}
