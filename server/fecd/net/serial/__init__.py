"""The gateway between a serial port and programs."""

from fecd.net.serial.gateway import SerialGateway

__all__ = ["SerialGateway"]
