import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import click

from fecd.cli.connecting import word_coder
from fecd.cli.display import print_json, print_table
from fecd.cli.failures import BAD_INPUT, DAMAGED
from fecd.cli.options import json_option, mode_option, packing_options, radius_option, server_options, shared
from fecd.coding import BlockCode, BlockDetail, Codec, CodingError
from fecd.coding.notation import (
    Packing,
    TypedWords,
    bytes_to_text,
    other_readings,
    split_words,
    text_lines,
    text_to_bytes,
)


@click.group()
@json_option
@server_options
def word() -> None:
    """Encode or decode words written as bits.

    BITS is binary, with or without spaces or brackets; a number that starts with 0x or 0b; or bytes in hex. It may
    hold several words in a row. Without it, each line of standard input is taken in turn.
    """


@word.command()
@click.argument("code")
@click.argument("bits", nargs=-1)
@packing_options
@json_option
@server_options
def encode(code: str, bits: tuple[str, ...], bit_order: str | None, align: bool) -> None:
    """Print the codeword of a message.

    \b
    fecd word encode hamming-7-4 1011
    fecd word encode golay-24-12 0xD78
    fecd word encode opentitan-hsiao-39-32 --bit-order lsb 0x00000001
    """
    packing, packed_by_hand = Packing(bit_order or "msb", align), bool(bit_order or align)

    def one(coder: Any, matrix: BlockCode, typed: TypedWords) -> bool:
        messages = typed.words(matrix.message_bits, replace(packing, align=False), "message")
        if "?" in (message := "".join(messages)):
            raise CodingError("a message cannot have erased bits; ? is for decoding")
        frame = coder.encode(text_to_bytes(message), raw=True, bits=len(message))
        codewords = split_words(bytes_to_text(frame), matrix.block_bits)[: len(messages)]
        as_typed = typed.write(codewords, packing)
        if shared("json"):
            print_json(
                {
                    "message": message,
                    "codeword": "".join(codewords),
                    **({"codeword_as_typed": as_typed} if packed_by_hand else {}),
                }
            )
        elif packed_by_hand or typed.form == "bytes":
            click.echo(as_typed)
        else:
            click.echo(" ".join(codewords))
            if typed.form == "0x":
                click.echo(f"in hex: {as_typed}", err=True)
        return True

    _for_each(code, bits, one)


@word.command()
@click.argument("code")
@click.argument("bits", nargs=-1)
@packing_options
@mode_option
@radius_option
@json_option
@server_options
def decode(code: str, bits: tuple[str, ...], bit_order: str | None, align: bool, **decoding: Any) -> None:
    """Show a word's syndrome, errors, codeword and message. Positions count from 0 at the left.

    ? is an erased bit, which the syndrome takes as 0. With --json, each word gets a line.

    \b
    fecd word decode hamming-7-4 1011011
    fecd word decode hamming-7-4 '10?1?10'
    """
    packing, printed = Packing(bit_order or "msb", align), itertools.count()

    def one(coder: Any, matrix: BlockCode, typed: TypedWords) -> bool:
        received = "".join(words := typed.words(matrix.block_bits, packing))
        result = coder.decode(
            text_to_bytes(received.replace("?", "0")),
            erasures=text_to_bytes(received.replace("1", "0").replace("?", "1")),
            raw=True,
            bits=len(words) * matrix.message_bits,
            details=True,
            **decoding,
        )
        for block in zip(
            words, split_words(bytes_to_text(result.best_effort), matrix.message_bits), result.details, strict=False
        ):
            facts = _explain(matrix, *block)
            as_typed = {
                name: typed.write([facts[name]], layout)
                for name, layout in (("codeword", packing), ("message", replace(packing, align=False)))
                if facts[name] and typed.form != "bits"
            }
            if shared("json"):
                print_json(facts | {f"{name}_as_typed": text for name, text in as_typed.items() if bit_order or align})
                continue
            facts["positions"] = ", ".join(map(str, facts["positions"])) or ("none" if facts["message"] else None)
            click.echo("\n" if next(printed) else "", nl=False)
            rows = [(name.replace("positions", "error positions"), fact) for name, fact in facts.items()]
            print_table(None, [*rows, *((f"as typed: {name}", text) for name, text in as_typed.items())])
        for remark in other_readings(matrix, typed, packing):
            click.echo(f"fecd: {remark}", err=True)
        return bool(result.ok)

    _for_each(code, bits, one)


def _for_each(code: str, bits: tuple[str, ...], work: Callable[[Any, BlockCode, TypedWords], bool]) -> None:
    """Exits with the worst status that any line earned."""
    status = 0
    with word_coder(code) as (coder, matrix):
        if bits not in ((), ("-",)):
            click.get_current_context().exit(0 if work(coder, matrix, TypedWords.read(" ".join(bits))) else DAMAGED)
        from fecd.cli.files import Source

        for number, line in enumerate(text_lines(Source("-").chunks()), 1):
            try:
                if (text := line.partition("#")[0].strip()) and not work(coder, matrix, TypedWords.read(text)):
                    status = max(status, DAMAGED)
            except CodingError as error:
                click.echo(f"fecd: line {number}: {error}", err=True)
                status = BAD_INPUT
    click.get_current_context().exit(status)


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
