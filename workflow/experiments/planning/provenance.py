"""What a target's results were made with."""

import json
import platform
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any


def revision(root: Path) -> dict[str, Any]:
    """The commit, and whether the tree is clean. Both are None outside a git checkout."""
    if not (root / ".git").exists():
        return {"commit": None, "clean": None}

    def git(*arguments: str) -> str:
        return subprocess.run(["git", "-C", root, *arguments], capture_output=True, text=True).stdout.strip()

    commit = git("rev-parse", "--quiet", "--verify", "HEAD")
    return {"commit": commit or None, "clean": not git("status", "--porcelain") if commit else None}


def installed() -> dict[str, str]:
    """The version of each package in this environment."""
    return dict(sorted((each.name.lower(), each.version) for each in metadata.distributions()))


def record(job: Any) -> None:
    """This runs in the jobs' own environment, so the versions are those that they had."""
    facts = {"target": job.wildcards.target, **job.params.revision, "seed": job.params.settings["seed"]}
    facts |= {"python": platform.python_version(), "platform": platform.platform(), "packages": installed()}
    facts |= {"files": list(job.input), "config": job.params.settings}
    Path(job.output[0]).write_text(json.dumps(facts, indent=1) + "\n", "utf-8")


def overview(job: Any) -> None:
    """Its inputs are the results, so what it lists as built is built."""
    facts = json.loads(Path(job.input.record).read_text("utf-8"))
    state = {True: "with a clean tree", False: "with uncommitted changes", None: "(not a git checkout)"}
    left_out = {Path(path).stem: Path(path).read_text("utf-8") for path in job.input.left_out}
    built = [name for name in job.params.experiments if name not in left_out]
    lines = [
        "# Results",
        f"Built: {', '.join(built)}. See `tables/`, `figures/` and [the paper's claims](claims.md).",
        *(f"Left out: {message}" for message in left_out.values()),
        f"Commit {facts['commit'] or 'unknown'} {state[facts['clean']]}; seed {facts['seed']}; "
        f"Python {facts['python']} on {facts['platform']}.",
        f"Packages: {', '.join(f'{name} {version}' for name, version in facts['packages'].items())}.",
    ]
    Path(job.output[0]).write_text("\n\n".join(lines) + "\n", "utf-8")
