"""The schemes that are simulated by sending numbered packets through their real code."""

from typing import Any, Protocol

from fecd.packets import (
    RTP_NUMBERS,
    Receiver,
    RtpReceiver,
    RtpSender,
    Sender,
    parse_matrix,
    parse_window,
)


class SimulatedScheme(Protocol):
    """A sender and a receiver. `stretch` is the packets of one window or one matrix."""

    name: str
    stretch: int
    overhead: float

    @property
    def recovered(self) -> int:
        """The packets rebuilt so far."""

    def send(self, number: int) -> list[Any]:
        """The datagrams that follow from the packet with this number."""

    def receive(self, datagram: Any) -> list[bytes]:
        """The packets that it gives. Each ends with its number, in eight bytes."""


class SimulatedWindow(SimulatedScheme):
    """A sliding window, written as in 25%/64."""

    def __init__(self, text: str) -> None:
        self.overhead, self.stretch = parse_window(text)
        self.name = f"{100 * self.overhead:.6g}%/{self.stretch}"
        self._sender = Sender(overhead=self.overhead, window=self.stretch)
        self._receiver = Receiver()

    @property
    def recovered(self) -> int:
        return self._receiver.counts.recovered

    def send(self, number: int) -> list[bytes]:
        return self._sender.send(number.to_bytes(8))

    def receive(self, datagram: bytes) -> list[bytes]:
        return self._receiver.receive(datagram)


class SimulatedMatrix(SimulatedScheme):
    """SMPTE 2022-1, written as in 5x5. Media and parity share the one link."""

    def __init__(self, text: str) -> None:
        matrix = parse_matrix(text)
        self.name = str(matrix)
        self.stretch = matrix.packets
        self.overhead = matrix.overhead
        self._sender = RtpSender(text)
        self._receiver = RtpReceiver(hold=0)

    @property
    def recovered(self) -> int:
        return self._receiver.counts.recovered

    def send(self, number: int) -> list[tuple[int, bytes]]:
        packet = b"\x80\x21" + (number % RTP_NUMBERS).to_bytes(2) + bytes(8) + number.to_bytes(8)
        return [(0, packet), *self._sender.send(packet)]

    def receive(self, datagram: tuple[int, bytes]) -> list[bytes]:
        port, content = datagram
        take = self._receiver.receive_parity if port else self._receiver.receive
        return take([content], 0.0)


def simulated_scheme(text: str) -> SimulatedScheme | None:
    """The window or the matrix that this text names, or None if it looks like a group."""
    if "%" in text or "/" in text:
        return SimulatedWindow(text)
    if "x" in text.lower() or "×" in text:
        return SimulatedMatrix(text)
    return None
