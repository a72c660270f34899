"""How a serial port is set up."""

from dataclasses import dataclass

import serial

from fecd.coding import CodingError
from fecd.coding.checks import check_count_field, check_range, quoted
from fecd.framing import BITS_FOR_A_BYTE

PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}
_MAX_SETTLE_SECONDS = 600


@dataclass(frozen=True)
class LineSettings:
    """The gateway's options that belong to its port. `settle` is in seconds."""

    baud: int
    parity: str
    stop_bits: int
    rtscts: bool
    rs485: bool
    echo: bool
    dtr: bool
    settle: float

    def __post_init__(self) -> None:
        if self.parity not in PARITIES:
            raise CodingError(f"parity is none, even or odd, not {quoted(self.parity)}")
        if not isinstance(self.dtr, bool):  # "off" would count as true
            raise CodingError(f"dtr is True or False, not {quoted(self.dtr)}")
        check_count_field(self, "stop_bits", 1, 2)
        check_range("settle", self.settle, 0, _MAX_SETTLE_SECONDS, "s")
        if self.rs485 and self.rtscts:
            raise CodingError("rs485 and rtscts both need the RTS wire, so give only one")

    @property
    def bits_for_a_byte(self) -> int:
        """With its start, parity and stop bits."""
        return BITS_FOR_A_BYTE + (self.parity != "none") + (self.stop_bits - 1)

    def check_possible_on(self, port: str) -> None:
        """Raises CodingError for a setting that pyserial would ignore on such a port."""
        wires = {"rs485": self.rs485}
        if port.lower().startswith("socket://"):
            wires |= {"rtscts": self.rtscts, "dtr": not self.dtr}
        elif not port.lower().startswith("rfc2217://"):
            return
        for name, is_wanted in wires.items():
            if is_wanted:
                raise CodingError(f"{name} cannot be set through this URL; set it on its server")
