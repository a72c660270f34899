"""The self-describing stream of `fecd encode`, as docs/formats.md defines it. The caller codes the frames.

Writing: data -> `make_records` -> encode -> `lay_out`.
Reading: `read_header` -> `Splitter` -> decode -> `Assembler`.
"""

from fecd.coding.stream.header import Header, plan_header, read_header
from fecd.coding.stream.records import Assembler, Gap, make_records
from fecd.coding.stream.slots import Splitter, lay_out

__all__ = ["Assembler", "Gap", "Header", "Splitter", "lay_out", "make_records", "plan_header", "read_header"]
