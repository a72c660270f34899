"""The results of decoding many frames, kept as columns so that a frame costs no object."""

import array
import io
import operator
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, overload

from fecd.values.errors import UncorrectableError
from fecd.values.results import OUTCOMES, BlockDetail, DecodeResult, decode_result

Numbers: TypeAlias = "array.array[int]"

_GOOD = (1, 2)


class Columns(NamedTuple):
    """A batch of decoded frames.

    `data` has their bytes end to end, whatever happened. The others have a number for each frame.
    """

    data: bytes
    sizes: Numbers
    outcomes: Numbers
    blocks: Numbers
    detected: Numbers
    uncorrectable: Numbers
    bits_corrected: Numbers

    @classmethod
    def of(cls, rows: Sequence[tuple[Any, ...]]) -> "Columns":
        """From each frame's bytes, outcome and counts."""
        payloads, *counts = zip(*rows, strict=True) if rows else [()] * 6
        sizes = array.array("I", map(len, payloads))
        return cls(b"".join(payloads), sizes, *(array.array("I", column) for column in counts))

    @classmethod
    def joined(cls, parts: Sequence["Columns"]) -> "Columns":
        """The frames of all the parts, in turn."""
        if len(parts) <= 1:
            return parts[0] if parts else cls.of([])
        data, *numbers = zip(*parts, strict=True)
        return cls(b"".join(data), *(array.array("I", b"".join(column)) for column in numbers))

    def results(self) -> list[DecodeResult]:
        """Each frame's own result."""
        return list(map(decode_result, cut_at(self.data, self.sizes), *self[2:]))

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """Each frame's bytes, outcome and counts, as `of` takes them."""
        return zip(cut_at(self.data, self.sizes), *self[2:], strict=True)


def cut_at(data: bytes, sizes: Numbers) -> list[bytes]:
    """Pieces of these sizes, with no Python code run for each."""
    return list(map(io.BytesIO(data).read, sizes))


class _Verdicts(list[bool]):
    """A list that is true only if all of it is, so that `if results.ok:` misses no damage."""

    def __bool__(self) -> bool:
        return all(self)


class DecodeResults(Sequence[DecodeResult]):
    """What `decode_many` gives. `results[3]` is one frame's usual result.

    Each attribute is a list with one entry a frame, and means what it does in `DecodeResult`.
    """

    def __init__(self, columns: Columns, details: Sequence[tuple[BlockDetail, ...]] = ()) -> None:
        self._columns = columns
        self._details = details

    @classmethod
    def of(cls, results: Sequence[DecodeResult]) -> "DecodeResults":
        """The same facts as these single results."""
        rows = [
            (
                each.best_effort,
                OUTCOMES.index(each.outcome),
                each.blocks,
                each.detected,
                each.uncorrectable,
                each.bits_corrected,
            )
            for each in results
        ]
        has_details = any(each.details for each in results)
        return cls(Columns.of(rows), [each.details for each in results] if has_details else ())

    @classmethod
    def joined(cls, parts: Sequence["DecodeResults"]) -> "DecodeResults":
        """The frames of all the parts, in turn."""
        if any(part._details for part in parts):
            return cls.of([result for part in parts for result in part])
        return cls(Columns.joined([part._columns for part in parts]))

    @cached_property
    def ok(self) -> list[bool]:
        """Whether each payload can be trusted. As a condition, it holds only if all can."""
        return _Verdicts(map(_GOOD.__contains__, self._columns.outcomes))

    @property
    def payloads(self) -> list[bytes]:
        """The data. Raises UncorrectableError, which names the first bad frame, unless all are ok."""
        if not self._all_are_ok:
            bad = self.ok.count(False)
            raise UncorrectableError(
                f"{bad} of {len(self)} frames are damaged beyond repair; the first is frame {self.ok.index(False)}"
            )
        return self.best_effort

    @cached_property
    def best_effort(self) -> list[bytes]:
        """The bytes, whatever happened."""
        return cut_at(self._columns.data, self._columns.sizes)

    @cached_property
    def outcome(self) -> list[str]:
        """Each frame's outcome: `clean`, `corrected`, `uncorrectable` or `miscorrected`."""
        return [OUTCOMES[outcome] for outcome in self._columns.outcomes]

    @property
    def status(self) -> list[str]:
        """Another name for `outcome`."""
        return self.outcome

    @cached_property
    def blocks(self) -> list[int]:
        """The codewords in each frame."""
        return self._columns.blocks.tolist()

    @cached_property
    def detected(self) -> list[int]:
        """The blocks that were not codewords."""
        return self._columns.detected.tolist()

    @cached_property
    def corrected(self) -> list[int]:
        """The blocks that were changed into a codeword."""
        return list(map(operator.sub, self._columns.detected, self._columns.uncorrectable))

    @cached_property
    def uncorrectable(self) -> list[int]:
        """The blocks that the decoder gave up on."""
        return self._columns.uncorrectable.tolist()

    @cached_property
    def bits_corrected(self) -> list[int]:
        """The bits that were flipped back."""
        return self._columns.bits_corrected.tolist()

    def __len__(self) -> int:
        return len(self._columns.sizes)

    @overload
    def __getitem__(self, index: int) -> DecodeResult: ...
    @overload
    def __getitem__(self, index: slice) -> "DecodeResults": ...
    def __getitem__(self, index: int | slice) -> "DecodeResult | DecodeResults":
        return self.of(self._results[index]) if isinstance(index, slice) else self._results[index]

    def __iter__(self) -> Iterator[DecodeResult]:
        return iter(self._results)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DecodeResults) and self._results == other._results

    def __repr__(self) -> str:
        return f"<DecodeResults of {len(self)} frames, {self.ok.count(False)} not ok>"

    @cached_property
    def _all_are_ok(self) -> bool:
        # Each number's other bytes are zero, so counting bytes counts outcomes, and far faster.
        marks = self._columns.outcomes.tobytes()
        return sum(map(marks.count, _GOOD)) == len(self)

    @cached_property
    def _results(self) -> list[DecodeResult]:
        results = self._columns.results()
        if not self._details:
            return results
        return [
            replace(each, details=details)
            for each, details in zip(results, self._details, strict=True)
        ]
