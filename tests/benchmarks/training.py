"""Training with selection on the demo's history, and on one with ten times the persons."""

from refmatch.common.csv_files import csv_bytes
from refmatch.examples.starter import demo, synthetic
from refmatch.models.training import train
from refmatch.pipeline.training import finished_model
from refmatch.settings import parse_settings
from tests.benchmarks.tables import peak_memory, row, table, timed
from tests.support.tables import read


def main():
    table(
        "Training with selection, at 40 locations", "Persons", "Time", "Ratio", "Memory", "Chosen"
    )
    settings, persons, first = parse_settings(demo.SETTINGS.encode()), synthetic.PAST_ADULTS, None
    for times in (1, 10):
        synthetic.PAST_ADULTS = persons * times
        text = csv_bytes(synthetic.synthetic_tables(demo.DATA_SEED)["history"])
        history = read({"history": text}, settings.model_dump())[0]["history"]
        seconds, model = timed(lambda h=history: finished_model(train(h, "", settings.model), {}))
        first = first or seconds
        figures = (f"{seconds:.0f} s", f"{seconds / first:.1f}", f"{peak_memory() / 1e9:.2f} GB")
        row(f"{model.record.persons:,}", *figures, model.record.fit.method)
