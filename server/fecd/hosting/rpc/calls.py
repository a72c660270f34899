"""Reads a gRPC call's headers, and ends a call with a refusal."""

from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status

from fecd.hosting.refusals import Refusal


def headers_of(context: Any) -> dict[str, str]:
    """The call's headers, by their names in lower case."""
    return dict(context.invocation_metadata() or ())


async def abort(context: Any, refusal: Refusal) -> None:
    """Ends the call, by raising. The reason travels as an `ErrorInfo`."""
    code = grpc.StatusCode[refusal.status]
    if not refusal.reason:
        await context.abort(code, refusal.message)
    status = status_pb2.Status(code=code.value[0], message=refusal.message)
    status.details.add().Pack(error_details_pb2.ErrorInfo(reason=refusal.reason, domain="fecd"))
    await context.abort(code, refusal.message, rpc_status.to_status(status).trailing_metadata)
