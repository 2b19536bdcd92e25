import re
import subprocess

import pytest
import yaml

from tests.support import ROOT, program

FOLDER = ROOT / "deploy" / "prometheus"
RULES = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"][0]["rules"]


@pytest.mark.parametrize("arguments", ["check config prometheus.yml", "test rules alerts.test.yml"])
def test_promtool_passes(arguments):
    result = subprocess.run([program("promtool"), *arguments.split()], cwd=FOLDER, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_every_alert_is_seen_both_quiet_and_firing():
    tests = yaml.safe_load((FOLDER / "alerts.test.yml").read_text())["tests"]
    seen = {(case["alertname"], bool(case["exp_alerts"])) for test in tests for case in test["alert_rule_test"]}
    assert seen == {(rule["alert"], firing) for rule in RULES for firing in (False, True)}


def test_every_alert_links_to_its_entry_in_the_runbook():
    entries = re.findall(r"(?m)^## (\w+)$", (ROOT / "docs/runbook.md").read_text())
    assert entries == [rule["alert"] for rule in RULES]
    assert [rule["annotations"]["runbook"] for rule in RULES] == [f"docs/runbook.md#{e.lower()}" for e in entries]
