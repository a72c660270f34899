"""Reads a list of tokens. No message here quotes an entry, since any part of it may be a secret."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from fecd.hosting.errors import StartupError

CALLER_NAME = re.compile(r"[a-z][a-z0-9_.-]{0,31}", re.ASCII | re.IGNORECASE)
CALLER_NAME_RULE = "a letter, then up to 31 letters, digits and _.-"

_ENTRY = re.compile(
    r"""(?P<role>use|admin) \s*[\s:=]\s*
    (?P<quote>["']?) (?P<token>[\w.~+/=-]+) (?P=quote)
    (?:\s+ (?P<name>[^\s\#]+))?
    (?:\s+\# (?P<comment>.*))?""",
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
_LONG_HEX = re.compile(r"[0-9a-f]{16}", re.IGNORECASE)
# A place where letters meet digits, or a capital follows a small letter. Words have few.
_SWITCH = re.compile(r"(?<=[a-z])[A-Z]|(?<=[a-zA-Z])[0-9]|(?<=[0-9])[a-zA-Z]")
_SWITCHES_OF_A_SECRET = 5
_SWITCHES_OF_A_PASSWORD = 3
_LENGTH_OF_A_SECRET = 16
_LENGTH_OF_A_PASSWORD = 12


@dataclass(frozen=True, repr=False)
class TokenEntry:
    """One entry of a list. `place` says where it is, for messages."""

    place: str
    token: str
    is_admin: bool
    written_name: str
    comment: str
    is_in_file: bool = False
    is_unended: bool = False  # it is a file's last line, and has no newline

    @property
    def name(self) -> str:
        """Its name, whose case is ignored. It is empty if it has none."""
        return self.written_name.lower()

    @property
    def is_unnamed_admin(self) -> bool:
        """Whether it may change every code."""
        return self.is_admin and not self.name


def read_setting(text: str) -> list[TokenEntry]:
    """The entries of the tokens setting. Raises StartupError if one is bad, or there is none."""
    return _read(re.split(r"[,\n]", text), "the tokens setting", "entry")


def read_file(text: str, path: str) -> list[TokenEntry]:
    """The entries of a token file. Raises StartupError if one is bad, or there is none."""
    lines = text.split("\n")
    *entries, last = (replace(entry, is_in_file=True) for entry in _read(lines, path, "line"))
    return [*entries, replace(last, is_unended=_is_entry(lines[-1]))]


def check_together(entries: Iterable[TokenEntry]) -> None:
    """Raises StartupError if a token has two names, or two names differ only in case."""
    by_token: dict[str, TokenEntry] = {}
    by_name: dict[str, TokenEntry] = {}
    for entry in entries:
        if by_token.setdefault(entry.token, entry).name != entry.name:
            raise StartupError(f"{entry.place}: a token is listed twice, with different names")
        namesake = by_name.setdefault(entry.name, entry)
        if namesake.written_name != entry.written_name:
            raise StartupError(
                f"{entry.place}: its name differs only in case from that of {namesake.place}, so "
                "they would be one owner. Spell them alike, or give them different names"
            )


def _read(texts: Sequence[str], source: str, unit: str) -> list[TokenEntry]:
    entries = [
        _read_entry(text, f"{source}, {unit} {number}")
        for number, text in enumerate(map(str.strip, texts), 1)
        if _is_entry(text)
    ]
    if not entries:
        raise StartupError(f"{source} holds no token")
    return entries


def _is_entry(text: str) -> bool:
    return bool(text.strip()) and not text.lstrip().startswith("#")


def _read_entry(text: str, place: str) -> TokenEntry:
    match = _ENTRY.fullmatch(text)
    if not match:
        raise StartupError(
            f"{place}: expected use or admin, then a token of letters, "
            f"digits and ._~+/=-, and then perhaps a space and a name"
        )
    token = match["token"]
    name = match["name"] or ""
    # A name shows in logs and metrics, so a secret must not pass for one.
    if _looks_random(name) or _looks_swapped(token, name):
        raise StartupError(
            f"{place}: the name looks like a token. Are the columns swapped? The order is role, "
            f"token, name. If they are not, choose a plainer name or a longer token"
        )
    if name and not CALLER_NAME.fullmatch(name):
        raise StartupError(f"{place}: the name after a token must be {CALLER_NAME_RULE}")
    return TokenEntry(
        place=place,
        token=token,
        is_admin=match["role"].lower() == "admin",
        written_name=name,
        comment=(match["comment"] or "").strip(),
    )


def _looks_random(name: str) -> bool:
    switches = max(len(_SWITCH.findall(word)) for word in re.split(r"[_.-]", name))
    return switches >= _SWITCHES_OF_A_SECRET or bool(_LONG_HEX.search(name))


def _looks_swapped(token: str, name: str) -> bool:
    """Whether the token would make a name, and the name would make a better token."""
    is_plain = CALLER_NAME.fullmatch(token) and not _looks_random(token)
    if not is_plain or len(token) >= min(len(name), _LENGTH_OF_A_SECRET):
        return False
    is_mixed = len(_SWITCH.findall(name)) >= _SWITCHES_OF_A_PASSWORD
    return is_mixed or len(name) >= _LENGTH_OF_A_PASSWORD
