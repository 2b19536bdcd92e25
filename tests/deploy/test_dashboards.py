import json
import re

import pytest

from tests.deploy.grafana_schema import problems
from tools.generate_dashboards import FOLDER, dashboards

FILES = sorted(FOLDER.iterdir())
each_dashboard = pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)


def test_the_files_are_what_the_tool_writes():
    assert {file.name: file.read_text() for file in FILES} == dashboards()


@each_dashboard
def test_it_fits_grafanas_schema(file):
    assert problems(json.loads(file.read_text())) == []


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ('"colorMode"', '"colourMode"'),
        ('"background"', '"behind"'),
        ('"absolute"', '"exact"'),
        ('"h": 4', '"h": "4"'),
        ('"legendFormat"', '"legend"'),
        ('"dashed"', '"dotted"'),
    ],
)
def test_the_schema_check_finds_mistakes(right, wrong):
    assert problems(json.loads(FILES[0].read_text().replace(right, wrong)))


@each_dashboard
def test_every_panel_explains_itself_and_follows_the_zone(file):
    dashboard = json.loads(file.read_text())
    assert "zone" in [variable["name"] for variable in dashboard["templating"]["list"]]
    assert dashboard["panels"][0]["title"] == "Is it well?"
    for panel in (panel for panel in dashboard["panels"] if panel["type"] != "row"):
        defaults = panel["fieldConfig"]["defaults"]
        assert panel["description"] and defaults["unit"] and defaults["thresholds"]["steps"]
        for target in panel["targets"]:
            assert set(re.findall(r"firstmile_\w+(.{13})", target["expr"])) == {'{zone="$zone"'}
