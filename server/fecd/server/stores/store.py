"""What the stores have in common. The SQL is the same; only connecting and locking differ."""

import contextlib
import json
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from fecd.coding import LimitError
from fecd.hosting import Reason, RefusalError
from fecd.server.stores.records import StoredCode, Version, revision_of

# Owners and versions are in a table of their own, which earlier releases pass over. So the number
# of the schema stays, and those releases can share the database.
SCHEMA_VERSION = 1
CREATE_DETAILS = (
    "CREATE TABLE IF NOT EXISTS fecd_code_details (name TEXT PRIMARY KEY, "
    "fingerprint TEXT NOT NULL, revision TEXT NOT NULL, details TEXT NOT NULL)"
)
# If an earlier release has given the name to another code, the details are not that code's.
_CODES_WITH_DETAILS = "fecd_codes LEFT JOIN fecd_code_details USING (name, fingerprint)"

T = TypeVar("T")
Edit = Callable[[StoredCode | None], StoredCode | None]  # None stands for no such name

_log = logging.getLogger("fecd.server")


class Change(NamedTuple):
    """What a name held before an edit, and after it."""

    before: StoredCode | None
    after: StoredCode | None

    @property
    def is_real(self) -> bool:
        """Whether the edit changed anything."""
        return self.before != self.after


class Store(ABC):
    """The registry's database, for one thread at a time.

    It connects when it is first used, and again after any failure.
    """

    shared = True
    _placeholder = "?"
    _errors: tuple[type[Exception], ...]
    _begin: tuple[str, ...]
    _find_schema: str
    _find_details: str

    def __init__(self) -> None:
        self._connection: Any = None
        self._has_details = False
        self._has_asked_for_migration = False

    @abstractmethod
    def _connect(self) -> Any:
        """A connection in autocommit mode."""

    def revisions(self) -> dict[str, str]:
        """Every stored name, with a text that changes whenever anything about its code does."""

        def read() -> dict[str, str]:
            rows = self._select("name, fingerprint", "revision").fetchall()
            return {name: f"{fingerprint}/{revision}" for name, fingerprint, revision in rows}

        return self._attempt(read)

    @property
    def may_hold_codes(self) -> bool:
        """Whether it could hold any code. It does not ask the database."""
        return True

    def row(self, name: str) -> StoredCode | None:
        """What is stored under this name, unparsed."""
        return self._attempt(lambda: self._read_row(name))

    def rows(self) -> list[StoredCode]:
        """All that is stored at one moment, by name."""
        return self._attempt(lambda: sorted(self._read_rows(), key=lambda row: row.name))

    def change(self, edits: Mapping[str, Edit], max_codes: int) -> dict[str, Change]:
        """Edits these names durably, all or none. An edit refuses by raising."""
        written: dict[str, Change] = {}

        def plan() -> dict[str, Change]:
            rows = {name: self._read_row(name) for name in edits}
            return {name: Change(row, edits[name](row)) for name, row in rows.items()}

        def apply() -> dict[str, Change]:
            if written and all(self._holds(name, each.after) for name, each in written.items()):
                return written  # by an earlier try, whose answer was lost
            changes = plan()
            if not any(each.is_real for each in changes.values()):
                return changes  # with no write, so that a read-only store can confirm it
            if any(each.after and each.after.has_details for each in changes.values()):
                self._require_details()
            with self._transaction():
                changes = plan()
                self._check_room(changes, max_codes)
                for name, each in changes.items():
                    self._write_row(name, each.after)
                written.update(changes)
            return changes

        return self._attempt(apply)

    def interrupt(self) -> None:  # noqa: B027
        """From another thread: makes an operation that hangs fail."""

    def close(self) -> None:
        """Drops the connection. The next use makes another."""
        connection = self._connection
        self._connection = None
        if connection is not None:
            with contextlib.suppress(*self._errors):
                connection.close()

    def _select(self, columns: str, of_details: str, name: str | None = None) -> Any:
        """The rows of one name or of all, with NULL for the last column where there are no details."""
        if self._finds_details():
            query = f"SELECT {columns}, {of_details} FROM {_CODES_WITH_DETAILS}"
        else:
            query = f"SELECT {columns}, NULL FROM fecd_codes"
        return (
            self._execute(query) if name is None else self._execute(f"{query} WHERE name = ?", name)
        )

    def _read_rows(self, only: str | None = None) -> Iterator[StoredCode]:
        rows = self._select("name, fingerprint, definition", "details", only).fetchall()
        for name, fingerprint, definition, details in rows:
            row = StoredCode(name, Version(fingerprint, definition))
            try:
                row = row.with_details(json.loads(details)) if details else row
            except (ValueError, LookupError, TypeError):
                _log.error("a code's owner and earlier versions are damaged", extra={"code": name})
            yield row

    def _read_row(self, name: str) -> StoredCode | None:
        return next(self._read_rows(name), None)

    def _holds(self, name: str, row: StoredCode | None) -> bool:
        return self._read_row(name) == row

    def _write_row(self, name: str, row: StoredCode | None) -> None:
        """Deletes and inserts, so that the database's role needs no right to update."""
        self._execute("DELETE FROM fecd_codes WHERE name = ?", name)
        if self._has_details:
            self._execute("DELETE FROM fecd_code_details WHERE name = ?", name)
        if row is None:
            return
        fingerprint = row.newest.fingerprint
        insert = "INSERT INTO fecd_codes VALUES (?, ?, ?)"
        self._execute(insert, name, fingerprint, row.newest.definition)
        if self._has_details:
            details = json.dumps(row.details())
            insert = "INSERT INTO fecd_code_details VALUES (?, ?, ?, ?)"
            self._execute(insert, name, fingerprint, revision_of(details), details)

    def _check_room(self, changes: Mapping[str, Change], max_codes: int) -> None:
        added = sum(bool(each.after and not each.before) for each in changes.values())
        [count] = self._execute("SELECT COUNT(*) FROM fecd_codes").fetchone()
        if added and count + added > max_codes:
            raise LimitError(
                f"the registry holds {count} codes, and its limit is {max_codes}, so it has no room "
                f"for {added} more; delete some, or raise max_codes"
            )

    def _execute(self, statement: str, *parameters: object) -> Any:
        return self._connection.execute(statement.replace("?", self._placeholder), parameters)

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        """A transaction that excludes every other writer."""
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
        """Checks the schema. It writes only if tables are missing, so a standby will do."""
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
        self._has_details = False
        try:
            self._require_details()
        except RefusalError as refusal:
            if not self._has_asked_for_migration:
                _log.warning(str(refusal))
            self._has_asked_for_migration = True

    def _finds_details(self) -> bool:
        """Whether the table of details is there. Somebody may add it at any time."""
        if not self._has_details:
            [found] = self._execute(self._find_details).fetchone()
            self._has_details = bool(found)
        return self._has_details

    def _require_details(self) -> None:
        """Migrates the store if need be. Raises RefusalError, with the SQL to run, if it may not."""
        cause = "this role may not read it"
        if not self._finds_details():
            try:
                with self._transaction():
                    self._execute(CREATE_DETAILS)
            except self._errors as error:
                cause = self._describe(error)
        if not self._finds_details():
            raise RefusalError(
                Reason.STORE_NEEDS_MIGRATION,
                f"the code store cannot keep versions, owners or specs, since fecd cannot add a "
                f"table ({cause}). Have its owner run: {self._migration_sql()}",
            )

    def _migration_sql(self) -> str:
        return f"{CREATE_DETAILS};"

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
