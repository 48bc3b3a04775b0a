import re
from decimal import Decimal
from importlib.resources import files

import pytest

from refmatch.errors import InputError
from refmatch.settings import Options, parse_settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[treshold]\ng = 1", "Did you mean [threshold]?"),
        ("[threshold]\nshare_of_mx = 1", "Did you mean share_of_max under [threshold]?"),
        ('seed = "a"', "Did you mean seed under [lottery]?"),
        ("[threshold]\ng = 1\nshare_of_max = 1", "exactly one"),
        ("[threshold]\nshare_of_max = 97", "threshold.share_of_max"),
        ("[threshold]\ng = nan", "finite"),
        ("[threshold]\ng = true", "threshold.g"),
        ("[threshold]\ng = 0,5", "not valid TOML"),
        ('[capacity]\nunit = "people"', "'cases' or 'persons'"),
        ('[lottery]\nseed = ""', "lottery.seed"),
        ('[model]\nfeatures = ["employed"]', "cannot also be a feature"),
        ('[model]\nfeatures = ["age", "age"]', "must all differ"),
        ('[schedule]\ntimezone = "Chicago"', "write a time zone"),
        ("[model]\nworking_age = [64, 18]", "lower age first"),
        ("[sweep]\npoints = 1", "sweep.points"),
        ('[columns.arrivals]\nneeds = ["a", "b"]', "only the size of arrivals can be a list"),
        ("[columns.arrivals]\nsize = []", "in quotation marks"),
        ("[columns.arrivals]\nsize = 3", "in quotation marks"),
        ('[columns.arrivals]\nsize = ["a", "a"]', "repeats a header"),
        ("", "No threshold is set"),
    ],
)
def test_bad_settings_name_their_cause(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_settings(text.encode()).require_threshold()


def test_g_keeps_every_digit_that_was_written():
    settings = parse_settings(b"[threshold]\ng = 0.10000000000000000001")
    assert settings.threshold.g == Decimal("0.10000000000000000001")


def test_an_option_replaces_either_kind_of_threshold():
    settings = parse_settings(b"[threshold]\nshare_of_max = 0.9")
    threshold = Options(g=Decimal(0)).applied_to(settings).threshold
    assert (threshold.g, threshold.share_of_max) == (0, None)


def test_the_template_shows_the_true_defaults():
    template = files("refmatch.examples.starter").joinpath("refmatch.toml").read_text()
    uncommented = re.sub(r"(?m)^# (?!g =|seed =)(\w+ = )", r"\1", template)
    assert uncommented != template
    assert parse_settings(uncommented.encode()) == parse_settings(template.encode())
