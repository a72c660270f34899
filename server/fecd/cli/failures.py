"""Failures as the user sees them: a message, a stable reason, and an exit status."""

import json
import signal
import sys
from collections.abc import Sequence

import click

from fecd.cli.system import SIGPIPE, is_closed_pipe

DAMAGED = 1
BAD_INPUT = 2
UNREACHABLE = 3
_USUAL_REASONS = {DAMAGED: "TARGET_MISSED", BAD_INPUT: "INVALID_INPUT", UNREACHABLE: "UNREACHABLE"}


class CommandError(Exception):
    """A failure to report in one line. docs/command.md lists the statuses and the reasons."""

    def __init__(self, message: str, status: int = BAD_INPUT, reason: str = "") -> None:
        super().__init__(without_secrets(message))
        self.status = status
        self.reason = reason or _USUAL_REASONS[status]


# By name, so that reporting an error imports nothing. The first match wins. An error's own reason,
# which a server gave, comes before the one here.
_KINDS = [
    ("fecd.values", "UncorrectableError", DAMAGED, "UNCORRECTABLE"),
    ("fecd.client", "InvalidInputError", BAD_INPUT, "INVALID_INPUT"),
    ("fecd.client", "LimitError", BAD_INPUT, "LIMIT_EXCEEDED"),
    ("fecd.client", "UnknownCodeError", BAD_INPUT, "CODE_NOT_FOUND"),
    ("fecd.client", "ConflictError", BAD_INPUT, "CODE_EXISTS"),
    ("fecd.values", "FecError", UNREACHABLE, "UNREACHABLE"),
    ("fecd.coding", "LimitError", BAD_INPUT, "LIMIT_EXCEEDED"),
    ("fecd.coding", "UnknownCodeError", BAD_INPUT, "CODE_NOT_FOUND"),
    ("fecd.values", "CodingError", BAD_INPUT, "INVALID_INPUT"),
    ("fecd.hosting", "StartupError", BAD_INPUT, "CANNOT_START"),
]


def without_secrets(message: str) -> str:
    """Every error and warning passes through here, since any of them may quote an argument."""
    from fecd.values import mask_secrets  # which --help can do without

    return mask_secrets(message)


def explain(error: BaseException) -> CommandError | None:
    """The error as the user should see it, or None for what can only be a bug."""
    if isinstance(error, CommandError):
        return error
    if isinstance(error, KeyboardInterrupt):
        number = error.args[0] if error.args else signal.SIGINT
        return CommandError("interrupted", 128 + number, "INTERRUPTED")
    if is_closed_pipe(error):
        message = "the output pipe was closed before all was written"
        return CommandError(message, 128 + SIGPIPE, "INTERRUPTED")
    if isinstance(error, OSError):
        cause = error.strerror or str(error)
        message = f"{error.filename}: {cause}" if error.filename else cause
        return CommandError(message, BAD_INPUT, "FILE_ERROR")
    for module, name, status, reason in _KINDS:
        if isinstance(error, getattr(sys.modules.get(module), name, ())):
            return CommandError(str(error), status, getattr(error, "reason", "") or reason)
    return None


def print_failure(failure: CommandError, *, as_json: bool, warnings: Sequence[str] = ()) -> None:
    """Prints it as one line on standard error."""
    if not as_json:
        click.echo(f"fecd: {failure}", err=True)
        return
    error = {"reason": failure.reason, "message": str(failure), "exit_status": failure.status}
    facts = {"error": error, "warnings": list(warnings)} if warnings else {"error": error}
    click.echo(json.dumps(facts), err=True)
