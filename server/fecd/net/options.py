"""Options that more than one listener takes."""

import socket

from fecd.coding import CodingError
from fecd.coding.checks import check_range, quoted
from fecd.coding.notation import parse_time
from fecd.hosting import StartupError, interface_number, is_multicast
from fecd.net.udp import Destination

_MAX_HOLD_MS = 60_000


def is_auto(value: object) -> bool:
    """Whether an option is the word auto, however it was typed."""
    return str(value).strip().lower() == "auto"


def read_hold(hold_ms: float | str) -> float | None:
    """The hold in seconds, or None for auto. Raises CodingError for anything else."""
    if is_auto(hold_ms):
        return None
    try:
        milliseconds = parse_time(hold_ms, "ms") if isinstance(hold_ms, str) else float(hold_ms)
    except (TypeError, ValueError):
        raise CodingError(
            f"hold_ms is auto or a number of milliseconds, not {quoted(hold_ms)}"
        ) from None
    check_range("hold_ms", milliseconds, 0, _MAX_HOLD_MS)
    return milliseconds / 1000


def check_interface(interface: str | None, bound: socket.socket, far: Destination) -> None:
    """Raises StartupError for a card that is not there, or that would have no effect."""
    if interface is None:
        return
    interface_number(interface)
    if not (is_multicast(bound.getsockname()[0]) or far.is_group or far.failure):
        raise StartupError("the interface is for multicast, and neither address is a group")
