"""`fecd recommend`."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from fecd.channel import parse_channel
from fecd.cli.connecting import connect
from fecd.cli.display import print_json, print_table, progress_bar
from fecd.cli.failures import DAMAGED, CommandError
from fecd.cli.options import is_given, json_option, refuse_given, server_options, shared
from fecd.cli.spellings import model_argument
from fecd.cli.value_types import Chance, Count, Size
from fecd.packets import parse_matrix
from fecd.values import GroupRecommendation, Recommendation, WindowRecommendation

if TYPE_CHECKING:
    from fecd.client import Client

_MATRIX_DATAGRAMS = 500_000
_USUAL_MESSAGE_BYTES = 32
_USUAL_MESSAGE_LOSS = 0.01
_SCHEME_COLUMNS = ("overhead", "packet loss", "mean wait")


@click.command()
@model_argument()
@click.option(
    "--bit-error-rate",
    "--ber",
    type=Chance(),
    metavar="P",
    help="For codes: the link's bit error rate.",
)
@click.option(
    "--frame-size",
    type=Size(1),
    default=1024,
    metavar="BYTES",
    help="With --ber or a MODEL: the payload of each frame. With --baud its default is 32.",
)
@click.option(
    "--baud",
    type=Count(1),
    metavar="RATE",
    help="With --ber: rank codes for messages on a serial line of this speed.",
)
@click.option(
    "--loss",
    type=Chance(),
    metavar="P",
    help="For packet groups: the share of datagrams that the link loses.",
)
@click.option(
    "--burst",
    type=float,
    metavar="LENGTH",
    help="The mean length of a burst in bits, or with --loss of a run of losses.",
)
@click.option(
    "--max-group",
    type=click.IntRange(1),
    default=64,
    metavar="N",
    help="With --loss: the most datagrams in a group, and the most packets in a window.",
)
@click.option(
    "--depth",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="With --loss: the groups that are interleaved.",
)
@click.option("--sliding", is_flag=True, help="With --loss: only the sliding windows.")
@click.option(
    "--matrix",
    "matrices",
    multiple=True,
    metavar="LxD",
    help="With --loss: also simulate this SMPTE 2022-1 matrix, to compare. May be repeated.",
)
@click.option(
    "--target",
    type=Chance(),
    default=1e-6,
    metavar="P",
    help="The share of frames or packets that may be lost. With --baud or a MODEL its default is 1%.",
)
@json_option
@server_options
def recommend(
    model: str | None,
    bit_error_rate: float | None,
    frame_size: int,
    baud: int | None,
    loss: float | None,
    target: float,
    **groups: Any,
) -> None:
    """Rank the codes, or the packet schemes, that meet a loss target, least overhead first.

    Exits 1 if none does. For codes, the figures are exact with independent bit errors, checked
    frames and bounded decoding, and upper bounds with --burst or --baud. For groups they are exact
    under the loss model, and a sliding window's loss is an upper bound. The wait is how many
    packets follow a lost one before it is rebuilt.

    With a channel MODEL in place of --ber, it picks the depth of interleaving too. Where the model
    has no formula it is simulated, and each loss is the top of a 95% interval.

    \b
    fecd recommend --ber 1e-4 --frame-size 1500 --target 1e-9
    fecd recommend --ber 1e-3 --burst 12 --baud 9600 --frame-size 20
    fecd recommend 'rayleigh(esn0=15, doppler=0.002)' --frame-size 1000
    fecd recommend --loss 0.05 --target 1e-4
    """
    if [model, bit_error_rate, loss].count(None) != 2:
        raise click.UsageError(
            "give either --ber, for a link that flips bits, or --loss, for one that loses packets, "
            "or a channel MODEL."
        )

    if baud:
        frame_size = frame_size if is_given("frame_size") else _USUAL_MESSAGE_BYTES
    if baud or model is not None:
        target = target if is_given("target") else _USUAL_MESSAGE_LOSS
    if model is not None:
        parse_channel(model)  # so that a bad one is named as a model
        refuse_given(["burst"], "goes with --ber or --loss")
    if loss is None:
        refuse_given(groups.keys() - {"burst"}, "goes with --loss")
    else:
        refuse_given(["frame_size", "baud"], "goes with --ber")
    with connect() as client:
        if model is not None:
            _recommend_depths(
                partial(client.recommend, model, frame_size, baud=baud), target, is_measured=True
            )
        elif loss is None and (baud or groups["burst"] is not None):
            rank = partial(
                client.recommend, bit_error_rate or 0, frame_size, burst=groups["burst"], baud=baud
            )
            _recommend_depths(rank, target)
        elif loss is None:
            _recommend_codes(client, bit_error_rate or 0, frame_size, target)
        else:
            _recommend_schemes(client, loss, target, **groups)


def _recommend_codes(
    client: "Client", bit_error_rate: float, frame_size: int, target: float
) -> None:
    codes = client.recommend(bit_error_rate, frame_size, target)
    if shared("json"):
        print_json(codes)
    elif codes:
        rows = [
            (_with_equivalents(entry), entry.coded_size, f"{entry.overhead:.1%}", entry.frame_loss)
            for entry in codes
        ]
        print_table(["code", "coded size", "overhead", "frame loss"], rows)
    if not codes:
        raise CommandError(
            "no code meets the target; try shorter frames, or register a stronger code", DAMAGED
        )


def _recommend_depths(
    rank: Callable[[float], list[Recommendation]], target: float, *, is_measured: bool = False
) -> None:
    with progress_bar("weighing", None):
        choices = rank(target)
    if shared("json"):
        print_json(choices)
    elif choices:
        header = ["code", "interleave", "bytes", "overhead", "loss"]
        has_airtime = choices[0].airtime_seconds is not None
        print_table(
            [*header, "airtime"] if has_airtime else header, list(map(_row_with_depth, choices))
        )
    if not choices and is_measured:
        raise CommandError(
            "no code was seen to meet the target; try longer frames, which outlast more fades, "
            "or a higher --target",
            DAMAGED,
        )
    if not choices:
        best = rank(1.0)[-1]
        raise CommandError(
            f"no code meets the target; the best is {best.code} with --interleave {best.interleave}, "
            f"which loses at most {best.frame_loss:.2g}",
            DAMAGED,
        )


def _row_with_depth(entry: Recommendation) -> list[object]:
    row: list[object] = [
        _with_equivalents(entry),
        entry.interleave,
        entry.coded_size,
        f"{entry.overhead:.0%}",
        f"< {entry.frame_loss:.1e}",
    ]
    airtime = entry.airtime_seconds
    return row if airtime is None else [*row, f"{1000 * airtime:.1f} ms"]


def _with_equivalents(entry: Recommendation) -> str:
    if not entry.equivalents:
        return entry.code
    return f"{entry.code} and {len(entry.equivalents)} like it"


def _recommend_schemes(
    client: "Client",
    loss: float,
    target: float,
    sliding: bool,
    matrices: tuple[str, ...],
    **options: Any,
) -> None:
    if matrices and shared("json"):
        raise click.UsageError("for a matrix's figures as JSON, use fecd simulate --matrix.")
    matrix_rows = []
    if matrices:
        with progress_bar("simulating", None):
            matrix_rows = _simulate_matrices(client, matrices, loss, options["burst"], target)
    groups = [] if sliding else client.recommend_groups(loss, target, **options)
    windows = []
    # A server of release 1.1.0 gives no waits, and knows no windows.
    knows_windows = all(entry.mean_wait is not None for entry in groups)
    if sliding or knows_windows:
        windows = client.recommend_windows(
            loss, target, burst=options["burst"], max_window=options["max_group"]
        )
    if shared("json"):
        # Programs take each entry of the list for a group, so the windows go inside the entries.
        with_windows = [{**asdict(group), "windows": windows} for group in groups]
        print_json(windows if sliding else with_windows)
    else:
        _print_groups(groups)
        _print_windows(windows)
        if matrix_rows:
            header = ["matrix", *_SCHEME_COLUMNS, "meets the target"]
            print_table(header, matrix_rows, "SMPTE 2022-1, simulated")
    if not (windows if sliding else groups):
        kind = "sliding window" if sliding else "group"
        advice = (
            "--sliding gives the windows that do" if windows else "raise --max-group or --depth"
        )
        raise CommandError(f"no {kind} meets the target; {advice}", DAMAGED)


def _simulate_matrices(
    client: "Client", matrices: tuple[str, ...], loss: float, burst: float | None, target: float
) -> list[list[object]]:
    model = f"loss({loss})" if burst is None else f"loss({loss}, burst={burst})"
    rows: list[list[object]] = []
    for point in client.simulate_groups(matrices, model, max_datagrams=_MATRIX_DATAGRAMS, seed=0):
        if point.done:
            lost = point.packet_loss
            is_settled = not lost.low <= target < lost.high
            meets = lost.high <= target if is_settled else None
            figure = f"{lost.rate:.1e}" if lost.rate else f"< {lost.high:.1e}"
            overhead = f"{parse_matrix(point.group).overhead:.0%}"
            rows.append([point.group, overhead, figure, point.mean_wait, meets])
    return rows


def _print_groups(groups: list[GroupRecommendation]) -> None:
    rows = [
        (f"{each.data}+{each.parity}", f"{each.overhead:.1%}", each.packet_loss, each.mean_wait)
        for each in groups
    ]
    if rows:
        print_table(["group", *_SCHEME_COLUMNS], rows)


def _print_windows(windows: list[WindowRecommendation]) -> None:
    rows = [
        (each.window, f"{each.overhead:.0%}", f"< {each.packet_loss:.1e}", f"{each.mean_wait:.1f}")
        for each in windows
    ]
    if rows:
        print_table(["window", *_SCHEME_COLUMNS], rows, "sliding windows")
