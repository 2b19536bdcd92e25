from contextlib import ExitStack

import pytest

from firstmile.mqtt.topics import Topics
from tests.brokers import BROKERS, Broker
from tests.services import local_settings
from tests.support import wait_for


@pytest.mark.parametrize("kind", BROKERS)
def test_over_a_thousand_routes_can_be_subscribed_to(kind, tmp_path):
    with Broker(kind, local_settings(tmp_path), tmp_path / "broker") as broker, ExitStack() as clients:
        for depot in range(17):  # the embedded broker allows one client 65 subscriptions
            routes = [Topics("town").route(f"bus-{depot}-{number}") for number in range(60)]
            client = clients.enter_context(broker.client())
            client.paho.subscribe([(route, 1) for route in routes[:-1]])
            client.subscribe(routes[-1])
        client.publish(routes[-1], {"version": 1}, qos=1)
        wait_for(lambda: client.heard(routes[-1]), what="the last vehicle's route")
