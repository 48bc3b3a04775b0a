"""This fits any number of findings on one screen, with one message and a count for each cause."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from refmatch.common.wording import counted, listed

if TYPE_CHECKING:
    from refmatch.intake.findings import Finding

# With a headline and a last line, this many messages fit a terminal of 24 rows.
SCREENFUL = 20
# Up to this many places of one rule are each worth a line.
_FEW = 3
_SEVERITIES = ("error", "warning", "note")


class Message(NamedTuple):
    severity: str
    text: str


class Screenful(NamedTuple):
    messages: list[Message]  # in the order of their findings
    rest: list[str]  # a last line that counts what is left out, if anything is


def screenful(findings: Sequence["Finding"], most: int = SCREENFUL) -> Screenful:
    """Choose the messages to show. Errors come first, and each rule's first before any second."""
    ranked = [
        (_SEVERITIES.index(cause[0].severity), turn, cause)
        for rule in _grouped(findings, _rule_of)
        for turn, cause in enumerate(_causes(rule))
    ]
    # A rule's many causes must not crowd out another rule, nor a respelling something unread.
    ranked.sort(key=lambda one: (one[1] >= _FEW, *one[:2], one[2][0].read_as is not None))
    shown, hidden = ([cause for *_, cause in part] for part in (ranked[:most], ranked[most:]))
    order = {id(finding): at for at, finding in enumerate(findings)}
    shown.sort(key=lambda cause: order[id(cause[0])])
    messages = [Message(cause[0].severity, _text(cause)) for cause in shown]

    counts = Counter[str](cause[0].severity for cause in hidden)
    left = listed(counted(counts[name], f"more {name}") for name in _SEVERITIES if counts[name])
    sentences = [f"Not shown: {left}."] if left else []
    is_history = all(finding.file.lower().startswith("history") for finding in findings)
    if len(messages) < len(findings) and not is_history:  # `check` reads only a quarter
        sentences.append("`refmatch check --json` lists every place.")
    return Screenful(messages, [" ".join(sentences)] if sentences else [])


def count_causes(findings: Sequence["Finding"]) -> int:
    """Count the messages that these findings would make on an endless screen."""
    return sum(len(_causes(rule)) for rule in _grouped(findings, _rule_of))


def _rule_of(finding: "Finding") -> Hashable:
    """Name a finding's rule. One line of settings mends every rule that asks for it."""
    return finding.severity, finding.fix, None if finding.alias else finding.problem


def _causes(rule: list["Finding"]) -> list[list["Finding"]]:
    """Divide one rule's findings into those that share a message."""
    if rule[0].alias:
        return _grouped(rule, lambda finding: finding.alias)
    if len(rule) <= _FEW:
        return [[finding] for finding in rule]
    if rule[0].severity == "note":
        return _grouped(rule, lambda finding: (finding.file, finding.value, finding.read_as))
    return [rule]


def _grouped(
    findings: Iterable["Finding"], key: Callable[["Finding"], Hashable]
) -> list[list["Finding"]]:
    groups = defaultdict(list)
    for finding in findings:
        groups[key(finding)].append(finding)
    return list(groups.values())


def _text(cause: list["Finding"]) -> str:
    """Write the first finding, with the count of all and where some of the others are."""
    first = cause[0]
    if len(cause) == 1:
        return str(first)
    files = list(dict.fromkeys(finding.file for finding in cause))[1:]
    rows = sorted({one.row for one in cause if one.row and one.file == first.file} - {first.row})
    places = [f"{'row' if len(rows) == 1 else 'rows'} {listed(rows, _FEW)}"] if rows else []
    places += [listed(files, _FEW)] if files else []
    whole = replace(first, times=sum(finding.times for finding in cause))
    return whole.described(f"also in {', and in '.join(places)}" if places else "")
