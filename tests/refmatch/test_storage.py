import errno
import os
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from refmatch.errors import InputError, StorageError, TransientStorageError
from refmatch.storage import open_storage
from refmatch.storage.local import copy_out
from tests.support.machine import free_port


def test_a_file_is_written_once(workspace):
    storage = workspace.storage
    assert storage.read("a/b") is None
    assert storage.create("a/b", b"first")
    assert not storage.create("a/b", b"second")
    assert storage.read("a/b") == b"first"


def test_names_lists_one_folder(workspace):
    for key in ("a/1", "a/inner/2", "ab/3", "top"):
        workspace.storage.create(key, b"")
    assert workspace.storage.names("a") == ["1", "inner/"]
    assert workspace.storage.names("") == ["a/", "ab/", "top"]
    assert workspace.storage.names("none") == []


def test_one_of_many_racing_writers_wins(local):
    with ThreadPoolExecutor(8) as pool:
        won = list(pool.map(lambda n: local.storage.create("a/b", bytes([n]) * 9999), range(8)))
    assert won.count(True) == 1
    assert local.files("a") == {"b": bytes([won.index(True)]) * 9999}


def test_local_files_are_private_to_their_owner(local):
    local.storage.create("a/b", b"")
    modes = [stat.S_IMODE(Path(local.address, key).stat().st_mode) for key in ("a", "a/b")]
    assert modes == [0o700, 0o600]


def test_a_full_disk_leaves_no_part_of_a_file(local, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    local.storage.create("a/earlier", b"")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(StorageError, match="No space left"):
        local.storage.create("a/b", b"data")
    assert local.storage.names("a") == ["earlier"]


@pytest.fixture(params=[errno.EPERM, errno.ENOTSUP, errno.EINVAL], ids=errno.errorcode.get)
def no_hard_links(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(os, "link", refuse)


@pytest.mark.usefixtures("no_hard_links")
def test_out_needs_no_hard_links_and_still_replaces_nothing(local):
    out = Path(local.address, "out")
    for _ in range(2):
        copy_out({"a": b"1", "inner/b": b"2"}, out)
    with pytest.raises(InputError, match="holds something else"):
        copy_out({"c": b"3", "a": b"other"}, out)
    assert not local.storage.create_copy("out/a", b"other")
    assert local.files("out") == {"a": b"1", "inner/b": b"2"}
    assert stat.S_IMODE((out / "a").stat().st_mode) == 0o600


@pytest.mark.usefixtures("no_hard_links")
def test_a_stick_that_fills_up_keeps_no_part_of_a_copy(local, monkeypatch):
    sync = os.fsync

    def full_once_named(handle):
        if Path(local.address, "a").exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(handle)

    monkeypatch.setattr(os, "fsync", full_once_named)
    with pytest.raises(StorageError, match="No space left"):
        copy_out({"a": b"1"}, Path(local.address))
    assert local.storage.names("") == []


@pytest.mark.usefixtures("no_hard_links")
def test_a_workspace_without_hard_links_is_told_to_move(local):
    with pytest.raises(StorageError, match=r"needs a file system with hard links.*Move it"):
        local.storage.create("a", b"1")
    assert local.storage.names("") == []


def test_a_folder_in_the_way_of_a_copy_is_reported(tmp_path):
    (tmp_path / "a").mkdir()
    with pytest.raises(InputError, match="holds something else"):
        copy_out({"a": b"1"}, tmp_path)


def test_a_missing_bucket_is_named_and_not_worth_retrying(s3_server):
    with pytest.raises(StorageError, match=r"s3://absent/x/a.*NoSuchBucket") as raised:
        open_storage("s3://absent/x").read("a")
    assert not isinstance(raised.value, TransientStorageError)


def test_an_unreachable_store_is_worth_retrying(monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_port()}")
    with pytest.raises(TransientStorageError):
        open_storage("s3://bucket").read("a")


def test_missing_credentials_are_named(bucket, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    with pytest.raises(StorageError, match="no AWS credentials"):
        open_storage(bucket.address).read("a")


@pytest.mark.parametrize("address", ["gs://bucket", "s3://", ""])
def test_other_addresses_are_refused(address):
    with pytest.raises(InputError, match="s3://bucket/prefix"):
        open_storage(address)
