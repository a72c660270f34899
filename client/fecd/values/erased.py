"""Erasures given as byte positions, as reedsolo and libfec take them."""

import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from fecd.values.errors import CodingError


def check_no_mask(erasures: Any, error: type[Exception] = CodingError) -> None:
    """Refuses a bit mask that is given beside positions."""
    if erasures is not None:
        raise error("give erased, which is byte positions, or erasures, a bit mask, but not both")


def erased_positions(erased: Any, error: type[Exception] = CodingError) -> Iterator[int]:
    """Each position as an int. One that comes twice is refused, since a mask was probably meant."""
    is_one_value = not isinstance(erased, Iterable) or getattr(erased, "ndim", 1) == 0
    if is_one_value or isinstance(erased, str | Mapping):
        raise error(f"erased must be a list of byte positions, such as [3, 17], not {erased!r:.60}")
    seen = set()
    for given in erased:
        position = _whole_number(given)
        if position is None or position < 0:
            raise error(f"an erased position must be a whole number from 0, not {given!r:.60}")
        if position in seen:
            raise error(f"erased has byte {position} twice; it lists positions, and is not a mask")
        seen.add(position)
        yield position


def _whole_number(given: Any) -> int | None:
    is_flag = isinstance(given, bool) or getattr(given, "dtype", None) == "bool"
    try:
        return None if is_flag else operator.index(given)
    except TypeError:
        return None


def erased_mask(
    erased: Any, frame_size: int, erasures: Any = None, error: type[Exception] = CodingError
) -> bytes:
    """The bit mask in which these bytes of a frame are unknown. `erasures` must not be given too.

    >>> erased_mask([2, 0], 4).hex()
    'ff00ff00'
    """
    check_no_mask(erasures, error)
    mask = bytearray(frame_size)
    for position in erased_positions(erased, error):
        if position >= frame_size:
            raise error(
                f"erased byte {position} is outside the frame, which has {frame_size} bytes"
            )
        mask[position] = 0xFF
    return bytes(mask)


def erased_masks(
    erased: Any, frames: Sequence[bytes], erasures: Any = None, error: type[Exception] = CodingError
) -> list[bytes]:
    """A mask for each frame, from its list of positions. None gives an empty one."""
    check_no_mask(erasures, error)
    lists = list(erased) if isinstance(erased, Iterable) else [erased]
    if len(lists) != len(frames) or not all(isinstance(each, Iterable | None) for each in lists):
        raise error(
            f"erased must have a list of positions, or None, for each of {len(frames)} frames"
        )
    return [
        b"" if positions is None else erased_mask(positions, len(frame), error=error)
        for positions, frame in zip(lists, frames, strict=True)
    ]
