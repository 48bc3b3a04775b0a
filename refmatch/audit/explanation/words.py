"""This puts one family's facts into sentences that a caseworker can read aloud."""

from collections.abc import Iterator
from typing import NamedTuple

from refmatch.archive.seeds import SeedSource
from refmatch.audit.explanation.facts import NOT_CONSIDERED, Choice, Facts, Turn
from refmatch.common.wording import counted, listed


class Section(NamedTuple):
    heading: str
    lines: list[str]


_INFERRED = (
    "Your family was not asked. This list was inferred from where similar families stayed, and may "
    "not be what you would have chosen."
)
_BARRED = {
    "eligibility": "The agency's records say that your family cannot be placed there.",
    "no_score": "It has no prediction for your family, so it was not open to you.",
    "too_small": "It had fewer places this quarter than your family needs.",
    "no_seats": "It had no places to give this quarter.",
}
_LIFTED = {
    "ban": "The agency's records no longer rule out {} for your family.",
    "need": "The agency's records say that your family no longer needs: {}.",
}
_DEFERRED = {
    "no_location": "By the agency's records, no location can take your family. Waiting alone will "
    "not change that, so ask your caseworker to review them.",
    "too_few_seats": "No location that is open to your family had enough places this quarter.",
    "no_room": "The places open to your family were all needed by families whose location was "
    "already fixed, or who were earlier in the order.",
    "undecided": "The search for room for your family reached its limit without finding any. That "
    "does not prove that there was none.",
}
_SEED: dict[SeedSource, str] = {
    "drawn": "It was drawn at random by the computer.",
    "supplied": "It was supplied by the agency. You can ask how it was chosen.",
    "unknown": "The records do not say how it was chosen.",
}


def sections_of(facts: Facts, g: str | None, cap: int, seed: SeedSource) -> list[Section]:
    sections = [Section("The result", list(_result(facts)))]
    if facts.lifted:
        lines = [_LIFTED[one.kind].format(one.name) for one in facts.lifted]
        sections.append(Section("What changed while you waited", lines))
    if facts.turn:
        origin = f"The lottery's order follows from a code, called its seed. {_SEED[seed]}"
        sections.append(Section("Your turn", [*_turn(facts.turn, facts.in_amendment), origin]))
    # An officer or a tie that moves a family after its turn leaves nothing to say of its list.
    if facts.choices and (facts.turn or not facts.in_amendment):
        word = "Inferred preference" if facts.inferred else "Choice"
        lines = [f"{word} {one.rank}, {one.location}: {_fate(one, facts)}" for one in facts.choices]
        if len(lines) == cap and not facts.inferred:
            lines.append(f"The agency counts at most {counted(cap, 'choice')}.")
        heading = "The list inferred for you" if facts.inferred else "Your choices"
        sections.append(Section(heading, [_INFERRED] * facts.inferred + lines))
    if facts.basis == "outcome" or any(one.decision == "below_threshold" for one in facts.choices):
        goal = (
            "A score predicts how well a family will do at a location. "
            f"The agency's goal is that the average score this quarter is at least {g}."
        )
        later = ["In a later round, families are placed to come as close to that as can be."]
        sections += [Section("The goal", [goal, *later * facts.in_amendment])] if g else []
    return sections


def _result(facts: Facts) -> Iterator[str]:
    if facts.deferral:
        yield "Your family could not be placed this quarter."
        yield _DEFERRED[facts.deferral]
        yield "Your family will be considered again next quarter, ahead of the new arrivals."
        return
    yield f"Your family was placed in {facts.location}."
    if facts.basis == "choice":
        yield f"That was your choice number {facts.choice_rank}."
    elif facts.basis == "inferred":
        yield f"That was number {facts.choice_rank} on a list that was inferred for you."
    elif facts.basis == "tie":
        yield "Your family has a tie there, such as relatives, so no lottery was needed."
    elif facts.basis == "override":
        when = "after the quarter was published" if facts.in_amendment else "before the lottery"
        yield f"An officer of the agency decided this {when}."
        yield f"The reason given was: {facts.override_reason}"
    else:
        listed_as = "the places inferred for you" if facts.inferred else "your choices"
        why = (
            f"None of {listed_as} could be granted"
            if facts.choices
            else "No choices were used for your family"
        )
        best = "gives the best predicted results together"
        if not facts.held_best_is_proven:
            best = "gave the best predicted results that the search found before its limit"
        yield (
            f"{why}, so your family was placed after everyone had had a turn. All such families "
            f"shared the remaining places in the way that {best}."
        )
        if facts.score is None:
            yield "Your family has no prediction of its own, since no member is of working age."


def _turn(turn: Turn, in_amendment: bool) -> Iterator[str]:
    if in_amendment:
        yield (
            "Your family had its turn in a later round, on the places that were left. Families who "
            "had already been given a place kept it."
        )
    yield f"Families took turns, and yours was number {turn.position:,} of {turn.of:,}."
    if turn.by_lottery_alone:
        yield "A lottery alone decided the order."
        return
    first = "had waited since an earlier quarter went first"
    if in_amendment:
        first = "had lost its place went first, and then any that was waiting"
    yield (
        f"Any family that {first}. Urgent cases went before others. Among equals, a lottery "
        "decided."
    )
    if turn.returning:
        yield "Your family had waited since an earlier quarter."
    if turn.priority is not None:
        yield f"Your family had priority {turn.priority}. A lower number goes first."
    elif not turn.returning:
        yield "Your family was not marked as urgent."


def _fate(choice: Choice, facts: Facts) -> str:
    if choice.decision == "granted":
        return "granted."
    if choice.decision == NOT_CONSIDERED:
        why = {"choice": "you got a higher choice", "deferred": "your family could not be placed"}
        why["inferred"] = "you got a place higher on the list"
        return f"not considered, because {why.get(facts.basis, 'your location was already fixed')}."
    return f"not granted. {_refusal(choice, facts.size)}"


def _refusal(choice: Choice, size: int | None) -> str:
    if choice.lacks:
        return f"It does not offer what your family needs: {listed(choice.lacks)}."
    if choice.cause:
        return _BARRED[choice.cause]
    if choice.decision == "full":
        room = f"had too few places left for {counted(size, 'person')}" if size else "was full"
        return f"When your turn came, it {room}, as far as this quarter's places go."
    if choice.decision == "needed_by_others":
        return (
            "The places left there were needed so that families with nowhere else to go could fit."
        )
    if choice.decision == "undecided":
        return "The search for a way to grant it reached its limit. It may have been possible."
    below = "With your family there, the average score would have"
    if choice.mean_short_by:
        return f"{below} fallen below the goal, by {choice.mean_short_by}."
    return f"{below} fallen below the goal, or some family would have had no place."
