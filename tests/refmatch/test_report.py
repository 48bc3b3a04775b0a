"""The report, in a real browser."""

import re
from decimal import Decimal

import numpy as np
import pytest

from refmatch.archive.run_folder import RunRecord
from refmatch.models.store import store_model
from refmatch.outputs.report.scale import Scale
from refmatch.pipeline.request import Answer
from refmatch.placement.tradeoff import sweep_interval
from tests.support.dialects import as_text
from tests.support.workspaces import (
    ARRIVALS,
    MODEL_SETTINGS,
    SETTINGS,
    TABLES,
    Workspace,
    rows,
    small_model,
)

PHONE = {"width": 360, "height": 700}
FAMILIES = 40


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a run's report at a phone's width; it must ask for nothing and log no error."""
    path, pages, requests, errors = tmp_path / "report.html", [], [], []

    def open_it(run, **options):
        pages.append(page := browser.new_page(viewport=PHONE, **options))
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        path.write_bytes(run.files["report.html"])
        page.goto(path.as_uri())
        assert page.evaluate(WIDEST_OVERFLOW) == 0
        return page

    yield open_it
    for page in pages:
        page.close()
    assert (requests, errors) == ([path.as_uri()] * len(pages), [])


WIDEST_OVERFLOW = """Math.max(
    ...[...document.querySelectorAll("html, .thresholds, .compared, .turns")].map(
        box => box.scrollWidth - box.clientWidth))"""


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """Random scores and choices, with a g between two of the sweep's 21 rows."""
    rng, places = np.random.default_rng(0), list("ABCDEFGH")
    cases = [f"family{number}" for number in range(FAMILIES)]
    return (
        Workspace(str(tmp_path_factory.mktemp("swept")))
        .fill(
            SETTINGS.replace("points = 4", "points = 21"),
            capacities=as_text([["location", "capacity"], *([place, 6] for place in places)]),
            scores=as_text([["", *places], *([case, *rng.random(8).round(3)] for case in cases)]),
            preferences=as_text(
                [
                    ["case_id", *(f"choice_{rank}" for rank in range(1, 5))],
                    *([case, *rng.permutation(places)[:4]] for case in cases),
                ]
            ),
        )
        .finished_run(g=Decimal("0.75"))
    )


def families(share):
    return round(float(share) * FAMILIES)


def readout(page):
    return " ".join(page.locator(".readout:visible").inner_text().split())


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def row(page, heading):
    return page.get_by_role("row").filter(has_text=heading).inner_text().split()


def test_it_opens_with_the_result_and_shows_the_panels(local, open_report):
    page = open_report(local.fill().finished_run(g=Decimal("0.7")))
    assert page.locator("h1").inner_text() == "4 families are placed, at a threshold of 0.700."
    assert page.locator(".balance dd").all_inner_texts() == [
        "A mean score 0.425 higher\nThe predicted mean is 0.725, against 0.300 with no threshold.",
        "2 fewer families get a top-3 choice\nOf 3 families\tAny choice\tTop 3\tFirst\n"
        "At this threshold\t1\t1\t0\nWith no threshold\t3\t3\t3",
    ]
    assert "The mean is predicted, not observed" in page.inner_text("header")
    assert page.locator("figure svg").count() == 4
    assert page.locator(".legend li").all_inner_texts() == [
        *("Priority rule, in force", "Paced rule"),
        *("Chosen g", "Trade-off interval", "9 in 10 lotteries"),
    ]
    assert row(page, "Choice 2")[2:] == ["1", "33.3%"]
    assert row(page, "North") == ["North", "2", "1", "1", "0"]
    assert "B2" not in page.inner_text("body")


def test_the_keyboard_steps_through_the_sweeps_rows(swept, open_report):
    page, sweep = open_report(swept), rows(swept.files["sweep.csv"])
    slider = page.get_by_role("slider", name="Try another threshold")
    page.keyboard.press("Tab")
    page.keyboard.press("Tab")
    assert slider.evaluate("input => getComputedStyle(input).outlineStyle") == "solid"
    page.keyboard.press("Home")
    chosen = families(swept.manifest.summary.top3_share)
    below = [one for one in sweep if float(one["g"]) < 0.75]
    for one in sweep:
        text, top3 = readout(page), families(one["top3_share"])
        change = f"{abs(top3 - chosen)} {'more' if top3 > chosen else 'fewer'} than"
        band = dict.fromkeys(str(families(one[f"top3_share_{end}"])) for end in ("p5", "p95"))
        assert f"g, to type in {one['g']} " in text
        assert f"Predicted mean {one['mean_score'][:5]} " in text
        assert (
            f"Top-3 choice {float(one['top3_share']):.1%} {top3} of 40 families "
            f"{change if top3 != chosen else 'the same as'} at chosen g "
            f"First choice {float(one['top1_share']):.1%} "
        ) in text
        assert f"In 9 of 10 other lotteries, {' to '.join(band)} get" in text
        assert slider.get_attribute("aria-valuetext") == (
            f"g {one['g']}: mean score {one['mean_score'][:5]}, "
            f"a top-3 choice for {top3} of 40 families"
        )
        page.keyboard.press("ArrowRight")
        if one is below[-1]:
            assert "0.750000 The chosen g" in readout(page)
            page.keyboard.press("ArrowRight")
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Enter")
    assert "0.750000 The chosen g" in readout(page)


def test_the_mouse_moves_the_cursors_and_finds_the_way_back(swept, open_report):
    page, sweep = open_report(swept), rows(swept.files["sweep.csv"])
    slider, cursors = page.get_by_role("slider"), page.locator(".cursor circle")
    slider.scroll_into_view_if_needed()
    at_first, box = readout(page), slider.bounding_box()
    marks = page.locator('[id$="-axes_1"] use[style*="fill: #b4470f"]')

    def offsets():
        """Of each chart's cursor from its mark at the chosen g."""
        return np.array([np.subtract(centre(cursors.nth(n)), centre(marks.nth(n))) for n in (0, 2)])

    assert abs(offsets()).max() < 1
    page.mouse.move(*centre(slider))
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], box["y"], steps=3)
    page.mouse.up()
    assert f"{sweep[-1]['g']} The highest possible" in readout(page)
    assert np.sign(offsets()).tolist() == [[1, -1], [1, 1]]  # the mean is up, the top 3 down
    page.get_by_role("button", name="Back to the chosen g").click()
    assert (readout(page), abs(offsets()).max() < 1) == (at_first, True)

    slider.click(position={"x": 1, "y": 10})
    assert f"{sweep[0]['g']} Like no threshold" in readout(page)
    tick = page.locator(".mark").evaluate("mark => getComputedStyle(mark, '::after').left")
    x = page.locator(".mark").bounding_box()["x"] + float(tick.removesuffix("px"))
    page.mouse.click(x, centre(slider)[1])
    assert readout(page) == at_first


@pytest.mark.parametrize("medium", ["screen", "print"])
def test_with_no_script_or_on_paper_a_table_stands_for_the_slider(swept, open_report, medium):
    page = open_report(swept, java_script_enabled=medium == "print")
    page.emulate_media(media=medium)
    assert page.locator(".slider:visible, .cursor:visible").count() == 0
    assert page.locator("figure svg:visible").count() == 7
    table = page.locator(".thresholds:visible tbody tr")
    shown = {line.split()[0]: line.split() for line in table.all_inner_texts()}
    sweep = {one["g"]: one for one in rows(swept.files["sweep.csv"])}
    assert 8 <= len(shown) <= 11
    assert shown.pop("0.750000")[1] == "chosen"
    assert {min(sweep), max(sweep)} <= set(shown)
    for g, cells in shown.items():
        counts = [int(cell) for cell in cells if cell.isdigit()]
        none, top3, first = (families(sweep[g][f"{one}_share"]) for one in ("held", "top3", "top1"))
        assert [*counts[:2], counts[-1]] == [FAMILIES - none, top3, first]
    assert not re.search(r"family\d", page.content())


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_it_prints_on_a_few_pages(swept, open_report, paper):
    assert len(re.findall(rb"/Type /Page\b", open_report(swept).pdf(format=paper))) in (3, 4)


def test_the_policy_allows_no_script_but_the_sliders(swept, browser):
    page = browser.new_page()
    page.set_content(swept.files["report.html"].decode().replace("show();", "show( );"))
    assert page.locator(".slider").is_hidden()
    page.close()


def test_a_g_below_the_interval_gives_and_costs_nothing(local, open_report):
    page = open_report(local.fill().finished_run(g=Decimal("-1")))
    assert page.locator(".balance strong").all_inner_texts() == ["Nothing extra", "Nothing"]
    assert "Chosen g (off scale)" in page.inner_text(".legend")
    assert page.get_by_role("slider").input_value() == "0"
    assert "-1.000000 The chosen g" in readout(page)


def test_without_bands_it_says_so_and_marks_undecided_rows(local, open_report, monkeypatch):
    def one_undecided(*arguments):
        return sweep_interval(*arguments).assign(undecided=[0, 0, 0, 2])

    monkeypatch.setattr("refmatch.pipeline.quarterly.sweep_interval", one_undecided)
    run = local.fill(SETTINGS.replace("lotteries = 6", "lotteries = 0")).finished_run()
    page = open_report(run)
    assert "for this quarter's order alone" in page.inner_text("main")
    assert "other lotteries" not in page.content()
    assert "undecided" not in readout(page)
    page.get_by_role("slider").press("End")
    assert "These figures rest on 2 undecided questions." in readout(page)
    assert page.locator(".thresholds tbody th").last.inner_text() == "0.725000*"


def test_a_draft_says_how_to_confirm_it_and_a_run_says_who_did(local, open_report):
    local.fill(SETTINGS.replace("g = 0.5", "g = 0.7\nreview = true"))
    draft = local.finished_run()
    page, code = open_report(draft), draft.manifest.draft_code
    assert page.locator("h1").inner_text() == (
        "4 families would be placed, at a proposed threshold of 0.700."
    )
    assert "resume the run in the Prefect UI" in page.inner_text(".review")
    assert page.locator(".review code").last.inner_text() == (
        f"refmatch run WORKSPACE 2026Q3 --g G --reviewer NAME --draft {code} "
        "--rule priority --seed=test"
    )

    answer = Answer(g=Decimal("0.7"), reviewer="<i>The planner</i>", draft=code)
    page = open_report(local.finished_run(answer=answer))
    assert page.inner_text(".review") == f"<i>The planner</i> confirmed g = 0.7, from draft {code}."
    assert "proposed" not in page.content().lower()


@pytest.mark.parametrize(
    ("binary", "score", "before", "change"),
    [
        (True, "0.487900", "0.408100", "7.9 points higher"),
        (True, "0.408100", "0.408200", "under 0.1 points lower"),
        (False, "-0.000100", "0.250000", "0.251 lower"),
        (False, "0.250000", "0.250000", "the same"),
    ],
)
def test_a_change_is_that_between_the_scores_as_written(binary, score, before, change):
    assert Scale(binary, places=3).change(score, before) == change


def test_only_a_binary_outcome_is_shown_in_percent(local, open_report):
    store_model(local.storage, small_model())
    local.fill(MODEL_SETTINGS, scores=None, arrivals=ARRIVALS)
    page = open_report(local.finished_run(g=Decimal("0.12399")))
    assert "threshold of 12.3%" in page.locator("h1").inner_text()
    assert "Scores lean on pooled data at 1 location" in page.inner_text("h2 + ul")


def test_with_no_choices_there_is_no_trade_off(local, open_report):
    local.fill(SETTINGS + '[preferences]\nsource = "none"', preferences=None)
    page = open_report(local.finished_run())
    assert "there is no trade-off" in page.inner_text("main")
    assert "nan" not in page.inner_text("body").lower().split()
    assert page.locator("figure, input, script").count() == 0
    assert "script-src" not in page.content()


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
        ("case_id\n", "No family arrives this quarter."),
        ("case_id,tied_location\n7,West\n", "1 family is placed."),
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
    assert row(page, "2 to 6")[3:] == [
        "12",
        "0%",
        "0%",
        "0%",
        "0.500",
        *["17%"] * 3,
        "0.566",
        "0.900",
    ]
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
    assert row(page, "Chad") == ["Chad", "13", *["100%", "100%", "100%", "0.300"] * 2]
    assert row(page, "Peru")[-1] == "0.100"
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
    page = open_report(RunRecord(None, {"report.html": small_model().files["card.html"]}))
    assert page.locator("h2").all_inner_texts() == [
        *("The data", "The candidates", "Calibration", "By location", "By group", "Limits of use")
    ]
    text = page.inner_text("body")
    assert all(f"{error:#.5g}" in text for error in small_model().record.fit.errors.values())
    assert "script" not in page.content()
    assert "860 persons in 430 cases" in text
    assert row(page, "West")[:3] == ["West", "*", "60"]
