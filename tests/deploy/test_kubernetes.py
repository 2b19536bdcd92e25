"""The manifests: validated, and their pods run for real, each with only the secrets that it is given."""

import json
import shutil
import subprocess
from pathlib import Path

import kubernetes_validate
import pytest
import yaml

from firstmile.client import Client, Ride
from firstmile.geo import TOWN_HUB
from tests.brokers import PlainClient
from tests.databases import PostgreSQL
from tests.deploy.containers import Container, Host
from tests.support import ROOT, program

SCHEDULERS = ("scheduler-0.scheduler", "scheduler-1.scheduler")


@pytest.fixture(scope="module")
def resources():
    kubectl = Path(program("kubectl")).resolve()
    # Google's kubectl first asks the user's cluster for its version. The plain ones beside it do not.
    kubectl = max(kubectl.parent.glob("kubectl.1.*"), default=kubectl)
    built = subprocess.run([kubectl, "kustomize", ROOT / "deploy/kubernetes/two-zones"], capture_output=True, text=True)
    assert (built.returncode, built.stderr) == (0, "")
    return list(yaml.safe_load_all(built.stdout))


def workloads(resources):
    return [resource for resource in resources if resource["kind"] in ("Deployment", "StatefulSet")]


def test_every_resource_fits_the_schema(resources):
    assert {resource["metadata"]["namespace"] for resource in resources} == {"firstmile-north", "firstmile-south"}
    for resource in resources:
        kubernetes_validate.validate(resource, "1.33", strict=True)


def test_every_pod_has_probes_and_resources_and_is_not_root(resources):
    assert len(workloads(resources)) == 10
    for workload in workloads(resources):
        pod = workload["spec"]["template"]["spec"]
        [container] = pod["containers"]
        assert pod["securityContext"]["runAsNonRoot"]
        assert container.keys() >= {"livenessProbe", "readinessProbe"}
        assert container["resources"]["requests"].keys() == {"cpu", "memory"}


def test_every_service_leads_to_a_port_of_its_pods(resources):
    pods = [workload["spec"]["template"] for workload in workloads(resources)]
    for service in (resource["spec"] for resource in resources if resource["kind"] == "Service"):
        pod = next(pod for pod in pods if service["selector"].items() <= pod["metadata"]["labels"].items())
        assert service["ports"][0]["port"] in [port["containerPort"] for port in pod["spec"]["containers"][0]["ports"]]


class Namespace:
    """What the kubelet would make of one namespace's resources."""

    def __init__(self, resources, name, folder):
        own = [resource for resource in resources if resource["metadata"]["namespace"] == name]
        self.folder = folder
        self.maps = {resource["metadata"]["name"]: resource["data"] for resource in own if "data" in resource}
        self.pods = {}
        for workload in workloads(own):
            name, spec = workload["metadata"]["name"], workload["spec"]
            replicas = [f"{name}-{n}.{spec['serviceName']}" for n in range(spec.get("replicas", 0))]
            self.pods |= dict.fromkeys(replicas or [name], spec["template"]["spec"])

    def container(self, name, credentials, secrets):
        [spec] = self.pods[name]["containers"]
        container = Container(name, spec["command"])
        for source in spec.get("envFrom", ()):
            container.environment |= self.maps[source["configMapRef"]["name"]]
        for variable in spec.get("env", ()):
            secret = variable["valueFrom"]["secretKeyRef"]
            container.environment[variable["name"]] = secrets[secret["name"], secret["key"]]
        volumes = {volume["name"]: volume for volume in self.pods[name]["volumes"]}
        for mount in spec["volumeMounts"]:
            volume, folder = volumes.get(mount["name"], {}), self.folder / "volumes" / name / mount["name"]
            folder.mkdir(parents=True)
            for item in volume.get("secret", {}).get("items", ()):
                shutil.copy(credentials / item["key"], folder / item["path"])
            for file, text in self.maps[volume["configMap"]["name"]].items() if "configMap" in volume else ():
                (folder / file).write_text(text)
            (container.configs if "configMap" in volume else container.mounts)[mount["mountPath"]] = folder
        return container

    def probes_pass(self, host, name, ca):
        [spec] = self.pods[name]["containers"]
        ports = {port["name"]: port["containerPort"] for port in spec["ports"]}
        probes = [probe["httpGet"] for key, probe in spec.items() if key.endswith("Probe") and "httpGet" in probe]
        answers = (host.get(name, ports[p["port"]], p["path"], ca if "scheme" in p else None) for p in probes)
        return all(status == 200 for status, _ in answers)


def test_the_second_zone_runs_and_its_standby_takes_over(resources, tmp_path):
    south = Namespace(resources, "firstmile-south", tmp_path)
    credentials = tmp_path / "credentials"
    ca = credentials / "ca.pem"
    with PostgreSQL() as database, Host(tmp_path, south.pods) as host:
        password = make_credentials(host, tmp_path)
        secrets = {("database", "url"): database.new_database()}
        for name in south.pods:
            host.start(south.container(name, credentials, secrets))
        for name in south.pods:
            host.wait_for(lambda name=name: south.probes_pass(host, name, ca), f"the probes of {name}")

        ip, port = host.address("mosquitto", 8883).split(":")
        schedulers = [host.address(name, 7410) for name in SCHEDULERS]
        token = (credentials / "operator.token").read_text().strip()
        with (
            PlainClient((ip, int(port)), "bus-1", password, ca) as bus,
            Client(schedulers, host.address("notifier", 7412), token=token, ca=ca, timeout_s=120) as client,
        ):

            def bus_is_known():
                fix = {"time": client.zone().time.ToJsonString(), "lat": TOWN_HUB.lat, "lon": TOWN_HUB.lon}
                bus.publish("firstmile/v1/south/vehicles/bus-1/telemetry", json.dumps(fix))
                return list(client.vehicles())

            host.wait_for(bus_is_known, "the bus")
            assert client.book("first", (TOWN_HUB.lat + 0.005, TOWN_HUB.lon)).state == Ride.ASSIGNED
            [leader] = [name for name in SCHEDULERS if host.get(name, 9410, "/readyz")[0] == 200]
            host.kill(leader)

            assert client.ride("first").vehicle_id == "bus-1"
            client.cancel("first")
            assert [ride.state for ride in client.watch("first")][-1] == Ride.CANCELLED
            operator = {"Authorization": f"Bearer {token}"}
            host.wait_for(lambda: host.get("console", 8080, "/api/state", ca, operator)[0] == 200, "the live map")


def make_credentials(host, folder):
    """With the manual's own command. Returns the password of a bus."""
    shutil.copy(ROOT / "deploy/kubernetes/two-zones/south/firstmile.toml", folder)
    manual = (ROOT / "docs/deploy.md").read_text().replace("\\\n", "")
    [create] = [line for line in manual.splitlines() if line.startswith("firstmile access create")]
    made = host.run(Container("console", ["sh", "-c", f"{create} > /dev/null && firstmile access add bus-1"]))
    assert made.returncode == 0, made.stderr
    return made.stdout.strip()
