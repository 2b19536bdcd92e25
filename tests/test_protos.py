"""The check that CI runs on the protos can fail in each of its ways."""

import shutil

import pytest

from tests.support import ROOT
from tools import generate_protos


@pytest.fixture
def protos(tmp_path):
    return shutil.copytree(ROOT / "protos", tmp_path / "protos")


def test_a_renumbered_and_undocumented_field_is_stale_unclean_and_breaking(protos):
    point = protos / "firstmile/v1/point.proto"
    point.write_text(point.read_text().replace("double lon = 2;", "double lon = 3;\n  double height = 4;"))
    complaints = generate_protos.check(protos, ROOT / "services/firstmile/v1")
    assert "point_pb2.py is stale" in complaints
    assert 'Field "height" should have a non-empty comment' in complaints
    assert 'Previously present field "2" with name "lon"' in complaints
