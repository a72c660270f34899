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
from fecd.hosting import Reason, RefusalError
from fecd.server.service import definitions
from fecd.server.service.capacity import Pools
from fecd.server.stores import POLL_SECONDS, Store, StoredCode

_REMEMBERED_SPECS = 64
_FORGETTING_SECONDS = 2.5 * POLL_SECONDS

_BUILT_IN_NAMES = frozenset(BUILT_IN_NAMES)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Entry:
    """A code that was looked up. `name` is empty for a spec that equals no built-in code."""

    name: str
    code: BlockCode
    built_in: bool = False
    # Its costly facts are known.
    summarised: threading.Event = field(default_factory=threading.Event, compare=False)

    def __post_init__(self) -> None:
        # The code remembers these. Entries are made on threads, so the event loop need not wait.
        pick_decoder(self.code)
        _ = self.code.fingerprint
        _ = self.code.can_correct

    @property
    def is_registered(self) -> bool:
        """Whether a user stored it, and so could delete it."""
        return bool(self.name) and not self.built_in


class Registry:
    """One worker's view of the codes.

    The registered codes change only on the store's one thread, so changes apply in the store's
    order.
    """

    def __init__(
        self, store: Store, pools: Pools, max_codes: int, on_load: Callable[[str], object]
    ) -> None:
        self._on_load = on_load
        self._store = store
        self._pools = pools
        self._max_codes = max_codes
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

        await self._pools.store.run(load)

    async def resolve(self, code: str, fingerprint: str = "") -> Entry:
        """The code behind a name or a spec. With a `fingerprint`, any other code is refused."""
        key = code.strip().lower()
        # Registered names come first, so that a built-in added in a later release cannot hide one.
        entry = self._registered.get(key)
        if entry is None and self._is_built_in(key):
            entry = self._built_in.get(key)
        entry = entry or await self._load(key)
        if fingerprint and fingerprint != entry.code.fingerprint:
            raise RefusalError(
                Reason.FINGERPRINT_MISMATCH,
                f"the code {quoted(code)} has the fingerprint {entry.code.fingerprint}, "
                f"not {quoted(fingerprint)}",
            )
        return entry

    async def entries(self) -> list[Entry]:
        """The built-in codes, and then the registered ones by name."""
        if not self._outage:
            await self.refresh()
        registered = self._registered
        built_ins = [await self.resolve(name) for name in BUILT_IN_NAMES if self._is_built_in(name)]
        return built_ins + [registered[name] for name in sorted(registered)]

    async def register(self, name: str, code: BlockCode) -> Entry:
        """Stores a code under a name."""
        name = definitions.check_name(name)
        self._check_store()
        await self._pools.store.run(
            lambda: definitions.register(self._store, name, code, self._max_codes)
        )
        _log.info("registered a code", extra={"code": name, "fingerprint": code.fingerprint})
        return await self.resolve(name)

    async def delete(self, name: str) -> None:
        """Removes a registered code, and returns once every worker has had time to notice."""
        name = definitions.check_name(name)
        if self._is_built_in(name):
            raise RefusalError(
                Reason.CODE_IS_BUILT_IN, f"{name!r} is built in, and cannot be deleted"
            )
        self._check_store()
        if not await self._pools.store.run(lambda: self._remove(name)):
            raise UnknownCodeError(name, self._registered)
        _log.info("deleted a code", extra={"code": name})
        if self._store.shared:
            # Let every other worker forget the name before the caller can give it a new meaning.
            await asyncio.sleep(_FORGETTING_SECONDS)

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
        else:
            if self._outage:
                _log.info("the code store is back")
            self._outage = None

    @property
    def store_is_up(self) -> bool:
        """Whether the last look at the store succeeded."""
        return not self._outage

    def _check_store(self) -> None:
        """During an outage, each try would wait for its own timeout, in front of the one that finds
        the store back.
        """
        if self._outage:
            raise RefusalError(Reason.STORE_UNAVAILABLE, self._outage)

    async def _load(self, key: str) -> Entry:
        if not key:
            raise CodingError("no code was given: name one, such as golay-24-12")
        if self._is_built_in(key):
            return await self._load_built_in(key)
        base, dot, _ = key.partition(".")
        if "(" in key or (dot and base in BUILT_IN_NAMES):
            return await self._load_spec(key)
        if definitions.NAME.fullmatch(key):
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

    def _is_built_in(self, name: str) -> bool:
        """False for a built-in name that a registered code shadows, or might."""
        if name not in _BUILT_IN_NAMES or name in self._registered:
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
        self._registered = {
            other: entry for other, entry in self._registered.items() if other != name
        }
        return removed

    def _synchronize(self) -> None:
        stored = self._store.fingerprints()
        self._stored_names = frozenset(stored)
        self._registered = {
            name: entry
            for name, entry in self._registered.items()
            if stored.get(name) == entry.code.fingerprint
        }
        for name in stored.keys() - self._registered.keys():
            # A damaged row is reported to whoever asks for it.
            with contextlib.suppress(RefusalError):
                self._fetch(name)


def _parse(spec: str) -> Entry:
    code = parse_code(spec)
    name = built_in_name(code)
    return Entry(name or "", code, built_in=name is not None)
