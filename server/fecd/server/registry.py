"""Finds the code behind a name or a spec, and keeps this worker's view of the store fresh."""

import asyncio
import contextlib
import logging
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from fecd.coding import BUILT_IN_NAMES, BlockCode, CodingError, UnknownCodeError, parse_code
from fecd.coding.checks import quoted
from fecd.coding.codes import built_in, built_in_name, may_be_registered
from fecd.coding.decoders import pick_decoder
from fecd.hosting.rpc import Reason, RefusalError
from fecd.server import definitions
from fecd.server.capacity import Lanes
from fecd.server.snapshot import POLL_SECONDS
from fecd.server.store import Store, StoredCode

_REMEMBERED_SPECS = 64

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Entry:
    """`name` is empty for a spec that equals no built-in code."""

    name: str
    code: BlockCode
    built_in: bool = False
    summarised: threading.Event = field(default_factory=threading.Event, compare=False)  # its costly facts are known

    def __post_init__(self) -> None:
        _ = self.code.fingerprint, pick_decoder(self.code), self.code.can_correct  # found here, off the event loop


class Registry:
    """`_registered` changes only on the store's one thread, so changes apply in the store's order."""

    def __init__(self, store: Store, lanes: Lanes, max_codes: int, on_load: Callable[[str], object]) -> None:
        self._on_load = on_load
        self._store, self._lanes, self._max_codes = store, lanes, max_codes
        self._registered: dict[str, Entry] = {}
        self._built_in: dict[str, Entry] = {}
        self._specs: OrderedDict[str, Entry] = OrderedDict()
        self._outage: str | None = None
        # Every name in the store, even one whose row cannot be loaded. None until they are known.
        self._stored_names: frozenset[str] | None = None

    async def start_from(self, rows: Iterable[StoredCode]) -> None:
        """Serves these rows until the store has been read."""

        def load() -> None:
            self._stored_names = frozenset(row.name for row in rows)
            for row in rows:
                with contextlib.suppress(RefusalError):
                    self._remember(row.name, row.parse())

        await self._lanes.store.run(load)

    async def resolve(self, code: str, fingerprint: str = "") -> Entry:
        key = code.strip().lower()
        # Registered names come first, so that a built-in added in a later release cannot hide one.
        entry = self._registered.get(key) or await self._load(key)
        if fingerprint and fingerprint != entry.code.fingerprint:
            raise RefusalError(
                Reason.FINGERPRINT_MISMATCH,
                f"the code {quoted(code)} has the fingerprint {entry.code.fingerprint}, not {quoted(fingerprint)}",
            )
        return entry

    async def entries(self) -> list[Entry]:
        if not self._outage:
            await self.refresh()
        registered = self._registered
        built_ins = [await self.resolve(name) for name in BUILT_IN_NAMES if self._is_built_in(name)]
        return built_ins + [registered[name] for name in sorted(registered)]

    async def register(self, name: str, code: BlockCode) -> Entry:
        name = definitions.check_name(name)
        self._check_store()
        await self._lanes.store.run(lambda: definitions.register(self._store, name, code, self._max_codes))
        _log.info("registered a code", extra={"code": name, "fingerprint": code.fingerprint})
        return await self.resolve(name)

    async def delete(self, name: str) -> None:
        name = definitions.check_name(name)
        if self._is_built_in(name):
            raise RefusalError(Reason.CODE_IS_BUILT_IN, f"{name!r} is built in, and cannot be deleted")
        self._check_store()
        if not await self._lanes.store.run(lambda: self._remove(name)):
            raise UnknownCodeError(name, self._registered)
        _log.info("deleted a code", extra={"code": name})
        if self._store.shared:
            # Let every other worker forget the name before the caller can give it a new meaning.
            await asyncio.sleep(2.5 * POLL_SECONDS)

    async def refresh(self) -> None:
        """Loads every stored code, so that all of them keep working through an outage."""
        try:
            await self._lanes.store.run(self._synchronize)
        except RefusalError as error:
            if not self._outage:
                _log.warning("the code store is down: serving known codes only", extra={"cause": str(error)})
            self._outage = str(error)
        else:
            if self._outage:
                _log.info("the code store is back")
            self._outage = None

    @property
    def store_is_up(self) -> bool:
        return not self._outage

    def _check_store(self) -> None:
        """During an outage, each try would wait for its own timeout, in front of the one that finds the store back."""
        if self._outage:
            raise RefusalError(Reason.STORE_UNAVAILABLE, self._outage)

    async def _load(self, key: str) -> Entry:
        if not key:
            raise CodingError("no code was given: name one, such as golay-24-12")
        if self._is_built_in(key):
            if key not in self._built_in:
                self._built_in[key] = await self._lanes.look_ups.run(lambda: Entry(key, built_in(key), True))
            return self._built_in[key]
        if "(" in key or ("." in key and key.partition(".")[0] in BUILT_IN_NAMES):
            if (parsed := self._specs.pop(key, None)) is None:
                parsed = await self._lanes.specs.run(lambda: _parse(key))
            self._specs[key] = parsed
            if len(self._specs) > _REMEMBERED_SPECS:
                self._specs.popitem(last=False)
            return parsed
        if definitions.NAME.fullmatch(key):
            if self._outage:
                raise RefusalError(Reason.STORE_UNAVAILABLE, f"{key!r} is not a known code, and {self._outage}")
            if stored := await self._lanes.store.run(lambda: self._fetch(key)):
                return stored
            if key in BUILT_IN_NAMES:  # the code that shadowed it has been deleted
                return Entry(key, built_in(key), True)
        raise UnknownCodeError(key, [*self._registered, *BUILT_IN_NAMES])

    def _is_built_in(self, name: str) -> bool:
        """False for a built-in name that a registered code shadows, or might."""
        if name not in BUILT_IN_NAMES or name in self._registered:
            return False
        if self._stored_names is None:
            return not (may_be_registered(name) and self._store.may_hold_codes)
        return name not in self._stored_names

    def _remember(self, name: str, code: BlockCode) -> None:
        self._on_load(name)
        self._registered = {**self._registered, name: Entry(name, code)}

    def _fetch(self, name: str) -> Entry | None:
        code = self._store.get(name)
        if code:
            self._remember(name, code)
        return self._registered.get(name)

    def _remove(self, name: str) -> bool:
        removed = self._store.delete(name)
        self._registered = {other: entry for other, entry in self._registered.items() if other != name}
        return removed

    def _synchronize(self) -> None:
        stored = self._store.fingerprints()
        self._stored_names = frozenset(stored)
        self._registered = {
            name: entry for name, entry in self._registered.items() if stored.get(name) == entry.code.fingerprint
        }
        for name in stored.keys() - self._registered.keys():
            with contextlib.suppress(RefusalError):  # a damaged row is reported to whoever asks for it
                self._fetch(name)


def _parse(spec: str) -> Entry:
    code = parse_code(spec)
    name = built_in_name(code)
    return Entry(name or "", code, built_in=name is not None)
