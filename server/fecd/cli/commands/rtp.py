"""`fecd rtp`."""

from typing import Any

import click

from fecd.cli.listening import (
    address_option,
    hold_option,
    listen_option,
    metrics_option,
    multicast_options,
    run_until_stopped,
)
from fecd.net import Rtp


@click.group()
def rtp() -> None:
    """Protect or repair RTP with SMPTE 2022-1, the parity that broadcast equipment speaks.

    Media is on the port given, column parity on that port + 2, and row parity on + 4.

    \b
    fecd rtp protect --listen 127.0.0.1:5000 --to far.example:6000 --matrix 5x5
    fecd rtp repair --listen 0.0.0.0:6000 --to 127.0.0.1:7000 --strip
    """


@rtp.command()
@listen_option
@address_option("--to", "Where the media goes. Its parity goes to the ports 2 and 4 above.")
@click.option("--matrix", default="5x5", metavar="LxD", help="L columns by D rows.")
@click.option("--columns-only", is_flag=True, help="Send no parity for rows.")
@multicast_options
@metrics_option
def protect(**options: Any) -> None:
    """Forward RTP unchanged, and add parity. It runs until SIGTERM or Ctrl-C."""
    run_until_stopped(
        Rtp("protect", **options), "protecting", to=options["to"], matrix=options["matrix"]
    )


@rtp.command()
@listen_option
@address_option("--to", "Where the repaired media goes.")
@hold_option
@click.option(
    "--strip", is_flag=True, help="Take the RTP header off, for a player of plain MPEG-TS."
)
@multicast_options
@metrics_option
def repair(**options: Any) -> None:
    """Repair RTP from whatever parity comes, and forward it in order.

    It runs until SIGTERM or Ctrl-C.
    """
    run_until_stopped(Rtp("repair", **options), "repairing", to=options["to"])
