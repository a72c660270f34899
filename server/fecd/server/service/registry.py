"""Finds the code behind a name or a spec, and keeps this worker's view of the store fresh."""

import asyncio
import contextlib
import logging
import math
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping

from fecd.coding import BUILT_IN_NAMES, CodingError, UnknownCodeError, parse_code
from fecd.coding.codes import built_in, built_in_name, may_be_registered
from fecd.hosting import Reason, RefusalError
from fecd.server.service.audit import Author, log_changes
from fecd.server.service.capacity import Pools
from fecd.server.service.definitions import NOTICE_SECONDS
from fecd.server.service.entries import Entry
from fecd.server.stores import Change, Edit, Store, StoredCode, edits

_REMEMBERED_SPECS = 64
_CATCH_UP_SECONDS = 1

_BUILT_IN_NAMES = frozenset(BUILT_IN_NAMES)

_log = logging.getLogger(__name__)


class Registry:
    """One worker's view of the codes.

    The registered codes change only on the store's one thread, so changes apply in the store's
    order.
    """

    def __init__(
        self, store: Store, pools: Pools, max_codes: int, on_load: Callable[[Entry], object]
    ) -> None:
        self._on_load = on_load
        self._store = store
        self._pools = pools
        self._max_codes = max_codes
        self._registered: dict[str, Entry] = {}
        self._built_in: dict[str, Entry] = {}
        self._specs: OrderedDict[str, Entry] = OrderedDict()
        self._outage: str | None = None
        # Of every name in the store, even one whose row cannot be loaded. None until they are known.
        self._revisions: dict[str, str] | None = None
        self._fresh_until = math.inf

    async def start_from(self, rows: Iterable[StoredCode]) -> None:
        """Serves these rows until the store has been read."""

        def load() -> None:
            self._revisions = {row.name: "" for row in rows}
            for row in rows:
                with contextlib.suppress(RefusalError):
                    self._remember(row.name, row)

        await self._pools.store.run(load)

    async def resolve(self, code: str, fingerprint: str = "") -> Entry:
        """The code behind a name or a spec: its newest version, or the one with this `fingerprint`."""
        key = code.strip().lower()
        # Registered names come first, so that a built-in added in a later release cannot hide one.
        entry = self._registered.get(key)
        if entry and time.monotonic() > self._fresh_until:
            await self._catch_up()
            entry = self._registered.get(key)
        if entry is None and self.is_built_in(key):
            entry = self._built_in.get(key)
        entry = entry or await self._load(key)
        return entry.version(fingerprint, code) if fingerprint else entry

    async def entries(self) -> list[Entry]:
        """The built-in codes, and then the registered ones by name."""
        if not self._outage:
            await self.refresh()
        registered = self._registered
        built_ins = [await self.resolve(name) for name in BUILT_IN_NAMES if self.is_built_in(name)]
        return built_ins + [registered[name] for name in sorted(registered)]

    async def change(self, author: Author, wanted: Mapping[str, Edit]) -> dict[str, Change]:
        """Edits the store, and this worker's view of it. Each change is logged."""

        def apply() -> dict[str, Change]:
            changes = self._store.change(wanted, self._max_codes)
            log_changes(author, changes)
            for name, change in changes.items():
                self._remember(name, change.after)
                if self._revisions and name in self._revisions:
                    self._revisions[name] = ""  # so that the next poll reads it again
            return changes

        self._check_store()
        return await self._pools.store.run(apply)

    async def wait_for_other_workers(self) -> None:
        """Returns once no worker that can reach the store will act on what it held before now."""
        if self._store.shared:
            await asyncio.sleep(NOTICE_SECONDS)

    async def rows(self) -> list[StoredCode]:
        """All that the store holds."""
        self._check_store()
        return await self._pools.store.run(self._store.rows)

    @property
    def names(self) -> list[str]:
        """The registered names."""
        return list(self._registered)

    async def refresh(self) -> None:
        """Loads every stored code, so that all of them keep working through an outage."""
        try:
            await self._pools.store.run(self._synchronize)
        except RefusalError as error:
            if not self._outage:
                _log.warning(
                    "the code store is down: serving known codes only", extra={"cause": str(error)}
                )
            self._outage = str(error)
            self._fresh_until = math.inf
        else:
            if self._outage:
                _log.info("the code store is back")
            self._outage = None

    @property
    def store_is_up(self) -> bool:
        """Whether the last look at the store succeeded."""
        return not self._outage

    def _check_store(self) -> None:
        """Raises RefusalError during an outage, so that tries which time out do not delay the poll."""
        if self._outage:
            raise RefusalError(Reason.STORE_UNAVAILABLE, self._outage)

    async def _catch_up(self) -> None:
        """Reads the store, after a freeze or a slow poll. A store that hangs is waited for only once."""

        def synchronize_if_stale() -> None:
            if time.monotonic() > self._fresh_until:
                self._synchronize()

        try:
            async with asyncio.timeout(_CATCH_UP_SECONDS):
                await self._pools.store.run(synchronize_if_stale)
        except (TimeoutError, RefusalError):
            self._fresh_until = math.inf

    async def _load(self, key: str) -> Entry:
        if not key:
            raise CodingError("no code was given: name one, such as golay-24-12")
        if self.is_built_in(key):
            return await self._load_built_in(key)
        base, dot, _ = key.partition(".")
        if "(" in key or (dot and base in BUILT_IN_NAMES):
            return await self._load_spec(key)
        if edits.NAME.fullmatch(key):
            if self._outage:
                raise RefusalError(
                    Reason.STORE_UNAVAILABLE, f"{key!r} is not a known code, and {self._outage}"
                )
            stored = await self._pools.store.run(lambda: self._fetch(key))
            if stored:
                return stored
        if key in BUILT_IN_NAMES:  # the code that shadowed it has been deleted
            return await self._load_built_in(key)
        raise UnknownCodeError(key, [*self._registered, *BUILT_IN_NAMES])

    async def _load_built_in(self, name: str) -> Entry:
        if name not in self._built_in:
            self._built_in[name] = await self._pools.look_ups.run(
                lambda: Entry(name, built_in(name), built_in=True)
            )
        return self._built_in[name]

    async def _load_spec(self, spec: str) -> Entry:
        entry = self._specs.pop(spec, None) or await self._pools.specs.run(lambda: _parse(spec))
        self._specs[spec] = entry  # as the most recently used
        if len(self._specs) > _REMEMBERED_SPECS:
            self._specs.popitem(last=False)
        return entry

    def is_built_in(self, name: str) -> bool:
        """Whether the name is built in, and no registered code hides it or might."""
        if name not in _BUILT_IN_NAMES or name in self._registered:
            return False
        if self._revisions is None:
            return not (may_be_registered(name) and self._store.may_hold_codes)
        return name not in self._revisions

    def _remember(self, name: str, row: StoredCode | None) -> None:
        """Puts a row in the view. Raises RefusalError if it is damaged, and leaves it out."""
        known = self._registered.get(name)
        if known and known.row == row:
            return
        registered = {other: entry for other, entry in self._registered.items() if other != name}
        try:
            if row:
                registered[name] = Entry.of(row)
                self._on_load(registered[name])
        finally:
            self._registered = registered  # in one step, since the event loop reads it meanwhile

    def _fetch(self, name: str) -> Entry | None:
        self._remember(name, self._store.row(name))
        return self._registered.get(name)

    def _synchronize(self) -> None:
        began = time.monotonic()
        before = self._revisions or {}
        revisions = self._store.revisions()
        for name in revisions.keys() | self._registered.keys():
            is_known = name in self._registered and name in before
            if not is_known or before[name] != revisions.get(name):
                row = self._store.row(name)
                with contextlib.suppress(RefusalError):  # which is told to whoever asks for it
                    self._remember(name, row)
        self._revisions = revisions
        self._fresh_until = began + NOTICE_SECONDS


def _parse(spec: str) -> Entry:
    code = parse_code(spec)
    name = built_in_name(code)
    return Entry(name or "", code, built_in=name is not None)
