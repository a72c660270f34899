"""A group of commands that imports each only when it is used."""

import gc
import importlib
from types import ModuleType
from typing import Any

import click


class LazyGroup(click.Group):
    """A group whose `lazy` commands, given as MODULE:NAME, are imported on first use.

    Importing NumPy and gRPC takes longer than most commands do, so only those that need them pay.
    """

    def __init__(self, *arguments: Any, lazy: dict[str, str], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._lazy = lazy
        for name in lazy:  # stand-ins, for listing and for click's "did you mean"
            self.add_command(click.Command(name))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self._lazy:
            return super().get_command(ctx, cmd_name)
        module, _, name = self._lazy[cmd_name].partition(":")
        command: click.Command = getattr(_import_for_good(module), name)
        return command


def _import_for_good(module: str) -> ModuleType:
    """Imports with the garbage collector off, which saves a tenth of a short command."""
    gc.disable()
    try:
        return importlib.import_module(module)
    finally:
        gc.freeze()
        gc.enable()
