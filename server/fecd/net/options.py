"""Options that more than one listener takes."""

from fecd.coding import CodingError
from fecd.coding.checks import check_range, quoted

_MAX_HOLD_MS = 60_000


def is_auto(value: object) -> bool:
    """Whether an option is the word auto, however it was typed."""
    return str(value).strip().lower() == "auto"


def read_hold(hold_ms: float | str) -> float | None:
    """The hold in seconds, or None for auto. Raises CodingError for anything else."""
    if is_auto(hold_ms):
        return None
    try:
        milliseconds = float(hold_ms)
    except (TypeError, ValueError):
        raise CodingError(
            f"hold_ms is auto or a number of milliseconds, not {quoted(hold_ms)}"
        ) from None
    check_range("hold_ms", milliseconds, 0, _MAX_HOLD_MS)
    return milliseconds / 1000
