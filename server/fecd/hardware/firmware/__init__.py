"""A code as C for a small chip. The C is in `templates/`, and these modules choose and fill it."""

from fecd.hardware.firmware.writing import (
    C_FORMATS,
    DEFAULT_MAX_PAYLOAD,
    GOALS,
    Firmware,
    FirmwareOptions,
)

__all__ = ["C_FORMATS", "DEFAULT_MAX_PAYLOAD", "GOALS", "Firmware", "FirmwareOptions"]
