"""What differs between Linux, macOS and Windows, for a process that listens.

`fecd.cli.system` has the same for files, pipes and the console.
"""

import asyncio
import contextlib
import os
import selectors
import signal
import socket
import struct
import sys
import tempfile
import threading
from collections.abc import Callable, Coroutine, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from fecd.hosting.errors import StartupError

if sys.platform == "win32":
    STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGBREAK)
    TERMINAL_ERRORS: tuple[type[Exception], ...] = ()
else:
    import fcntl
    import resource
    import termios
    import tty

    STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)
    TERMINAL_ERRORS = (termios.error,)

T = TypeVar("T")

IS_LINUX = sys.platform == "linux"
IS_WINDOWS = sys.platform == "win32"
HAS_RECVMSG = hasattr(socket.socket, "recvmsg")
IP_PKTINFO = getattr(socket, "IP_PKTINFO", 8)  # Python 3.11 does not name it; this is Linux's

_SIGNAL_CHECK_SECONDS = 0.1
_SELECT_SOCKETS = 512  # the most that one call of `select` takes on Windows
_SELECT_TURN_SECONDS = 0.001
_IP_MULTICAST_ALL = 49  # Linux
_SO_MEMINFO = 55  # Linux
_MEMINFO = struct.Struct("9I")  # the last figure is the datagrams that did not fit


# Event loops and signals


class _ManySocketsSelector(selectors.SelectSelector):
    """Watches any number of sockets, by giving them to `select` in batches."""

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if len(self.get_map()) <= _SELECT_SOCKETS:
            return super().select(timeout)
        keys = list(self.get_map().values())
        wait = _SELECT_TURN_SECONDS if timeout is None else min(timeout, _SELECT_TURN_SECONDS)
        ready = []
        for start in range(0, len(keys), _SELECT_SOCKETS):
            with selectors.SelectSelector() as batch:
                for key in keys[start : start + _SELECT_SOCKETS]:
                    batch.register(key.fd, key.events)
                found = batch.select(0 if start else wait)
            ready += [(self.get_key(key.fd), events) for key, events in found]
        return ready


def run_watching_sockets(work: Coroutine[Any, Any, T]) -> T:
    """As `asyncio.run`, on a loop that has `add_reader`. The usual one on Windows does not."""
    if not IS_WINDOWS:
        return asyncio.run(work)
    with asyncio.Runner(
        loop_factory=lambda: asyncio.SelectorEventLoop(_ManySocketsSelector())
    ) as runner:
        return runner.run(work)


def check_loop_watches_sockets() -> None:
    """Raises StartupError if the running loop has no `add_reader`."""
    if IS_WINDOWS and not isinstance(asyncio.get_running_loop(), asyncio.SelectorEventLoop):
        raise StartupError("on Windows, `async with` needs a SelectorEventLoop; or use `with`")


def call_on_signals(numbers: Iterable[int], callback: Callable[[], object]) -> None:
    """Has the running loop call `callback` at each of these signals."""
    loop = asyncio.get_running_loop()
    if not IS_WINDOWS:
        for number in numbers:
            loop.add_signal_handler(number, callback)
        return

    def handle(*_: object) -> None:
        if not loop.is_closed():
            loop.call_soon_threadsafe(callback)

    def keep_awake() -> None:  # since a signal does not end a wait for sockets there
        loop.call_later(_SIGNAL_CHECK_SECONDS, keep_awake)

    for number in numbers:
        signal.signal(number, handle)
    keep_awake()


def catch_hangup(handler: Callable[..., object]) -> None:
    """Calls `handler` at each SIGHUP. Windows has none."""
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, handler)


# Files


def allow_open_files(wanted: int) -> int:
    """Raises the limit on open files and sockets towards `wanted`, and returns what is allowed."""
    if sys.platform == "win32":
        return wanted
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    if 0 <= soft < allowed:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
        except (OSError, ValueError):  # macOS has a lower limit than it reports
            return soft
    return allowed


@contextlib.contextmanager
def secret_as_path(content: bytes) -> Iterator[str]:
    """A path that gives this content once. It is a pipe, to keep keys off the disk.

    On Windows it is a file in the user's own temporary folder, for the length of the block.
    """
    if IS_WINDOWS:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "secret")
            path.write_bytes(content)
            yield str(path)
        return
    reading, writing = os.pipe()

    def write() -> None:
        with contextlib.suppress(BrokenPipeError), open(writing, "wb") as pipe:
            pipe.write(content)

    threading.Thread(target=write, daemon=True).start()
    try:
        yield f"/dev/fd/{reading}"
    finally:
        os.close(reading)


# Sockets


def set_port_reuse(own: socket.socket, *, is_group: bool, is_shared: bool) -> None:
    """Lets a socket share its port with a multicast group's members, or with other workers."""
    # On TCP this allows a quick restart. Windows needs no such leave, and would let it take a port in use.
    restarts = own.type == socket.SOCK_STREAM and not IS_WINDOWS
    own.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, restarts or is_group)
    if sys.platform != "win32":
        own.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, is_shared)


def unix_socket() -> socket.socket:
    """A new Unix socket. Raises StartupError on Windows."""
    if sys.platform == "win32":
        raise StartupError("a unix: address needs Linux or macOS; give HOST:PORT")
    return socket.socket(socket.AF_UNIX)


def keep_alive(own: socket.socket, idle_seconds: int, probes: int) -> None:
    """Has a TCP connection fail if its peer answers none of `probes`, which are a second apart."""
    own.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
    options = {
        "TCP_KEEPIDLE": idle_seconds,
        "TCP_KEEPALIVE": idle_seconds,  # its name on macOS
        "TCP_KEEPINTVL": 1,
        "TCP_KEEPCNT": probes,
        # There are no probes while data is unacknowledged. Only Linux has this limit on that wait.
        "TCP_USER_TIMEOUT": 1000 * (idle_seconds + probes),
    }
    for name, value in options.items():
        if hasattr(socket, name):
            own.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def reset_on_close(own: socket.socket) -> None:
    """Has closing a TCP socket send a reset."""
    linger = struct.pack("HH" if IS_WINDOWS else "ii", 1, 0)
    own.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)


def has_unsent_bytes(own: socket.socket) -> bool:
    """Whether a TCP socket holds bytes that its peer has not acknowledged. Only Linux tells."""
    if sys.platform != "linux":
        return False
    return any(fcntl.ioctl(own, termios.TIOCOUTQ, bytes(4)))


def overflowed_datagrams(own: socket.socket) -> int | None:
    """How many have not fitted in a UDP socket's buffer, modulo 2**32. Only Linux tells."""
    if IS_LINUX:
        with contextlib.suppress(OSError, struct.error):
            figures = own.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
            return int(_MEMINFO.unpack(figures)[-1])
    return None


def note_called_addresses(own: socket.socket) -> None:
    """Has a socket that listens on every address tell which one each datagram was sent to."""
    if not HAS_RECVMSG:
        return
    if IS_LINUX or hasattr(socket, "IP_PKTINFO"):
        with contextlib.suppress(OSError):  # not every system allows it on an IPv6 socket
            own.setsockopt(socket.IPPROTO_IP, IP_PKTINFO, 1)
    if own.family == socket.AF_INET6 and hasattr(socket, "IPV6_RECVPKTINFO"):
        own.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)


def bind_to_group(own: socket.socket, where: tuple[Any, ...]) -> None:
    """Binds to a multicast address. Windows refuses that, and takes the port on every address."""
    own.bind(("", where[1]) if IS_WINDOWS else where)


def join_ipv4_group(own: socket.socket, group: bytes, interface: int) -> None:
    """Joins a group on the interface with this number. With 0, the routes choose."""
    own.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group + _ipv4_interface(interface))
    if interface and IS_LINUX:  # or it would also hear the interfaces that others have joined
        own.setsockopt(socket.IPPROTO_IP, _IP_MULTICAST_ALL, 0)


def send_ipv4_groups_by(own: socket.socket, interface: int) -> None:
    """Has what is sent to a group leave by the interface with this number."""
    no_group = bytes(4) if IS_LINUX else b""
    own.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, no_group + _ipv4_interface(interface))


def _ipv4_interface(number: int) -> bytes:
    """Linux takes no address and then the number. The others take the address 0.0.0.NUMBER."""
    return bytes(4) + struct.pack("i", number) if IS_LINUX else number.to_bytes(4)


# Terminals


def open_virtual_terminal() -> tuple[int, int, str]:
    """A raw pseudo-terminal: our side, which never blocks, the program's side, and its path."""
    if sys.platform == "win32":
        raise StartupError("a virtual port needs Linux or macOS")
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    return ours, theirs, os.ttyname(theirs)


def is_virtual_terminal(path: Path) -> bool:
    """Whether this is what Linux or macOS calls a pseudo-terminal."""
    return path.match("/dev/pts/*") or path.match("/dev/ttys[0-9]*")


def set_exclusive(terminal: int, is_exclusive: bool) -> None:
    """Has the system refuse to open a terminal again, for all but root. Windows always does."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            fcntl.ioctl(terminal, termios.TIOCEXCL if is_exclusive else termios.TIOCNXCL)


def uses_rtscts(terminal: int) -> bool:
    """Whether the program on a terminal has asked for flow control by RTS and CTS."""
    if sys.platform == "win32":
        return False
    _, _, control_flags, *_ = termios.tcgetattr(terminal)
    return bool(control_flags & termios.CRTSCTS)
