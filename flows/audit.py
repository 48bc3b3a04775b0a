"""This flow verifies the archive."""

from flows import parameters
from refmatch.storage.workspace import open_workspace
from tasks import audit as tasks
from tasks.step import process


@process("verify-archive", "Verify the archive")
def verify_archive(workspace: parameters.Workspace, expect: parameters.LedgerHash = None) -> None:
    """Check every hash in the archive, and replay every run."""
    tasks.verify(open_workspace(workspace), expect)
