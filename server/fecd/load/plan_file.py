"""Reads a load test from a TOML file. docs/load.md lists the keys."""

import contextlib
import tomllib
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from fecd.channel import choose_seed, parse_channel, parse_schedule
from fecd.coding import CodingError
from fecd.coding.checks import check_range, quoted, suggestion
from fecd.coding.notation import parse_chance, parse_rate, parse_size, parse_time, read_text
from fecd.load.plan import LoadPlan, Part
from fecd.load.stages import Stage
from fecd.load.thresholds import Thresholds
from fecd.load.verdict import LoadTest

Reader = Callable[[Any], Any]
_CALLS = {"stream": False, "unary": True}


class _PlanError(CodingError):
    """A bad value. `keys` lead to it from the top of the file."""

    def __init__(self, message: str, keys: tuple[str | int, ...]) -> None:
        super().__init__(message)
        self.keys = keys


def read_plan(path: str | PathLike[str]) -> LoadTest:
    """The load test in a file. Raises CodingError, with the line, for a bad key or value."""
    text = read_text(Path(path))
    try:
        return _read_test(tomllib.loads(text), Path(path).parent)
    except _PlanError as error:
        raise CodingError(f"{path}, line {_line_of(error.keys, text)}: {error}") from None
    except (tomllib.TOMLDecodeError, CodingError, RecursionError) as error:
        raise CodingError(f"{path}: {error}") from None


def _read_test(document: dict[str, Any], folder: Path) -> LoadTest:
    readers = {
        "stages": _list_of(lambda given: Stage.parse(_text(given))),
        "warm_up": _number(parse_time, 0),
        "duration": _number(parse_time),
        "rate": _number(parse_rate),
        "count": _count,
        "concurrency": _count,
        "in_flight": _count,
        "timeout": _number(parse_time),
        "seed": _seed,
        "practice": _flag,
        "each": _flag,
        "max_regression": _number(_percentage, 0),
        "thresholds": _thresholds,
        "parts": _list_of(partial(_part, folder=folder)),
    }
    values: dict[str, Any] = {"seed": choose_seed(None)} | _table(document, readers)
    of_test = {
        name: values.pop(name)
        for name in ("each", "max_regression", "thresholds")
        if name in values
    }
    return LoadTest(LoadPlan(**values), **of_test)


def _part(given: Any, folder: Path) -> Part:
    def schedule(name: Any) -> str:
        path = folder / _text(name)
        try:
            text = read_text(path)
        except OSError as error:
            raise CodingError(f"cannot read {path}: {error.strerror}") from None
        parse_schedule(text, str(path))
        return text

    def model(text: Any) -> str:
        parse_channel(_text(text))
        return str(text)

    readers = {
        "name": _text,
        "weight": _number(parse_rate),
        "code": _text,
        "frame_sizes": _list_of(lambda size: parse_size(_as_written(size))),
        "model": model,
        "schedule": schedule,
        "loop": _flag,
        "call": _is_unary,
        "raw": _flag,
        "interleave": _count,
        "thresholds": _thresholds,
    }
    values = _table(given, readers)
    return Part(unary=values.pop("call", False), **values)


def _thresholds(given: Any) -> Thresholds:
    readers = {
        "min_rate": _number(parse_rate),
        "max_p99_ms": _number(partial(parse_time, unit="ms")),
        "max_uncorrectable": _number(parse_chance, 0, 1),
        "max_lost": _number(parse_chance, 0, 1),
    }
    return Thresholds(**_table(given, readers))


def _table(given: Any, readers: Mapping[str, Reader]) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise CodingError(f"expected a table of keys, not {quoted(given)}")
    for key in given:
        if key not in readers:
            hint = suggestion(key, readers) or f"; the keys here are {', '.join(readers)}"
            raise _PlanError(f"unknown key {quoted(key)}{hint}", (key,))
    return {key: _read_at(key, readers[key], value) for key, value in given.items()}


def _list_of(read: Reader) -> Reader:
    def read_list(given: Any) -> tuple[Any, ...]:
        if not (isinstance(given, list) and given):
            raise CodingError(f"expected a list with something in it, not {quoted(given)}")
        return tuple(_read_at(place, read, value) for place, value in enumerate(given))

    return read_list


def _read_at(key: str | int, read: Reader, value: Any) -> Any:
    """Reads a value, and adds its key to any error."""
    try:
        return read(value)
    except _PlanError as error:
        raise _PlanError(str(error), (key, *error.keys)) from None
    except CodingError as error:
        raise _PlanError(
            f"{key}: {error}" if isinstance(key, str) else str(error), (key,)
        ) from None


def _number(parse: Callable[[str], float], least: float = 1e-9, most: float = 1e15) -> Reader:
    def read(given: Any) -> float:
        number = parse(_as_written(given))
        check_range("it", number, least, most)
        return number

    return read


def _percentage(text: str) -> float:
    return parse_rate(text.strip().removesuffix("%")) / (100 if "%" in text else 1)


def _count(given: Any) -> int:
    number = _number(parse_rate, 1)(given)
    if number != int(number):
        raise CodingError(f"expected a whole number, not {quoted(given)}")
    return int(number)


def _seed(given: Any) -> int:
    try:
        seed = int(_as_written(given))  # not through a float, which would round a long one
    except ValueError:
        raise CodingError(f"expected a whole number, not {quoted(given)}") from None
    return choose_seed(seed)


def _as_written(given: Any) -> str:
    """A number, or one with its unit, as text."""
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise CodingError(f"expected a number, not {quoted(given)}")
    return str(given)


def _text(given: Any) -> str:
    if not isinstance(given, str):
        raise CodingError(f"expected text in quotes, not {quoted(given)}")
    return given


def _flag(given: Any) -> bool:
    if not isinstance(given, bool):
        raise CodingError(f"expected true or false, not {quoted(given)}")
    return given


def _is_unary(given: Any) -> bool:
    if _text(given) not in _CALLS:
        raise CodingError(f'expected "stream" or "unary", not {quoted(given)}')
    return _CALLS[given]


def _line_of(keys: tuple[str | int, ...], text: str) -> int:
    """The line at which a value starts. tomllib keeps no lines, so this parses longer and longer starts."""
    lines = text.split("\n")
    last_without = 0
    for count in range(1, len(lines) + 1):
        with contextlib.suppress(tomllib.TOMLDecodeError):  # it ends inside a value
            found: Any = tomllib.loads("\n".join(lines[:count]))
            try:
                for key in keys:
                    found = found[key]
            except LookupError:
                last_without = count
            else:
                break
    return last_without + 1
