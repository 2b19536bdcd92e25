"""The scheduler's gRPC server: its services, and who may call each."""

from prometheus_client import CollectorRegistry

from firstmile.access.links import Role
from firstmile.rpc.metrics import RpcMetrics
from firstmile.rpc.server import RpcServer
from firstmile.scheduler.api.event_log import EventLogServicer
from firstmile.scheduler.api.fleet import FleetServicer
from firstmile.scheduler.api.gateways import GatewayServicer
from firstmile.scheduler.api.rides import RideServicer
from firstmile.settings.schema import Settings
from firstmile.v1 import event_log_service_pb2, fleet_service_pb2, ride_service_pb2
from firstmile.v1.event_log_service_pb2_grpc import add_EventLogServiceServicer_to_server
from firstmile.v1.fleet_service_pb2_grpc import add_FleetServiceServicer_to_server
from firstmile.v1.gateway_service_pb2_grpc import add_GatewayServiceServicer_to_server
from firstmile.v1.ride_service_pb2_grpc import add_RideServiceServicer_to_server

ROLES = {
    "firstmile.v1.RideService": (Role.BACKEND, Role.OPERATOR),
    "firstmile.v1.RideService/GetRide": (Role.BACKEND, Role.OPERATOR, Role.NOTIFIER),
    "firstmile.v1.RideService/ListRideVersions": (Role.BACKEND, Role.OPERATOR, Role.NOTIFIER),
    "firstmile.v1.FleetService": (Role.OPERATOR,),
    "firstmile.v1.FleetService/GetZone": tuple(Role),
    "firstmile.v1.GatewayService": (Role.GATEWAY,),
    "firstmile.v1.EventLogService": (Role.NOTIFIER,),
}
_UNARY_METHODS = [
    method.name
    for module in (ride_service_pb2, fleet_service_pb2, event_log_service_pb2)
    for service in module.DESCRIPTOR.services_by_name.values()
    for method in service.methods
    if not method.server_streaming
]


def build_server(
    settings: Settings,
    registry: CollectorRegistry,
    rides: RideServicer,
    fleet: FleetServicer,
    gateways: GatewayServicer,
    log: EventLogServicer,
) -> RpcServer:
    metrics = RpcMetrics(registry, settings.zone.id, _UNARY_METHODS)
    rpc = RpcServer(settings.scheduler.listen, settings.tls, settings.tokens, ROLES, [metrics])
    add_RideServiceServicer_to_server(rides, rpc.server)
    add_FleetServiceServicer_to_server(fleet, rpc.server)
    add_GatewayServiceServicer_to_server(gateways, rpc.server)
    add_EventLogServiceServicer_to_server(log, rpc.server)
    return rpc
