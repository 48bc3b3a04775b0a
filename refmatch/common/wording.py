"""These functions make the phrases that messages and reports share."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches


def counted(number: int, noun: str) -> str:
    """Write a count with its noun, such as `1 case` or `1,200 cases`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[object], most: int | None = None) -> str:
    """Join items as `a, b, c`, or as `a, b and 7 more` if there are over `most`."""
    names = [str(item) for item in items]
    if most is None or len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most:,} more"


def natural(name: str) -> str:
    """Return a sort key that puts Site 2 before Site 10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name.casefold())


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Find the known name that `name` most resembles, letter case aside."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def resembled(name: str, known: Sequence[str]) -> str | None:
    """Find the known word that some word of `name` begins like, or nearly spells."""
    for word in re.findall(r"[^\W\d_]+", name.casefold()):
        begun = (candidate for candidate in known if candidate[:6] == word[:6])
        if match := next(begun, None) or nearest(word, known, cutoff=0.8):
            return match
    return None


def as_markdown(text: str) -> str:
    """Escape text into one line that shows as it is written, with no markup, link or image."""
    marks = r"[\\`*\[\]<>&#|~$]|(?<![^\W_])_|_(?![^\W_])|:(?=//)"
    return re.sub(marks, r"\\\g<0>", " ".join(text.split()))


def on_scale(binary: bool, spread: float, *, gain: bool = False) -> Callable[[float], str]:
    """Return a function that writes an outcome, or a gain, to a hundredth of its spread."""
    sign = "+" if gain else ""
    if binary:
        return lambda value: f"{100 * value:{sign}.1f}{'' if gain else '%'}"
    decimals = max(2 - math.floor(math.log10(spread or 1)), 0)
    return lambda value: f"{value:{sign},.{decimals}f}"
