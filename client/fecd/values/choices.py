"""The words that options take, so that a type checker catches a misspelt one."""

from typing import Literal

Mode = Literal["bounded", "complete", "detect", "burst"]
BitOrder = Literal["msb", "lsb"]
Direction = Literal["both", "upstream", "downstream"]
Tail = Literal["pad", "shorten"]
