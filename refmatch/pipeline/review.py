"""A planner confirms g for one draft. Only a run with that draft's inputs may use the answer."""

from dataclasses import dataclass, replace
from decimal import Decimal

from refmatch.archive.runs import Review, RunManifest, manifest_of, run_ledger, versions_of
from refmatch.errors import InputError, ThresholdError
from refmatch.pipeline.snapshot import QuarterInputs
from refmatch.placement.allocation import place
from refmatch.placement.placement import Placement
from refmatch.placement.quarter import Quarter
from refmatch.settings import Options, Settings
from refmatch.storage import Storage


@dataclass(frozen=True)
class Proposal:
    """The answer that a run tries, if it has one."""

    answer: Review | None = None
    impossible: str | None = None  # why the run could not use the g that it was given

    def settled(self, manifest: RunManifest) -> tuple[RunManifest, str | None]:
        """The manifest with the answer if that stands, or else the objection to it."""
        if not self.answer or not manifest.awaits_review:
            return manifest, self.impossible
        if self.answer.draft != manifest.draft_code:
            return manifest, (
                f"Draft {self.answer.draft} does not have the inputs and settings that the quarter "
                "has now, so g needs a new review."
            )
        if self.impossible:
            return manifest, self.impossible
        return manifest.model_copy(update={"review": self.answer}), None


NO_PROPOSAL = Proposal()


def answer_from(g: Decimal | None, reviewer: str | None, draft: str | None) -> Review | None:
    """From a command's flags, or a flow's parameters."""
    if reviewer is None and draft is None:
        return None
    name = " ".join((reviewer or "").split())
    if g is None or not name or not draft:
        raise InputError("To confirm a threshold, give all three of --g, --reviewer and --draft.")
    return Review(g=g, reviewer=name, draft=draft.strip())


def standing_answer(storage: Storage, quarter: str) -> Review | None:
    """That of the quarter's latest version, so that the same inputs are not reviewed twice."""
    versions = versions_of(run_ledger(storage), quarter)
    return manifest_of(storage, versions[-1]).review if versions else None


def propose(
    inputs: QuarterInputs, cases: Quarter, seed: str, answer: Review | None
) -> tuple[QuarterInputs, Placement, Proposal]:
    """Place the cases, and return the inputs with the threshold that was used.

    Under review an impossible g is lowered to g_max, so that there is a draft to choose from.
    """
    settings, impossible = inputs.settings, None
    if answer:
        settings = _under_review(Options(g=answer.g).applied_to(settings))
    try:
        placement = place(cases, settings, seed)
    except ThresholdError as error:
        if not settings.threshold.review:
            raise
        settings, impossible = Options(g=Decimal(error.g_max)).applied_to(settings), str(error)
        placement = place(cases, settings, seed)
    return replace(inputs, settings=settings), placement, Proposal(answer, impossible)


def _under_review(settings: Settings) -> Settings:
    """An answer is held to its draft even if the setting was turned off meanwhile."""
    threshold = settings.threshold.model_copy(update={"review": True})
    return settings.model_copy(update={"threshold": threshold})
