"""Other people's frames: a marker, a head, and a Reed-Solomon block, under a line code."""

from fecd.framing.standard.coder import StandardCoder
from fecd.framing.standard.deframer import StandardDeframer
from fecd.framing.standard.formats import is_frame_spec, parse_format
from fecd.framing.standard.framer import StandardFramer

__all__ = ["StandardCoder", "StandardDeframer", "StandardFramer", "is_frame_spec", "parse_format"]
