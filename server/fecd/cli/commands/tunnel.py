"""`fecd tunnel`."""

from typing import Any

import click

from fecd.cli.listening import (
    address_option,
    code_arguments,
    hold_option,
    listen_option,
    metrics_option,
    multicast_options,
    run_until_stopped,
)
from fecd.cli.options import FILE_PATH, server_options
from fecd.cli.spellings import F
from fecd.cli.value_types import BitRate, Chance, Milliseconds, Seconds, Size
from fecd.net import Tunnel


def _end_options(command: F) -> F:
    options = [
        listen_option,
        click.option(
            "--overhead",
            metavar="SHARE|auto",
            help="Send this much parity, such as 25%, over a sliding window. With neither this "
            "nor --group, it starts with 10+4, and moves to auto if the other end can follow.",
        ),
        click.option(
            "--window",
            type=int,
            metavar="N",
            help="With --overhead: the packets that each parity datagram covers.  [default: 64]",
        ),
        click.option(
            "--group",
            metavar="D+P|auto",
            help="Or send P parity datagrams for each D packets.",
        ),
        click.option(
            "--depth",
            type=int,
            default=1,
            metavar="N",
            help="Interleave N groups, against runs of loss.",
        ),
        click.option(
            "--flush-ms",
            type=Milliseconds(),
            default=10,
            metavar="MS",
            help="The longest that a packet waits for its parity.",
        ),
        hold_option,
        click.option(
            "--deadline-ms",
            type=Milliseconds(),
            metavar="MS",
            help="With --overhead, at both ends: repair on request, and add no more delay than this.",
        ),
        click.option(
            "--max-rate",
            type=BitRate(),
            metavar="BITS_PER_SECOND",
            help="Send no more than this across the link. Parity is dropped before packets are.",
        ),
        click.option(
            "--target-loss",
            type=Chance(),
            default=1e-4,
            metavar="P",
            help="With auto: the share that may stay lost.",
        ),
        click.option(
            "--code", metavar="CODE", help="Also correct bit errors. Both ends must agree."
        ),
        click.option(
            "--key-file",
            type=FILE_PATH,
            help="Authenticate each datagram; it is not encrypted. Both ends must agree.",
        ),
        click.option(
            "--idle-seconds",
            type=Seconds(),
            default=60,
            metavar="SECONDS",
            help="Forget a sender after this silence.",
        ),
        click.option(
            "--max-senders",
            type=int,
            default=512,
            metavar="N",
            help="Past this many, forget the longest silent.",
        ),
        click.option(
            "--mtu",
            type=Size(),
            metavar="BYTES",
            help="Split packets to fit this MTU. It needs release 1.3.0 at the other end.  "
            "[default: 1500, once the other end shows that it joins them]",
        ),
        click.option(
            "--heartbeat",
            default="1s",
            metavar="TIME|off",
            help="How often the ends check the link, for their health. The slower end decides.",
        ),
        multicast_options,
        metrics_option,
        server_options,
    ]
    for option in reversed(options):
        command = option(command)
    return command


@click.group()
def tunnel() -> None:
    """Carry a UDP service across a lossy link, and rebuild what the link loses.

    Applications send to `in`. It protects their packets and sends them to `out`, which repairs them
    and passes them on in order. Replies come back the same way. Each end's --overhead or --group
    governs what that end sends.

    \b
    fecd tunnel out --listen 0.0.0.0:7000 --upstream 127.0.0.1:5001 --key-file key
    fecd tunnel in --listen 127.0.0.1:5001 --peer far.example:7000 --key-file key
    """


@tunnel.command("in")
@address_option("--peer", "The other end's --listen address.")
@_end_options
def in_(**options: Any) -> None:
    """The end that applications send to. It runs until SIGTERM or Ctrl-C."""
    _run("in", "peer", **options)


@tunnel.command()
@address_option("--upstream", "The service. All traffic goes there.")
@_end_options
def out(**options: Any) -> None:
    """The end beside the service. It runs until SIGTERM or Ctrl-C."""
    _run("out", "upstream", **options)


def _run(end: str, far: str, code: str | None, **options: Any) -> None:
    listener = Tunnel(end, **options, **code_arguments(code))
    facts: dict[str, Any] = {far: options[far]}
    if options["overhead"] is None:
        facts["group"] = options["group"] or "10+4"
    else:
        facts["overhead"] = options["overhead"]
    run_until_stopped(listener, "tunnelling", **facts)
