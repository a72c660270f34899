"""`fecd word`: encodes and decodes single words."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import click

from fecd.cli.connecting import word_coder
from fecd.cli.display import print_json, print_table
from fecd.cli.failures import BAD_INPUT, DAMAGED, CommandError, print_failure
from fecd.cli.options import (
    json_option,
    link_option,
    mode_option,
    packing_options,
    radius_option,
    server_options,
    shared,
)
from fecd.coding import BlockCode, BlockDetail, Codec, CodingError
from fecd.coding.codes import ConvolutionalCode
from fecd.coding.notation import (
    Packing,
    TypedWords,
    bytes_to_text,
    other_readings,
    read_words,
    split_words,
    text_lines,
    text_to_bytes,
    without_comment,
)


@click.group()
@json_option
@server_options
def word() -> None:
    """Encode or decode words written as bits.

    BITS is binary, with or without spaces or brackets; a number that starts with 0x or 0b; bytes
    in hex, or as Python prints them; or a list of symbols. It may hold several words in a row.
    Without it, each line of standard input is taken in turn.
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
    with word_coder(code) as (coder, found):
        lines = _LineCoder(
            coder, found, Packing(bit_order or "msb", align), bool(bit_order or align)
        )
        _for_each_line(bits, lines.encode)


@word.command()
@click.argument("code")
@click.argument("bits", nargs=-1)
@packing_options
@mode_option
@radius_option
@link_option
@json_option
@server_options
def decode(
    code: str, bits: tuple[str, ...], bit_order: str | None, align: bool, **decoding: Any
) -> None:
    """Show a word's syndrome, errors, codeword and message. Positions count from 0 at the left.

    ? is an erased bit, which the syndrome takes as 0. With --json, each word gets a line.

    \b
    fecd word decode hamming-7-4 1011011
    fecd word decode hamming-7-4 '10?1?10'
    """
    with word_coder(code) as (coder, found):
        lines = _LineCoder(
            coder, found, Packing(bit_order or "msb", align), bool(bit_order or align)
        )
        _for_each_line(bits, partial(lines.decode, **decoding))


@dataclass
class _LineCoder:
    """Works on one line at a time. `encode` and `decode` say whether the line was good."""

    coder: Any
    code: BlockCode
    packing: Packing
    packing_was_given: bool
    tables_printed: int = 0

    @property
    def message_packing(self) -> Packing:
        """Only codewords are padded."""
        return replace(self.packing, align=False)

    def encode(self, line: str) -> bool:
        typed = self._read(line, self.code.message_bits)
        messages = typed.words(self.code.message_bits, self.message_packing, "message")
        message = "".join(messages)
        if "?" in message:
            raise CodingError("a message cannot have erased bits; ? is for decoding")
        frame = self.coder.encode(text_to_bytes(message), raw=True, bits=len(message))
        codewords = split_words(bytes_to_text(frame), self.code.block_bits)[: len(messages)]
        as_typed = typed.write(codewords, self.packing)
        if shared("json"):
            facts = {"message": message, "codeword": "".join(codewords)}
            if self.packing_was_given or typed.form == "list":
                facts["codeword_as_typed"] = as_typed
            print_json(facts)
        elif self.packing_was_given or typed.form in ("bytes", "list"):
            click.echo(as_typed)
        else:
            click.echo(" ".join(codewords))
            if typed.form == "0x":
                click.echo(f"in hex: {as_typed}", err=True)
        return True

    def decode(self, line: str, **decoding: Any) -> bool:
        typed = self._read(line, self.code.block_bits)
        words = typed.words(self.code.block_bits, self.packing)
        received = "".join(words)
        erased = received.replace("1", "0").replace("?", "1")
        result = self.coder.decode(
            text_to_bytes(received.replace("?", "0")),
            erasures=text_to_bytes(erased),
            raw=True,
            bits=len(words) * self.code.message_bits,
            details=True,
            **decoding,
        )
        messages = split_words(bytes_to_text(result.best_effort), self.code.message_bits)
        for each, message, detail in zip(words, messages, result.details, strict=False):
            self._print_decoded(_explain(self.code, each, message, detail), typed)
        for remark in other_readings(self.code, typed, self.packing):
            click.echo(f"fecd: {remark}", err=True)
        return bool(result.ok)

    def _read(self, line: str, width: int) -> TypedWords:
        typed = read_words(line, width, self.code.symbol_bits)
        remark = typed.remark(width)
        if remark:
            click.echo(f"fecd: {remark}", err=True)
        return typed

    def _print_decoded(self, facts: dict[str, Any], typed: TypedWords) -> None:
        as_typed = {}
        if facts["message"] and typed.form != "bits":
            as_typed["codeword"] = typed.write([facts["codeword"]], self.packing)
            as_typed["message"] = typed.write([facts["message"]], self.message_packing)
        if shared("json"):
            if self.packing_was_given or typed.form == "list":
                facts |= {f"{name}_as_typed": text for name, text in as_typed.items()}
            print_json({**facts, "status": facts["outcome"]})  # its name in earlier releases
            return
        no_errors = "none" if facts["message"] else None
        facts["positions"] = ", ".join(map(str, facts["positions"])) or no_errors
        rows = [
            (name.replace("positions", "error positions"), fact) for name, fact in facts.items()
        ]
        rows += [(f"as typed: {name}", text) for name, text in as_typed.items()]
        if self.tables_printed:
            click.echo()
        print_table(None, rows)
        self.tables_printed += 1


def _for_each_line(arguments: tuple[str, ...], work: Callable[[str], bool]) -> None:
    """Takes the arguments, or else standard input. Exits with the worst status of any line."""
    context = click.get_current_context()
    if arguments not in ((), ("-",)):
        context.exit(0 if work(" ".join(arguments)) else DAMAGED)
    from fecd.cli.files import Source

    status = 0
    for number, line in enumerate(text_lines(Source("-").chunks()), 1):
        text = without_comment(line)
        try:
            if text and not work(text):
                status = max(status, DAMAGED)
        except CodingError as error:
            print_failure(CommandError(f"line {number}: {error}"), as_json=bool(shared("json")))
            status = BAD_INPUT
    context.exit(status)


def _explain(code: BlockCode, received: str, message: str, detail: BlockDetail) -> dict[str, Any]:
    good = detail.outcome != "uncorrectable"
    has_checks = not isinstance(code, ConvolutionalCode)
    frame = Codec(code).encode(text_to_bytes(message), raw=True, bits=len(message))
    return {
        "received": received,
        "outcome": detail.outcome,
        "syndrome": code.syndrome(int(received.replace("?", "0"), 2)) if has_checks else None,
        "positions": detail.positions,
        "codeword": bytes_to_text(frame)[: code.block_bits] if good else None,
        "message": message if good else None,
    }
