"""The streams of packets and datagrams. They have state, so once answered they cannot resume."""

from collections.abc import Mapping
from typing import Any

from fecd.client import answers, inputs
from fecd.client.errors import InvalidInputError, from_refusal
from fecd.client.exchange import Exchange
from fecd.client.inputs import as_bytes, as_count, as_numbers, as_text
from fecd.client.options import ProtectOptions, RecoverOptions
from fecd.client.outbox import FlushNow
from fecd.v1 import packets_pb2
from fecd.values import FecError, Flush, PacketCounts


class _PacketExchange(Exchange[bytes]):
    _item_name = "packet"

    def __init__(self, source: Any, opening: Any, options: Mapping[str, Any], allowed: Any) -> None:
        super().__init__(source)
        inputs.check_options(options, allowed)
        self._opening = opening
        for name, value in options.items():
            if value is None:
                continue
            if name == "code" and value == "":
                raise InvalidInputError("code is empty: name one, or leave it out")
            if name == "key":
                opening.envelope.key = as_bytes("key", value)
            elif name in ("code", "fingerprint"):
                setattr(opening.envelope, name, as_text(name, value))
            elif name == "overhead":
                [opening.overhead] = as_numbers(name, [value])
            elif name == "ordered":
                opening.ordered = bool(value)
            else:
                low = 0 if name == "parity" else 1
                setattr(opening, name, as_count(name, value, low))

    def prepare(self, item: Any) -> Any:
        data = as_bytes(self._item_name, item)
        inputs.check_size(len(data))
        return data

    def _request(self, *, opening: bool, **fields: Any) -> Any:
        request = type(self._opening)(**fields)
        if opening:
            request.MergeFrom(self._opening)
        return request


class ProtectExchange(_PacketExchange):
    """Packets in, datagrams out."""

    method = "Protect"

    def __init__(self, packets: Any, options: Mapping[str, Any]) -> None:
        super().__init__(packets, packets_pb2.ProtectRequest(), options, ProtectOptions)
        if self._opening.window and not self._opening.HasField("overhead"):
            raise InvalidInputError("window goes with overhead, which chooses the sliding window")

    def prepare(self, item: Any) -> Any:
        return FlushNow(item) if isinstance(item, Flush) else super().prepare(item)

    def request(self, first_id: int, items: list[Any], *, opening: bool) -> Any:
        flush = bool(items) and isinstance(items[0], FlushNow)
        return self._request(opening=opening, flush=flush, packets=() if flush else items)

    def receive(self, response: Any) -> list[bytes | FecError]:
        self.resumable = False
        if self._opening.HasField("overhead") and not response.sliding:
            raise _too_old("overhead")
        self.outbox.acknowledge(response.taken + response.flushed)
        if response.HasField("error"):
            return [from_refusal(response.error)]
        return list(response.datagrams)


def _too_old(option: str) -> FecError:
    return InvalidInputError(f"the server ignored {option}, which is newer than it is: upgrade it")


class RecoverExchange(_PacketExchange):
    """Datagrams in, packets out. `counts` are the receiver's, as of the last answer."""

    method = "Recover"
    _item_name = "datagram"

    def __init__(self, datagrams: Any, options: Mapping[str, Any]) -> None:
        super().__init__(datagrams, packets_pb2.RecoverRequest(), options, RecoverOptions)
        self.counts = PacketCounts()

    def request(self, first_id: int, items: list[Any], *, opening: bool) -> Any:
        return self._request(opening=opening, datagrams=items)

    def receive(self, response: Any) -> list[bytes | FecError]:
        self.resumable = False
        if self._opening.ordered and not response.ordered:
            raise _too_old("ordered")
        self.counts = answers.to_result(PacketCounts, response.counts)
        self.outbox.acknowledge(response.taken)
        return list(response.packets)
