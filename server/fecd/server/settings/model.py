"""Every setting of the server, with its default and its range."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from fecd.coding.checks import TABLE_CACHE_BYTES
from fecd.coding.notation import parse_rate, parse_size, parse_time
from fecd.health import Duties, read_expected
from fecd.hosting import Secrets, check_address
from fecd.server.stores import default_store
from fecd.values import MAX_MESSAGE_BYTES

SETTINGS_IN_BYTES = ("table_cache_bytes", "max_bytes_in_flight", "max_message_bytes")
SETTINGS_IN_SECONDS = ("drain_delay", "drain_timeout", "max_connection_age")

Address = Annotated[str, AfterValidator(check_address)]


def _read_expect(given: Any) -> Any:
    is_text = isinstance(given, str | list | tuple) and all(isinstance(each, str) for each in given)
    if not is_text:
        raise ValueError('give a list such as ["roof=30s", "cellar"]')
    return read_expected(given)


class _Strict(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, hide_input_in_errors=True
    )

    @field_validator("*")
    @classmethod
    def _refuse_nul(cls, value: Any) -> Any:
        if isinstance(value, str | Path) and "\0" in str(value):
            raise ValueError("it holds a NUL character")
        return value


class CodeSettings(_Strict):
    """A code to register at start. A matrix is a list of rows, or the path of a file."""

    generator: list[str] | list[list[int]] | Path | None = None
    parity_check: list[str] | list[list[int]] | Path | None = None
    spec: str = ""
    offset: str = ""


class Settings(_Strict):
    """A server's settings.

    Each field that has a description is also a flag of `fecd serve`.
    """

    listen: Address = Field(
        "127.0.0.1:50051", description="Where to serve gRPC: HOST:PORT or unix:PATH."
    )
    metrics: Address | Literal["off"] = Field(
        "127.0.0.1:9464", description="Where to serve /metrics and /healthz, or off."
    )
    http: Address | Literal["off"] = Field(
        "off", description="Where to serve the page, and the calls as JSON, or off."
    )
    http_hosts: str = Field(
        "", description="The DNS names by which browsers reach --http, with commas."
    )
    workers: int = Field(1, ge=1, le=256, description="Server processes that share the port.")
    store: str = Field(
        default_factory=default_store,
        min_length=1,
        repr=False,
        description="The registry: a SQLite file, a PostgreSQL address, or :memory:. By default, "
        "in your data folder.",
    )
    tls_cert: Path | None = Field(
        None, repr=False, description="The server's PEM certificate chain. Turns TLS on."
    )
    tls_key: Path | None = Field(None, repr=False, description="The certificate's PEM private key.")
    tls_client_ca: Path | None = Field(
        None, description="Admit only clients with a certificate from this CA."
    )
    token_file: Path | None = Field(
        None,
        repr=False,
        description="Bearer tokens, one a line: 'use TOKEN' or 'admin TOKEN', and perhaps a name.",
    )
    tokens: SecretStr | None = Field(
        None, description="Bearer tokens as use:TOKEN,admin:TOKEN. Prefer FECD_TOKENS."
    )
    table_cache_bytes: int = Field(
        TABLE_CACHE_BYTES, ge=0, description="The size of each worker's table cache."
    )
    max_codes: int = Field(500, ge=0, description="Registered codes.")
    max_links: int = Field(
        256, ge=0, description="Link names that each worker counts apart. The rest are _other."
    )
    expect: Annotated[dict[str, float | None], BeforeValidator(_read_expect)] = Field(
        default_factory=dict,
        description="A link that must be heard, and how often: roof=30s. May be repeated.",
    )
    max_streams: int = Field(1024, ge=1, description="Open calls in each worker.")
    max_message_bytes: int = Field(
        MAX_MESSAGE_BYTES,
        ge=64 << 10,
        le=MAX_MESSAGE_BYTES,
        description="The size of one request, or of one message of a stream.",
    )
    max_bytes_in_flight: int = Field(
        512 << 20, ge=1, description="Bytes of frames that each worker holds at once."
    )
    max_frames_per_message: int = Field(
        65536, ge=1, description="Frames in one message of a stream."
    )
    max_table_builds: int = Field(
        8, ge=1, description="Large tables building or waiting in each worker."
    )
    max_simulations: int = Field(2, ge=0, description="Simulations running in each worker.")
    simulation_threads: int = Field(
        0,
        ge=0,
        le=1024,
        description="Points that each worker simulates at once; 0 for its share of the cores.",
    )
    max_simulation_bits: int = Field(
        10**11, ge=1, description="Coded bits that one whole sweep may ask for."
    )
    drain_delay: float = Field(
        0.5, ge=0, le=3600, description="Seconds of NOT_SERVING before new calls are refused."
    )
    drain_timeout: float = Field(
        10, ge=0, le=3600, description="Seconds that open calls then have to finish."
    )
    max_connection_age: float = Field(
        0, ge=0, le=2e6, description="Seconds until connections and streams move; 0 for never."
    )
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"],
        BeforeValidator(lambda level: str(level).lower()),
    ] = Field("info", description="debug, info, warning or error.")
    codes: dict[str, CodeSettings] = Field(default_factory=dict)

    @field_validator(*SETTINGS_IN_BYTES, *SETTINGS_IN_SECONDS, "max_simulation_bits", mode="before")
    @classmethod
    def _read_units(cls, value: Any, setting: ValidationInfo) -> Any:
        if not isinstance(value, str):
            return value
        if setting.field_name in SETTINGS_IN_BYTES:
            return parse_size(value)
        if setting.field_name in SETTINGS_IN_SECONDS:
            return parse_time(value)
        return value if value.strip().isdigit() else parse_rate(value)

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        wants_tls = self.tls_cert or self.tls_key or self.tls_client_ca
        if wants_tls and not (self.tls_cert and self.tls_key):
            raise ValueError("TLS needs both tls_cert and tls_key")
        if self.workers > 1 and (self.store == ":memory:" or self.listen.startswith("unix:")):
            raise ValueError(
                "several workers can share neither a Unix socket nor the :memory: store"
            )
        for name in ("metrics", "http"):
            if getattr(self, name).startswith("unix:"):
                raise ValueError(f"{name} needs HOST:PORT")
        return self

    @property
    def threads_for_simulations(self) -> int:
        """The threads that a worker simulates on: `simulation_threads`, with its 0 worked out."""
        has_affinity = hasattr(os, "sched_getaffinity")
        cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
        return self.simulation_threads or max(cores // self.workers, 1)

    @property
    def duties(self) -> Duties:
        """What the server's health answers for."""
        return Duties(is_server=True, expected=self.expect)

    @property
    def listed_tokens(self) -> str | None:
        """The text of the tokens setting."""
        return None if self.tokens is None else self.tokens.get_secret_value()

    def open_secrets(self) -> Secrets:
        """The tokens and TLS files. Call it once, since a secret may come through a pipe."""
        return Secrets.open(
            self.listed_tokens,
            token_file=self.token_file,
            tls_cert=self.tls_cert,
            tls_key=self.tls_key,
            tls_client_ca=self.tls_client_ca,
        )
