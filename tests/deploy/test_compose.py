"""The compose file and the gateway's unit: validated, and their commands run together for real."""

import dataclasses
import json
import os
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import psutil
import psycopg
import pytest
import yaml

from firstmile.client import Client, Ride
from tests.databases import PostgreSQL
from tests.deploy.containers import Container, Host
from tests.support import ROOT, program

DEPLOY = ROOT / "deploy"
UNIT = DEPLOY / "systemd" / "firstmile-gateway.service"
PUBLIC_HOST = "buses.example.org"
SERVICES = ("scheduler", "gateway", "notifier")


def compose_config(**variables):
    compose = program("docker-compose", Path(sys.executable).parent)
    command = [compose, "-f", DEPLOY / "compose/compose.yaml", "--env-file", os.devnull, "--profile", "*"]
    environment = {"PATH": os.environ["PATH"], **variables}
    return subprocess.run([*command, "config", "--format", "json"], env=environment, capture_output=True, text=True)


@pytest.fixture(scope="module")
def services():
    result = compose_config(POSTGRES_PASSWORD="for-a-test", GRAFANA_PASSWORD="for-a-test", PUBLIC_HOST=PUBLIC_HOST)
    assert (result.returncode, result.stderr) == (0, "")
    return json.loads(result.stdout)["services"]


def container_of(name, services, folder):
    service = services[name]
    volumes = service["volumes"]
    return Container(
        name,
        [word.replace("$$", "$") for word in service["command"]],
        service.get("environment", {}),
        mounts={v["target"]: folder / "volumes" / v["source"] for v in volumes if v["type"] == "volume"},
        configs={v["target"]: Path(v["source"]) for v in volumes if v["type"] == "bind"},
        working_folder=service.get("working_dir", ""),
    )


def container_of_unit(folder, credentials):
    """What systemd would do with the unit, given the zone's credentials in /etc/firstmile/credentials."""
    lines = [line.split("=", 1) for line in UNIT.read_text().splitlines() if "=" in line]
    handed = folder / "handed"
    handed.mkdir()
    for name, source in (value.split(":") for key, value in lines if key == "LoadCredential"):
        shutil.copy(credentials / Path(source).relative_to("/etc/firstmile/credentials"), handed / name)
    return Container(
        "depot",
        shlex.split(dict(lines)["ExecStart"]),
        dict(value.replace("%d", str(handed)).split("=") for key, value in lines if key == "Environment"),
        mounts={"/opt/firstmile/bin": Path(sys.executable).parent},
        configs={"/etc/firstmile": UNIT.parent},
    )


def test_there_is_no_default_password():
    result = compose_config(GRAFANA_PASSWORD="for-a-test")
    assert result.returncode != 0
    assert "POSTGRES_PASSWORD" in result.stderr


def test_only_ports_with_tls_and_tokens_are_published_beyond_loopback(services):
    public = {name for name, service in services.items() for port in service.get("ports", ()) if "host_ip" not in port}
    assert public == {"mosquitto", "scheduler", "notifier"}


def test_grafana_is_given_the_dashboards_and_prometheus(services):
    mounted = {volume["target"]: Path(volume["source"]) for volume in services["grafana"]["volumes"]}
    provisioning = mounted["/etc/grafana/provisioning"]
    [provider] = yaml.safe_load((provisioning / "dashboards/firstmile.yml").read_text())["providers"]
    [source] = yaml.safe_load((provisioning / "datasources/prometheus.yml").read_text())["datasources"]
    assert len(list(mounted[provider["options"]["path"]].glob("*.json"))) == 3
    assert source["url"] == f"http://prometheus:{services['prometheus']['ports'][0]['target']}"


def test_systemd_accepts_the_unit(tmp_path):
    installed = tmp_path / UNIT.name
    installed.write_text(UNIT.read_text().replace("/opt/firstmile/bin", str(Path(sys.executable).parent)))
    result = subprocess.run([program("systemd-analyze"), "verify", installed], capture_output=True, text=True)
    assert result.returncode == 0
    assert UNIT.name not in result.stdout + result.stderr  # an unknown key is only a warning


def test_the_stack_books_simulated_riders_and_a_depot_joins_it(services, tmp_path):
    def container(name):
        return container_of(name, services, tmp_path)

    credentials = tmp_path / "volumes" / "credentials"
    with PostgreSQL() as database, Host(tmp_path, [*services, PUBLIC_HOST, "depot"]) as host:
        host.ips["postgres"] = host.ips["console"] = "127.0.0.1"
        host.ports["127.0.0.1", 5432] = database.port
        with psycopg.connect(database.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {services['postgres']['environment']['POSTGRES_USER']}")
        host.ips["mosquitto"] = host.ips["scheduler"] = host.ips[PUBLIC_HOST]  # as their published ports are

        for name in ("access", "access", "simulated-logins"):  # every `up` runs the first again
            assert (done := host.run(container(name))).returncode == 0, done.stderr
        for name in ("mosquitto", *SERVICES, "console"):
            host.start(container(name))
        host.start(container_of_unit(tmp_path, credentials))
        check_health_and_scraping(host, services, container)
        host.start(container("simulated-fleet"))

        ca, token = credentials / "ca.pem", (credentials / "operator.token").read_text().strip()
        addresses = host.address(PUBLIC_HOST, 7410), host.address("notifier", 7412)
        with Client(*addresses, token=token, ca=ca) as client:
            ride = host.wait_for(lambda: next(client.rides(open_only=True), None), "a simulated rider")
            assert next(client.watch(ride.ride_id)).state in (Ride.ASSIGNED, Ride.VEHICLE_ARRIVED, Ride.ON_BOARD)
        assert host.wait_for(lambda: host.get("console", 8080, "/api/state", ca)[0], "the console") == 401

        def live_state():
            status, text = host.get("console", 8080, "/api/state", ca, {"Authorization": f"Bearer {token}"})
            return status == 200 and text

        state = host.wait_for(live_state, "the live map")
        assert ride.vehicle_id in {vehicle["vehicle_id"] for vehicle in json.loads(state)["vehicles"]}
        check_depot(host)


def check_health_and_scraping(host, services, container):
    [job] = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())["scrape_configs"]
    targets = dict(target.split(":") for target in job["static_configs"][0]["targets"])
    for name in SERVICES:
        host.wait_for(lambda name=name: host.get(name, targets[name], "/readyz")[0] == 200, name)
        assert f'service="{name}"' in host.get(name, targets[name], "/metrics")[1]
        check = dataclasses.replace(container(name), command=services[name]["healthcheck"]["test"][1:])
        assert host.run(check).returncode == 0


def check_depot(host):
    port = tomllib.loads((UNIT.parent / "gateway.toml").read_text())["gateway"]["metrics"].split(":")[1]
    host.wait_for(lambda: host.get("depot", port, "/readyz")[0] == 200, "the depot's gateway")
    gateway = psutil.Process(host.processes["depot"].pid)
    assert gateway.memory_info().rss < 100e6
    loaded = " ".join(region.path for region in gateway.memory_maps())
    assert "cygrpc" in loaded
    assert not [library for library in ("numba", "llvmlite", "pyscipopt", "scipy") if library in loaded]
