"""The report, in a real browser."""

from decimal import Decimal

import pytest

from refmatch.archive.publishing import FinishedRun
from refmatch.models.store import store_model
from tests.support.dialects import as_text
from tests.support.workspaces import ARRIVALS, MODEL_SETTINGS, SETTINGS, TABLES, small_model


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a run's report at a phone's width; it must ask for nothing and log no error."""
    page, requests, errors = browser.new_page(viewport={"width": 375, "height": 700}), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))

    def open_it(run):
        path = tmp_path / "report.html"
        path.write_bytes(run.files["report.html"])
        page.goto(path.as_uri())
        assert (requests, errors) == ([path.as_uri()], [])
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        return page

    yield open_it
    page.close()


def row(page, heading):
    return page.get_by_role("row").filter(has_text=heading).inner_text().split()


def test_it_opens_with_the_result_and_shows_both_panels(local, open_report):
    page = open_report(local.fill().finished_run(g=Decimal("0.7")))
    assert page.locator("h1").inner_text() == (
        "4 cases are placed with a mean score of 0.725000, which meets the threshold of 0.700000, "
        "and 33.3% of those with choices get one of their top three."
    )
    charts = page.locator("figure svg").all_text_contents()
    assert len(charts) == 2
    for mark in ("Trade-off interval", "Chosen g", "9 in 10 lotteries"):
        assert all(mark in chart for chart in charts)
    assert row(page, "Choice 2")[2:] == ["1", "33.3%"]
    assert row(page, "North") == ["North", "2", "1", "1", "0"]
    assert "B2" not in page.inner_text("body")


def test_only_a_binary_outcome_is_shown_in_percent(local, open_report):
    store_model(local.storage, small_model())
    local.fill(MODEL_SETTINGS, scores=None, arrivals=ARRIVALS)
    page = open_report(local.finished_run(g=Decimal("0.12399")))
    assert "threshold of 12.3%" in page.locator("h1").inner_text()
    assert "Scores lean on pooled data at 1 location" in page.inner_text("ul")


def test_with_no_choices_there_is_no_trade_off(local, open_report):
    local.fill(SETTINGS + '[preferences]\nsource = "none"', preferences=None)
    page = open_report(local.finished_run())
    assert "there is no trade-off" in page.inner_text("main")
    assert "nan" not in page.inner_text("body").lower().split()
    assert page.locator("figure").count() == 1


def test_a_locations_name_is_shown_as_text(local, open_report):
    local.fill(**{name: text.replace("West", "<b>West</b>") for name, text in TABLES.items()})
    assert row(open_report(local.finished_run()), "West")[0] == "<b>West</b>"


def test_ties_and_the_cost_of_overrides_are_shown(local, open_report):
    local.fill(
        arrivals="case_id,tied_location\n007,\n7,\nA1,\nB2,West\n",
        overrides="case_id,location,reason\n007,South,a school\n",
    )
    page = open_report(local.finished_run(g=Decimal(0)))
    assert (
        "They cost 0.400000 of the best possible mean, which would be 0.733333 without them and "
        "is 0.333333."
    ) in page.inner_text("main")
    assert row(page, "West") == ["West", "1", "1", "0", "0", "0"]
    assert "a school" not in page.content()


@pytest.mark.parametrize(
    ("arrivals", "headline"),
    [
        ("case_id\n", "No case arrives this quarter."),
        ("case_id,tied_location\n7,West\n", "1 case is placed."),
    ],
)
def test_a_quarter_with_no_lottery_has_no_threshold(local, open_report, arrivals, headline):
    page = open_report(local.fill(arrivals=arrivals, scores=None, preferences=None).finished_run())
    assert page.locator("h1").inner_text() == headline
    assert "None" not in page.inner_text("body")


def test_results_are_compared_by_family_size_in_groups_of_ten(local, open_report):
    sizes = [1] * 10 + [2] * 3 + [3] * 8 + [6]
    local.fill(
        SETTINGS + '[capacity]\nunit = "persons"',
        arrivals="case_id,size\n" + "".join(f"{n},{size}\n" for n, size in enumerate(sizes)),
        scores="case_id,North,South\n" + "".join(f"{n},0.9,0.5\n" for n in range(len(sizes))),
        capacities="location,capacity\nNorth,10\nSouth,36\n",
        preferences="case_id,choice_1\n" + "".join(f"{n},North\n" for n in range(len(sizes))),
    )
    page = open_report(local.finished_run(share_of_max=Decimal(1)))
    assert row(page, "2 to 6")[3:] == ["12", "0", "0.0%", "100.0%", "0.500000", "0.900000"]
    assert "46 of 46 seats are used" in page.inner_text("main")


def test_groups_are_compared_and_small_ones_hidden(local, open_report):
    origins = ["Chad"] * 12 + ["CHAD", *["Peru"] * 10, *["Rare"] * 9]
    cases = list(enumerate(origins))
    page = open_report(
        local.fill(
            f'{SETTINGS}[report]\ngroups = ["origin"]\n'.replace("0.5", "0"),
            arrivals=as_text([["case_id", "Origin"], *cases]),
            capacities="location,capacity\nNorth,40\nSouth,40\nWest,40\n",
            scores=as_text(
                [["", "North", "South", "West"], *([n, 0.3, 0.2, 0.1] for n, _ in cases)]
            ),
            preferences=as_text(
                [["case_id", "choice_1"], *([n, "North" if n < 13 else "West"] for n, _ in cases)]
            ),
        ).finished_run()
    )
    assert row(page, "Chad") == ["Chad", "13", "0", "100.0%", "0.0%", "0.300000"]
    assert row(page, "Peru")[-1] == "0.100000"
    text = page.inner_text("body")
    assert ("Rare" in text, "1 group of under 10 cases" in text) == (False, True)
    assert "predicted, not observed" in text
    # One choice of three locations correlates at 0.87 with these scores, and -0.5 with another.
    own = (13 - 19) / 32 * 3**0.5 / 2
    alike = (13 * 12 / 2 + 19 * 18 / 2 - 13 * 19 / 2) / 496
    assert page.locator("figure p").all_inner_texts() == [
        f"Mean {own:.2f}, over 32 cases.",
        f"Mean {alike:.2f}, over 496 pairs.",
        "Mean 1.00, over 496 pairs.",
    ]


def test_the_model_card_is_an_offline_page_with_every_candidate(open_report):
    page = open_report(FinishedRun(None, {"report.html": small_model().files["card.html"]}))
    assert page.locator("h2").all_inner_texts() == [
        *("The data", "The candidates", "Calibration", "By location", "By group", "Limits of use")
    ]
    text = page.inner_text("body")
    assert all(f"{error:#.5g}" in text for error in small_model().record.fit.errors.values())
    assert "860 persons in 430 cases" in text
    assert row(page, "West")[:3] == ["West", "*", "60"]
