"""Each open ride's ETA as a retained MQTT message, and each ride's end."""

import asyncio
from typing import NoReturn

import grpc

from firstmile.client import is_open
from firstmile.ids import is_id
from firstmile.mqtt.link import Login, Message, MqttLink, to_payload
from firstmile.mqtt.retained import RetainedTopics
from firstmile.mqtt.topics import Topics
from firstmile.notifier.feed import EventFeed
from firstmile.notifier.scheduler_client import SchedulerClient
from firstmile.v1.mqtt_pb2 import Eta
from firstmile.v1.ride_pb2 import Ride

_UPKEEP_S = 1
_MOST_SUSPECTS = 20_000


class EtaPublisher:
    """Only a ride's newest version is ever published, so versions do not go back, across restarts either."""

    def __init__(self, login: Login, client_id: str, topics: Topics, feed: EventFeed) -> None:
        self.broker = MqttLink(login, client_id, {topics.eta(): 0}, self._heard, self._broker_changed)
        self._topics = topics
        self._feed = feed
        self._retained = RetainedTopics(self.broker)
        self._suspects: set[str] = set()  # rides whose retained ETA may have outlived them
        self._missed_until: int | None = None  # ends before this place may be unpublished, from before we started

    def start_from(self, cursor: int) -> None:
        self._missed_until = cursor

    def doubt(self, ride_id: str) -> None:
        if len(self._suspects) < _MOST_SUSPECTS:
            self._suspects.add(ride_id)

    def publish(self, ride: Ride) -> None:
        eta = Eta(
            ride_id=ride.ride_id,
            version=ride.version,
            state=ride.state,
            reason=ride.reason,
            vehicle_id=ride.vehicle_id,
            pickup_eta=ride.estimated_pickup_time if ride.HasField("estimated_pickup_time") else None,
            hub_eta=ride.estimated_arrival_time if ride.HasField("estimated_arrival_time") else None,
        )
        self._retained.put(self._topics.eta(ride.ride_id), to_payload(eta), last=not is_open(ride))

    async def keep_up(self, scheduler: SchedulerClient) -> NoReturn:
        """Make up for what was missed, and note in the scheduler how far that is done."""
        saved = None
        while True:
            if self._missed_until is not None:
                await self._publish_missed_ends(scheduler, self._missed_until)
                self._missed_until = None
            if self._feed.cursor is not None:
                await self._clear_suspects(scheduler)
            cursor = self._feed.cursor
            if cursor not in (None, saved) and self._missed_until is None and not self._retained.has_endings:
                await scheduler.save_bookmark(cursor or 0)
                saved = cursor
            await asyncio.sleep(_UPKEEP_S)

    async def _publish_missed_ends(self, scheduler: SchedulerClient, until: int) -> None:
        cursor = await scheduler.bookmark()
        try:
            while cursor < until:
                page = await scheduler.page(cursor)
                for event in page.events:
                    if event.cursor <= until and not is_open(event.ride):
                        self.publish(event.ride)
                cursor = page.cursor
        except grpc.aio.AioRpcError as error:
            if error.code() is not grpc.StatusCode.OUT_OF_RANGE:  # pruned: too long ago for anyone to be waiting
                raise

    async def _clear_suspects(self, scheduler: SchedulerClient) -> None:
        for ride_id in list(self._suspects):
            if ride_id not in self._feed.open_rides:
                ride = await scheduler.ride(ride_id)
                if ride is None:
                    self._retained.put(self._topics.eta(ride_id), b"", last=True)
                elif not is_open(ride):
                    self.publish(ride)
            self._suspects.discard(ride_id)

    def _heard(self, message: Message) -> None:
        """A broker that was killed may come back with ETAs that we had cleared."""
        if message.retained and message.payload and is_id(ride_id := message.topic.split("/")[-2]):
            self.doubt(ride_id)

    def _broker_changed(self, connected: bool) -> None:
        if connected:
            self._retained.repeat_all()
