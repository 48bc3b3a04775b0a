import json
from decimal import Decimal
from hashlib import sha256
from pathlib import Path

import pytest

from expectations.validation import VALIDATOR
from refmatch.archive.manifests import RunManifest
from refmatch.archive.publishing import publish
from refmatch.archive.runs import entry_named, fetch_run, run_ledger
from refmatch.archive.seeds import fix_seed
from refmatch.errors import ArchiveError, InputError, StorageError
from refmatch.pipeline.quarterly import run_quarter
from refmatch.pipeline.request import RunRequest
from tests.support.faults import Faulty
from tests.support.workspaces import QUARTER, SETTINGS, TABLES, shuffled


def test_the_manifest_and_ledger_hold_every_hash(local):
    publish(local.storage, local.fill().finished_run())
    publish(local.storage, local.finished_run("again", g=Decimal(0)))
    first, second = local.files("ledger").values()
    assert json.loads(second)["previous_sha256"] == sha256(first).hexdigest()

    files = local.files(entry_named(run_ledger(local.storage), f"{QUARTER}/v1").folder)
    manifest = files.pop("manifest.json")
    assert json.loads(first)["manifest_sha256"] == sha256(manifest).hexdigest()
    assert json.loads(manifest)["files"] == {p: sha256(d).hexdigest() for p, d in files.items()}
    raw = json.loads(manifest)["raw_inputs"]
    assert len(raw) == 4
    assert raw == {key: sha256(local.storage.read(key)).hexdigest() for key in raw}


def test_another_row_order_or_spelling_of_g_is_no_change(local):
    publish(local.storage, local.fill().finished_run())
    local.fill(**{name: shuffled(text, 1) for name, text in TABLES.items()})
    assert publish(local.storage, local.finished_run(g=Decimal("0.50"))).status == "unchanged"


def test_going_back_to_earlier_settings_is_a_new_version(local):
    local.fill()
    thresholds = map(Decimal, ["0", "0", "0.5", "0"])
    runs = [publish(local.storage, local.finished_run("why", g=g)).run for g in thresholds]
    assert runs == [f"{QUARTER}/v{version}" for version in (1, 1, 2, 3)]


def test_a_blank_reason_is_no_reason(local):
    publish(local.storage, local.fill().finished_run())
    with pytest.raises(InputError, match=r"differs from it in threshold.g \(was 0.5\).*--reason"):
        publish(local.storage, local.finished_run("  ", g=Decimal(0)))


def test_the_loser_of_a_race_takes_the_next_version(workspace):
    theirs = workspace.fill().finished_run(g=Decimal(0))

    class Overtaken(Faulty):
        def create(self, key, data):
            if key == "ledger/000001.json":
                publish(workspace.storage, theirs)
            return workspace.storage.create(key, data)

    storage = Overtaken(workspace.storage, 0, False)
    ours, receipt = run_quarter(storage, QUARTER, RunRequest(reason="ours"), VALIDATOR)
    assert (receipt.run, set(ours.record.previous)) == (f"{QUARTER}/v2", set(theirs.places))


def test_a_store_that_overwrites_is_refused(workspace):
    class Overwriting(Faulty):
        def create(self, key, data):
            workspace.write(key, data)
            return True

    with pytest.raises(StorageError, match="ignores create-only"):
        publish(Overwriting(workspace.storage, 0, False), workspace.fill().finished_run())
    assert workspace.files("ledger") == {}


def test_a_quarters_seed_cannot_be_redrawn(workspace):
    seed = fix_seed(workspace.storage, QUARTER, None).seed
    assert fix_seed(workspace.storage, QUARTER, None).seed == seed
    assert fix_seed(workspace.storage, QUARTER, seed).seed == seed
    assert fix_seed(workspace.storage, "2026Q4", None).seed != seed
    with pytest.raises(InputError, match="already drawn"):
        fix_seed(workspace.storage, QUARTER, "luckier")


def test_fetch_copies_nothing_from_a_changed_run(local, tmp_path):
    publish(local.storage, local.fill().finished_run())
    entry = entry_named(run_ledger(local.storage), QUARTER)
    local.write(f"{entry.folder}/sweep.csv", "edited")
    with pytest.raises(ArchiveError, match=r"sweep\.csv has changed"):
        fetch_run(local.storage, entry, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_fetch_replaces_nothing(local, tmp_path):
    publish(local.storage, local.fill().finished_run())
    (tmp_path / "sweep.csv").write_text("mine")
    with pytest.raises(InputError, match="holds something else"):
        fetch_run(local.storage, entry_named(run_ledger(local.storage), QUARTER), tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["sweep.csv", "workspace"]


def test_a_manifests_path_cannot_leave_its_folder(local):
    manifest = local.fill().finished_run().manifest.to_bytes()
    with pytest.raises(ArchiveError, match="damaged"):
        RunManifest.from_bytes(manifest.replace(b'"sweep.csv"', b'"../sweep.csv"'), "manifest")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (Path.unlink, "is missing"),
        (lambda path: path.write_text("{"), "is damaged"),
        (lambda path: path.write_text(path.read_text() + " "), "does not follow"),
        (lambda path: path.write_text('{"format_version": 3}'), "Upgrade refmatch"),
    ],
)
def test_a_broken_ledger_is_refused(local, damage, cause):
    publish(local.storage, local.fill().finished_run())
    publish(local.storage, local.finished_run("again", g=Decimal(0)))
    damage(Path(local.address, "ledger/000001.json"))
    with pytest.raises(ArchiveError, match=cause):
        run_ledger(local.storage)


def test_a_groups_value_stays_out_of_the_archive(local):
    arrivals = "case_id,faith\n007,Rarefaith\n7,rarefaith\nA1,Rarefaith\nB2,Other\n"
    run = local.fill(SETTINGS + '[report]\ngroups = ["faith"]\n', arrivals=arrivals).finished_run()
    assert b"a category" in run.files["validation/reading.json"]
    assert [path for path, data in run.files.items() if b"rarefaith" in data.lower()] == []
