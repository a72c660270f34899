"""`fecd codes identify`."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import click

from fecd.cli.connecting import connect
from fecd.cli.display import print_json, print_table, progress_bar
from fecd.cli.options import json_option, server_options, shared
from fecd.cli.value_types import Size
from fecd.coding import BUILT_IN_NAMES, identify
from fecd.coding.notation import MAX_DUMP_BYTES, words_in_file
from fecd.values import Candidate, Identification

_NOT_FOUND = 1
_LONGEST_IN_A_TABLE = 70
_DAMAGED_NAMED = 20


@click.command("identify")
@click.argument("file", type=click.File("rb"), default="-")
@click.option(
    "--word-bytes",
    type=Size(1),
    metavar="N",
    help="Cut a binary file or a hex dump into words of N bytes.",
)
@click.option(
    "--messages",
    "messages_file",
    type=click.File("rb"),
    metavar="FILE",
    help="The message of each word, on the matching line. It settles where the message sits.",
)
@json_option
@server_options
def identify_command(
    file: BinaryIO, word_bytes: int | None, messages_file: BinaryIO | None
) -> None:
    """Name the code that made the words in FILE, which should be known to be good.

    FILE has one word on each line, in any form that `fecd word` reads, or is a dump by xxd or
    hexdump -C. It exits 1 with no candidate, if the messages fit none, or if the search is stopped,
    which it is after a minute.

    \b
    echo '8e a4 ba 72 19 05 58 66' | fecd codes identify
    fecd codes identify pages.bin --word-bytes 525
    """
    words, notes = words_in_file(file.read(MAX_DUMP_BYTES + 1), word_bytes)
    messages = None
    if messages_file:
        messages, _ = words_in_file(messages_file.read(MAX_DUMP_BYTES + 1))
    found = _search(words, messages)
    found = replace(found, notes=notes + found.notes)
    was_stopped = any(note.startswith("the search was stopped") for note in found.notes)
    is_usable = found.candidates and not was_stopped and (messages is None or found.message_settled)
    if shared("json"):
        print_json(found)
    elif found.candidates:
        _print_candidates(found)
        if is_usable:
            _print_next_steps(found, words)
    else:
        click.echo("\n".join(found.notes))
    click.get_current_context().exit(0 if is_usable else _NOT_FOUND)


def _search(words: Sequence[str | bytes], messages: Sequence[str | bytes] | None) -> Identification:
    from fecd.stream import fetch_code

    with connect() as client:
        if shared("server"):
            return client.identify_code(words, messages=messages)
        names = [code.name for code in client.list_codes() if not code.built_in]
        registered = dict(fetch_code(client, name) for name in names)
    with progress_bar("searching", 1) as advance:
        return identify(words, messages=messages, registered=registered, progress=advance)


def _flags(candidate: Candidate) -> list[str]:
    order = ["--bit-order", "lsb"] if candidate.bit_order == "lsb" else []
    return order + (["--align"] if candidate.align else [])


def _print_candidates(found: Identification) -> None:
    def shortened(code: str) -> str:
        return code if len(code) <= _LONGEST_IN_A_TABLE else f"{code[: _LONGEST_IN_A_TABLE - 3]}..."

    rows = []
    for each in found.candidates:
        flags = " ".join(_flags(each)) or "none"
        rows.append((shortened(each.code), flags, each.words_explained, f"{each.chance:.0e}"))
    print_table(["code", "flags", "words", "chance of an accident"], rows)

    best = found.candidates[0]
    notes = [*found.notes, *filter(None, [best.note])]
    if best.damaged:
        named = ", ".join(str(place + 1) for place in best.damaged[:_DAMAGED_NAMED])
        more = ", ..." if len(best.damaged) > _DAMAGED_NAMED else ""
        notes.append(f"damaged words, counted from 1: {named}{more}")
    if notes:
        click.echo("\n" + "\n".join(notes))


def _print_next_steps(found: Identification, words: Sequence[str | bytes]) -> None:
    best = found.candidates[0]
    good = next(word for place, word in enumerate(words) if place not in best.damaged)
    example = good if isinstance(good, str) else good.hex(" ")
    is_one_byte = re.fullmatch("[0-9a-fA-F]{2}", example) and example.strip("01") and not best.align
    if is_one_byte or "with 0x before it" in best.note:
        example = "0x" + example.replace(" ", "")
    if found.message_settled:
        click.echo("\nTo use the first:")
    else:
        click.echo("\nTo check words with the first (the message that it prints may not be yours):")
    click.echo(shlex.join(["fecd", "word", "decode", best.code, *_flags(best), example]))
    if "(" in best.code or best.code in BUILT_IN_NAMES:
        click.echo(shlex.join(["fecd", "codes", "register", "mine", "--spec", best.code]))
