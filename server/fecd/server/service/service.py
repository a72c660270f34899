"""The service as a door sees it: its methods, and what every call must pass."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from fecd.hosting import Identity, Tokens
from fecd.server.service.audit import Author, logging_refusal
from fecd.server.service.caller import Caller
from fecd.server.service.capacity import Slots
from fecd.server.service.channels import ChannelCalls
from fecd.server.service.codes import MAX_WORDS_IN_A_REQUEST, CodeCalls
from fecd.server.service.field_count import check_field_count
from fecd.server.service.frames import FrameCalls
from fecd.server.service.messages import MessageCalls
from fecd.server.service.metrics import MethodCounts
from fecd.server.service.packets import PacketCalls
from fecd.server.service.registry_changes import ChangeCalls
from fecd.server.service.resources import Resources
from fecd.server.service.simulations import SimulationCalls
from fecd.v1 import service_pb2
from fecd.values import CodingError

SERVICE_NAME = service_pb2.DESCRIPTOR.services_by_name["FecService"].full_name
LARGE_BYTES = 1 << 20  # a message that is larger takes too long for one step of the event loop
_OTHER_FIELDS = 64
_ANYONE = Identity("", is_admin=True)  # on a server with no tokens
_ADMIN_METHODS = frozenset(
    [
        "RegisterCode",
        "DeleteCode",
        "DeleteCodeVersion",
        "SetCodeOwner",
        "BackupCodes",
        "RestoreCodes",
    ]
)


@dataclass(frozen=True)
class Method:
    """One call of the service.

    `run` takes the request, or an async iterator of them, and a `Caller`. It returns an awaitable
    response, or an async generator of them.
    """

    name: str
    run: Callable[[Any, Any], Any]
    request_type: Any
    streams_requests: bool
    streams_responses: bool
    counts: MethodCounts
    response_type: Any = None

    def parse(self, message: bytes) -> Any:
        """The request in these bytes. Raises CodingError if they are not one."""
        try:
            return self.request_type.FromString(message)
        except DecodeError:
            raise CodingError(
                f"the message is not a request of {self.name}: it does not parse as protobuf"
            ) from None


class Service:
    """One worker's service. Every door of that worker shares its limits and its counts."""

    def __init__(self, resources: Resources, tokens: Tokens) -> None:
        self.resources = resources
        self.tokens = tokens
        self.open_calls = Slots(resources.settings.max_streams, "open calls")
        handlers = _handlers(resources)
        described = service_pb2.DESCRIPTOR.services_by_name["FecService"].methods
        self.methods = {each.name: self._method(each, handlers[each.name]) for each in described}

    def admit(self, method: str, headers: Mapping[str, str], peer: Callable[[], str]) -> Identity:
        """Checks the caller's token, and says whose it is. Raises RefusalError if it is nobody's.

        A door does this before it reads the request, and then holds `open_calls` for the call.
        """
        if not self.tokens.required:
            return _ANYONE
        authorization = headers.get("authorization", "")
        if method not in _ADMIN_METHODS:
            return self.tokens.identify(authorization)
        with logging_refusal(Author("", peer()), method):
            return self.tokens.identify(authorization)

    async def parse_large(self, method: Method, message: bytes) -> Any:
        """The request in a message of over `LARGE_BYTES`, once there is room to work on it."""
        longest_list = max(self.resources.settings.max_frames_per_message, MAX_WORDS_IN_A_REQUEST)
        most_fields = 2 * longest_list + _OTHER_FIELDS  # frames and masks, or words and messages
        await self.resources.pools.parsing.run(partial(check_field_count, message, most_fields))
        await self.resources.budget.room()
        return method.parse(message)

    def _method(self, described: MethodDescriptor, run: Callable[[Any, Any], Any]) -> Method:
        streams_requests = described.client_streaming
        streams_responses = described.server_streaming
        return Method(
            name=described.name,
            run=_for_admins(described.name, run) if described.name in _ADMIN_METHODS else run,
            request_type=GetMessageClass(described.input_type),
            response_type=GetMessageClass(described.output_type),
            streams_requests=streams_requests,
            streams_responses=streams_responses,
            counts=self.resources.metrics.rpc.of(
                SERVICE_NAME, described.name, streams_requests, streams_responses
            ),
        )


def _for_admins(method: str, run: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Guards a handler. The role is checked once the request is read, so the log can name the code."""

    def run_if_admin(request: Any, caller: Caller) -> Any:
        with logging_refusal(caller.author(), method, getattr(request, "name", "")):
            caller.identity.require_admin(method)
        return run(request, caller)

    return run_if_admin


def _handlers(resources: Resources) -> dict[str, Callable[[Any, Any], Any]]:
    frames = FrameCalls(resources)
    packets = PacketCalls(resources)
    messages = MessageCalls(resources)
    codes = CodeCalls(resources)
    changes = ChangeCalls(resources)
    channels = ChannelCalls(resources)
    simulations = SimulationCalls(resources)
    return {
        "Encode": frames.encode,
        "Decode": frames.decode,
        "EncodeStream": frames.encode_stream,
        "DecodeStream": frames.decode_stream,
        "Protect": packets.protect,
        "Recover": packets.recover,
        "Frame": messages.frame,
        "Deframe": messages.deframe,
        "ExportCode": codes.export_code,
        "ListCodes": codes.list_codes,
        "GetCode": codes.get_code,
        "RegisterCode": changes.register_code,
        "DeleteCode": changes.delete_code,
        "DeleteCodeVersion": changes.delete_version,
        "SetCodeOwner": changes.set_owner,
        "BackupCodes": changes.backup,
        "RestoreCodes": changes.restore,
        "AnalyzeCode": codes.analyze_code,
        "IdentifyCode": codes.identify_code,
        "Transmit": channels.transmit,
        "Recommend": channels.recommend,
        "RecommendGroups": channels.recommend_groups,
        "RecommendWindows": channels.recommend_windows,
        "Simulate": simulations.simulate,
        "SimulateGroups": simulations.simulate_groups,
    }
