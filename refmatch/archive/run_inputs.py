"""This writes a batch as a run's `inputs/`, and reads those tables back.

The files have the layout of the inbox. They are sorted, and keep no column that was not used.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from refmatch.archive.run_files import (
    CANCELLATIONS,
    COUNTED,
    EARLIER,
    INFERRED,
    UNSCORED,
    input_path,
)
from refmatch.common.arrays import Ints
from refmatch.common.csv_files import csv_bytes, matrix_bytes, restored, stored_rows
from refmatch.domain.batch import Batch
from refmatch.domain.carryover import Taken
from refmatch.domain.quotas import Counted, Quota, amount_text
from refmatch.domain.schema import MATRICES, columns_of, family_columns
from refmatch.intake.measures import columns_counted
from refmatch.intake.table import Table
from refmatch.mechanism.arithmetic import INELIGIBLE, MILLION


def input_files(batch: Batch, model_columns: Sequence[str]) -> dict[str, bytes]:
    """Return exactly what a run used. `model_columns` are those of `arrivals` that a model read."""
    overrides = [(case, pin.location, pin.reason) for case, pin in batch.pins.items() if pin.reason]
    cancellations = [
        (case, why, int(case in batch.still_listed)) for case, why in batch.cancellations.items()
    ]
    optional = {
        "overrides": _sorted(overrides, columns_of("overrides")),
        "withdrawals": _sorted(batch.withdrawals.items(), columns_of("withdrawals")),
        CANCELLATIONS: _sorted(cancellations, [*columns_of("withdrawals"), "still_listed"]),
        UNSCORED: _sorted(zip(batch.unscored), ["case_id"]),
        EARLIER: _sorted(batch.carryover.taken, Taken._fields),
        COUNTED: counted_table(batch.carryover.counted),
        "quotas": _quotas(batch.quotas),
    }
    tables = {name: table for name, table in optional.items() if len(table)}
    tables["capacities"] = _capacities(batch)
    tables[INFERRED if batch.inferred else "preferences"] = _choices(batch)
    if batch.members is not None:
        columns = [*model_columns, *columns_counted(batch)]
        tables["arrivals"] = _arrivals(batch.members, columns, batch.in_persons)
    files = {name: csv_bytes(table) for name, table in tables.items()}
    files["scores"] = _matrix(batch, map(_six_decimals, batch.scores.T))
    if batch.banned is not None:
        flags = (pc.if_else(pa.array(column), "0", "1") for column in batch.banned.T)
        files["eligibility"] = _matrix(batch, flags)
    return {input_path(name): data for name, data in files.items()}


def stored_table(name: str, data: bytes) -> Table:
    """Read a table exactly as a run wrote it. Nothing that is archived is ever reinterpreted."""
    if name in MATRICES:
        return _stored_matrix(name, data)
    header, *rows = stored_rows(data)
    texts = [[text or None for text in row] for row in rows]
    cells = pd.DataFrame(texts, pd.RangeIndex(2, len(rows) + 2), header, dtype=object)
    return Table(name, input_path(name), 1, cells)


def _stored_matrix(name: str, data: bytes) -> Table:
    read = pyarrow.csv.read_csv(
        pa.py_buffer(data),
        pyarrow.csv.ReadOptions(use_threads=False),
        pyarrow.csv.ParseOptions(newlines_in_values=True),
        pyarrow.csv.ConvertOptions(column_types={"case_id": pa.string()}, null_values=[""]),
    )
    rows, locations = pd.RangeIndex(2, read.num_rows + 2), read.drop_columns("case_id")
    ids = list(map(restored, read["case_id"].to_pylist()))
    values = np.empty((read.num_rows, locations.num_columns))
    for at, column in enumerate(locations.columns):
        values[:, at] = column.cast(pa.float64(), safe=False).to_numpy()
    names = pd.Index(list(map(restored, locations.column_names)), dtype=object)
    cells = pd.DataFrame({"case_id": ids}, rows, dtype=object)
    matrix = pd.DataFrame(values, rows, names, copy=False)
    return Table(name, input_path(name), 1, cells, matrix=matrix)


def _sorted(rows: Iterable[tuple[object, ...]], columns: Iterable[str]) -> pd.DataFrame:
    return pd.DataFrame(sorted(rows), columns=list(columns))


def _capacities(batch: Batch) -> pd.DataFrame:
    seats = (
        {"share": list(batch.key.shares.values())} if batch.key else {"capacity": batch.capacities}
    )
    table = pd.DataFrame({"location": batch.locations, **seats})
    if batch.members is not None and _is_stated(batch.members, "needs"):
        table["services"] = [";".join(sorted(offered)) for offered in batch.services]
    return table


def _quotas(quotas: Iterable[Quota]) -> pd.DataFrame:
    rows = [
        (location, counts, *("" if bound is None else amount_text(bound) for bound in bounds))
        for location, counts, *bounds in quotas
    ]
    return pd.DataFrame(rows, columns=list(Quota._fields))


def counted_table(counted: Iterable[Counted]) -> pd.DataFrame:
    return _sorted(((*one[:-1], amount_text(one.amount)) for one in counted), Counted._fields)


def _choices(batch: Batch) -> pd.DataFrame:
    ranks = [f"choice_{rank + 1}" for rank in range(batch.choices.shape[1])]
    table = pd.DataFrame(batch.names_of(batch.choices), batch.cases, ranks)
    return table.reset_index(names="case_id")


def _arrivals(
    members: pd.DataFrame, model_columns: Sequence[str], in_persons: bool
) -> pd.DataFrame:
    stated = [
        name
        for name in family_columns(in_persons=in_persons)
        if name == "size" or _is_stated(members, name)
    ]
    wanted = dict.fromkeys(["case_id", "person_id", *model_columns, *stated])
    used = [name for name in wanted if name in members]
    return members[used].sort_values(used)


def _is_stated(members: pd.DataFrame, column: str) -> bool:
    return column in members and bool(members[column].notna().any())


def _matrix(batch: Batch, columns: Iterable[Any]) -> bytes:
    named = dict(zip(batch.locations, columns, strict=True))
    return matrix_bytes("case_id", batch.cases.tolist(), named)


def _six_decimals(millionths: Ints) -> Any:
    """Write a column of scores as Arrow text, with a null for each blank."""
    blank = millionths == INELIGIBLE
    whole, part = np.divmod(np.abs(millionths), MILLION)
    sign = pc.if_else(pa.array(millionths < 0), "-", "")
    digits = pa.array(whole, mask=blank).cast(pa.string())
    decimals = pc.utf8_lpad(pa.array(part).cast(pa.string()), 6, "0")
    return pc.binary_join_element_wise(sign, digits, ".", decimals, "")
