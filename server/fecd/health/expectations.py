"""The links that must be heard, as `--expect NAME[=EVERY]` names them."""

from collections.abc import Iterable, Mapping

from fecd.coding import CodingError
from fecd.coding.checks import check_range, quoted
from fecd.coding.notation import parse_time
from fecd.values import LINK_NAME_RULE, is_link_name

Expected = Mapping[str, float | None]  # the seconds between frames, or None to learn them

_LONGEST_SECONDS = 31 * 86400


def read_expected(entries: str | Iterable[str]) -> dict[str, float | None]:
    """The links in entries such as `roof=30s`, each of which may hold several with commas.

    >>> read_expected(["roof=2min, cellar"])
    {'roof': 120.0, 'cellar': None}
    """
    expected: dict[str, float | None] = {}
    text = entries if isinstance(entries, str) else ",".join(entries)
    for entry in filter(str.strip, text.split(",")):
        name, has_time, every = (part.strip() for part in entry.partition("="))
        if not is_link_name(name):
            raise CodingError(f"cannot expect {quoted(name)}: {LINK_NAME_RULE}")
        expected[name] = None
        if has_time:
            expected[name] = seconds = float(parse_time(every))
            check_range(f"the seconds between frames of {name}", seconds, 0.001, _LONGEST_SECONDS)
    return expected
