"""Tells which form a record has, and reads it."""

import os
import re
from dataclasses import replace
from os import PathLike

import numpy as np

from fecd.channel.fitting.capture_files import is_capture
from fecd.channel.fitting.captures import read_capture
from fecd.channel.fitting.mahimahi import read_mahimahi
from fecd.channel.fitting.ping import read_fping, read_ping
from fecd.channel.fitting.record import LinkRecord
from fecd.channel.fitting.tables import read_table
from fecd.channel.fitting.windows_ping import read_windows_ping
from fecd.coding.notation import decode_text
from fecd.values import CodingError

_MAGIC_BYTES = 4
_MAX_TEXT_BYTES = 256 << 20
_LINES_SAMPLED = 1000
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_EAST_ASIAN_CODE_PAGES = ("gbk", "cp932", "cp950")


def read_record(
    path: str | PathLike[str], host: str | None = None, *, column: str | None = None
) -> LinkRecord:
    """Reads the output of ping or fping, a pcap or pcapng file, a CSV, a Mahimahi trace, or a row
    in which 1 is a loss.

    `host` picks one link of a file that has several: the host that was pinged, or a stream's
    address. `column` is the heading of a CSV's sequence numbers. Raises CodingError, which names
    the file and the cause, if it cannot be sure.
    """
    try:
        with open(path, "rb") as file:
            if is_capture(file.peek(_MAGIC_BYTES)[:_MAGIC_BYTES]):
                if column is not None:
                    raise CodingError("a column can be picked only from a CSV")
                return read_capture(file, host)
            data = file.read(_MAX_TEXT_BYTES + 1)
        text = decode_text(data, _MAX_TEXT_BYTES, _code_page_of(data))
        return _read_text(text, os.fspath(path), host, column)
    except OSError as error:
        raise CodingError(f"cannot read {path}: {error.strerror}") from None
    except CodingError as error:
        raise type(error)(f"{path}: {error}") from None


def _code_page_of(data: bytes) -> str:
    """A console's. Only the full stop matters, and most code pages have ASCII's."""
    for name in _EAST_ASIAN_CODE_PAGES:
        full_stop = "\N{IDEOGRAPHIC FULL STOP}".encode(name)
        if full_stop + b"\r" in data or full_stop + b"\n" in data or data.endswith(full_stop):
            return name
    return "cp1252"


def _read_text(text: str, name: str, host: str | None, column: str | None) -> LinkRecord:
    lines = [line.strip() for line in _COLOUR.sub("", text).split("\n")]
    comments = sum(line.startswith("#") for line in lines)
    lines = ["" if line.startswith("#") else line for line in lines]
    if not any(lines):
        raise CodingError("it is empty")
    if host is not None and column is not None:
        raise CodingError("give a host for a log or a capture, or a column for a CSV, but not both")
    record = _read_any_form(lines, name, host, column)
    return replace(record, lines_passed_over=record.lines_passed_over + comments)


def _read_any_form(lines: list[str], name: str, host: str | None, column: str | None) -> LinkRecord:
    if column is not None:
        return read_table(lines, column)
    record = _read_row(lines) or read_mahimahi(lines, name)
    if record is None and any(":" in line or " " in line for line in lines[:_LINES_SAMPLED]):
        for read_log in (read_ping, read_fping, read_windows_ping):
            record = read_log(lines, host)
            if record:
                return record
    if host is not None:
        raise CodingError("a host can be picked only from a log of ping or a capture")
    return record or read_table(lines)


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
