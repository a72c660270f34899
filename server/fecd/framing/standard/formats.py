"""The frame formats that specs may name."""

from collections.abc import Callable

from fecd.coding import CodingError
from fecd.coding.checks import quoted
from fecd.coding.notation import parse_calls
from fecd.framing.standard.ax100 import ax100
from fecd.framing.standard.ccsds import ccsds
from fecd.framing.standard.parts import FrameFormat

FORMATS: dict[str, Callable[..., FrameFormat]] = {"ax100": ax100, "ccsds": ccsds}


def is_frame_spec(text: str) -> bool:
    """Whether it names a format. Without brackets it does not, since a code may have such a name."""
    name, bracket, _ = text.partition("(")
    return bool(bracket) and name.strip().lower() in FORMATS


def parse_format(spec: str) -> FrameFormat:
    """The format that a spec such as `ccsds(1115, interleave=5)` gives."""
    call, *more = parse_calls(spec, ".")
    if more:
        raise CodingError(f"a frame format takes no operation, such as {quoted(more[0].name)}")
    return call.invoke(FORMATS, "frame format")
