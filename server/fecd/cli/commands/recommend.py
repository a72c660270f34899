import click

from fecd.cli.connecting import connect
from fecd.cli.display import print_json, print_table
from fecd.cli.failures import DAMAGED, CommandError
from fecd.cli.options import json_option, server_options, shared


@click.command()
@click.option("--bit-error-rate", "--ber", type=float, required=True, metavar="P", help="The link's bit error rate.")
@click.option("--frame-size", type=click.IntRange(1), default=1024, metavar="BYTES", help="The payload of each frame.")
@click.option("--target", type=float, default=1e-6, metavar="P", help="The share of frames that may be lost.")
@json_option
@server_options
def recommend(bit_error_rate: float, frame_size: int, target: float) -> None:
    """Rank the codes that meet a frame-loss target, least overhead first. Exits 1 if none does.

    The figures are exact for independent bit errors, checked frames and bounded decoding.

    \b
    fecd recommend --ber 1e-4 --frame-size 1500 --target 1e-9
    """
    with connect() as client:
        ranking = client.recommend(bit_error_rate, frame_size, target)
    if shared("json"):
        print_json(ranking)
    elif ranking:
        rows = [(entry.code, entry.coded_size, f"{entry.overhead:.1%}", entry.frame_loss) for entry in ranking]
        print_table(["code", "coded size", "overhead", "frame loss"], rows)
    if not ranking:
        raise CommandError("no code meets the target; try shorter frames, or register a stronger code", DAMAGED)
