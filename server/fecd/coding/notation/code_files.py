"""Files that hold a whole code: its matrix, and whatever else it takes to read it back as the same code."""

import json
import re
from pathlib import Path
from typing import Any

from fecd.coding.checks import CodingError, LimitError, limits, quoted
from fecd.coding.codes import BlockCode, LinearCode
from fecd.coding.notation.alist import write_alist
from fecd.coding.notation.code_specs import parse_code
from fecd.coding.notation.matrix_file import read_matrix
from fecd.coding.notation.text_files import decode_text, read_text

MATRIX_FORMATS = ("json", "csv", "alist", "matlab")
_MATRICES = ("generator", "parity_check")
_NOTE = re.compile(r"""^[ \t"']*+[#%][ \t]*+fecd[ \t]++(\w++)[ \t]*+:(.*)$""", re.MULTILINE | re.IGNORECASE)


def write_code(code: BlockCode, form: str, name: str) -> str:
    """Other tools read the matrix and skip the notes, which are comments. `name` must be an identifier."""
    if form == "json":
        keys = (*_MATRICES, "offset") if isinstance(code, LinearCode) else ("spec",)
        return json.dumps({"name": name, **{key: getattr(code, key) for key in ("n", "k", *keys)}}, indent=2) + "\n"
    if not isinstance(code, LinearCode):
        raise LimitError(f"{form} needs a binary code with n <= {limits.MAX_LENGTH}; json holds this one by its spec")
    shown, other = _MATRICES[::-1] if form == "alist" else _MATRICES
    rows = getattr(code, shown)
    notes = [f"matrix: {shown}", *[f"offset: {code.offset}"] * bool(code.offset_row)]
    if getattr(LinearCode.from_matrices(**{shown: rows}), other) != getattr(code, other):
        notes += [f"{other}: {row}" for row in getattr(code, other)]
    if form == "matlab":
        lines = [f"% {name}", "G = [", *(f"  {' '.join(row)};" for row in rows), "];"]
    else:
        lines = write_alist(rows) if form == "alist" else [",".join(row) for row in rows]
    return "\n".join([*lines, *(f"{'%' if form == 'matlab' else '#'} fecd {note}" for note in notes), ""])


def read_code(source: str | Path | bytes, matrix: str = "generator") -> BlockCode:
    """The code in a file that fecd wrote, or in any file that holds this `matrix`: generator or parity_check."""
    parts = _read_definition(source, matrix)
    return parse_code(parts["spec"]) if "spec" in parts else LinearCode.from_matrices(**parts)


def read_definitions(**given: Any) -> dict[str, Any]:
    """The keywords of `register_code`, with each path replaced by what its file holds. A given offset wins."""
    found = {key: value for key, value in given.items() if value and not isinstance(value, Path)}
    for matrix, path in given.items():
        try:
            for key, value in _read_definition(path, matrix).items() if isinstance(path, Path) else ():
                if found.setdefault(key, value) != value and not (key == "offset" and given.get(key)):
                    raise CodingError(f"its {key} is not the one that was given beside it")
        except CodingError as error:
            raise type(error)(f"{path}: {error}") from None
    return found


def _read_definition(source: str | Path | bytes, matrix: str) -> dict[str, Any]:
    """`matrix` is what the file holds, unless it says so itself."""
    text = decode_text(source) if isinstance(source, bytes) else read_text(source)
    if whole := _from_json(text):
        return whole
    notes: dict[str, list[str]] = {}
    for key, value in _NOTE.findall(text):
        if key.lower() in (*_MATRICES, "matrix", "offset"):
            notes.setdefault(key.lower(), []).append(value.strip(" \t,;\"'").lower())
    if len(notes.get("matrix", ())) > 1 or len(notes.get("offset", ())) > 1:
        raise CodingError("the file holds more than one code")
    if (matrix := notes.pop("matrix", [matrix])[0]) not in _MATRICES:
        raise CodingError(f"the matrix is called {quoted(matrix)}, which is neither generator nor parity_check")
    offset = {"offset": notes.pop("offset")[0]} if "offset" in notes else {}
    return {**notes, **offset, matrix: read_matrix(_NOTE.sub("", text).encode())}


def _from_json(text: str) -> dict[str, Any]:
    """What `codes export` or `codes show --json` wrote."""
    text = re.sub(r"(?m)^[ \t]*+(?:#|//|```).*", "", text)
    try:
        members = json.loads(text) if text.lstrip().startswith("{") else {}
    except (ValueError, RecursionError):
        return {}
    if isinstance(members.get("spec"), str) and members["spec"] and not members.get("generator"):
        return {"spec": members["spec"]}
    if not all(isinstance(members.get(key), list) for key in _MATRICES):
        return {}
    if not isinstance(offset := members.get("offset", ""), str):
        raise CodingError(f"the offset must be text of 0 and 1, not {quoted(offset)}")
    matrices = {key: read_matrix(json.dumps(members[key]).encode()) for key in _MATRICES}
    return {**matrices, **({"offset": offset} if offset else {})}
