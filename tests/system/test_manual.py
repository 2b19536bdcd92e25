"""The reference pages say what the code does."""

import re
import tomllib
from datetime import UTC, datetime
from functools import reduce

import pytest

from firstmile.files.requests import read_requests
from firstmile.files.times import parse_later_time
from firstmile.settings.schema import Settings
from firstmile.settings.sources import known_keys
from firstmile.settings.zone import zone_rules
from tests.support import ROOT
from tests.system.manual import examples, page

SETTINGS = re.findall(r"(?m)^\| (`.*?) \|(.*?)\|", page("settings.md"))


def test_every_setting_is_listed():
    keys = {key for key in known_keys(Settings) if key[0] != "trackers" or len(key) == 1}
    leaves = {".".join(key) for key in keys if not any(other[:-1] == key for other in keys)}
    assert {name for names, _ in SETTINGS for name in re.findall("`(.*?)`", names)} == leaves


def test_the_defaults_are_the_real_ones():
    defaults = {names.strip("`"): default.strip(" `") for names, default in SETTINGS if default.strip()}
    assert len(defaults) > 30
    for name, default in defaults.items():
        value = reduce(getattr, name.split("."), Settings())
        assert tomllib.loads(f"value = {default}")["value"] == (value.name if name == "data" else value), name


def test_the_example_of_settings(tmp_path):
    (path := tmp_path / "firstmile.toml").write_text(examples("settings.md", "toml")[0])
    assert Settings.read(path).zone.hub == (48.40894, 15.60488)


def test_the_example_of_a_table(tmp_path):
    (path := tmp_path / "requests.csv").write_text(examples("files.md", "csv")[0])
    first, second = read_requests(path)
    assert (first.party, first.arrive_by - first.time, second.party) == (2, 21 * 60 + 53, 1)


def test_the_example_of_hours_and_shifts(tmp_path):
    (path := tmp_path / "firstmile.toml").write_text(examples("ahead.md", "toml")[0])
    (tmp_path / "shifts.csv").write_text(examples("ahead.md", "csv")[0])
    rules = zone_rules(Settings.read(path))
    assert (rules.listed, len(rules.hours.periods), len(rules.shifts)) == (["bus-1", "bus-2"], 3, 3)


def test_the_spellings_of_a_time():
    first, *others = re.findall("`(.*?)`", re.search(r"\| Times \|.*", page("files.md"))[0])
    meant = datetime(2024, 3, 25, 8, 5, tzinfo=UTC).timestamp()
    assert {parse_later_time(text, meant, UTC) for text in others} == {meant}
    assert parse_later_time(first, meant, UTC) == meant - 3600


@pytest.mark.parametrize(
    "path", [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))], ids=lambda path: path.stem
)
def test_every_link_leads_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], target
