"""The public interface as lists with one fact a line, so that an addition leaves every older line standing."""

import importlib
import inspect
import json
import os
import pkgutil
import re
import subprocess
import sys

from prometheus_client.parser import text_string_to_metric_families

import firstmile.client as client
import firstmile.v1 as generated
from tests.release.commands import firstmile
from tests.release.recordings import leaves
from tests.release.zone import SERVICES, free_addresses

_TYPES = {str: "text", int: "number", float: "number", bool: "boolean", list: "list", dict: "object"}
_KEYED_BY_DATA = ("routes", "refusals")


def commands(*words):
    """Each command, flag and choice that `--help` lists."""
    name, page = " ".join(("firstmile", *words)), firstmile(*words, "--help")
    lines = {name}
    options, _, below = page.partition("\nOptions:\n")[2].partition("\nCommands:\n")
    for flags, value in re.findall(r"(?m)^  (-[\w-]+(?:, -[\w-]+)*)(?: (\S+))?", options):
        for flag in flags.split(", "):
            choices = value.strip("<>[]").split("|") if re.fullmatch(r"[<\[][a-z|]+\|[a-z]+[>\]]", value) else []
            lines |= {f"{name} {flag}{' VALUE' * bool(value)}", *(f"{name} {flag} {choice}" for choice in choices)}
    return lines.union(*(commands(*words, word) for word in re.findall(r"(?m)^  ([a-z][\w-]*)", below)))


def keys(name, value):
    """Each key of some JSON, and the type of its value unless that is null."""
    lines = set()
    for path, leaf in leaves(value):
        steps = [
            "[]" if isinstance(key, int) else ".*" if before in _KEYED_BY_DATA else f".{key}"
            for before, key in zip((None, *path), path, strict=False)
        ]
        lines |= {f"{name}: {''.join(steps[:end])}" for end, key in enumerate(path, 1) if isinstance(key, str)}
        if leaf not in (None, [], {}):
            lines.add(f"{name}: {''.join(steps)} is {_TYPES[type(leaf)]}")
    return lines


def json_of_calls(zone):
    """The commands that call a running zone. They leave its open rides as they were."""
    zone.bus("standing-by").fix(48.0, 11.014, heading_deg=270)  # at the stop, so that no limit on waits refuses
    lines = set()
    for line in (
        "ride show completed",
        "ride show assigned",
        "ride list --ended 20",
        "ride quote --from 48.0,11.014 --party 1 --arrive-by 23:00",
        "ride book --id extra --from 48.0,11.014",
        "ride cancel extra",
        "fleet list",
        "fleet plan",
        "fleet withdraw broken",
        "fleet reinstate broken",
        "access list",
    ):
        lines |= keys(" ".join(line.split()[:2]), json.loads(zone.run(*line.split(), "--json")))
    return lines


def json_of_files(zone, snapshot):
    """The commands that work on files alone."""
    day = ["simulate", "--config", "firstmile.toml", "--requests", "requests.csv", "--policy", "insertion"]
    lines = {
        "simulate": [*day, "--vehicles", "2"],
        "simulate, several fleets": [*day, "--vehicles", "1,2"],
        "solve": ["solve", snapshot, "--iterations", "1"],
        "learn": ["learn", "traces.csv"],
    }
    return set().union(*(keys(name, json.loads(zone.run(*line, "--json"))) for name, line in lines.items()))


def json_of_demo(folder):
    flags = "--map grid.osm --hub 48.0,11.0 --requests requests.csv --minutes 0.5 --vehicles 1 --speed 200 --json"
    line = [sys.executable, "-m", "firstmile", "demo", *flags.split()]
    done = subprocess.run(line, cwd=folder, env=os.environ | free_addresses(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    # At this speed a busy machine can lose the one ride, and with it the means.
    summary = {key: value or 0 if key.startswith("mean_") else value for key, value in json.loads(done.stdout).items()}
    return keys("demo", summary | {"refusals": {}})


def export_columns(zone):
    zone.run("simulate", "--config", "firstmile.toml", "--requests", "requests.csv", "--rides", "rides.csv")
    return (zone.folder / "rides.csv").read_text("utf-8-sig").splitlines()[0].split(",")


def metrics(zone):
    """Each metric with its type, and each value of each label: a histogram's bounds are among those."""
    lines = set()
    for service in SERVICES:
        for family in text_string_to_metric_families(zone.page(service, "/metrics")):
            for sample in family.samples:
                if sample.name.startswith("firstmile_") and not sample.name.endswith(("_created", "_sum", "_count")):
                    name = f"{service} {sample.name}"
                    lines |= {f"{name} is a {family.type}", *(f"{name} {k}={v}" for k, v in sample.labels.items())}
    return lines


def topics(bus, etas):
    """The topics that were used, and the keys of what the zone sent."""
    lines = {f"{topic} from the vehicle" for topic, _ in bus.sent}
    for topic, payload in (*bus.payloads(), *etas.payloads()):
        lines |= keys(re.sub("/rides/[^/]+/", "/rides/ID/", topic), payload)
    return lines


def python_names():
    lines = set()
    for name in client.__all__:
        value = getattr(client, name)
        lines.add(name)
        if hasattr(value, "DESCRIPTOR"):
            lines |= {f"{name}.{member}" for member in (*value.DESCRIPTOR.enum_values_by_name, "State")}
            continue
        lines |= _arguments(name, value)
        for member, method in inspect.getmembers(value, inspect.isroutine) if inspect.isclass(value) else ():
            if not hasattr(Exception, member) and re.fullmatch("[a-z].*|__a?(enter|exit)__", member):
                lines |= _arguments(f"{name}.{member}", method)
    for found in pkgutil.iter_modules(generated.__path__, "firstmile.v1."):
        names = vars(importlib.import_module(found.name))
        lines |= {f"{found.name}.{name}" for name in names if re.match("[A-Z][a-z]|add_", name)}
    return lines


def _arguments(name, function):
    lines = {f"{name} is {'async' if inspect.iscoroutinefunction(function) else 'callable'}"}
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "_")]
    for place, parameter in enumerate(parameters, 1):
        lines.add(f"{name} takes {parameter.name}")
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            lines.add(f"{name} takes {parameter.name} in place {place}")
        if parameter.default is not parameter.empty:
            lines.add(f"{name} takes {parameter.name}={parameter.default!r}")
    # A new argument without a default takes the first of these lines away.
    needed = sum(p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters)
    return lines | {f"{name} needs at most {count} arguments" for count in range(needed, len(parameters) + 1)}
