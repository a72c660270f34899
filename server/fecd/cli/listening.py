"""What the commands that listen until they are stopped have in common."""

import asyncio
import contextlib
import logging
import re
from collections.abc import Awaitable, Callable, Iterator
from typing import Any

import click

from fecd.cli.connecting import find_code
from fecd.cli.spellings import F
from fecd.cli.value_types import BitRate, Size
from fecd.coding import CodingError
from fecd.hosting import configure_logging, split_address, system
from fecd.net import Running

_SERIAL_KEYWORD = re.compile(
    r"(?<!\S)(air_rate|air_buffer|stop_bits|quiet_ms|settle|rs485|rtscts|dtr)(?=[ ,]|$)"
)

_log = logging.getLogger("fecd")


def _check_address(
    context: click.Context, option: click.Parameter, address: str | None
) -> str | None:
    try:
        if address is not None and (option.name, address) != ("metrics", "off"):
            split_address(address)
    except ValueError as error:
        raise click.BadParameter(f"{error}.") from None
    return address


def address_option(
    name: str, text: str, default: str | None = None, *, required: bool = True
) -> Callable[[F], F]:
    """An option that takes HOST:PORT. One with a default is never required."""
    presence: dict[str, Any] = {"default": default} if default else {"required": required}
    return click.option(name, callback=_check_address, metavar="ADDRESS", help=text, **presence)


listen_option = address_option("--listen", "Port 0 takes a free one.", "127.0.0.1:0")
metrics_option = address_option(
    "--metrics", "Where to serve /metrics and the live view, or off.", "127.0.0.1:0"
)
hold_option = click.option(
    "--hold-ms",
    default="auto",
    metavar="auto|MS",
    help="The longest that packets wait behind a gap. With 0, they are passed on at once, "
    "in any order.",
)


def multicast_options(command: F) -> F:
    """The options for an address that is a multicast group."""
    ttl = click.option(
        "--multicast-ttl",
        type=int,
        default=1,
        metavar="N",
        help="The time to live of what is sent to a multicast group.",
    )
    interface = click.option(
        "--interface",
        metavar="NAME",
        help="The network interface for multicast, such as eth1. By default the routes choose.",
    )
    return ttl(interface(command))


def radio_options(usual_buffer: int) -> Callable[[F], F]:
    """The options for a radio that is slower than its serial port."""
    rate = click.option(
        "--air-rate",
        type=BitRate(),
        metavar="BITS",
        help="The speed on the air, in bits a second, of a radio that is slower than its port.",
    )
    buffer = click.option(
        "--air-buffer",
        type=Size(),
        metavar="BYTES",
        help=f"With --air-rate: what the radio can hold. By default {usual_buffer}.",
    )
    return lambda command: rate(buffer(command))


@contextlib.contextmanager
def naming_serial_flags() -> Iterator[None]:
    """Rewords an error about a serial line's options, with flags in place of Python's keywords."""
    try:
        yield
    except CodingError as error:
        text = _SERIAL_KEYWORD.sub(lambda found: "--" + found[0].replace("_", "-"), str(error))
        error.args = (text,)
        raise


def code_arguments(code: str | None) -> dict[str, Any]:
    """The coding is done here. A server is asked only what the code is."""
    if code is None:
        return {}
    return dict(zip(("code_name", "code"), find_code(code), strict=True))


def run_until_stopped(
    listener: Running,
    activity: str,
    meanwhile: Callable[[], Awaitable[object]] | None = None,
    **facts: object,
) -> None:
    """Logs where it listens, and serves until SIGTERM or Ctrl-C, or until `meanwhile` has ended."""

    async def run() -> None:
        stop = asyncio.Event()
        system.call_on_signals(system.STOP_SIGNALS, stop.set)
        async with listener:
            _log.info(activity, extra={**listener.addresses, **facts})
            waits = [stop.wait(), meanwhile()] if meanwhile else [stop.wait()]
            ended, _ = await asyncio.wait(
                map(asyncio.ensure_future, waits), return_when=asyncio.FIRST_COMPLETED
            )
            ended.pop().result()

    configure_logging()
    system.run_watching_sockets(run())
