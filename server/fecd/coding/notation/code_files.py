"""Files that hold a whole code: its matrix, and whatever else it takes to read it back as the same code."""

import json
import logging
import re
from pathlib import Path
from typing import Any

from fecd.coding.checks import CodingError, LimitError, limits, quoted
from fecd.coding.codes import BlockCode, LinearCode
from fecd.coding.notation.alist import write_alist
from fecd.coding.notation.code_specs import parse_code
from fecd.coding.notation.json_objects import only_matrix, read_object, warn_of_unused
from fecd.coding.notation.matrix_file import read_matrix
from fecd.coding.notation.text_files import decode_text, read_text

MATRIX_FORMATS = ("json", "csv", "alist", "matlab")
_MATRICES = ("generator", "parity_check")
_DEFINING_KEYS = (*_MATRICES, "spec", "offset")
_SHORT_KEYS = {"g": "generator", "h": "parity_check"}
_NOTE = re.compile(
    r"""^[ \t"']*+[#%][ \t]*+fecd[ \t]++(\w++)[ \t]*+:(.*)$""", re.MULTILINE | re.IGNORECASE
)

_log = logging.getLogger("fecd")


def write_code(code: BlockCode, form: str, name: str) -> str:
    """A code as the text of a matrix file, with notes in comments. `name` must be an identifier."""
    if form == "json":
        keys = (*_MATRICES, "offset") if isinstance(code, LinearCode) else ("spec",)
        return (
            json.dumps(
                {"name": name, **{key: getattr(code, key) for key in ("n", "k", *keys)}}, indent=2
            )
            + "\n"
        )
    if not isinstance(code, LinearCode):
        raise LimitError(
            f"{form} needs a binary code with n <= {limits.MAX_LENGTH}; "
            f"json holds this one by its spec"
        )
    shown, other = _MATRICES[::-1] if form == "alist" else _MATRICES
    rows = getattr(code, shown)
    notes = [f"matrix: {shown}"]
    if code.offset_row:
        notes.append(f"offset: {code.offset}")
    if getattr(LinearCode.from_matrices(**{shown: rows}), other) != getattr(code, other):
        notes += [f"{other}: {row}" for row in getattr(code, other)]
    if form == "matlab":
        lines = [f"% {name}", "G = [", *(f"  {' '.join(row)};" for row in rows), "];"]
    else:
        lines = write_alist(rows) if form == "alist" else [",".join(row) for row in rows]
    return "\n".join(
        [*lines, *(f"{'%' if form == 'matlab' else '#'} fecd {note}" for note in notes), ""]
    )


def read_code(source: str | Path | bytes, matrix: str = "generator") -> BlockCode:
    """The code in a file that fecd wrote, or in any file that holds this `matrix`: generator or
    parity_check.
    """
    return _build(_read_definition(source, matrix))


def _build(parts: dict[str, Any]) -> BlockCode:
    if "spec" not in parts:
        return LinearCode.from_matrices(**parts)
    code = parse_code(parts["spec"])
    return code.with_offset(parts["offset"]) if "offset" in parts else code


def read_definitions(**given: Any) -> dict[str, Any]:
    """The keywords of `register_code`, with each path replaced by what its file holds.

    A given offset wins.
    """
    found = {key: value for key, value in given.items() if value and not isinstance(value, Path)}
    for matrix, path in given.items():
        try:
            for key, value in (
                _read_definition(path, matrix).items() if isinstance(path, Path) else ()
            ):
                if found.setdefault(key, value) != value and not (
                    key == "offset" and given.get(key)
                ):
                    raise CodingError(f"its {key} is not the one that was given beside it")
        except CodingError as error:
            raise type(error)(f"{path}: {error}") from None
    return found


def _read_definition(source: str | Path | bytes, matrix: str) -> dict[str, Any]:
    """`matrix` is what the file holds, unless it says so itself."""
    text = decode_text(source) if isinstance(source, bytes) else read_text(source)
    members = read_object(text)
    if members is not None:
        return _from_json(members, matrix)
    notes: dict[str, list[str]] = {}
    for key, value in _NOTE.findall(text):
        if key.lower() in (*_MATRICES, "matrix", "offset"):
            notes.setdefault(key.lower(), []).append(value.strip(" \t,;\"'").lower())
        else:
            warn_of_unused([key])
    if len(notes.get("matrix", ())) > 1 or len(notes.get("offset", ())) > 1:
        raise CodingError("the file holds more than one code")
    matrix = notes.pop("matrix", [matrix])[0]
    if matrix not in _MATRICES:
        raise CodingError(
            f"the matrix is called {quoted(matrix)}, which is neither generator nor parity_check"
        )
    offset = {"offset": notes.pop("offset")[0]} if "offset" in notes else {}
    return {**notes, **offset, matrix: read_matrix(_NOTE.sub("", text).encode())}


def _from_json(members: dict[str, Any], matrix: str) -> dict[str, Any]:
    """The parts of a code. A matrix whose key does not name its kind is taken as `matrix`."""
    given = {key: value for key, value in members.items() if value not in ("", [], None)}
    parts: dict[str, Any] = {}
    for key in list(given):
        name = re.sub(r"[ -]", "_", key.strip().lower())
        if name in _DEFINING_KEYS:
            if name in parts:
                raise CodingError(f"the key {quoted(name)} is given twice")
            parts[name] = given.pop(key)
    if parts.keys() <= {"offset"}:
        key = only_matrix(given)
        parts[matrix] = given.pop(key)
        if _SHORT_KEYS.get(key.lower(), matrix) != matrix:
            _log.warning(f"the matrix called {key} was read as the {matrix} matrix, as was asked")
    for name in parts.keys() & set(_MATRICES):
        parts[name] = read_matrix(json.dumps(parts[name]).encode())
    if "offset" in parts:
        parts["offset"] = _offset_text(parts["offset"])
    if "spec" in parts and parts.keys() & set(_MATRICES):
        spec = parts.pop("spec")
        if parse_code(spec) != _build(parts):
            raise CodingError("its spec and its matrix give different codes")
    _check_sizes(given, _build(parts))
    # What `codes show --json` prints beside a code all follows from the code.
    if "fingerprint" not in given:
        warn_of_unused(given.keys() - {"name", "n", "k"})
    return parts


def _offset_text(offset: object) -> str:
    if isinstance(offset, list) and all(bit in (0, 1) for bit in offset):
        return "".join(str(int(bit)) for bit in offset)
    if not isinstance(offset, str):
        raise CodingError(f"the offset must be text of 0 and 1, not {quoted(offset)}")
    return "".join(offset.split())


def _check_sizes(stated: dict[str, Any], code: BlockCode) -> None:
    for key, actual in (("n", code.n), ("k", code.k)):
        if str(stated.get(key, actual)) not in (str(actual), f"{actual}.0"):
            raise CodingError(
                f"the file says {key} = {quoted(stated[key])}, but its code has {actual}"
            )
