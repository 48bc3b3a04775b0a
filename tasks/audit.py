"""The step of the flow that verifies the archive."""

from refmatch.audit import verification
from refmatch.common.shell import command_line
from refmatch.common.wording import counted
from refmatch.errors import ArchiveError
from refmatch.storage import Storage
from tasks.artifacts import show_lines
from tasks.step import step


@step("Verify the archive")
def verify(storage: Storage, expect: str | None) -> None:
    """A failure may quote a case id, so Prefect learns only how many there are."""
    verdict = verification.verify(storage, literal=False, expect=expect)
    if verdict.failures:
        words = ["refmatch", "verify", storage.address(), *(["--expect", expect] if expect else [])]
        raise ArchiveError(
            f"Verification found {counted(len(verdict.failures), 'failure')}. Run "
            f"`{command_line(words)}` to see each file and its first difference, and restore those "
            "files from a backup."
        )
    runs, models = counted(len(verdict.runs), "run"), counted(len(verdict.models), "model")
    lines = [f"Ledger hash: {verdict.sha256 or 'none, as no run is published'}"]
    lines += [f"Folders that were never published: {len(verdict.unpublished):,}"]
    lines += [f"Erasures: {len(verdict.erasures):,}"] * bool(verdict.erasures)
    lines += verdict.seed_lines
    lines += [f"Checked: {check.value}." for check in verdict.made]
    lines += [f"Not checked: {check.value}: {why}." for check, why in verdict.not_made.items()]
    lines += [f"Notes, which refmatch verify shows: {len(verdict.notes):,}"] * bool(verdict.notes)
    show_lines("verification", "The archive", f"Verified: {runs} and {models}.", lines)
