"""The proxy: its options, how it starts and stops, and `set_model`."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Generator
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from fecd.channel import Timeline, choose_seed, fit_losses, read_record, read_schedule
from fecd.coding import BlockCode, Codec, CodingError
from fecd.coding.checks import check_range
from fecd.coding.codes import built_in_name
from fecd.coding.kernels import warn_if_slow
from fecd.hosting import Secrets, StartupError, check_address, is_loopback, leads_to, split_address
from fecd.net.alarm import Alarm
from fecd.net.listener import Listener
from fecd.net.proxy.route import Route, directions_in
from fecd.net.proxy.serial_relay import SerialHardware, SerialRelay
from fecd.net.proxy.tcp_relay import TcpRelay
from fecd.net.proxy.udp_relay import UdpRelay
from fecd.values import ProxyCounts

if TYPE_CHECKING:
    from fecd.net.proxy.control import Control

T = TypeVar("T")
FilePath = str | PathLike[str]
_Relay = TcpRelay | UdpRelay | SerialRelay

_LARGEST_DATAGRAM = 65535

_log = logging.getLogger("fecd.proxy")


class _AlreadyDone:
    def __await__(self) -> Generator[None, None, None]:
        yield from ()


class Proxy(Listener):
    """Puts a service or a serial line behind a channel. The keywords are the flags of `fecd proxy`.

    `code_name` labels the metrics of a `code` that is not built in. `control` has its real port
    once the proxy has started. With `serial`, `ports` has the two paths.
    """

    _title = "proxy"

    def __init__(
        self,
        model: str = "bsc(0)",
        *,
        upstream: str | None = None,
        serial: tuple[FilePath, FilePath] | None = None,
        baud: int = 9600,
        air_rate: float | None = None,
        air_buffer: int | None = None,
        echo: bool = False,
        listen: str = "127.0.0.1:0",
        udp: bool = False,
        direction: str = "both",
        code: str | BlockCode | None = None,
        code_name: str = "",
        interleave: int = 1,
        frame_size: int = 1024,
        seed: int | None = None,
        metrics: str = "off",
        schedule: FilePath | None = None,
        loop: bool = False,
        from_first_connection: bool = False,
        trace: FilePath | None = None,
        trace_host: str | None = None,
        control: str | None = None,
        tokens: str | None = None,
        token_file: FilePath | None = None,
        tls_cert: FilePath | None = None,
        tls_key: FilePath | None = None,
        tls_client_ca: FilePath | None = None,
    ) -> None:
        self.ports = None if serial is None else _two_ports(serial)
        if serial is not None:
            self._hardware = SerialHardware(baud, air_rate, air_buffer, echo)
            _refuse_on_a_serial_line(
                upstream=upstream,
                udp=udp,
                code=code,
                trace=trace,
                from_first_connection=from_first_connection,
            )
        elif upstream is None:
            raise CodingError("a proxy needs an upstream, or two serial ports")
        elif echo or air_rate is not None or air_buffer is not None:
            raise CodingError("air_rate, air_buffer and echo need serial")
        else:
            split_address(upstream)
        check_range("frame_size", frame_size, 1, 1 << 16)
        codec = None if code is None else Codec(code)
        if codec:
            code_name = code_name or built_in_name(codec.code) or ""
            # Builds the tables, and meets any limit, before traffic does.
            largest = bytes(_LARGEST_DATAGRAM if udp else frame_size)
            codec.decode(codec.encode(largest, interleave=interleave), interleave=interleave)
        elif interleave > 1:
            raise CodingError("interleave needs a code")
        self.seed = choose_seed(seed)
        self.control = control
        self._route = route = Route(
            upstream or "", udp, self.seed, codec, code_name, interleave, frame_size
        )
        route.is_serial = serial is not None
        if trace is not None:
            _add_trace(route, trace, trace_host, direction)
        elif trace_host is not None:
            raise CodingError("trace_host needs a trace")
        route.change(model, direction)
        if codec:
            route.metrics.coding.expect(code_name)
        if loop and schedule is None:
            raise CodingError("loop needs a schedule")
        if from_first_connection and schedule is None:
            raise CodingError("from_first_connection needs a schedule")
        self._model = model
        self._direction = direction
        steps = () if schedule is None else read_schedule(schedule, route.check_step)
        self._timeline = Timeline(steps, loop=loop)
        if any(step.frames or step.ramp.moves for step in steps):
            route.timeline = self._timeline
        route.follows_schedule = bool(steps)
        route.waits_for_a_connection = from_first_connection
        self._control = self._make_control(
            tokens,
            token_file=token_file,
            tls_cert=tls_cert,
            tls_key=tls_key,
            tls_client_ca=tls_client_ca,
        )
        self._relay: _Relay | None = None
        self._event_loop: asyncio.AbstractEventLoop | None = None
        super().__init__(
            listen,
            socket.SOCK_DGRAM if udp else socket.SOCK_STREAM,
            route.metrics.registry,
            metrics,
        )

    def set_model(self, model: str, direction: str | None = None) -> Awaitable[None]:
        """Gives every connection this model before it returns, and ends any schedule.

        It may be awaited or not. `direction` is by default the proxy's own.
        """
        self._on_own_loop(partial(self._set_model, model, direction))
        return _AlreadyDone()

    @property
    def counts(self) -> ProxyCounts:
        """What it has carried, damaged and dropped so far."""
        return self._on_own_loop(self._route.metrics.counts)

    @property
    def addresses(self) -> dict[str, str]:
        own = super().addresses
        if self.ports:
            own = {"serial": " ".join(self.ports), "metrics": self.metrics}
        return own | ({"control": self.control} if self.control else {})

    def _make_control(self, tokens: str | None, **files: FilePath | None) -> "Control | None":
        if self.control is None:
            if tokens is not None or any(file is not None for file in files.values()):
                raise CodingError(
                    "tokens and TLS guard the control, so they need control; "
                    "traffic is never encrypted"
                )
            return None
        from fecd.net.proxy.control import Control  # gRPC is slow to import

        check_address(self.control)
        return Control(self._route, self._set_model, Secrets.open(tokens, **files))

    def _on_own_loop(self, work: Callable[[], T]) -> T:
        async def run() -> T:
            return work()

        with contextlib.suppress(RuntimeError):
            if asyncio.get_running_loop() is self._event_loop:
                return work()
        if self._event_loop is None:
            return work()
        return asyncio.run_coroutine_threadsafe(run(), self._event_loop).result()

    def _set_model(self, model: str, direction: str | None) -> None:
        route = self._route
        direction = direction or self._direction
        # A bad direction or model must raise while the schedule still runs.
        directions_in(direction)
        route.read(model)
        self._timeline.end()
        route.timeline = None
        route.stepped = ()
        route.follows_schedule = False
        route.step_counts_connections = False
        route.waits_for_a_connection = False
        route.change(model, direction)
        self._tell_relay()

    def _tell_relay(self) -> None:
        if self._relay:
            _log.info(
                "changed the model",
                extra={name: each.spec for name, each in self._route.settings.items()},
            )
            self._relay.follow_model()

    def _begin_step(self) -> bool:
        """Gives the route the present step, and says whether that changed a model.

        A direction that the step leaves out gets the proxy's own model.
        """
        route = self._route
        step = self._timeline.step
        route.step_counts_connections = bool(step and step.connections)
        route.stepped = directions_in(step.direction or self._direction) if step else ()
        models = dict.fromkeys(route.stepped, step.model if step else "")
        for name, setting in route.settings.items():
            cleared = "bsc(0)" if setting.spec else ""
            own = self._model if name in directions_in(self._direction) else cleared
            if name not in route.stepped and setting.spec != own.strip():
                models[name] = own
        for name, model in models.items():
            route.change(model, name, is_step=name in route.stepped)
        return bool(models)

    def _start_schedule(self) -> Alarm:
        """Starts the schedule, whose timer this returns."""
        route = self._route
        timeline = self._timeline
        loop = asyncio.get_running_loop()

        def end_step(now: float) -> None:
            timeline.advance()
            if self._begin_step():
                self._tell_relay()

        def note_connection() -> None:
            was_waiting = route.waits_for_a_connection
            route.waits_for_a_connection = False
            number = timeline.number
            timeline.count_connection(loop.time())
            if timeline.number != number and self._begin_step():
                self._tell_relay()
            alarm.check()
            if was_waiting and self._relay:  # the port may now close
                self._relay.follow_model()

        def note_frame() -> None:
            number = timeline.number
            timeline.count_frames(1, loop.time())
            if timeline.number != number:
                if self._begin_step():
                    # Not at once, since it could close the connection that is now sending.
                    loop.call_soon(self._tell_relay)
                alarm.check()

        alarm = Alarm(
            lambda: timeline.due, end_step, partial(route.metrics.tasks.report, "schedule")
        )
        route.on_connection = note_connection
        route.on_frame = note_frame
        if not route.waits_for_a_connection:
            timeline.start(loop.time())
        self._begin_step()
        alarm.check()
        return alarm

    @contextlib.asynccontextmanager
    async def _working(self) -> AsyncIterator[None]:
        if self.ports:
            work = self._relaying(partial(SerialRelay, self._route, self.ports, self._hardware))
        else:
            work = super()._working()
        async with work:
            yield

    @contextlib.asynccontextmanager
    async def _serving(self, bound: socket.socket) -> AsyncIterator[None]:
        route = self._route
        if route.codec:
            warn_if_slow()
        if leads_to(route.upstream, bound):
            raise StartupError(f"the proxy would forward to itself, at {self.address}")
        if not is_loopback(self.address):
            _log.warning(
                "listening beyond loopback: anyone can reach the upstream through this proxy"
            )
        over_udp = partial(UdpRelay, route, bound)
        over_tcp = partial(TcpRelay, route, bound, self.address)
        async with self._relaying(over_udp if route.udp else over_tcp):
            yield

    @contextlib.asynccontextmanager
    async def _relaying(self, make_relay: Callable[[], _Relay]) -> AsyncIterator[None]:
        async with contextlib.AsyncExitStack() as stack:
            if self._control and self.control:
                self.control = await stack.enter_async_context(self._control.serving(self.control))
            if self._route.follows_schedule:
                stack.callback(self._start_schedule().cancel)
            self._relay = make_relay()
            self._event_loop = asyncio.get_running_loop()
            try:
                yield
            finally:
                self._relay.close()
                self._relay = None
                self._event_loop = None


def _two_ports(paths: tuple[FilePath, FilePath]) -> tuple[str, str]:
    is_a_pair = not isinstance(paths, str) and len(paths) == 2
    if not is_a_pair or Path(paths[0]).absolute() == Path(paths[1]).absolute():
        raise CodingError("serial takes two different paths")
    return str(paths[0]), str(paths[1])


def _refuse_on_a_serial_line(**options: object) -> None:
    for name, value in options.items():
        if value:
            raise CodingError(f"{name} is for sockets, and does not go with serial")


def _add_trace(route: Route, path: FilePath, host: str | None, direction: str) -> None:
    """Replays a record in one direction only, since its losses are those of a round trip."""
    if not route.udp:
        raise CodingError("a trace makes no sense on TCP, which has no frames; give --udp")
    record = read_record(path, host)
    record.check_replayable()
    _log.info(f"the trace is {record.description}")
    for warning in fit_losses(record).warnings:
        _log.warning(warning)
    route.traces[directions_in(direction)[0]] = record
