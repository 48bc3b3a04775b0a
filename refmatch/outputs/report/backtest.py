"""This writes the page that shows a backtest's estimates."""

from refmatch.common.pages import templates_of
from refmatch.common.wording import on_scale
from refmatch.models.backtest.result import BacktestRecord
from refmatch.models.record import METHOD_NAMES


def render_backtest(record: BacktestRecord) -> bytes:
    templates = templates_of("refmatch.outputs.report")
    templates.filters["outcome"] = on_scale(record.binary, record.observed_spread)
    page = templates.get_template("backtest.html").render(
        result=record, synthetic=record.synthetic, method=METHOD_NAMES[record.method]
    )
    return page.encode()
