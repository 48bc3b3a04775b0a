"""One file translates the forms and the explanations. Every translation here is synthetic."""

import pytest

from refmatch.outputs.languages.language import Language
from refmatch.outputs.languages.translations import read_translations
from tests.support.dialects import as_text
from tests.support.translations import translated
from tests.support.workspaces import QUARTER, SETTINGS, rows

PACED = SETTINGS.replace("g = 0.5", 'g = 0.5\nrule = "paced"')
# These are all the keys that the file had before it served explanations too.
EARLIER = {
    **dict.fromkeys(("title", "case", "optional", "repeated", "honest", "turns", "held"), "ع"),
    **dict.fromkeys(("deferred", "estimate", "unscored", "place", "order", "amount"), "ع"),
    **dict.fromkeys(("date", "synthetic", "outcome", "location: North"), "ع"),
    **{"choice": "ع {rank}", "how": "ع {most}", "chance": "ع {outcome}"},
}


def test_every_sentence_is_translated_and_every_value_isolated(cli, local, browser, tmp_path):
    words = translated(local.fill(), tmp_path, {"explain.placed": "ع <i>{location}</i>"})
    local.publish()
    page = browser.new_page()
    for command in (("case", local), ("explain", local, QUARTER)):
        out = tmp_path / f"{command[0]}.html"
        flags = ("--translations", words, "--language", "AR", "--out", out, "--json")
        reply = cli(*command, "007", *flags)
        assert "Warning" not in reply.err
        lines = [line for section in reply.json["text"] for line in section["lines"]]
        assert all(line.startswith("ع") for line in lines)
        english = cli(*command, "007", "--json").json
        assert {key for key in english if english[key] != reply.json[key]} == {"text", "language"}
        page.goto(out.as_uri())
        assert page.evaluate("[document.dir, document.documentElement.lang]") == ["rtl", "ar"]
        assert page.locator("p").all_inner_texts()[1:] == lines
        assert {"007", english["location"]} <= set(page.locator("bdi").all_inner_texts())
        assert page.locator("i, span[lang]").count() == 0


def test_a_blank_stays_in_english_and_a_wrong_value_or_language_is_refused(cli, local, tmp_path):
    words = translated(local.fill(), tmp_path, {"explain.placed": ""})
    local.publish()
    command, out = ("explain", local, QUARTER, "7"), tmp_path / "7.html"
    reply = cli(*command, "--translations", words, "--language", "ar", "--out", out)
    assert 'stays in English: "explain.placed".' in reply.err
    assert '<span lang="en" dir="ltr">Your family was placed in <bdi>' in out.read_text("utf-8")
    for flags, cause in {
        ("--translations", words, "--language", "so"): "no language with the code so",
        ("--translations", words): "needs --language too. Give one of: en, ar.",
        ("--language", "ar"): "Only English is built in",
    }.items():
        reply = cli(*command, *flags)
        assert (reply.code, cause in reply.err, reply.out) == (2, True, "")
    for wrong in ("ع", "ع {location} {rank}", "ع {location} {location.__class__}"):
        words.write_bytes(as_text([["key", "Arabic (ar)"], ["explain.placed", wrong]]))
        reply = cli(*command, "--translations", words, "--language", "ar")
        assert (reply.code, "Keep {location} as written" in reply.err) == (2, True)


def test_an_earlier_file_still_serves_and_gains_the_rows_that_it_lacks(cli, local, tmp_path):
    words = tmp_path / "words.csv"
    words.write_bytes(as_text([["key", "Arabic (ar)"], *EARLIER.items(), ["location: Gone", "غ"]]))
    reply = cli("forms", local.fill(), QUARTER, "--out", tmp_path / "a", "--translations", words)
    assert (reply.code, "Warning" in reply.err) == (0, False)
    fuller = rows((tmp_path / "a/translations-to-fill.csv").read_text("utf-8-sig"))
    filled = {row["key"]: row["Arabic (ar)"] for row in fuller}
    assert {key: text for key, text in filled.items() if text} == EARLIER | {"location: Gone": "غ"}
    assert "explain.placed" in filled

    # Its account of the turns is untrue of the paced rule, and so is not used there.
    local.fill(PACED)
    reply = cli("forms", local, QUARTER, "--out", tmp_path / "b", "--translations", words)
    assert '"turns_paced, held_paced"' in reply.err
    for name in ("sheets.html", "sheets-ar.html"):
        sheets = (tmp_path / "b" / name).read_text("utf-8")
        assert "released a little at each turn" in sheets
        assert "still lets the programme reach its goal" not in sheets


@pytest.mark.parametrize(
    "table",
    [
        [["KEY", "Dari (FA-AF)"], ["title", "ع"]],
        [["key", "Dari \uff08fa-AF\uff09"], ["title", "ع"]],
        [["Dari (fa-AF)", "key", "English (en)"], ["ع", "title"]],
    ],
)
def test_a_header_may_be_in_capitals_in_wide_brackets_or_in_any_order(tmp_path, table):
    (words := tmp_path / "words.csv").write_bytes(as_text(table))
    assert read_translations(words).languages[1] == Language(
        "Dari (fa-AF)", "fa-AF", {"title": "ع"}
    )


@pytest.mark.parametrize(
    ("code", "direction"),
    [("fa-AF", "rtl"), ("ku-Arab", "rtl"), ("rhg-Latn", "ltr"), ("so", "ltr")],
)
def test_the_script_decides_the_direction_and_else_the_language(code, direction):
    assert Language("", code, {}).direction == direction
