"""Exit statuses, and which one each error earns."""

import signal
import sys

DAMAGED, BAD_INPUT, UNREACHABLE = 1, 2, 3


class CommandError(Exception):
    def __init__(self, message: str, status: int = BAD_INPUT) -> None:
        super().__init__(message)
        self.status = status


# By name, so that reporting an error imports nothing. The first match wins.
_STATUSES = [
    ("fecd.client", ("UncorrectableError",), DAMAGED),
    ("fecd.client", ("InvalidInputError", "LimitError", "UnknownCodeError", "ConflictError"), BAD_INPUT),
    ("fecd.client", ("FecError",), UNREACHABLE),
    ("fecd.coding.checks", ("UncorrectableError",), DAMAGED),
    ("fecd.coding.checks", ("CodingError",), BAD_INPUT),
    ("fecd.hosting", ("StartupError",), BAD_INPUT),
]


def explain(error: BaseException) -> CommandError | None:
    """None for what can only be a bug."""
    if isinstance(error, CommandError):
        return error
    if isinstance(error, KeyboardInterrupt):
        return CommandError("interrupted", 128 + (error.args[0] if error.args else signal.SIGINT))
    if isinstance(error, BrokenPipeError):
        return CommandError("the output pipe was closed before all was written", 128 + signal.SIGPIPE)
    if isinstance(error, OSError):
        return CommandError(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
    for module, names, status in _STATUSES:
        if module in sys.modules and isinstance(error, tuple(getattr(sys.modules[module], name) for name in names)):
            return CommandError(str(error), status)
    return None
