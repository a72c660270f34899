"""Gathers the settings. A flag beats a FECD_* variable, which beats the TOML file.

pydantic-settings is not used. Its import adds a tenth to the start, and the work here is what it lacks:
refusing misspelt and empty variables, reading a file however it was saved, and paths relative to
that file.
"""

import difflib
import logging
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fecd.coding import CodingError
from fecd.coding.checks import quoted, suggestion
from fecd.coding.notation import read_text
from fecd.hosting import StartupError
from fecd.server.settings.model import CodeSettings, Settings
from fecd.server.stores import is_path
from fecd.values import mask_secrets

_PATH_KEYS = (
    "store",
    "tls_cert",
    "tls_key",
    "tls_client_ca",
    "token_file",
    "generator",
    "parity_check",
)
_SECRET_SETTINGS = ("tokens", "token_file", "tls_cert", "tls_key", "tls_client_ca")
_NEVER_SHOWN = (*_SECRET_SETTINGS, "store")  # which may hold a password
# Variables that other commands read.
_OTHER_VARIABLES = {
    "config",
    "kernel",
    "server",
    "token",
    "header",
    "tls",
    "tls_ca",
    "client_cert",
    "client_key",
    "proxy",
}

_log = logging.getLogger(__name__)


def load_settings(
    flags: Mapping[str, Any],
    config: Path | None = None,
    environment: Mapping[str, str] = os.environ,
) -> Settings:
    """The settings from all three sources. Raises StartupError for the first that is bad."""
    values = _from_file(config) if config else {}
    values |= _from_environment(environment)
    values |= {name: value for name, value in flags.items() if value is not None}
    for name in _SECRET_SETTINGS:
        variable = f"FECD_{name.upper()}"
        if variable in environment and name not in values:
            # A secret that failed to mount looks just like this.
            raise StartupError(f"{variable} is set but empty: give it a value, or unset it")
    return make_settings(values)


def make_settings(values: Mapping[str, Any]) -> Settings:
    """The settings with these values. Raises StartupError for the first that is bad."""
    try:
        return Settings.model_validate(values)
    except ValidationError as invalid:
        message = _describe(invalid.errors()[0])
    raise StartupError(message)  # out here, so that no traceback shows a secret


def _describe(error: Mapping[str, Any]) -> str:
    location = error["loc"]
    in_a_code = location[:1] == ("codes",)
    path = location[:3] if in_a_code else location[:1]
    name = ".".join(map(str, path))
    if error["type"] == "extra_forbidden":
        known = CodeSettings.model_fields if len(path) > 1 else Settings.model_fields
        return f"unknown setting {quoted(name)}{suggestion(str(path[-1]), known)}"
    cause = error["msg"].removeprefix("Value error, ")
    if not name:
        return f"bad settings: {cause}"
    if name in _NEVER_SHOWN:
        return f"bad setting {name}: {cause}"
    return f"bad setting {name} = {mask_secrets(quoted(error['input']))}: {cause}"


def _from_environment(environment: Mapping[str, str]) -> dict[str, str]:
    values = {}
    for variable, value in environment.items():
        name = variable.removeprefix("FECD_").lower()
        if not variable.startswith("FECD_") or name in _OTHER_VARIABLES or not value.strip():
            continue
        if name in Settings.model_fields:
            values[name] = value.strip()
            continue
        nearest = difflib.get_close_matches(name, Settings.model_fields, n=1, cutoff=0.75)
        if nearest:
            raise StartupError(
                f"unknown variable {variable}; did you mean FECD_{nearest[0].upper()}?"
            )
        # Kubernetes sets FECD_PORT and its like for a Service named fecd, so these cannot be
        # errors.
        _log.warning("ignoring a variable that is not a setting", extra={"variable": variable})
    return values


def _from_file(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(read_text(path))
    except OSError as error:
        raise StartupError(f"cannot read {path}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, CodingError, RecursionError) as error:
        raise StartupError(f"{path} is not valid TOML: {error}") from None
    _resolve_paths(values, path.parent)
    codes = values.get("codes")
    if isinstance(codes, dict):
        for table in codes.values():
            if isinstance(table, dict):
                _resolve_paths(table, path.parent)
    return values


def _resolve_paths(table: dict[str, Any], folder: Path) -> None:
    """Makes the table's paths relative to `folder`. A bad one is left for the model to refuse."""
    for key in _PATH_KEYS:
        value = table.get(key)
        if not isinstance(value, str) or not value or "\0" in value:
            continue
        if key != "store" or is_path(value):
            table[key] = str(folder / os.path.expanduser(value))
