"""Tells which form a record has, and reads it."""

import re
from os import PathLike

import numpy as np

from fecd.channel.fitting.captures import is_capture, read_capture
from fecd.channel.fitting.ping import read_ping
from fecd.channel.fitting.record import LinkRecord
from fecd.channel.fitting.tables import read_table
from fecd.coding.notation import MAX_TEXT_BYTES, decode_text
from fecd.values import CodingError

_MAGIC_BYTES = 4


def read_record(path: str | PathLike[str]) -> LinkRecord:
    """Reads the output of ping, a pcap or pcapng file, a CSV, or a row in which 1 is a loss.

    Raises CodingError, which names the file and the cause, for anything else.
    """
    try:
        with open(path, "rb") as file:
            if is_capture(file.peek(_MAGIC_BYTES)[:_MAGIC_BYTES]):
                return read_capture(file)
            return _read_text(decode_text(file.read(MAX_TEXT_BYTES + 1)))
    except OSError as error:
        raise CodingError(f"cannot read {path}: {error.strerror}") from None
    except CodingError as error:
        raise type(error)(f"{path}: {error}") from None


def _read_text(text: str) -> LinkRecord:
    lines = [line.strip() for line in text.split("\n")]
    lines = ["" if line.startswith("#") else line for line in lines]
    if not any(lines):
        raise CodingError("it is empty")
    return _read_row(lines) or read_ping(lines) or read_table(lines)


def _read_row(lines: list[str]) -> LinkRecord | None:
    text = "\n".join(lines)
    if not re.fullmatch(r"[01\s,;\[\]\"']*", text):
        return None
    marks = np.frombuffer(re.sub("[^01]+", "", text).encode(), np.uint8)
    if not len(marks):
        return None

    lost = marks == ord("1")
    notes = ("most marks are 1, and a 1 is read as a lost packet",) if lost.mean() > 0.5 else ()
    return LinkRecord(lost, form="a row of 0 and 1", notes=notes)
