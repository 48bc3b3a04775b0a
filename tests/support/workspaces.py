"""Small synthetic workspaces, edited the way an agency would: behind refmatch's back."""

import csv
import io
from functools import cache
from pathlib import Path

import numpy as np

from expectations.validation import VALIDATOR
from refmatch.archive.publishing import publish
from refmatch.pipeline.quarterly import run_quarter, work_out_quarter
from refmatch.pipeline.request import RunRequest
from refmatch.settings import ModelSettings, Options
from refmatch.storage import open_storage
from tests.support.tables import trained

QUARTER = "2026Q3"
SETTINGS = '[threshold]\ng = 0.5\n[lottery]\nseed = "test"\n[sweep]\npoints = 4\nlotteries = 6\n'
REVIEW = SETTINGS.replace("g = 0.5", "g = 0.5\nreview = true")
MODEL_SETTINGS = (
    '[threshold]\nshare_of_max = 0.9\n[lottery]\nseed = "test"\n'
    '[model]\nfeatures = ["age", "language"]\n'
)

# With the seed "test" the order is 7, 007, B2, A1.
TABLES = {
    "capacities": "location,capacity\nNorth,2\nSouth,1\nWest,1\n",
    "scores": (
        "case_id,North,South,West\n007,0.9,0.2,0.4\n7,0.5,0.6,0.1\nA1,0.3,0.8,0.5\nB2,0.6,0.1,0.7\n"
    ),
    "preferences": "case_id,choice_1,choice_2\n007,South,West\n7,West,North\nA1,North,\n",
}


class Workspace:
    def __init__(self, address, s3=None):
        self.address, self._s3 = address, s3
        self.storage = open_storage(address)
        if s3:
            self._bucket, _, self._prefix = address.removeprefix("s3://").partition("/")

    def __str__(self):
        return self.address

    def write(self, key, content):
        data = content if isinstance(content, bytes) else content.encode()
        if self._s3:
            self._s3.put_object(Bucket=self._bucket, Key=f"{self._prefix}/{key}", Body=data)
        else:
            path = Path(self.address, key)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)

    def fill(self, settings=SETTINGS, quarter=QUARTER, **tables):
        """The small quarter, with some tables replaced, or left out if None."""
        self.write("refmatch.toml", settings)
        for name, content in (TABLES | tables).items():
            folder = "inbox" if name == "history" else f"inbox/{quarter}"
            if content is not None:
                self.write(f"{folder}/{name}.csv", content)
        return self

    def copy_from(self, folder):
        for path in folder.rglob("*.*"):
            self.write(path.relative_to(folder).as_posix(), path.read_bytes())
        return self

    def files(self, folder):
        """Everything below a folder, by its path from there."""
        found = {}
        for name in self.storage.names(folder):
            if name.endswith("/"):
                inner = self.files(f"{folder}/{name[:-1]}")
                found |= {name + path: data for path, data in inner.items()}
            else:
                found[name] = self.storage.read(f"{folder}/{name}")
        return found

    def finished_run(self, reason=None, quarter=QUARTER, answer=None, **options):
        """A run that is ready to publish, made by the flow's own steps but without Prefect."""
        request = RunRequest(Options(**options), reason, answer=answer)
        return work_out_quarter(self.storage, quarter, request, VALIDATOR).record

    def publish(self, reason=None, quarter=QUARTER, **options):
        run = self.finished_run(reason, quarter, **options)
        publish(self.storage, run)
        return run

    def finished_amendment(self, quarter=QUARTER, **more):
        request = RunRequest(reason="why", amending=True, **more)
        return work_out_quarter(self.storage, quarter, request, VALIDATOR).record

    def amend(self, quarter=QUARTER, reason="why", **more):
        """Return the amendment's record and its receipt."""
        request = RunRequest(reason=reason, amending=True, **more)
        run, receipt = run_quarter(self.storage, quarter, request, VALIDATOR)
        return run.record, receipt


def rows(text):
    return list(csv.DictReader(io.StringIO(text if isinstance(text, str) else text.decode())))


def shuffled(text, seed):
    """The same table, with its rows and its columns in another order."""
    rng = np.random.default_rng(seed)
    header, *body = csv.reader(io.StringIO(text))
    columns = rng.permutation(len(header))
    out = io.StringIO()
    lines = [header, *(body[row] for row in rng.permutation(len(body)))]
    csv.writer(out).writerows([line[column] for column in columns] for line in lines)
    return out.getvalue()


def history(sizes=(("North", 400), ("South", 400), ("West", 60))):
    """French speakers mostly find work in the North, and the others in the South."""
    rng = np.random.default_rng(0)
    lines = ["case_id,name,age,language,location,employed"]
    for location, size in sizes:
        for person in range(size):
            language = rng.choice(["fr", "NA"])
            chance = {("North", "fr"): 0.9, ("South", "NA"): 0.9}.get((location, language), 0.2)
            lines.append(
                f"{location[0]}{person // 2},Synthetic Name,{rng.integers(18, 65)},{language},"
                f"{location},{int(rng.random() < chance)}"
            )
    return "\n".join(lines) + "\n"


@cache
def small_model():
    settings = ModelSettings(features=["age", "language"])
    return trained(history(), settings)


ARRIVALS = (
    "case_id,name,age,language\n"
    "007,Synthetic Name,30,fr\n007,Synthetic Name,5,NA\n7,Synthetic Name,30,NA\n"
    "A1,Synthetic Name,30,fr\nA1,Synthetic Name,30,NA\nB2,Synthetic Name,80,fr\n"
)
