"""What the stores have in common. The SQL is the same; only connecting and locking differ."""

import contextlib
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

from fecd.coding import BlockCode, LimitError, LinearCode, parse_code
from fecd.hosting import Reason, RefusalError

SCHEMA_VERSION = 1
T = TypeVar("T")


class StoredCode(NamedTuple):
    """A row of the registry, as the database holds it."""

    name: str
    fingerprint: str
    definition: str

    def parse(self) -> BlockCode:
        """The code. Raises RefusalError if the row is damaged."""
        with contextlib.suppress(ValueError, TypeError):
            parts = dict(json.loads(self.definition))
            if "spec" in parts:
                code = parse_code(parts["spec"])
            else:
                code = LinearCode.from_matrices(**parts)
            if code.fingerprint == self.fingerprint:
                return code
        raise RefusalError(
            Reason.INTERNAL,
            f"the stored code {self.name!r} is damaged; delete it and register it again",
        )


class Store(ABC):
    """Connects when first used, and again after any failure. For one thread at a time."""

    shared = True
    _placeholder = "?"
    _errors: tuple[type[Exception], ...]
    _begin: tuple[str, ...]
    _find_schema: str

    def __init__(self) -> None:
        self._connection: Any = None

    @abstractmethod
    def _connect(self) -> Any:
        """A connection in autocommit mode."""

    def fingerprints(self) -> dict[str, str]:
        """Every stored name, with its code's fingerprint."""
        return self._attempt(
            lambda: dict(self._execute("SELECT name, fingerprint FROM fecd_codes").fetchall())
        )

    @property
    def may_hold_codes(self) -> bool:
        """False only where that is certain without asking the database."""
        return True

    def row(self, name: str) -> StoredCode | None:
        """What is stored under this name, unparsed."""
        return self._attempt(lambda: self._read_row(name))

    def get(self, name: str) -> BlockCode | None:
        """The code with this name, or None. Raises RefusalError if its row is damaged."""
        return self._attempt(lambda: self._read(name))

    def add(self, name: str, code: BlockCode, max_codes: int) -> BlockCode:
        """Stores the code durably unless the name is taken. Returns whatever has the name."""

        def insert() -> BlockCode:
            existing = self._read(name)
            if existing:  # with no write, so that a read-only store can confirm it
                return existing
            with self._transaction():
                existing = self._read(name)
                if existing:
                    return existing
                (count,) = self._execute("SELECT COUNT(*) FROM fecd_codes").fetchone()
                if count >= max_codes:
                    raise LimitError(
                        f"the registry holds {count} codes, and its limit is {max_codes}; "
                        f"delete one"
                    )
                self._execute(
                    "INSERT INTO fecd_codes VALUES (?, ?, ?)",
                    name,
                    code.fingerprint,
                    _serialize(code),
                )
                return code

        return self._attempt(insert)

    def delete(self, name: str) -> bool:
        """Removes a code, and says whether there was one."""
        existed = False

        def remove() -> bool:
            # Remembered from the first try, whose DELETE may have worked though its answer was
            # lost.
            nonlocal existed
            with self._transaction():
                existed |= bool(
                    self._execute("DELETE FROM fecd_codes WHERE name = ?", name).rowcount
                )
            return existed

        return self._attempt(remove)

    def interrupt(self) -> None:  # noqa: B027
        """From another thread: makes an operation that hangs fail."""

    def close(self) -> None:
        """Drops the connection. The next use makes another."""
        connection = self._connection
        self._connection = None
        if connection is not None:
            with contextlib.suppress(*self._errors):
                connection.close()

    def _read(self, name: str) -> BlockCode | None:
        row = self._read_row(name)
        return row.parse() if row else None

    def _read_row(self, name: str) -> StoredCode | None:
        query = "SELECT name, fingerprint, definition FROM fecd_codes WHERE name = ?"
        fields = self._execute(query, name).fetchone()
        return StoredCode(*fields) if fields else None

    def _execute(self, statement: str, *parameters: object) -> Any:
        return self._connection.execute(statement.replace("?", self._placeholder), parameters)

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        """Excludes every other writer, so that the count of codes is exact."""
        try:
            for statement in self._begin:
                self._execute(statement)
            yield
        except BaseException:
            with contextlib.suppress(*self._errors):
                self._execute("ROLLBACK")
            raise
        self._execute("COMMIT")

    def _attempt(self, operation: Callable[[], T]) -> T:
        if self._connection is not None:
            try:
                return self._in_time(operation)
            except TimeoutError as error:
                raise self._unavailable(error) from None  # a second try would double the wait
            except self._errors:
                self.close()  # the database may have restarted since the last use
        try:
            self._connection = self._connect()
            self._in_time(self._prepare)
            return self._in_time(operation)
        except self._errors as error:
            raise self._unavailable(error) from None

    def _unavailable(self, error: Exception) -> RefusalError:
        self.close()
        cause = self._describe(error)
        return RefusalError(Reason.STORE_UNAVAILABLE, f"the code store is unavailable: {cause}")

    def _in_time(self, operation: Callable[[], T]) -> T:
        return operation()

    def _describe(self, error: Exception) -> str:
        return " ".join(str(error).split())

    def _prepare(self) -> None:
        """Only reads, unless the tables are missing, so a standby or a role with few rights will
        do.
        """
        [has_tables] = self._execute(self._find_schema).fetchone()
        version = self._schema_version() if has_tables else None
        if version is None:
            version = self._create_tables()
        if version != SCHEMA_VERSION:
            self.close()
            raise RefusalError(
                Reason.STORE_UNAVAILABLE,
                f"the code store has schema version {version}, "
                f"and this fecd reads {SCHEMA_VERSION}; upgrade fecd",
            )

    def _schema_version(self) -> int | None:
        row = self._execute("SELECT version FROM fecd_schema").fetchone()
        return row[0] if row else None

    def _create_tables(self) -> int:
        """Returns the schema's version, since another server may have got there first."""
        with self._transaction():
            self._execute("CREATE TABLE IF NOT EXISTS fecd_schema (version INTEGER NOT NULL)")
            version = self._schema_version()
            if version is not None:
                return version
            self._execute("INSERT INTO fecd_schema VALUES (?)", SCHEMA_VERSION)
            columns = "name TEXT PRIMARY KEY, fingerprint TEXT NOT NULL, definition TEXT NOT NULL"
            self._execute(f"CREATE TABLE fecd_codes ({columns})")
            return SCHEMA_VERSION


def _serialize(code: BlockCode) -> str:
    if not isinstance(code, LinearCode):
        return json.dumps({"spec": code.spec})
    checks = code.parity_check if code.given_checks else None
    return json.dumps({"generator": code.generator, "parity_check": checks, "offset": code.offset})
