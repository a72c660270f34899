"""Ideas that earlier releases spelt in two ways. Both work everywhere, and the help teaches one."""

import copy
import functools
from collections.abc import Callable
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])


class AliasedOption(click.Option):
    """An option with more than one name, of which the help shows the first."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        """Its line in the help."""
        shown = copy.copy(self)
        shown.opts = self.opts[:1]
        return click.Option.get_help_record(shown, ctx)


def model_argument(*, then_file: bool = False) -> Callable[[F], F]:
    """Adds the MODEL argument, which may also be given as --model.

    With `then_file`, the command has a FILE argument next, which may stand alone if it must.
    """

    def add_to(command: Any) -> Any:
        @functools.wraps(command)
        def run(*context: Any, model: str | None, model_flag: str | None, **options: Any) -> Any:
            if model is not None and model_flag is not None:
                if not then_file or options["file"] not in (None, "-"):
                    raise click.UsageError("give the MODEL once: as an argument, or with --model.")
                options["file"] = model
            return command(*context, model=model if model_flag is None else model_flag, **options)

        with_flag = click.option("--model", "model_flag", hidden=True)(run)
        return click.argument("model", required=False)(with_flag)

    return add_to
