"""The flow that verifies the archive."""

from refmatch.storage.workspace import open_workspace
from tasks import audit as tasks
from tasks.step import process


@process("verify-archive", "Verify the archive")
def verify_archive(workspace: str, expect: str | None = None) -> None:
    """Check every hash in the archive, and replay every run.

    Args:
        workspace: A folder, or s3://bucket/prefix.
        expect: A ledger hash that was noted earlier, which the ledger must still hold.
    """
    tasks.verify(open_workspace(workspace), expect)
