"""What differs between Linux, macOS and Windows, for sockets and ports."""

import contextlib
import socket
import sys

if sys.platform == "win32":
    TERMINAL_ERRORS: tuple[type[Exception], ...] = ()
else:
    import fcntl
    import termios

    TERMINAL_ERRORS = (termios.error,)

IS_WINDOWS = sys.platform == "win32"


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
