"""The zone's map, a page at a time. Its messages are made once, when they are first asked for."""

import asyncio
from functools import cached_property

from firstmile.errors import InputError
from firstmile.roads.graph.roads import Roads
from firstmile.scheduler.api.requests import page_position, page_size, page_token
from firstmile.scheduler.messages import line_message, point_message
from firstmile.scheduler.pace import paced
from firstmile.v1 import fleet_service_pb2 as api


class MapPages:
    def __init__(self, roads: Roads) -> None:
        self._roads = roads

    async def streets(self, request: api.ListStreetsRequest) -> api.ListStreetsResponse:
        streets = await asyncio.shield(self._streets)
        page, token = _page(request, len(streets))
        return api.ListStreetsResponse(streets=streets[page], next_page_token=token)

    async def places(self, request: api.ListPlacesRequest) -> api.ListPlacesResponse:
        places = await asyncio.shield(self._places)
        page, token = _page(request, len(places))
        return api.ListPlacesResponse(places=places[page], next_page_token=token)

    @cached_property
    def _streets(self) -> asyncio.Task[list[api.Street]]:
        async def draw() -> list[api.Street]:
            return [
                api.Street(road_class=each.road_class, line=line_message(each.points), name=each.name)
                async for each in paced(await asyncio.to_thread(self._roads.streets))
            ]

        return asyncio.create_task(draw())

    @cached_property
    def _places(self) -> asyncio.Task[list[api.Place]]:
        async def collect() -> list[api.Place]:
            return [
                api.Place(name=name, street=street, house_number=number, position=point_message(point))
                async for name, street, number, point in paced(await asyncio.to_thread(self._roads.places))
            ]

        return asyncio.create_task(collect())


def _page(request: api.ListStreetsRequest | api.ListPlacesRequest, count: int) -> tuple[slice, str]:
    (first,) = page_position(request.page_token, int) or (0,)
    if first < 0:
        raise InputError("page_token is not one that this call returned")
    end = first + page_size(request.page_size, 5000, 5000)
    return slice(first, end), page_token(end) if end < count else ""
