"""These functions put a run or a training into a few lines, for the terminal and for Prefect."""

from refmatch.archive.manifests import Changes, Summary
from refmatch.archive.publishing import Receipt
from refmatch.common.wording import counted, listed
from refmatch.models.record import METHOD_NAMES, OWN_MODEL_PERSONS, Feature, Model


def status_line(receipt: Receipt) -> str:
    kind = ", as an amendment" if receipt.is_amendment else ""
    line = {
        "published": f"{receipt.run} published{kind}.",
        "unchanged": f"{receipt.run} unchanged: same inputs, settings and model.",
        "draft": f"{receipt.quarter} draft: nothing was published.",
    }[receipt.status]
    if changes := receipt.changes:
        counts = change_counts(changes, is_amendment=receipt.is_amendment)
        line += f" Against the version before: {counts}."
        line += f" It differs in {listed(changes.differences) or 'nothing'}."
    return f"{line} The data is synthetic." if receipt.synthetic else line


def change_counts(changes: Changes, *, is_amendment: bool) -> str:
    parts = [f"{counted(changes.displaced, 'case')} moved"]
    if changes.had_waited:
        parts.append(f"{changes.had_waited:,} placed after waiting")
    if changes.added or changes.removed:
        gone = "withdrawn" if is_amendment else "removed"
        parts += [f"{changes.added:,} added", f"{changes.removed:,} {gone}"]
    return listed(parts)


def cost_lines(receipt: Receipt) -> list[str]:
    """Say what stands against publishing a draft: a refusal, or the families that it would move."""
    if receipt.refusal:
        return [f"This draft cannot be published. {receipt.refusal.headline}"]
    changes = receipt.changes
    if receipt.status != "draft" or receipt.is_amendment or not (changes and changes.displaced):
        return []
    return [
        f"Publishing it would move {counted(changes.displaced, 'case')} from the published place, "
        "since a revision runs the whole lottery again. An amendment leaves them where they are."
    ]


def result_lines(summary: Summary) -> list[str]:
    basis = "inferred preference" if summary.inferred else "choice"
    parts = [
        f"{summary.by_choice:,} placed by {basis}",
        f"{summary.held:,} held and placed by score",
    ]
    parts += [f"{summary.tied:,} tied"] if summary.tied else []
    parts += [f"{summary.overridden:,} by override"] if summary.overridden else []
    lines = [
        f"{counted(summary.cases, 'case')}: {listed(parts)}, {summary.deferred:,} deferred.",
        _mean_line(summary),
    ]
    if summary.top3_share is not None:
        got = (
            "got one of the top 3 inferred for them"
            if summary.inferred
            else "of those with choices got one of their top 3"
        )
        lines.append(f"{summary.top3_share:.1%} {got}.")
    return lines


def _mean_line(summary: Summary) -> str:
    if not summary.mean_score:
        return "No case counts in the mean, so no threshold applies."
    reached = f"Mean score {summary.mean_score}, with g = {summary.g}"
    if summary.g_max_bound:
        return f"{reached}. {highest_g_line(summary)}"
    return f"{reached}, g_max = {summary.g_max}."


def highest_g_line(summary: Summary) -> str:
    """Say how high g can be set, and claim that no mean is higher only if that is proven."""
    if summary.g_max_bound:
        return (
            f"The best mean found is {summary.g_max}; g_max is not proven, and may be as high as "
            f"{summary.g_max_bound}."
        )
    return f"The most possible is {summary.g_max}."


def model_lines(model: Model, is_new: bool, card: str) -> list[str]:
    record, fit = model.record, model.record.fit
    errors = (f"{method} {error:.5g}" for method, error in fit.errors.items())
    also = ["It predicts out-migration too."] if record.out_migration else []
    return [
        f"Model {model.model_id} {'stored' if is_new else 'unchanged: it is already the latest'}.",
        f"It predicts {record.outcome} ({'binary' if record.binary else 'continuous'}) from "
        f"{counted(record.persons, 'person')} at {counted(len(record.locations), 'location')}, by "
        f"{METHOD_NAMES[fit.method]}.",
        *also,
        f"Features: {listed(map(_kind_of, record.features))}.",
        f"Error on held-out families: {listed(errors)}.",
        f"Locations with under {OWN_MODEL_PERSONS} persons: {len(record.small_locations)}.",
        f"Card: {card}",
    ]


def _kind_of(feature: Feature) -> str:
    kind = "a number" if feature.categories is None else counted(len(feature.categories), "value")
    return f"{feature.name} ({kind})"
