"""A registered name with its versions, as the store and a backup hold it."""

import contextlib
import hashlib
import json
from typing import Any, NamedTuple

from fecd.coding import BlockCode, LinearCode, parse_code
from fecd.hosting import Reason, RefusalError

KEPT_VERSIONS = 3  # beside the newest


class Version(NamedTuple):
    """One code. `definition` is JSON, and `spec` is what the user gave, if that was a spec."""

    fingerprint: str
    definition: str
    spec: str = ""

    @classmethod
    def of(cls, code: BlockCode, spec: str = "") -> "Version":
        """A code, in the form that is stored."""
        if not isinstance(code, LinearCode):
            return cls(code.fingerprint, json.dumps({"spec": code.spec}))
        checks = code.parity_check if code.given_checks else None
        parts = {"generator": code.generator, "parity_check": checks, "offset": code.offset}
        return cls(code.fingerprint, json.dumps(parts), spec)

    def parse(self, name: str) -> BlockCode:
        """The code. Raises RefusalError, with the code's `name`, if it is damaged."""
        with contextlib.suppress(ValueError, TypeError):
            parts = dict(json.loads(self.definition))
            if "spec" in parts:
                code = parse_code(parts["spec"])
            else:
                code = LinearCode.from_matrices(**parts)
            if code.fingerprint == self.fingerprint:
                return code
        raise RefusalError(
            Reason.INTERNAL, f"the stored code {name!r} is damaged; delete it and register it again"
        )


class StoredCode(NamedTuple):
    """A registered name. `earlier` has the versions that `newest` replaced, latest first.

    An `announced` version is about to become the newest: servers decode it, but do not yet encode it.
    """

    name: str
    newest: Version
    owner: str = ""
    earlier: tuple[Version, ...] = ()
    announced: Version | None = None
    was_replaced: bool = False

    @property
    def has_details(self) -> bool:
        """Whether it has an owner or other versions, which the first schema cannot hold."""
        return bool(self.owner or self.earlier or self.announced or self.was_replaced)

    def details(self) -> dict[str, Any]:
        """The owner, the spec and the other versions, ready for JSON."""
        return {
            "owner": self.owner,
            "spec": self.newest.spec,
            "earlier": [version._asdict() for version in self.earlier],
            "announced": self.announced and self.announced._asdict(),
            "was_replaced": self.was_replaced,
        }

    def with_details(self, details: dict[str, Any]) -> "StoredCode":
        """A copy with what `details()` gave. Raises LookupError or TypeError if that is malformed."""
        announced = details["announced"]
        return self._replace(
            newest=self.newest._replace(spec=details["spec"]),
            owner=details["owner"],
            earlier=tuple(Version(**version) for version in details["earlier"]),
            announced=announced and Version(**announced),
            was_replaced=details["was_replaced"],
        )


def revision_of(details_json: str) -> str:
    """A short text that changes whenever a code's details do, so that a poll need not read them."""
    return hashlib.sha256(details_json.encode()).hexdigest()[:16]
