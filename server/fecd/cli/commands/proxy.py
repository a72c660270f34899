import asyncio
import logging
import signal
import socket

import click

from fecd.channel.chain import parse_channel
from fecd.channel.link import choose_seed
from fecd.cli.connecting import connect, fetch_code
from fecd.cli.failures import CommandError
from fecd.cli.options import MODELS_HELP, interleave_option, seed_option, server_options
from fecd.cli.relay import Route, TcpRelay, UdpRelay
from fecd.coding import Codec
from fecd.server.addresses import bind, is_loopback, split_address, with_port
from fecd.server.logs import configure_logging
from fecd.server.metrics_endpoint import metrics_endpoint

_LARGEST_DATAGRAM = 65535

_log = logging.getLogger("fecd.proxy")


def _check_address(context: click.Context, option: click.Parameter, address: str) -> str:
    try:
        if (option.name, address) != ("metrics", "off"):
            split_address(address)
    except ValueError as error:
        raise click.BadParameter(f"{error}.") from None
    return address


@click.command(epilog=MODELS_HELP)
@click.argument("model")
@click.option("--upstream", required=True, callback=_check_address, metavar="ADDRESS", help="Where all traffic goes.")
@click.option(
    "--listen", default="127.0.0.1:0", callback=_check_address, metavar="ADDRESS", help="Port 0 takes a free one."
)
@click.option("--udp", is_flag=True, help="Carry UDP, not TCP.")
@click.option(
    "--direction",
    type=click.Choice(["both", "upstream", "downstream"]),
    default="both",
    help="The traffic to damage: upstream is towards the service, and downstream back from it.",
)
@click.option("--code", metavar="CODE", help="Encode before the channel, and decode after it.")
@interleave_option
@click.option(
    "--frame-size", type=click.IntRange(1, 1 << 16), default=1024, metavar="BYTES", help="The most TCP data in a frame."
)
@seed_option
@click.option(
    "--metrics",
    default="127.0.0.1:0",
    callback=_check_address,
    metavar="ADDRESS",
    help="Where to serve /metrics, or off.",
)
@server_options
def proxy(
    model: str,
    upstream: str,
    listen: str,
    udp: bool,
    direction: str,
    code: str | None,
    interleave: int,
    frame_size: int,
    seed: int | None,
    metrics: str,
) -> None:
    """Put a service behind a channel MODEL, until SIGTERM or Ctrl-C.

    With --code, a frame beyond repair is dropped (UDP) or resets its connection (TCP). The coding is done
    here; a server is asked only what the code is.

    \b
    fecd proxy 'bsc(1e-4) + delay(20)' --listen 127.0.0.1:8001 --upstream 127.0.0.1:8000
    """
    channel, name, codec = parse_channel(model), "", None
    for fault in channel.frame_models:
        if not (udp or fault.keeps_byte_streams_whole):
            raise CommandError(f"{type(fault).__name__.lower()} makes no sense on TCP, which has no frames; give --udp")
    if code:
        with connect() as client:
            name, matrix = fetch_code(client, code)
        codec, channel = Codec(matrix), channel.carrying(matrix.k / matrix.n)
        # Builds the tables, and meets any limit, before traffic does.
        codec.decode(
            codec.encode(bytes(_LARGEST_DATAGRAM if udp else frame_size), interleave=interleave), interleave=interleave
        )
    elif interleave > 1:
        raise click.UsageError("--interleave needs --code.")
    configure_logging()
    if not is_loopback(listen):
        _log.warning("listening beyond loopback: anyone can reach the upstream through this proxy")
    route = Route(split_address(upstream), channel, direction, choose_seed(seed), codec, name, interleave, frame_size)
    with bind(listen, socket.SOCK_DGRAM if udp else socket.SOCK_STREAM) as bound:
        listen = with_port(listen, bound.getsockname()[1])
        if split_address(listen) == route.upstream:
            raise CommandError(f"the proxy would forward to itself, at {listen}")
        with metrics_endpoint(metrics, route.metrics.registry, lambda: True) as metrics:
            asyncio.run(
                _run(route, bound, {"listen": listen, "upstream": upstream, "metrics": metrics, "seed": route.seed})
            )


async def _run(route: Route, bound: socket.socket, facts: dict[str, object]) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    listener: asyncio.Server | asyncio.BaseTransport
    if bound.type == socket.SOCK_DGRAM:
        listener, _ = await loop.create_datagram_endpoint(lambda: UdpRelay(route), sock=bound)
    else:
        listener = await asyncio.start_server(TcpRelay(route).serve, sock=bound)
    _log.info("proxying", extra=facts)
    await stop.wait()
    listener.close()
