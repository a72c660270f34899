"""Reads a gRPC call's token, and ends a call with a refusal."""

from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status

from fecd.hosting.refusals import Refusal


def authorization(context: Any) -> str:
    """The call's authorization header, or the empty string."""
    headers = dict(context.invocation_metadata() or ())
    return str(headers.get("authorization", ""))


async def abort(context: Any, refusal: Refusal) -> None:
    """Ends the call, by raising. The reason travels as an `ErrorInfo`."""
    code = grpc.StatusCode[refusal.status]
    if not refusal.reason:
        await context.abort(code, refusal.message)
    status = status_pb2.Status(code=code.value[0], message=refusal.message)
    status.details.add().Pack(error_details_pb2.ErrorInfo(reason=refusal.reason, domain="fecd"))
    await context.abort(code, refusal.message, rpc_status.to_status(status).trailing_metadata)
