from firstmile.v1 import fleet_service_pb2 as api
from firstmile.v1.vehicle_pb2 import Vehicle
from tests.scheduler.harness import InThread, failure, settings_in, town
from tests.support import wait_for


def test_the_zone_and_all_its_streets(scheduler):
    zone = scheduler.fleet.GetZone(api.GetZoneRequest())
    assert (zone.zone_id, (zone.hub.lat, zone.hub.lon), zone.clock_speed) == ("town", town().hub.point, 1)
    assert [(charger.plugs, charger.plugs_held) for charger in zone.chargers] == [(2, 0)]

    first = scheduler.fleet.ListStreets(api.ListStreetsRequest(page_size=10))
    rest = scheduler.fleet.ListStreets(api.ListStreetsRequest(page_token=first.next_page_token))
    drawn = [list(zip(street.line.lats, street.line.lons, strict=True)) for street in (*first.streets, *rest.streets)]
    assert drawn == [list(street.points) for street in town().streets()]
    assert rest.next_page_token == ""


def test_vehicles_come_in_pages_with_paths_on_request(scheduler):
    scheduler.gateway(buses=["c", "a", "b"])
    busy = scheduler.book("r1").vehicle_id
    first = scheduler.fleet.ListVehicles(api.ListVehiclesRequest(page_size=2))
    rest = scheduler.fleet.ListVehicles(api.ListVehiclesRequest(page_size=2, page_token=first.next_page_token))
    assert [vehicle.vehicle_id for vehicle in (*first.vehicles, *rest.vehicles)] == ["a", "b", "c"]
    assert not rest.next_page_token and not any(vehicle.path.lats for vehicle in first.vehicles)

    everyone = scheduler.fleet.ListVehicles(api.ListVehiclesRequest(include_paths=True)).vehicles
    (serving,) = [vehicle for vehicle in everyone if vehicle.state == Vehicle.SERVING]
    assert serving.vehicle_id == busy and len(serving.path.lats) > 2
    assert scheduler.fleet.GetPlan(api.GetPlanRequest()).routes[busy].stops == serving.route.stops
    assert failure(scheduler.vehicle, "d")[0] == "NOT_FOUND"
    wait_for(lambda: scheduler.metric("vehicles", state="serving") == 1)
    wait_for(lambda: (scheduler.metric("seats"), scheduler.metric("rides", state="assigned")) == (30, 1))


def test_a_withdrawn_vehicle_hands_over_its_riders_and_stays_withdrawn(tmp_path):
    settings = settings_in(tmp_path)
    with InThread(settings) as scheduler:
        scheduler.gateway(buses=["a", "b"])
        first = scheduler.book("r1").vehicle_id
        name = f"vehicles/{first}"
        assert scheduler.fleet.WithdrawVehicle(api.WithdrawVehicleRequest(name=name)).state == Vehicle.OUT_OF_SERVICE
        assert {first, scheduler.ride("r1").vehicle_id} == {"a", "b"}
    with InThread(settings) as scheduler:
        assert scheduler.vehicle(first).withdrawn
        assert not scheduler.fleet.ReinstateVehicle(api.ReinstateVehicleRequest(name=name)).withdrawn
        assert failure(scheduler.fleet.ExportSnapshot, api.ExportSnapshotRequest())[0] == "NOT_FOUND"
