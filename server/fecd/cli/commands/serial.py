"""`fecd serial`."""

import asyncio
import contextlib
import logging
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

import click

from fecd.cli.connecting import connect, find_code
from fecd.cli.daemon_thread import on_daemon_thread, start_daemon_thread
from fecd.cli.files import Source
from fecd.cli.listening import metrics_option, naming_serial_flags, radio_options, run_until_stopped
from fecd.cli.message_lines import bounded_lines, read_message, write_message
from fecd.cli.options import interleave_option, refuse_given, server_options, shared
from fecd.cli.system import write_all
from fecd.cli.value_types import Count, Milliseconds, Seconds, one_of
from fecd.coding import CodingError
from fecd.net import PARITIES, SerialGateway
from fecd.values import mask_secrets

_OUTPUT = 1
_LAST_LINES_SECONDS = 2.0

_log = logging.getLogger("fecd.serial")


@click.command()
@click.argument("port")
@click.option("--baud", type=Count(), default=9600, metavar="RATE", help="The line's speed.")
@click.option("--parity", type=one_of(PARITIES), default="none", help="Each byte's parity bit.")
@click.option("--stop-bits", type=int, default=1, metavar="1|2", help="Each byte's stop bits.")
@click.option("--rtscts", is_flag=True, help="Send only while the device raises CTS.")
@click.option("--rs485", is_flag=True, help="Have the driver raise RTS while it sends.")
@click.option(
    "--echo", is_flag=True, help="The line gives back what is sent, as two-wire RS-485 does."
)
@radio_options(usual_buffer=64)
@click.option(
    "--dtr",
    type=one_of(["on", "off"]),
    default="on",
    help="The DTR wire, which resets an Arduino as it comes on.",
)
@click.option(
    "--settle",
    type=Seconds(),
    default=0,
    metavar="TIME",
    help="Send nothing for this long after the port opens, while the device starts.",
)
@click.option("--code", default="golay-24-12", metavar="CODE", help="Both ends must agree.")
@interleave_option
@click.option(
    "--pty",
    metavar="PATH",
    help="Make a virtual port here for a program, in place of the JSON lines.",
)
@click.option(
    "--exit-when-sent",
    is_flag=True,
    help="Exit once standard input has ended, and all of it has been sent.",
)
@click.option(
    "--quiet-ms",
    type=Milliseconds(),
    default=250,
    metavar="MS",
    help="After this silence, look for messages behind one that has not ended.",
)
@click.option(
    "--link",
    default="serial",
    metavar="NAME",
    help="The line's name in the counts. Each address is the link NAME/ADDRESS.",
)
@click.option(
    "--expect",
    multiple=True,
    metavar="NAME[=EVERY]",
    help="A device's address that must be heard, and how often: 7=30s. May be repeated.",
)
@metrics_option
@server_options
def serial(port: str, code: str, dtr: str, exit_when_sent: bool, **options: Any) -> None:
    """Send and receive messages on a serial PORT, until SIGTERM or Ctrl-C.

    PORT is a device, such as COM3, or a URL such as socket://HOST:PORT or rfc2217://HOST:PORT. Each message that
    arrives is a line of JSON on standard output, and each line of standard input is sent, such as
    {"address": 7, "payload": "01ff"}. With --server, that server finds and counts the messages.

    \b
    fecd serial /dev/ttyUSB0 --baud 9600 --link greenhouse
    fecd serial /dev/ttyUSB0 --pty /tmp/radio
    """
    if options["pty"]:
        refuse_given(["exit_when_sent"], "does not go with --pty")
    with contextlib.ExitStack() as opened:
        if shared("server"):
            options.update(code=code, client=opened.enter_context(connect()))
        else:
            options["code_name"], options["code"] = find_code(code)
        with naming_serial_flags():
            # It does not linger, since whoever sends a signal will not wait for long.
            gateway = SerialGateway(port, dtr=dtr == "on", linger=False, **options)
        lines = _JsonLines(gateway, exit_when_sent)
        opened.callback(lines.finish)
        meanwhile = partial(on_daemon_thread, gateway.wait) if options["pty"] else lines.carry
        run_until_stopped(gateway, "listening", meanwhile, port=mask_secrets(port), code=code)


class _JsonLines:
    """Joins a gateway to standard input and output. Either may block for good, so each has a thread."""

    def __init__(self, gateway: SerialGateway, exit_when_sent: bool) -> None:
        self._exit_when_sent = exit_when_sent
        self._gateway = gateway
        self._printing: list[Future[None]] = []

    async def carry(self) -> None:
        """Runs until the output or the gateway fails, and raises its error, or until all is sent."""
        self._printing.append(start_daemon_thread(self._print_all))
        printing = asyncio.wrap_future(self._printing[0])
        if self._exit_when_sent:
            sending = on_daemon_thread(self._send_and_drain)
            try:
                await next(iter(asyncio.as_completed([printing, sending])))
            finally:
                printing.cancel()  # its thread outlives the loop
        else:
            await asyncio.gather(printing, on_daemon_thread(self._send_all))

    def finish(self) -> None:
        """Waits a moment for the last messages to be printed."""
        wait(self._printing, _LAST_LINES_SECONDS)

    def _print_all(self) -> None:
        for message in self._gateway:
            write_all(_OUTPUT, write_message(message))

    def _send_and_drain(self) -> None:
        self._send_all()
        is_sent = self._gateway.drain()
        drops = self._gateway.drops
        if unsent := drops["unplugged"] + drops["bad_input"]:
            raise click.ClickException(f"{unsent} of the messages were not sent; the log says why")
        if not is_sent:
            self._gateway.wait()  # it has stopped early, and this raises the cause

    def _send_all(self) -> None:
        lines = bounded_lines(Source("-", announce=False).chunks())
        try:
            for number, line in enumerate(lines, 1):
                self._send(number, line)
        except OSError as error:  # as under nohup, where there is still a line to listen to
            if self._exit_when_sent:
                raise
            _log.warning("cannot read standard input; only receiving", extra={"cause": str(error)})

    def _send(self, number: int, line: bytes) -> None:
        try:
            if line.strip():
                message = read_message(line)
                self._gateway.send(message.payload, message.address)
        except CodingError as error:
            self._gateway.note_bad_input()
            _log.warning("skipped a line of input", extra={"line": number, "cause": str(error)})
