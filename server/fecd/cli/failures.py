"""Exit statuses, and which one each error earns."""

import signal
import sys

DAMAGED = 1
BAD_INPUT = 2
UNREACHABLE = 3


class CommandError(Exception):
    """A failure to report in one line, with the status to exit with."""

    def __init__(self, message: str, status: int = BAD_INPUT) -> None:
        super().__init__(message)
        self.status = status


# By name, so that reporting an error imports nothing. The first match wins.
_STATUSES = [
    ("fecd.values", ("UncorrectableError",), DAMAGED),
    (
        "fecd.client",
        ("InvalidInputError", "LimitError", "UnknownCodeError", "ConflictError"),
        BAD_INPUT,
    ),
    ("fecd.values", ("FecError",), UNREACHABLE),
    ("fecd.values", ("CodingError",), BAD_INPUT),
    ("fecd.hosting", ("StartupError",), BAD_INPUT),
]


def explain(error: BaseException) -> CommandError | None:
    """The error as the user should see it, or None for what can only be a bug."""
    if isinstance(error, CommandError):
        return error
    if isinstance(error, KeyboardInterrupt):
        return CommandError("interrupted", 128 + (error.args[0] if error.args else signal.SIGINT))
    if isinstance(error, BrokenPipeError):
        return CommandError(
            "the output pipe was closed before all was written", 128 + signal.SIGPIPE
        )
    if isinstance(error, OSError):
        return CommandError(
            f"{error.filename}: {error.strerror}"
            if error.filename
            else error.strerror or str(error)
        )
    for module, names, status in _STATUSES:
        if module not in sys.modules:
            continue
        kinds = tuple(getattr(sys.modules[module], name) for name in names)
        if isinstance(error, kinds):
            return CommandError(str(error), status)
    return None
