# Find the project's files, and settle the config. This may run as a module of another workflow.
import io
import json
import sys
import tarfile
import tempfile
from pathlib import Path

import yaml
from snakemake.sourcecache import HostingProviderFile, LocalGitFile
from snakemake.utils import update_config, validate


def find_project(source):
    """Its folder; and for a module from `github()`, `gitlab()` or `gitfile()`, the commit unpacked there."""
    if not isinstance(source, (HostingProviderFile, LocalGitFile)):
        return Path(str(source)).absolute().parents[1], None
    import git

    repository = git.Repo(source.repo_path) if isinstance(source, LocalGitFile) else source.hosted_repo.repo
    commit = repository.commit(source.ref).hexsha
    folder = Path(".snakemake", "srmd", commit).absolute()
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        repository.archive(archive := io.BytesIO(), commit)
        scratch = Path(tempfile.mkdtemp(dir=folder.parent))
        tarfile.open(fileobj=io.BytesIO(archive.getvalue())).extractall(scratch, filter="data")
        scratch.rename(folder)
    return folder, commit


ROOT, MODULE_COMMIT = find_project(workflow.current_basedir)
sys.path.insert(0, str(ROOT / "workflow"))

# Not by `configfile`, which a module with a config of its own would skip.
DEFAULTS, given = (yaml.safe_load(ROOT.joinpath("config", "config.yaml").read_text("utf-8")), dict(config))
config.update(json.loads(json.dumps(DEFAULTS)))  # Through JSON, so that YAML's aliases become copies.
update_config(config, given)
validate(config, str(ROOT / "workflow" / "schemas" / "config.schema.yaml"))
