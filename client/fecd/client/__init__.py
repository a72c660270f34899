"""The Python client of fecd. It needs only gRPC and protobuf."""

from fecd.client.async_client import AsyncClient
from fecd.client.async_streams import AsyncStream
from fecd.client.errors import (
    AuthenticationError,
    ConflictError,
    FecError,
    InvalidInputError,
    LimitError,
    OverloadedError,
    UnavailableError,
    UncorrectableError,
    UnknownCodeError,
)
from fecd.client.inputs import DecodeOptions, EncodeOptions, SetModel, SimulateOptions, SoftOptions
from fecd.client.results import (
    Analysis,
    BlockDetail,
    Code,
    Coset,
    DecodeResult,
    ErrorProbabilities,
    Estimate,
    Received,
    Recommendation,
    SimulationPoint,
)
from fecd.client.sync_client import Client
from fecd.client.sync_streams import Stream

__all__ = [
    "Analysis",
    "AsyncClient",
    "AsyncStream",
    "AuthenticationError",
    "BlockDetail",
    "Client",
    "Code",
    "ConflictError",
    "Coset",
    "DecodeOptions",
    "DecodeResult",
    "EncodeOptions",
    "ErrorProbabilities",
    "Estimate",
    "FecError",
    "InvalidInputError",
    "LimitError",
    "OverloadedError",
    "Received",
    "Recommendation",
    "SetModel",
    "SimulateOptions",
    "SimulationPoint",
    "SoftOptions",
    "Stream",
    "UnavailableError",
    "UncorrectableError",
    "UnknownCodeError",
]
