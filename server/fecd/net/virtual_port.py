"""A pseudo-terminal under a name of the user's choice, which programs open as a serial port."""

import contextlib
import os
from os import PathLike
from pathlib import Path

from fecd.hosting import StartupError, system


class VirtualPort:
    """Our side of it, which never blocks. Raises StartupError if `path` cannot be made."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self._link = Path(path).absolute()
        self._remove_stale_link()
        # Its own side stays open too, so that programs may come and go.
        self._ours, self._theirs, device = system.open_virtual_terminal()
        self._device = Path(device)
        try:
            self._link.symlink_to(self._device)
        except OSError as error:
            self._close_terminal()
            raise StartupError(f"cannot make the port {self._link}: {error.strerror}") from None

    def fileno(self) -> int:
        """The descriptor to wait on."""
        return self._ours

    @property
    def uses_rtscts(self) -> bool:
        """Whether the program on it has asked for flow control by RTS and CTS."""
        return system.uses_rtscts(self._theirs)

    def read(self, size: int) -> bytes:
        """Up to `size` of the bytes that the program has written."""
        try:
            return os.read(self._ours, size)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> int:
        """Gives bytes to the program, and returns how many there was room for."""
        try:
            return os.write(self._ours, data)
        except BlockingIOError:
            return 0

    def close(self) -> None:
        """To a program that has it open, this is an adapter being unplugged."""
        with contextlib.suppress(OSError):
            if self._link.readlink() == self._device:
                self._link.unlink()
        self._close_terminal()

    def _close_terminal(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)

    def _remove_stale_link(self) -> None:
        """One that a killed process left behind. Its terminal is gone, or is newer than the link."""
        if not (self._link.is_symlink() and system.is_virtual_terminal(self._link.readlink())):
            return
        if (
            not self._link.exists()
            or self._link.stat().st_ctime_ns > self._link.lstat().st_ctime_ns
        ):
            with contextlib.suppress(OSError):
                self._link.unlink()
