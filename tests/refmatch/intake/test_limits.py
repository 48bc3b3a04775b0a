"""A file past a limit is refused by a process that has little memory and little time."""

import io
import struct
import subprocess
import sys
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from refmatch.intake import limits
from refmatch.intake.findings import TableError
from refmatch.intake.inbox import pull
from tests.support.dialects import as_xlsx

# Linux counts the address space that libraries reserve, so the cap is set once they have loaded.
READER = """
import resource, sys
from refmatch.intake.findings import TableError
from refmatch.intake.inbox import pull
from refmatch.intake.reading import read_tables
from refmatch.storage import open_storage

pages = int(open("/proc/self/statm").read().split()[0])
for kind, cap in (
    (resource.RLIMIT_AS, pages * resource.getpagesize() + 400 * 10**6),
    (resource.RLIMIT_CPU, 30),
):
    resource.setrlimit(kind, (cap, cap))
for folder in sys.argv[1:]:
    try:
        found = read_tables(pull(open_storage(folder), "").files)[1]
    except TableError as error:
        found = error.findings
    print(*(finding.problem for finding in found if finding.severity == "error"))
"""


def far_cell(place):
    return as_xlsx([["case_id"]], lambda sheet: sheet.__setitem__(place, "x"))


def claims_to_unpack_to(size):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "x")
    data = out.getvalue()
    at = data.index(b"PK\x01\x02") + 24
    return data[:at] + struct.pack("<I", size) + data[at + 4 :]


def tall_parquet(rows):
    pq.write_table(pa.table({"case_id": pa.nulls(rows, pa.int8())}), out := io.BytesIO())
    return out.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_a_file_past_each_limit_is_refused_under_a_cap(tmp_path):
    files = [
        ("1,000,000,000 bytes", b""),
        ("4,000,000,000 bytes when unpacked", claims_to_unpack_to(limits.UNPACKED_BYTES.most + 1)),
        ("2,000,000 rows", b"1\n" * (limits.ROWS.most + 1)),
        ("2,000,000 rows", tall_parquet(limits.ROWS.most + 1)),
        ("2,000 columns", b"a," * limits.COLUMNS.most + b"a\n"),
        ("2,000 columns", b"a," * 20_000_000),
        ("2,000 columns", far_cell("XFD1")),
        ("50,000,000 cells", (b"1," * 999 + b"1\n") * 50_100),
        ("32,767 characters", b"case_id\n" + b"x" * (limits.CELL_LENGTH.most + 1)),
        ("32,767 characters", b'case_id\n"' + b"x" * 50_000_000),
        ("limit on memory", far_cell("XFD1048576")),
    ]
    folders = [tmp_path / str(number) for number in range(len(files))]
    for folder, (_, data) in zip(folders, files, strict=True):
        folder.mkdir()
        with (folder / "scores.csv").open("wb") as file:
            file.write(data)
            file.truncate(len(data) or limits.FILE_BYTES.most + 1)
    done = subprocess.run([sys.executable, "-c", READER, *folders], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for (limit, _), line in zip(files, done.stdout.splitlines(), strict=True):
        assert limit in line


def test_the_size_of_a_file_is_asked_before_it_is_fetched(workspace, monkeypatch):
    workspace.fill().write("inbox/2026Q3/scores.csv.bak", "x" * 500)
    monkeypatch.setattr(limits, "FILE_BYTES", limits.FILE_BYTES._replace(most=200))
    assert len(pull(workspace.storage, "inbox/2026Q3").files) == 3
    workspace.write("inbox/2026Q3/preferences/north.csv", "x" * 201)
    monkeypatch.setattr(workspace.storage, "read", None)
    with pytest.raises(TableError, match=r"preferences/north\.csv: the file is past the limit"):
        pull(workspace.storage, "inbox/2026Q3")
