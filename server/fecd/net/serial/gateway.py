"""The serial gateway: its options, its threads, and its two queues."""

import asyncio
import contextlib
import logging
import math
import select
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from functools import partial
from os import PathLike, fspath
from typing import TYPE_CHECKING

from fecd.coding import BlockCode, CodingError
from fecd.coding.checks import BytesLike, check_range
from fecd.coding.codes import built_in_name
from fecd.coding.kernels import warn_if_slow
from fecd.framing import MAX_ADDRESS, MAX_PAYLOAD, BodyCoder, CarrierSense, Framer, check_message
from fecd.health import DEFAULT_LINE, Duties, read_expected
from fecd.net.listener import Running
from fecd.net.pacing import Pace, check_radio
from fecd.net.serial.closable_queue import ClosableQueue
from fecd.net.serial.counts import RECEIVED, TO_SEND, GatewayMetrics
from fecd.net.serial.diagnosis import Diagnosis
from fecd.net.serial.echoes import EchoRemover, EchoWarning
from fecd.net.serial.line_reader import LineReader
from fecd.net.serial.line_settings import LineSettings
from fecd.net.serial.port import SerialPort
from fecd.net.serial.receivers import LocalReceiver, RemoteReceiver
from fecd.net.serial.transmitter import Transmitter, assumed_radio
from fecd.net.virtual_port import VirtualPort
from fecd.stream import fetch_code
from fecd.values import LINK_NAME_RULE, Message, MessageCounts, is_link_name

if TYPE_CHECKING:
    from fecd.client import Client

_WAITING_TO_SEND = 1024
_WAITING_TO_BE_READ = 4096
_PTY_PAYLOAD_BYTES = 64  # what the C receiver takes by default, and little to lose at once
_POLL_SECONDS = 0.05
_CLOSING_SECONDS = 2.0
_STALL_SECONDS = 10.0  # beyond a message's own time, after which a radio is no longer waited for
_QUIET_BYTES = 4  # at a slow rate, no shorter pause counts as quiet
_GAP_SECONDS = 0.02  # before our turn on a half-duplex line; a USB adapter holds bytes for 16 ms

_log = logging.getLogger("fecd.serial")


class SerialGateway(Running):
    """Sends and receives messages on a serial `port`. The keywords are the flags of `fecd serial`.

    With a `client`, its server finds and counts the messages. `code_name` labels the metrics of a
    `code` that is not built in. `settle` is in seconds, and `dtr` is True or False. Any thread may
    call its methods, and iterating gives each message until it stops.

    Messages that wait get two seconds as it stops. But with `air_rate` or `rtscts`, a `with` block
    that ends without an error first waits for as long as the radio takes them, unless `linger` is False.

    If one of its own threads fails, it logs the error and stops. `receive` and `wait` then raise it.
    """

    _title = "serial"

    def __init__(
        self,
        port: str | PathLike[str],
        *,
        baud: int = 9600,
        code: str | BlockCode = "golay-24-12",
        code_name: str = "",
        interleave: int = 1,
        link: str = "",
        pty: str | PathLike[str] | None = None,
        quiet_ms: float = 250,
        client: "Client | None" = None,
        metrics: str = "off",
        expect: str | Iterable[str] = (),
        air_rate: float | None = None,
        air_buffer: int | None = None,
        echo: bool = False,
        rs485: bool = False,
        rtscts: bool = False,
        parity: str = "none",
        stop_bits: int = 1,
        dtr: bool = True,
        settle: float = 0,
        linger: bool = True,
    ) -> None:
        settings = LineSettings(
            baud=baud,
            parity=parity,
            stop_bits=stop_bits,
            rtscts=rtscts,
            rs485=rs485,
            echo=echo,
            dtr=dtr,
            settle=settle,
        )
        check_radio(air_rate, air_buffer)
        check_range("quiet_ms", quiet_ms, 1, 60_000, "ms")
        if link and not is_link_name(link):
            raise CodingError(f"the link is bad: {LINK_NAME_RULE}")
        label = code if isinstance(code, str) else code_name or "CODE"
        if client is not None:
            if not isinstance(code, str):
                raise CodingError("with a client, give the code's name or spec")
            code_name, code = fetch_code(client, code)
        coder = BodyCoder(code, interleave)

        self._line = link or DEFAULT_LINE
        self._duties = Duties(is_gateway=True, expected=_expected_links(self._line, expect))
        pace = Pace(baud, settings.bits_for_a_byte)
        self._code_name = code_name or built_in_name(coder.code) or ""
        self._framer = Framer(coder)
        self._metrics = GatewayMetrics()
        self._metrics.coding.expect(self._code_name)
        self._port = SerialPort(fspath(port), settings, self._metrics.port_up)
        self._pty = pty
        shortest_pause = _QUIET_BYTES * pace.byte_seconds
        self._echo_remover = EchoRemover(coder, self._metrics) if echo else None
        self._echo_warning = EchoWarning()
        self._outgoing: ClosableQueue[Message] = ClosableQueue(_WAITING_TO_SEND)
        self._incoming: ClosableQueue[Message] = ClosableQueue(_WAITING_TO_BE_READ)
        self._stopping = threading.Event()
        radio = None if air_rate is None else assumed_radio(air_rate, air_buffer)
        carrier = None
        if echo or rs485 or radio:
            carrier = CarrierSense(coder, max(_GAP_SECONDS, shortest_pause))
        self._transmitter = Transmitter(self._port, pace, radio, carrier, self._stopping)
        self._lingers = linger and (radio is not None or rtscts)
        self._messages_done = 0  # of those that were queued: written, or dropped
        self._failure: Exception | None = None
        self._receiver: LocalReceiver | RemoteReceiver
        if client is None:
            self._receiver = LocalReceiver(
                coder, self._code_name, link, self._metrics, self._deliver
            )
        else:
            deframe = partial(
                client.deframe,
                label,
                interleave=interleave,
                link=link,
                fingerprint=coder.code.fingerprint,
            )
            self._receiver = RemoteReceiver(deframe, self._metrics, self._relay, self._start_thread)
        self._reader = LineReader(
            self._port,
            self._receiver,
            quiet_seconds=max(quiet_ms / 1000, shortest_pause),
            diagnosis=Diagnosis(settings, label, interleave),
            echo_remover=self._echo_remover,
            carrier=carrier,
        )
        super().__init__(self._metrics.registry, metrics)

    @property
    def counts(self) -> MessageCounts:
        """What has been found on the line so far."""
        return self._receiver.counts

    @property
    def drops(self) -> dict[str, int]:
        """What the gateway itself has dropped, by cause."""
        return self._metrics.drops

    def send(self, payload: BytesLike, address: int = 0) -> bool:
        """Queues a message, and waits for room while the line is busy.

        False if it was dropped, as the queue is full and the port unplugged, or the gateway has stopped.
        """
        self._refuse_with_pty()
        message = Message(check_message(payload, address), address)
        while not self._outgoing.put(message, _POLL_SECONDS if self._port.is_open else 0):
            if self._outgoing.is_closed or not self._port.is_open:
                cause = "stopped" if self._outgoing.is_closed else "unplugged"
                self._metrics.dropped(cause, TO_SEND)
                return False
        return True

    def drain(self, timeout: float | None = None) -> bool:
        """Waits until the messages that are queued now have been written to the port.

        False if `timeout` seconds pass or the gateway stops first, or if one of them is dropped.
        """
        self._refuse_with_pty()
        unplugged = self.drops["unplugged"]
        is_done = self._wait_until_done(self._outgoing.total_put, timeout)
        return is_done and self.drops["unplugged"] == unplugged

    def receive(self, timeout: float | None = None) -> Message | None:
        """The next message. None if there is none within `timeout` seconds, or the gateway has stopped."""
        self._refuse_with_pty()
        message = self._incoming.take(timeout)
        if message is None and self._failure:
            raise self._failure
        return message

    def wait(self) -> None:
        """Blocks until the gateway stops. Raises the error that stopped it, if one did."""
        self._stopping.wait()
        if self._failure:
            raise self._failure

    def __iter__(self) -> Iterator[Message]:
        return iter(self.receive, None)

    def __exit__(self, *error: object) -> None:
        try:
            if not any(error):
                self._linger()
        finally:
            super().__exit__(*error)

    async def __aexit__(self, *error: object) -> None:
        try:
            if not any(error):
                await asyncio.to_thread(self._linger)
        finally:
            await super().__aexit__(*error)

    def note_bad_input(self) -> None:
        """Counts a message that the caller could not read from its own input."""
        self._metrics.dropped("bad_input", TO_SEND)

    def _wait_until_done(self, total: int, timeout: float | None) -> bool:
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while self._messages_done < total:
            left = deadline - time.monotonic()
            if left <= 0 or self._stopping.wait(min(left, _POLL_SECONDS)):
                return False
        return True

    def _linger(self) -> None:
        """Waits for the queued messages, for as long as a slow radio goes on taking them."""
        total = self._outgoing.total_put
        longest = self._framer.wire_size(MAX_PAYLOAD) * self._transmitter.byte_seconds
        while self._lingers and self._port.is_open and (done := self._messages_done) < total:
            was_settling = self._port.is_settling
            has_moved = self._wait_until_done(done + 1, longest + _STALL_SECONDS)
            if self._stopping.is_set() or not (has_moved or was_settling):
                return

    def _refuse_with_pty(self) -> None:
        if self._pty is not None:
            raise CodingError("with pty, the messages belong to the program on that port")

    def _relay(self, message: Message) -> None:
        """Delivers a message that the server found. It is counted here too, for this gateway's health."""
        self._metrics.relayed(self._line, message)
        self._deliver(message)

    def _deliver(self, message: Message) -> None:
        self._echo_warning.note_received(message, time.monotonic())
        if not self._incoming.put(message):
            self._metrics.dropped("overloaded", RECEIVED)

    @contextlib.asynccontextmanager
    async def _working(self) -> AsyncIterator[None]:
        warn_if_slow()
        with contextlib.ExitStack() as opened:
            await asyncio.to_thread(self._port.open)
            opened.callback(self._port.close)
            jobs: list[Callable[[], None]] = [self._send_queued, self._read_port]
            if self._pty is not None:
                pty = opened.enter_context(contextlib.closing(VirtualPort(self._pty)))
                jobs = [partial(self._send_from, pty), self._read_port, partial(self._pass_to, pty)]
            self._receiver.start()
            threads = [self._start_thread(job) for job in jobs]
            try:
                yield
            finally:
                await asyncio.to_thread(self._stop, threads)

    def _start_thread(self, job: Callable[[], None]) -> threading.Thread:
        def run() -> None:
            try:
                job()
            except Exception as error:
                self._fail(error)

        thread = threading.Thread(target=run, name="fecd serial", daemon=True)
        thread.start()
        return thread

    def _fail(self, error: Exception) -> None:
        """Stops it all, since half a gateway would lose messages in silence."""
        _log.error("a thread of the gateway failed; stopping", exc_info=error)
        self._failure = self._failure or error
        self._metrics.port_up.set_function(lambda: 0)  # so that its health is `failing`
        self._stopping.set()
        self._outgoing.close()
        self._incoming.close()

    def _stop(self, threads: list[threading.Thread]) -> None:
        sender = threads[0]
        self._outgoing.close()
        sender.join(_CLOSING_SECONDS)
        self._stopping.set()
        self._port.cancel_write()
        for thread in threads:
            thread.join()
        self._metrics.dropped("stopped", TO_SEND, len(self._outgoing))
        self._metrics.log_drops()

    def _read_port(self) -> None:
        try:
            self._reader.read_until(self._stopping)
        finally:
            self._receiver.close()
        self._incoming.close()

    def _send_queued(self) -> None:
        while self._transmitter.wait_for_port():
            message = self._outgoing.take()
            if message is None:
                return
            self._write(message)
            if not self._stopping.is_set():
                self._messages_done += 1

    def _send_from(self, pty: VirtualPort) -> None:
        """Sends what a program writes to the virtual port, as much in each message as has gathered."""
        while True:
            is_ready, _, _ = select.select([pty], [], [], _POLL_SECONDS)
            if not self._transmitter.wait_for_port():
                return
            payload = pty.read(_PTY_PAYLOAD_BYTES) if is_ready else b""
            if payload:
                self._write(Message(payload))
            elif self._outgoing.is_closed:
                return

    def _write(self, message: Message) -> None:
        wire = self._framer.send(message.payload, message.address)
        if self._transmitter.send(wire, partial(self._expect_echo, message, wire)):
            self._metrics.coding.encoded(self._code_name, 1, len(message.payload))
            self._metrics.bytes_sent.inc(len(wire))
            self._transmitter.wait_for_line()
        else:
            self._metrics.dropped("stopped" if self._stopping.is_set() else "unplugged", TO_SEND)
            self._stopping.wait(_POLL_SECONDS)  # for the reader to see it too

    def _expect_echo(self, message: Message, wire: bytes, sent_by: float) -> None:
        if self._echo_remover:
            self._echo_remover.expect(wire, sent_by)
        else:
            self._echo_warning.note_sent(message, sent_by)

    def _pass_to(self, pty: VirtualPort) -> None:
        for message in iter(self._incoming.take, None):
            rest = message.payload[pty.write(message.payload) :]
            while rest and not self._stopping.is_set():
                select.select([], [pty], [], _POLL_SECONDS)
                rest = rest[pty.write(rest) :]
            if rest:
                self._metrics.dropped("stopped", RECEIVED)


def _expected_links(line: str, entries: str | Iterable[str]) -> dict[str, float | None]:
    """The links to expect. A device may be named by its address alone."""
    expected = {}
    for name, every in read_expected(entries).items():
        address = name.removeprefix(f"{line}/")
        if address.isdigit() and int(address) <= MAX_ADDRESS:
            expected[f"{line}/{int(address)}"] = every
        elif name == line:
            expected[line] = every
        else:
            raise CodingError(
                f"cannot expect {name!r}: give a device's address, from 0 to {MAX_ADDRESS}, "
                f"or {line!r} for the whole line"
            )
    return expected
