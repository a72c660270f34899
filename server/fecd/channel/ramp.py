"""A channel whose numbers move, as in `awgn(esn0=-2..8)`."""

import re
from dataclasses import fields, replace
from typing import Any, NamedTuple

from fecd.channel.chain import MAX_SPEC_CHARACTERS, Channel, parse_channel
from fecd.coding.checks import CodingError, check_limit, quoted

_NUMBER = r"[-+]?(?:\d++(?:\.\d++)?+|\.\d++)(?:e[-+]?\d++)?+"
_UNIT = r" ?[a-z%][a-z/]*+"
_RANGE = re.compile(
    rf"(?<![\w.])(?P<start>(?P<number>{_NUMBER})(?P<start_unit>{_UNIT})?)"
    rf" *+\.\.(?!\.) *+(?P<end>(?P<last_number>{_NUMBER})(?P<end_unit>{_UNIT})?)",
    re.ASCII | re.IGNORECASE,
)


class Ramp(NamedTuple):
    """A channel that moves evenly from `start` to `end`. They differ only in their numbers."""

    start: Channel
    end: Channel

    @property
    def moves(self) -> bool:
        """Whether its ends differ."""
        return self.start != self.end

    def at(self, progress: float) -> Channel:
        """The channel this far along, from 0 to 1."""
        if not self.moves:
            return self.start
        pairs = zip(self.start.models, self.end.models, strict=True)
        return Channel.of(*(_between(first, last, progress) for first, last in pairs))


def parse_ramp(spec: str) -> Ramp:
    """The ramp of a spec in which any number may be written `a..b`.

    >>> parse_ramp("loss(0..10%)").at(0.5).frame_models
    (Loss(p=0.05, burst=None),)
    """
    check_limit("the channel spec's length", len(spec), MAX_SPEC_CHARACTERS)
    for match in _RANGE.finditer(spec):
        _check_units(match)
    first = _RANGE.sub(r"\g<start>", spec)
    if ".." in first:
        raise CodingError(
            f"a ramp is two numbers with two dots, as in -2..8, unlike {quoted(spec)}"
        )
    start = parse_channel(first)
    end = start if first == spec else parse_channel(_RANGE.sub(r"\g<end>", spec))
    if start.connection_models != end.connection_models:
        raise CodingError("a fault of connections is set once for each, so it takes no ramp")
    return Ramp(start, end)


def _check_units(match: re.Match[str]) -> None:
    """In `1..10%`, the 1 would mean 100%."""
    if bool(match["start_unit"]) != bool(match["end_unit"]):
        bare = match["last_number"] if match["start_unit"] else match["number"]
        if float(bare):
            raise CodingError(f"give both ends of the ramp {quoted(match[0])} a unit, or neither")


def _between(first: Any, last: Any, progress: float) -> Any:
    if first == last:
        return first
    moved = {}
    for field in fields(first):
        start = getattr(first, field.name)
        end = getattr(last, field.name)
        if start != end:
            value = (1 - progress) * start + progress * end
            value = min(max(value, min(start, end)), max(start, end))  # despite rounding
            moved[field.name] = round(value) if field.type in (int, int | None) else value
    return replace(first, **moved)
