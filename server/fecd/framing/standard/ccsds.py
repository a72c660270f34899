"""CCSDS telemetry frames, with Reed-Solomon, and perhaps a convolutional code around it."""

from fecd.coding import CodingError
from fecd.coding.checks import check_range, quoted
from fecd.coding.codes import Trellis
from fecd.framing.standard.line_code import LineCode
from fecd.framing.standard.parts import DATA_BYTES, FixedSize, FrameFormat

_MAX_INTERLEAVE = 8
_CODES = {"dual": "ccsds-dual-rs-255-223", "conventional": "ccsds-rs-255-223"}
_TRELLISES = {
    "none": None,
    "ccsds": Trellis((0o171, 0o133), inverted=(1,)),
    "nasa": Trellis((0o133, 0o171), inverted=(0,)),
    "ccsds_uninverted": Trellis((0o171, 0o133)),
    "nasa_uninverted": Trellis((0o133, 0o171)),
}


def ccsds(
    size: int,
    interleave: int = 1,
    convolutional: str | bool = "none",
    basis: str = "dual",
    differential: bool = False,
    randomizer: bool = True,
    marker: int = 0x1ACFFC1D,
) -> FrameFormat:
    """Frames of `size` bytes, without their marker and checks."""
    check_range("interleave", interleave, 1, _MAX_INTERLEAVE)
    if size > DATA_BYTES * interleave and size % DATA_BYTES == 0:
        raise CodingError(f"a frame of {quoted(size)} bytes needs interleave={size // DATA_BYTES}")
    if not 0 < size <= DATA_BYTES * interleave or size % interleave:
        raise CodingError(
            f"size is {quoted(size)}, but must be a multiple of interleave={interleave}, up to "
            f"{DATA_BYTES * interleave}. It counts neither the marker nor the checks"
        )
    convention = str(convolutional or "none").replace("-", "_")
    if convention not in _TRELLISES:
        raise CodingError(
            f"convolutional is {quoted(convolutional)}, not one of {', '.join(_TRELLISES)}"
        )
    if basis not in _CODES:
        raise CodingError(f"basis is {quoted(basis)}, but must be dual or conventional")
    return FrameFormat(
        name="ccsds",
        marker=marker,
        head=FixedSize(size),
        code=_CODES[basis],
        interleave=interleave,
        randomizer=randomizer,
        line_code=LineCode(_TRELLISES[convention], differential),
        marker_options="marker, convolutional and differential",
        block_options="size, interleave and basis",
    )
