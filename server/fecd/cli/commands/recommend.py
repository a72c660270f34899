"""`fecd recommend`."""

from collections.abc import Sequence
from typing import Any

import click

from fecd.cli.connecting import connect
from fecd.cli.display import print_json, print_table
from fecd.cli.failures import DAMAGED, CommandError
from fecd.cli.options import Chance, json_option, server_options, shared


@click.command()
@click.option(
    "--bit-error-rate",
    "--ber",
    type=Chance(),
    metavar="P",
    help="For codes: the link's bit error rate.",
)
@click.option(
    "--frame-size",
    type=click.IntRange(1),
    default=1024,
    metavar="BYTES",
    help="With --ber: the payload of each frame.",
)
@click.option(
    "--loss",
    type=Chance(),
    metavar="P",
    help="For packet groups: the share of datagrams that the link loses.",
)
@click.option(
    "--burst", type=float, metavar="LENGTH", help="With --loss: the mean length of a run of losses."
)
@click.option(
    "--max-group",
    type=click.IntRange(1),
    default=64,
    metavar="N",
    help="With --loss: the most datagrams in a group.",
)
@click.option(
    "--depth",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="With --loss: the groups that are interleaved.",
)
@click.option(
    "--target",
    type=Chance(),
    default=1e-6,
    metavar="P",
    help="The share of frames or packets that may be lost.",
)
@json_option
@server_options
@click.pass_context
def recommend(
    context: click.Context,
    /,
    bit_error_rate: float | None,
    frame_size: int,
    loss: float | None,
    target: float,
    **groups: Any,
) -> None:
    """Rank the codes, or the packet groups, that meet a loss target, least overhead first.

    Exits 1 if none does.

    The figures are exact: for codes, with independent bit errors, checked frames and bounded
    decoding; for groups, under the loss model.

    \b
    fecd recommend --ber 1e-4 --frame-size 1500 --target 1e-9
    fecd recommend --loss 0.05 --target 1e-4
    """
    if (bit_error_rate is None) == (loss is None):
        raise click.UsageError(
            "give either --ber, for a link that flips bits, or --loss, for one that loses packets."
        )
    for name in groups if loss is None else ["frame_size"]:
        if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            raise click.UsageError(
                f"--{name.replace('_', '-')} goes with {'--loss' if loss is None else '--ber'}."
            )
    with connect() as client:
        if loss is None:
            codes = client.recommend(bit_error_rate or 0, frame_size, target)
            rows = [
                (
                    entry.code + f" and {len(entry.equivalents)} like it" * bool(entry.equivalents),
                    entry.coded_size,
                    f"{entry.overhead:.1%}",
                    entry.frame_loss,
                )
                for entry in codes
            ]
            _print(
                codes,
                ["code", "coded size", "overhead", "frame loss"],
                rows,
                "no code meets the target; try shorter frames, or register a stronger code",
            )
        else:
            found = client.recommend_groups(loss, target, **groups)
            shapes = [
                (f"{entry.data}+{entry.parity}", f"{entry.overhead:.1%}", entry.packet_loss)
                for entry in found
            ]
            _print(
                found,
                ["group", "overhead", "packet loss"],
                shapes,
                "no group meets the target; raise --max-group or --depth",
            )


def _print(
    ranking: Sequence[object], header: list[str], rows: Sequence[Sequence[object]], failure: str
) -> None:
    if shared("json"):
        print_json(ranking)
    elif ranking:
        print_table(header, rows)
    if not ranking:
        raise CommandError(failure, DAMAGED)
