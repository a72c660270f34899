"""The gateway between a serial port and programs."""

from fecd.net.serial.gateway import SerialGateway
from fecd.net.serial.line_settings import PARITIES

__all__ = ["PARITIES", "SerialGateway"]
