"""`fecd serve`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from fecd.cli.options import FILE_PATH, shared
from fecd.cli.spellings import F
from fecd.hosting import configure_logging
from fecd.server import Settings, load_settings
from fecd.server import serve as run_server

_METAVARS = {
    "listen": "ADDRESS",
    "metrics": "ADDRESS",
    "http": "ADDRESS",
    "http_hosts": "NAMES",
    "store": "PATH_OR_URL",
    "tokens": "LIST",
    "expect": "NAME[=EVERY]",
    "log_level": "LEVEL",
    "table_cache_bytes": "BYTES",
    "max_bytes_in_flight": "BYTES",
    "max_message_bytes": "BYTES",
    "drain_delay": "SECONDS",
    "drain_timeout": "SECONDS",
    "max_connection_age": "SECONDS",
}


def _setting_options(command: F) -> F:
    for name, field in reversed(Settings.model_fields.items()):
        if field.description:
            numeric = field.annotation in (int, float)
            default = (
                f"  [default: {field.default}]"
                if isinstance(field.default, int | float | str) and field.default != ""
                else ""
            )
            metavar = _METAVARS.get(name, "N" if numeric else "FILE")
            command = click.option(
                f"--{name.replace('_', '-')}",
                metavar=metavar,
                multiple=name == "expect",
                help=field.description + default,
            )(command)
    return command


@click.command()
@click.option(
    "--config",
    type=FILE_PATH,
    envvar="FECD_CONFIG",
    help="A TOML file of these settings, and of codes.",
)
@_setting_options
def serve(config: Path | None, **flags: Any) -> None:
    """Run the server until SIGTERM or Ctrl-C. SIGHUP reloads its tokens, certificates and codes.

    Each setting has three spellings: --max-codes, FECD_MAX_CODES, and max_codes in the config file.
    The first of those that is given wins.
    """
    configure_logging()
    if flags["store"] is None:
        flags["store"] = shared("store")  # which stood before the command
    flags["expect"] = flags["expect"] or None
    settings = load_settings(flags, config)
    configure_logging(settings.log_level)
    run_server(settings, partial(load_settings, flags, config))
