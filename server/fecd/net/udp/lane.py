"""A lane, by which the C passes a tunnel's clean packets from one port to another.

A packet that comes by itself finds the interpreter cold, and costs it several times what the system
calls do. So while a flow is steady, Python says what it expects next and where that goes. The C
passes on each batch that is wholly so, counts it, and notes it down. Any other batch comes to
Python as usual, which first closes the lane and catches up.

`native/udp/lane.c` reads these tuples by position.
"""

from collections.abc import Callable
from typing import NamedTuple

from fecd.net.udp.calls import Origin
from fecd.packets import Expectation

Attempt = tuple[int, bool] | OSError  # what one call to send gave, or raised


class Outlet(NamedTuple):
    """How a port sends: with one call of `send`, and with `resume` if that leaves anything."""

    send: Callable[[list[bytes], int, Origin, int, bool], tuple[int, bool]]
    destination: Origin
    segment: bool
    resume: Callable[[list[bytes], Origin, int, Attempt], object]


class Lane(NamedTuple):
    """For datagrams from `origin`, until a time. Each packet starts with `prefix`, which is not sent."""

    origin: Origin
    until: float
    prefix: bytes
    expectation: Expectation
    outlet: Outlet
