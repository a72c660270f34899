"""SIGHUP: reads the settings again, and applies those that can change while the server runs."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator

from fecd.hosting import StartupError, repeat_on_a_thread, system
from fecd.server.service import register_configured_codes
from fecd.server.settings import Settings
from fecd.server.stores import open_store

_CHECK_SECONDS = 0.1
_RELOADED = ("tokens", "codes")

_ReloadSecrets = Callable[[Settings], bool]  # says whether they were good
_RegisterCodes = Callable[[Settings], object]

_log = logging.getLogger("fecd.server")


class Reloader:
    """Catches SIGHUP from the moment that it is made, so that the signal never ends the server."""

    def __init__(self, settings: Settings, read_settings: Callable[[], Settings]) -> None:
        self._settings = settings
        self._read_settings = read_settings
        self._is_wanted = False
        system.catch_hangup(self._note_signal)

    @contextlib.contextmanager
    def running(
        self, reload_secrets: _ReloadSecrets, register_codes: _RegisterCodes
    ) -> Iterator[None]:
        """Reloads after each signal, on a thread. Both steps are given the new settings."""

        def reload_if_wanted() -> None:
            if self._is_wanted:
                self._is_wanted = False
                self._reload(reload_secrets, register_codes)

        stop = threading.Event()
        repeat_on_a_thread("reload", reload_if_wanted, _CHECK_SECONDS, stop)
        try:
            yield
        finally:
            stop.set()

    def _note_signal(self, *_: object) -> None:
        self._is_wanted = True

    def _reload(self, reload_secrets: _ReloadSecrets, register_codes: _RegisterCodes) -> None:
        try:
            settings = self._read_settings()
        except StartupError as error:
            _log.error("keeping the settings as they were", extra={"cause": str(error)})
            return
        has_new_secrets = reload_secrets(settings)
        fixed = [name for name in Settings.model_fields if name not in _RELOADED]
        changed = [
            name for name in fixed if getattr(settings, name) != getattr(self._settings, name)
        ]
        if changed:
            _log.warning("these settings change only at a restart", extra={"settings": changed})
        try:
            register_codes(self._settings.model_copy(update={"codes": settings.codes}))
        except StartupError as error:
            _log.error("keeping the codes as they were", extra={"cause": str(error)})
            return
        if has_new_secrets:
            _log.info("reloaded")
        else:
            _log.error("the reload is incomplete: the tokens or the TLS files were refused")


def register_apart(settings: Settings) -> None:
    """Registers the config file's codes through a connection of its own to the store."""
    with contextlib.closing(open_store(settings.store)) as store:
        register_configured_codes(store, settings)
