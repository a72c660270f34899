"""The gRPC door to the service. It moves messages, and holds no logic of any call."""

from fecd.server.grpc.door import GrpcDoor
from fecd.server.grpc.standard_services import STORE_SERVICE, Health

__all__ = ["STORE_SERVICE", "GrpcDoor", "Health"]
