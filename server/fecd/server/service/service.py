"""The service as a door sees it: its methods, and what every call must pass."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from fecd.hosting import Tokens
from fecd.server.service.capacity import Slots
from fecd.server.service.channels import ChannelCalls
from fecd.server.service.codes import MAX_WORDS_IN_A_REQUEST, CodeCalls
from fecd.server.service.field_count import check_field_count
from fecd.server.service.frames import FrameCalls
from fecd.server.service.messages import MessageCalls
from fecd.server.service.metrics import MethodCounts
from fecd.server.service.packets import PacketCalls
from fecd.server.service.resources import Resources
from fecd.server.service.simulations import SimulationCalls
from fecd.v1 import service_pb2
from fecd.values import CodingError

SERVICE_NAME = service_pb2.DESCRIPTOR.services_by_name["FecService"].full_name
LARGE_BYTES = 1 << 20  # a message that is larger takes too long for one step of the event loop
_OTHER_FIELDS = 64
_ADMIN_METHODS = ("RegisterCode", "DeleteCode")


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
        self._open_calls = Slots(resources.settings.max_streams, "open calls")
        handlers = _handlers(resources)
        described = service_pb2.DESCRIPTOR.services_by_name["FecService"].methods
        self.methods = {each.name: self._method(each, handlers[each.name]) for each in described}

    def admit(self, method: str, headers: Mapping[str, str]) -> Slots:
        """Checks the caller's token, and returns the slot to enter for the length of the call.

        A door does both before it reads the request. Either may raise RefusalError.
        """
        if self.tokens.required:
            authorization = headers.get("authorization", "")
            self.tokens.authorize(authorization, method, needs_admin=method in _ADMIN_METHODS)
        return self._open_calls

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
            run=run,
            request_type=GetMessageClass(described.input_type),
            response_type=GetMessageClass(described.output_type),
            streams_requests=streams_requests,
            streams_responses=streams_responses,
            counts=self.resources.metrics.rpc.of(
                SERVICE_NAME, described.name, streams_requests, streams_responses
            ),
        )


def _handlers(resources: Resources) -> dict[str, Callable[[Any, Any], Any]]:
    frames = FrameCalls(resources)
    packets = PacketCalls(resources)
    messages = MessageCalls(resources)
    codes = CodeCalls(resources)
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
        "RegisterCode": codes.register_code,
        "DeleteCode": codes.delete_code,
        "AnalyzeCode": codes.analyze_code,
        "IdentifyCode": codes.identify_code,
        "Transmit": channels.transmit,
        "Recommend": channels.recommend,
        "RecommendGroups": channels.recommend_groups,
        "RecommendWindows": channels.recommend_windows,
        "Simulate": simulations.simulate,
        "SimulateGroups": simulations.simulate_groups,
    }
