"""The self-describing stream of files and pipes, as docs/formats.md defines it.

Writing: data -> `make_records` -> encode -> `lay_out`. Reading: `Recovery`.
"""

from fecd.stream.coder import Coder
from fecd.stream.header import plan_header
from fecd.stream.raw_units import RawUnits
from fecd.stream.records import make_records
from fecd.stream.recovery import Recovery
from fecd.stream.slots import lay_out
from fecd.stream.totals import Totals

__all__ = []
# For fecd's other packages. These are not promised to users.
__all__ += ["Coder", "RawUnits", "Recovery", "Totals", "lay_out", "make_records", "plan_header"]
