"""A code as a worker holds it, with its other versions."""

import contextlib
import threading
from dataclasses import dataclass, field, replace
from functools import cached_property

from fecd.coding import BlockCode
from fecd.coding.checks import quoted
from fecd.coding.decoders import pick_decoder
from fecd.hosting import Reason, RefusalError
from fecd.server.stores import StoredCode, Version


@dataclass(frozen=True)
class Entry:
    """One version of a code that was looked up. `name` is empty for a spec that equals no built-in code.

    `others` are the versions to try when a frame fails with this one. Only the newest has any.
    """

    name: str
    code: BlockCode
    built_in: bool = False
    row: StoredCode | None = None  # if a user stored it, and so could change it
    spec: str = ""  # that it was registered by
    is_earlier: bool = False
    others: tuple["Entry", ...] = ()
    # Set once its costly facts are known.
    summarised: threading.Event = field(default_factory=threading.Event, compare=False)

    def __post_init__(self) -> None:
        # The code remembers these. Entries are made on threads, so the event loop need not wait.
        pick_decoder(self.code)
        _ = self.code.fingerprint
        _ = self.code.can_correct

    @classmethod
    def of(cls, row: StoredCode) -> "Entry":
        """The newest version of a stored code. Raises RefusalError if that is damaged."""

        def entry(version: Version, others: tuple[Entry, ...] = ()) -> Entry:
            code = version.parse(row.name)
            is_earlier = version in row.earlier
            return cls(
                row.name, code, row=row, spec=version.spec, is_earlier=is_earlier, others=others
            )

        others: dict[str, Entry] = {}
        for version in filter(None, (*row.earlier, row.announced)):
            with contextlib.suppress(RefusalError):  # a damaged one must not take the rest down
                others.setdefault(version.fingerprint, entry(version))
        return entry(row.newest, tuple(others.values()))

    @property
    def was_replaced(self) -> bool:
        """Whether its name has ever had another version."""
        return self.row is not None and self.row.was_replaced

    @property
    def has_versions(self) -> bool:
        """Whether its name has had another version, or is about to."""
        return self.row is not None and (self.row.was_replaced or self.row.announced is not None)

    def version(self, fingerprint: str, asked_as: str) -> "Entry":
        """That version alone, with no others to try. Raises RefusalError if there is none such."""
        if fingerprint == self.code.fingerprint:
            return self._alone
        for other in self.others:
            if fingerprint == other.code.fingerprint:
                return other
        raise RefusalError(
            Reason.FINGERPRINT_MISMATCH,
            f"the code {quoted(asked_as)} has the fingerprint {self.code.fingerprint}, "
            f"not {quoted(fingerprint)}",
        )

    @cached_property
    def _alone(self) -> "Entry":
        return replace(self, others=()) if self.others else self
