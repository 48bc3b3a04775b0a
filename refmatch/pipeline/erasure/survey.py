"""A survey finds every place in a workspace that names some cases, and says what can be done."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from refmatch.archive.case_tables import is_declared
from refmatch.archive.deleting import is_left_behind
from refmatch.archive.erasures import RunLedger
from refmatch.archive.folders import ERASING, MANIFEST
from refmatch.archive.manifests import RunEntry
from refmatch.archive.run_files import DRAFTS, RUNS
from refmatch.archive.run_folder import RunRecord
from refmatch.archive.runs import RUN_LEDGER
from refmatch.audit.learning import MODELS, cases_learnt
from refmatch.audit.searching import Search
from refmatch.audit.verification import require_sound
from refmatch.errors import RefmatchError
from refmatch.models.guards import fingerprints
from refmatch.models.record import CASES
from refmatch.models.store import MODEL_LEDGER, folder_of
from refmatch.pipeline.erasure.rewriting import names_any
from refmatch.pipeline.erasure.scope import Scope
from refmatch.storage import ErasableStorage, Version
from refmatch.storage.workspace import INBOX, QUARTER_PATTERN

_NOT_SEARCHED = (f"{RUN_LEDGER}/", f"{MODEL_LEDGER}/", f"{ERASING}/", ".git/")
_OWN_FOLDER = re.compile(
    rf"((?:{RUNS}|{DRAFTS})/{QUARTER_PATTERN}/[A-Za-z0-9][A-Za-z0-9._-]*|{MODELS}/m-[0-9a-f]+)/"
)
_LIST_OF_CASES = re.compile(rb'\["[0-9a-f]{12}"')


@dataclass
class Survey:
    runs: list[RunEntry] = field(default_factory=list)  # to rewrite
    models: dict[str, bytes] = field(default_factory=dict)  # each one's new list of cases
    folders: list[str] = field(default_factory=list)  # drafts and unpublished ones, to delete
    old_versions: list[Version] = field(default_factory=list)  # of files that otherwise stay
    at_stake: list[Version] = field(default_factory=list)  # all that would be deleted or replaced
    # These name a case, and are not refmatch's to change.
    inbox: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)  # the ledger's entries
    leftovers: list[str] = field(default_factory=list)  # any other file

    @property
    def needs_entry(self) -> bool:
        return bool(self.runs or self.models or self.folders)


def survey_of(storage: ErasableStorage, ledger: RunLedger, scope: Scope) -> Survey:
    """Verify the runs that name the cases, and read everything else once."""
    found, search, listed, unknown = Survey(), scope.search, set[str](), list[str]()

    def is_wanted(entry: RunEntry, run: RunRecord) -> bool:
        if is_named := names_any(run, search):
            unknown.extend(run.where(path) for path in run.files if not is_declared(path))
            found.runs.append(entry)
        else:
            found.leftovers += leftovers_in(entry, run, search)
        listed.update(f"{entry.folder}/{path}" for path in (*run.files, MANIFEST))
        return is_named

    require_sound(ledger, is_wanted)
    if unknown:
        raise RefmatchError(
            f"This refmatch does not know what {unknown[0]} holds, so it cannot erase a family "
            "from that run. Nothing was erased. Upgrade refmatch."
        )
    for model in cases_learnt(ledger):
        is_old = scope.stored_before and model.stored_at and model.stored_at < scope.stored_before
        if (left := b"[]" if is_old else model.without(search.cases)) != model.data:
            found.models[model.model_id] = left
    found.reasons = [
        ledger.key(number)
        for number, entry in enumerate(ledger.chain, start=1)
        if search.mentions.are_in(entry.reason or "")
    ]
    _sort_other_files(storage, ledger, scope, found, listed)
    return found


def leftovers_in(entry: RunEntry, run: RunRecord, search: Search) -> Iterator[str]:
    """Yield each file of a run that has an id where none is declared to be."""
    for path, data in run.files.items():
        if search.finds_in_file_text(data):
            yield f"{entry.folder}/{path}"
    # The reason is the ledger's too, and is reported as such.
    if search.finds_in_text(run.manifest.model_dump_json(exclude={"reason"})):
        yield f"{entry.folder}/{MANIFEST}"


def new_strays(storage: ErasableStorage, ledger: RunLedger, scope: Scope) -> bool:
    """Say whether a draft or an unpublished folder has appeared that names the cases."""
    by_folder = _by_folder(storage, (RUNS, DRAFTS))
    strays = by_folder.keys() - {"", *(entry.folder for entry in ledger.entries)}
    return any(_is_stray(storage, folder, by_folder[folder], scope) for folder in strays)


def _sort_other_files(
    storage: ErasableStorage, ledger: RunLedger, scope: Scope, found: Survey, listed: set[str]
) -> None:
    published = {entry.folder for entry in ledger.entries}
    changing = {*(entry.folder for entry in found.runs), *map(folder_of, found.models)}
    for folder, versions in sorted(_by_folder(storage, [""]).items()):
        # A model's folder is never deleted, since a training may be about to store that very one.
        if folder.startswith((RUNS, DRAFTS)) and folder not in published:
            if _is_stray(storage, folder, versions, scope):
                found.folders.append(folder)
                found.at_stake += versions
            continue
        found.at_stake += versions if folder in changing else []
        for version in versions:
            is_old = bool(folder) and is_left_behind(version)
            is_known = version.key in listed or (folder in changing and version.key.endswith(CASES))
            if (is_known and not is_old) or not _names_any(storage, version, scope.search):
                continue
            if is_old:
                found.old_versions.append(version)
            else:
                name = version.key + " (an older version)" * (not version.is_current)
                (found.inbox if name.startswith(f"{INBOX}/") else found.leftovers).append(name)
    found.at_stake += found.old_versions
    found.inbox = list(dict.fromkeys(found.inbox))


def _by_folder(storage: ErasableStorage, tops: Iterable[str]) -> dict[str, list[Version]]:
    """Group files by the folder of their run, draft or model. All others come under a blank."""
    grouped = defaultdict(list)
    for version in (version for top in tops for version in storage.versions(top)):
        if not version.key.startswith(_NOT_SEARCHED):
            folder = _OWN_FOLDER.match(version.key)
            grouped[folder[1] if folder else ""].append(version)
    return grouped


def _is_stray(storage: ErasableStorage, folder: str, versions: list[Version], scope: Scope) -> bool:
    if folder.split("/")[1] <= scope.quarters_until:
        return True
    return any(_names_any(storage, version, scope.search) for version in versions)


def _names_any(storage: ErasableStorage, version: Version, search: Search) -> bool:
    if (data := storage.read_version(version)) is None:
        return False
    if version.key.startswith(f"{MODELS}/") and _LIST_OF_CASES.match(data):
        return not set(json.loads(fingerprints(search.cases))).isdisjoint(data.decode().split('"'))
    return search.finds(version.key, data)
