"""This picks the sentences for one family's facts. Their wording is in explanations.toml."""

from collections.abc import Iterator

from refmatch.archive.seeds import SeedSource
from refmatch.audit.explanation.facts import NOT_CONSIDERED, Choice, Facts, Turn
from refmatch.audit.explanation.pages import Line, Section, Text, line, text
from refmatch.mechanism.pacing import Rule
from refmatch.outputs.languages.language import locations, services

_PASSED_OVER = {"choice": "lower", "inferred": "lower", "deferred": "deferred"}


def sections_of(
    facts: Facts, g: str | None, cap: int, seed: SeedSource, rule: Rule
) -> list[Section]:
    paced = rule == "paced"
    sections = [Section(text("heading_result"), list(_result(facts, paced)))]
    if facts.lifted:
        lifted = [
            line("lifted_ban", location=locations([one.name]))
            if one.kind == "ban"
            else line("lifted_need", services=services([one.name]))
            for one in facts.lifted
        ]
        sections.append(Section(text("heading_lifted"), lifted))
    if facts.turn:
        lines = [*_turn(facts.turn, facts.in_amendment), [text("seed"), text(f"seed_{seed}")]]
        if facts.link:
            lines.insert(0, line("shared_turn"))
        sections.append(Section(text("heading_turn"), lines))
    # An officer or a tie that moves a family after its turn leaves nothing to say of its list.
    if facts.choices and (facts.turn or not facts.in_amendment):
        sections.append(_choices(facts, cap, paced))
    was_refused = any(one.decision == "below_threshold" for one in facts.choices)
    if g and (facts.basis == "outcome" or was_refused):
        goal = [line("goal", goal=g)]
        if facts.in_amendment:
            goal.append(line("goal_later_round"))
        if paced:
            goal.append(line("goal_paced"))
        sections.append(Section(text("heading_goal"), goal))
    return sections


def _result(facts: Facts, paced: bool) -> Iterator[Line]:
    if facts.deferral:
        yield from map(line, ("deferred", f"deferred_{facts.deferral}", "next_quarter"))
        return
    yield line("placed", location=locations([facts.location or ""]))
    if facts.choice_rank and facts.basis in ("choice", "inferred"):
        yield line(f"by_{facts.basis}", rank=facts.choice_rank)
    elif facts.link == "followed":
        yield line("by_link")
    elif facts.basis == "tie":
        yield line("by_tie")
    elif facts.basis == "override":
        yield line("by_later_override" if facts.in_amendment else "by_override")
        yield line("reason", reason=facts.override_reason or "")
    else:
        yield from _held(facts, paced)


def _held(facts: Facts, paced: bool) -> Iterator[Line]:
    why = "held_inferred" if facts.inferred else "held"
    first, proven = text(why if facts.choices else "held_no_list"), facts.held_best_is_proven
    if paced:
        yield [first, text("held_paced")]
        yield line("shared_paced" if proven else "shared_paced_unproven")
    else:
        yield [first, text("shared" if proven else "shared_unproven")]
    if facts.score is None:
        yield line("unscored")


def _turn(turn: Turn, in_amendment: bool) -> Iterator[Line]:
    if in_amendment:
        yield line("later_round")
    yield line("turn", turn=f"{turn.position:,}", families=f"{turn.of:,}")
    if turn.by_lottery_alone:
        yield line("lottery_alone")
        return
    yield line("tiers_later_round" if in_amendment else "tiers")
    if turn.returning:
        yield line("returning")
    if turn.priority is not None:
        yield line("priority", priority=turn.priority)
    elif not turn.returning:
        yield line("not_urgent")


def _choices(facts: Facts, cap: int, paced: bool) -> Section:
    lines = [_fate(one, facts, paced) for one in facts.choices]
    if facts.inferred:
        return Section(text("heading_inferred"), [line("not_asked"), *lines])
    if len(lines) == cap:
        lines.append(line("cap_one") if cap == 1 else line("cap", most=f"{cap:,}"))
    return Section(text("heading_choices"), lines)


def _fate(choice: Choice, facts: Facts, paced: bool) -> Line:
    def verdict(fate: str) -> Text:
        key = f"{'inferred' if facts.inferred else 'choice'}_{fate}"
        return text(key, rank=choice.rank, location=locations([choice.location]))

    if choice.decision == "granted":
        return [verdict("granted")]
    if choice.decision == NOT_CONSIDERED:
        return [verdict(_PASSED_OVER.get(facts.basis, "fixed"))]
    return [verdict("refused"), _refusal(choice, facts.size, paced)]


def _refusal(choice: Choice, size: int | None, paced: bool) -> Text:
    if choice.lacks:
        return text("refused_needs", services=services(choice.lacks))
    if choice.cause:
        return text(f"refused_{choice.cause}")
    if choice.decision == "full" and size:
        return (
            text("refused_full_for_one") if size == 1 else text("refused_full_for_many", size=size)
        )
    if choice.decision in ("full", "undecided", "quota_full", "breaks_quota", "below_floor"):
        return text(f"refused_{choice.decision}")
    # Under the paced rule a choice is measured against its turn's total, and not against g.
    ending = "_paced" if paced else ""
    if choice.decision == "needed_by_others":
        return text(f"refused_needed{ending}")
    if choice.mean_short_by:
        return text(f"refused_goal{ending}", amount=choice.mean_short_by)
    return text(f"refused_goal_or_needed{ending}")
