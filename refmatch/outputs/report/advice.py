"""These functions say in words which rule does better, and what would give more a choice."""

from decimal import Decimal

from refmatch.outputs.report.stops import Stop, TradeOff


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
            f"{name} ({_families(sign * gain, 'more ')})"
            for name, gain in gains.items()
            if sign * gain > 0
        ]
        if better:
            sentences.append(f"The {rule} rule does better on who gets {_joined(better)}.")
        else:
            sentences.append(f"The {rule} rule does better on none of the three counts.")
    return sentences


def few_choices(trade: TradeOff | None, inferred: bool) -> list[str]:
    """Warn if most families that gave choices get none, and list only remedies that bear on it."""
    if trade is None or not _most_get_none(trade.chosen):
        return []
    chosen, other, free = trade.chosen, trade.other, trade.free
    choices = "inferred preferences" if inferred else "choices"
    lines = [f"Most families get none of their {choices}: {chosen.held:,} of {trade.ranked:,}."]
    if other and other.held < chosen.held:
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
        lines.append(
            f"Even with no threshold {free.held:,} would get none, so it would help to have "
            f"{lists}more seats open to families where they want to go."
        )
    return lines


def _most_get_none(stop: Stop) -> bool:
    return stop.held > stop.any


def _families(count: int, kind: str) -> str:
    return f"{count:,} {kind}famil{'y' if count == 1 else 'ies'}"


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
