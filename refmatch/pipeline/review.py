"""A planner confirms g for one draft. Only a run with that draft's inputs may use the answer."""

from dataclasses import dataclass
from decimal import Decimal

from refmatch.archive.manifests import Review, RunManifest
from refmatch.archive.runs import manifest_of, run_ledger, versions_of
from refmatch.domain.batch import Batch
from refmatch.errors import InputError, ThresholdError
from refmatch.pipeline.request import Answer
from refmatch.placement.allocation import place
from refmatch.placement.keeping import require_leave_to_move, with_kept_rows
from refmatch.placement.placement import Placement
from refmatch.settings import Options, Settings
from refmatch.storage import Storage


@dataclass(frozen=True)
class Proposal:
    """A proposal is a placement, with the threshold and any reviewer's answer that gave it."""

    placement: Placement
    settings: Settings  # with the threshold that was really used
    answer: Answer | None = None
    impossible: str | None = None  # why the run could not use the g that it was given

    def settled(self, manifest: RunManifest) -> tuple[RunManifest, str | None]:
        """Return the manifest with the answer if that stands, or else with the objection to it."""
        if not self.answer or not manifest.awaits_review:
            return manifest, self.impossible
        g, reviewer, draft, version = self.answer
        if version not in (None, manifest.version):
            return manifest, (
                f"{manifest.quarter}/v{version} was published after the draft was made, so the "
                "moves that it showed no longer hold. It needs a new review."
            )
        if draft != manifest.draft_code:
            return manifest, (
                f"Draft {draft} does not have the inputs and settings that the quarter has now, so "
                f"{'it' if manifest.amendment else 'g'} needs a new review."
            )
        if self.impossible:
            return manifest, self.impossible
        if manifest.amendment or g is None:
            shown = Decimal(manifest.summary.g or 0)
            if g not in (None, shown, self.settings.threshold.g):
                raise InputError(
                    f"An amendment keeps its quarter's threshold, which gives g = {shown} here. "
                    "Confirm it without --g."
                )
            g = shown
        review = Review(g=g, reviewer=reviewer, draft=draft)
        return manifest.model_copy(update={"review": review}), None


def confirmed_answer(storage: Storage, quarter: str) -> Answer | None:
    """Return the review of g that the quarter was published with, if it had one."""
    whole = [entry for entry in versions_of(run_ledger(storage), quarter) if not entry.is_amendment]
    review = manifest_of(storage, whole[-1]).review if whole else None
    return Answer(review.g, review.reviewer, review.draft) if review else None


def propose(
    batch: Batch, settings: Settings, seed: str, answer: Answer | None, quarter: str
) -> Proposal:
    """Place the batch at the reviewer's g, or else at the threshold in the settings.

    Under review a g that is out of reach is lowered to the best mean found, so that there is a
    draft to choose from.
    """
    if batch.has_limits:
        settings = settings.with_short_sweep()
    if answer:
        settings = _under_review(settings)
    if batch.round:
        batch = with_kept_rows(batch)
        require_leave_to_move(batch, quarter)
    elif answer:
        settings = Options(g=answer.g).applied_to(settings)
    try:
        return Proposal(place(batch, settings, seed), settings, answer)
    except ThresholdError as error:
        if not settings.threshold.review:
            raise
        lowered = Options(g=Decimal(error.g_max)).applied_to(settings)
        return Proposal(place(batch, lowered, seed), lowered, answer, str(error))


def _under_review(settings: Settings) -> Settings:
    """Turn review on, since an answer is held to its draft even if the setting is now off."""
    threshold = settings.threshold.model_copy(update={"review": True})
    return settings.model_copy(update={"threshold": threshold})
