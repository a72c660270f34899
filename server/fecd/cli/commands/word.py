from typing import Any

import click

from fecd.cli.connecting import connect, fetch_code
from fecd.cli.display import print_json, print_table
from fecd.cli.failures import DAMAGED, CommandError
from fecd.cli.options import json_option, mode_option, radius_option, server_options, shared
from fecd.client import BlockDetail
from fecd.coding import BlockCode, Codec
from fecd.coding.notation import bytes_to_text, read_bits, split_words, text_to_bytes


@click.group()
@json_option
@server_options
def word() -> None:
    """Encode or decode words written as bits.

    BITS is binary, with or without spaces, or hex that starts with 0x. It may hold several words in a row.
    """


@word.command()
@click.argument("code")
@click.argument("bits", nargs=-1, required=True)
@json_option
@server_options
def encode(code: str, bits: tuple[str, ...]) -> None:
    """Print the codeword of a message.

    \b
    fecd word encode hamming-7-4 1011
    fecd word encode golay-24-12 0xD78
    """
    with connect() as client:
        matrix = fetch_code(client, code)[1]
        message = read_bits(bits, matrix.message_bits, "message")
        if "?" in message:
            raise CommandError("a message cannot have erased bits; ? is for decoding")
        frame = client.encode(code, text_to_bytes(message), raw=True, bits=len(message), fingerprint=matrix.fingerprint)
    codewords = split_words(bytes_to_text(frame), matrix.block_bits)[: len(message) // matrix.message_bits]
    if shared("json"):
        print_json({"message": message, "codeword": "".join(codewords)})
    else:
        click.echo(" ".join(codewords))


@word.command()
@click.argument("code")
@click.argument("bits", nargs=-1, required=True)
@mode_option
@radius_option
@json_option
@server_options
@click.pass_context
def decode(context: click.Context, /, code: str, bits: tuple[str, ...], **decoding: Any) -> None:
    """Show a word's syndrome, errors, codeword and message. Positions count from 0 at the left.

    ? is an erased bit, which the syndrome takes as 0. With --json, each word gets a line.

    \b
    fecd word decode hamming-7-4 1011011
    fecd word decode hamming-7-4 '10?1?10'
    """
    with connect() as client:
        matrix = fetch_code(client, code)[1]
        received = read_bits(bits, matrix.block_bits, "word")
        result = client.decode(
            code,
            text_to_bytes(received.replace("?", "0")),
            erasures=text_to_bytes(received.replace("1", "0").replace("?", "1")),
            raw=True,
            bits=len(received) // matrix.block_bits * matrix.message_bits,
            details=True,
            fingerprint=matrix.fingerprint,
            **decoding,
        )
    blocks = zip(
        split_words(received, matrix.block_bits),
        split_words(bytes_to_text(result.best_effort), matrix.message_bits),
        result.details,
        strict=False,
    )
    for number, block in enumerate(blocks):
        facts = _explain(matrix, *block)
        if shared("json"):
            print_json(facts)
            continue
        facts["positions"] = ", ".join(map(str, facts["positions"])) or ("none" if facts["message"] else None)
        click.echo("\n" if number else "", nl=False)
        print_table(None, [(name.replace("positions", "error positions"), fact) for name, fact in facts.items()])
    context.exit(0 if result.ok else DAMAGED)


def _explain(code: BlockCode, received: str, message: str, detail: BlockDetail) -> dict[str, Any]:
    good = detail.status != "uncorrectable"
    codeword = bytes_to_text(Codec(code).encode(text_to_bytes(message), raw=True, bits=len(message)))
    return {
        "received": received,
        "status": detail.status,
        "syndrome": code.syndrome(int(received.replace("?", "0"), 2)),
        "positions": detail.positions,
        "codeword": codeword[: code.block_bits] if good else None,
        "message": message if good else None,
    }
