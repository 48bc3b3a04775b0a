"""A family is what one case id stands for. This module says what is known of one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Literal, NamedTuple

from refmatch.domain.kinds import Kind
from refmatch.domain.spelling import Locations, folded

# A figure about fewer families could tell a reader how one of them fared.
SMALLEST_GROUP = 10


@dataclass(frozen=True, slots=True)
class Family:
    """One family, as `arrivals` and `preferences` describe it.

    A field with a kind is a column of `arrivals` that any one member's row may fill in. Adding
    such a field is enough for the column to be read, archived and carried to a later quarter.
    """

    case_id: str
    # In persons. It is read only when capacities count persons.
    size: int | None = field(default=None, metadata={"kind": Kind.WHOLE})
    tied_location: str | None = field(default=None, metadata={"kind": Kind.LOCATION})
    # The family's tier: a lower number chooses earlier.
    priority: int | None = field(default=None, metadata={"kind": Kind.WHOLE})
    needs: frozenset[str] = field(default=frozenset(), metadata={"kind": Kind.LABELS})
    # Another case that must go to the same place. A case that names itself has no such link.
    linked_to: str | None = field(default=None, metadata={"kind": Kind.CASE})
    choices: tuple[str, ...] = ()

    def updated_by(self, newer: "Family") -> "Family":
        """Return this family with what a later listing says. A blank there takes nothing away."""
        values = {"choices": newer.choices or self.choices}
        for name, kind in FAMILY_COLUMNS.items():
            old, new = getattr(self, name), getattr(newer, name)
            if kind is Kind.LABELS:
                values[name] = new | without_labels(old, new)
            else:
                values[name] = old if new is None else new
        return replace(self, **values)  # type: ignore[arg-type]


FAMILY_COLUMNS: dict[str, Kind] = {
    one.name: one.metadata["kind"] for one in fields(Family) if one.metadata
}


def without_labels(labels: frozenset[str], others: frozenset[str]) -> frozenset[str]:
    """Return the needs or services in `labels` that `others` does not have in any spelling."""
    unwanted = set(map(folded, others))
    return frozenset(label for label in labels if folded(label) not in unwanted)


class Pin(NamedTuple):
    """A pin gives a family its place before the lottery."""

    cause: Literal["tie", "override"]
    location: str
    reason: str | None = None  # an officer's, who may also have repeated a tie
    follows: bool = False  # whether the family goes there only because a linked one does


class Lift(NamedTuple):
    """A lift ends a ban or a need that a deferred family had brought with it."""

    case_id: str
    kind: Literal["ban", "need"]
    name: str


# Each banned location has the other locations that were listed beside it. Those are surely other
# places, while any location outside them could be the banned one under a new name.
Bans = Mapping[str, frozenset[str]]


@dataclass(frozen=True)
class Terms:
    """These are the terms on which a family took part in a run, and keeps if it is deferred."""

    family: Family
    bans: Bans | None = None  # None if no table of eligibility has ever spoken of it
    members: tuple[Mapping[str, str | None], ...] = ()  # its rows of `arrivals`, for a model

    def respelt(self, locations: Locations) -> "Terms":
        """Return these terms under a later quarter's names. If two places are now one, a ban at
        either holds.
        """
        bans: dict[str, frozenset[str]] = {}
        for old, others in (self.bans or {}).items():
            new = locations.respelt(old)
            bans[new] = bans.get(new, frozenset()).union(map(locations.respelt, others))
        choices = tuple(dict.fromkeys(map(locations.respelt, self.family.choices)))
        family = replace(self.family, choices=choices)
        return Terms(family, None if self.bans is None else bans, self.members)
