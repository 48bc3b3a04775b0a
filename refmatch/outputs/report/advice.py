"""These functions say in words which rule does better, and what would give more a choice."""

from decimal import Decimal

from refmatch.outputs.report.stops import Stop, TradeOff
from refmatch.placement.placement import Placement


def verdict(trade: TradeOff, choice: str) -> list[str]:
    """Say on which measures each rule does better at the chosen g. The rule in force is first."""
    if (other := trade.other) is None:
        return []
    names = {"any": f"any of their {choice}s", "top3": f"a top-3 {choice}"}
    names["first"] = f"their first {choice}"
    gains = {name: getattr(trade.chosen, key) - getattr(other, key) for key, name in names.items()}
    if not any(gains.values()):
        return [f"The two rules give as many families a first, a top-3 and any {choice}."]
    sentences = []
    for rule, sign in ((trade.rule, 1), (trade.other_rule, -1)):
        better = [
            f"{name} ({_more_families(sign * gain)})"
            for name, gain in gains.items()
            if sign * gain > 0
        ]
        if better:
            sentences.append(f"The {rule} rule does better on who gets {_joined(better)}.")
    if len(sentences) == 1:
        sentences.append("It does worse on none of the three counts.")
    return sentences


def few_choices(trade: TradeOff | None, inferred: bool) -> list[str]:
    """Warn if most families that gave choices get none, and list only remedies that bear on it."""
    if trade is None or not _most_get_none(trade.chosen):
        return []
    chosen, other, free = trade.chosen, trade.other, trade.free
    lines = [_headline(chosen.held, trade.ranked, inferred)]
    if other is None and trade.exists:
        lines.append(
            f"The {trade.other_rule} rule may help: try --dry-run --rule {trade.other_rule}."
        )
    elif other and other.held < chosen.held:
        lost = [
            f"{getattr(chosen, key) - getattr(other, key):,} fewer would get {name}"
            for key, name in (("top3", "one of their top 3"), ("first", "their first"))
            if getattr(other, key) < getattr(chosen, key)
        ]
        lines.append(
            f"With --rule {trade.other_rule} at the same g, {other.held:,} would get none"
            + (f", but {_joined(lost)}." if lost else ".")
        )
    lower = [stop for stop in trade.stops if Decimal(stop.g) < Decimal(chosen.g)]
    if enough := [stop for stop in lower if not _most_get_none(stop)]:
        lines.append(f"With g lowered to {enough[-1].g}, {enough[-1].held:,} would get none.")
    elif not _most_get_none(free):
        lines.append(f"A much lower g would help: with no threshold, {free.held:,} would get none.")
    else:
        lists = "" if inferred else "longer or more varied lists, or "
        even = "A lower g would help, but even" if free.held < chosen.held else "Even"
        lines.append(
            f"{even} with no threshold {free.held:,} would get none. For that it would take "
            f"{lists}more seats open to families where they want to go."
        )
    return lines


def few_choices_briefly(placement: Placement) -> list[str]:
    """Give the same warning for `match`, which tries no other g or rule and so has no figures."""
    received = placement.ranks_received
    if 2 * (held := int((received == 0).sum())) <= len(received):
        return []
    paced = "--rule paced, " if placement.rule == "priority" else ""
    return [
        _headline(held, len(received), placement.batch.inferred),
        f"A lower g, {paced}longer lists or more seats may help. The report of a run says more.",
    ]


def _headline(held: int, ranked: int, inferred: bool) -> str:
    choices = "inferred preferences" if inferred else "choices"
    return f"Most families get none of their {choices}: {held:,} of {ranked:,}."


def _most_get_none(stop: Stop) -> bool:
    return stop.held > stop.any


def _more_families(count: int) -> str:
    return f"{count:,} more famil{'y' if count == 1 else 'ies'}"


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
