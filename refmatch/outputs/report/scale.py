"""A report writes scores with just enough digits to tell its thresholds apart."""

from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal

from refmatch.outputs.report.stops import TradeOff

_ALL_PLACES, _STEPS = 6, 40


@dataclass(frozen=True)
class Scale:
    binary: bool  # then scores are chances, written as percentages
    places: int

    def score(self, score: str) -> str:
        return self._digits(self._rounded(score)) + "%" * self.binary

    def change(self, score: str, before: str) -> str:
        """Say how two scores differ as they are written, such as `2.5 points higher`."""
        if Decimal(score) == Decimal(before):
            return "the same"
        size = abs(self._rounded(score) - self._rounded(before))
        amount = self._digits(size) if size else f"under {self._digits(self._step)}"
        direction = "higher" if Decimal(score) > Decimal(before) else "lower"
        return f"{amount}{' points' * self.binary} {direction}"

    @property
    def _step(self) -> Decimal:
        return Decimal(1).scaleb(-self.places)

    def _rounded(self, score: str) -> Decimal:
        """Round down, so that a g copied from the page can be met."""
        return Decimal(score).quantize(self._step, ROUND_FLOOR)

    def _digits(self, value: Decimal) -> str:
        return f"{value.scaleb(2) if self.binary else value:f}"


def scale_for(trade: TradeOff | None, binary: bool) -> Scale:
    """Choose digits that show a small step across the interval, and three of the best mean."""
    if trade is None:
        return Scale(binary, _ALL_PLACES)
    places = [3 if binary else 2 - Decimal(trade.highest.g).adjusted(), 0]
    places += [-(trade.width / _STEPS).adjusted()] if trade.width else []
    return Scale(binary, min(max(places), _ALL_PLACES))
