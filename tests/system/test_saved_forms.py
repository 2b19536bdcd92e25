"""However a request file was saved, the simulation's result is the same."""

import json
import random

import pytest
from typer.testing import CliRunner

from firstmile.cli.app import build_app
from firstmile.roads.load import load_roads
from tests.files import forms


def simulate(requests):
    line = ["simulate", "--requests", str(requests), "--vehicles", "2", "--json"]
    return json.loads(CliRunner().invoke(build_app(), line, catch_exceptions=False).stdout)


@pytest.fixture(scope="module")
def rows():
    roads, rng = load_roads(None, None), random.Random(1)
    return forms.requests_at([roads.random_point(rng) for _ in range(4)])


@pytest.fixture(scope="module")
def clean(rows, tmp_path_factory):
    return simulate(forms.save("clean.csv", rows, tmp_path_factory.mktemp("clean")))


def test_the_result_depends_on_every_row(rows, clean, tmp_path):
    assert clean["requested"] == 4 and clean["completed"] > 1
    assert simulate(forms.save("clean.csv", rows[:-1], tmp_path)) != clean


@pytest.mark.parametrize("form", forms.FORMS)
def test_each_saved_form_gives_the_clean_result(form, rows, clean, tmp_path):
    assert simulate(forms.save(form, rows, tmp_path)) == clean
