import re
from typing import Any

import click

from fecd.cli.connecting import connect, fetch_code
from fecd.cli.display import print_json, print_table
from fecd.cli.failures import DAMAGED, CommandError
from fecd.cli.options import json_option, mode_option, radius_option, server_options, shared
from fecd.client import BlockDetail
from fecd.coding import LinearCode, gf2
from fecd.coding.analysis import syndrome
from fecd.coding.errors import quoted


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
        message = _read_bits(bits, matrix.k, "message")
        if "?" in message:
            raise CommandError("a message cannot have erased bits; ? is for decoding")
        frame = client.encode(code, _pack(message), raw=True, bits=len(message), fingerprint=matrix.fingerprint)
    codewords = _words(_unpack(frame), matrix.n)[: len(message) // matrix.k]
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
        received = _read_bits(bits, matrix.n, "word")
        result = client.decode(
            code,
            _pack(received.replace("?", "0")),
            erasures=_pack(received.replace("1", "0").replace("?", "1")),
            raw=True,
            bits=len(received) // matrix.n * matrix.k,
            details=True,
            fingerprint=matrix.fingerprint,
            **decoding,
        )
    blocks = zip(
        _words(received, matrix.n), _words(_unpack(result.best_effort), matrix.k), result.details, strict=False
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


def _explain(code: LinearCode, received: str, message: str, detail: BlockDetail) -> dict[str, Any]:
    good = detail.status != "uncorrectable"
    codeword = gf2.combine(int(message, 2), code.generator_rows) ^ code.offset_row
    return {
        "received": received,
        "status": detail.status,
        "syndrome": syndrome(code, int(received.replace("?", "0"), 2) ^ code.offset_row),
        "positions": detail.positions,
        "codeword": gf2.to_text(codeword, code.n) if good else None,
        "message": message if good else None,
    }


def _read_bits(parts: tuple[str, ...], width: int, what: str) -> str:
    text = re.sub(r"[\s,_\[\]]", "", "".join(parts)).lower()
    if re.fullmatch(r"(0b)?[01?]+", text):
        bits = text.removeprefix("0b")
    elif re.fullmatch(r"(0x[0-9a-f]+)+", text):
        bits = "".join(_from_hex(digits, width) for digits in text.split("0x")[1:])
    else:
        raise CommandError(f"{quoted(' '.join(parts))} is neither bits, such as 1011, nor hex, such as 0xB")
    if len(bits) % width:
        raise CommandError(f"a {what} of this code has {width} bits, but {len(bits)} were given")
    return bits


def _from_hex(digits: str, width: int) -> str:
    """A number that fits one word is that word, whatever its leading zeros. Longer, each digit is four bits."""
    value = int(digits, 16)
    return f"{value:0{width if 4 * len(digits) < width + 4 else 4 * len(digits)}b}"


def _words(bits: str, width: int) -> list[str]:
    return [bits[start : start + width] for start in range(0, len(bits), width)]


def _pack(bits: str) -> bytes:
    return (int(bits, 2) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8)


def _unpack(data: bytes) -> str:
    return f"{int.from_bytes(data):0{8 * len(data)}b}"
