"""The self-describing stream of files, pipes and serial lines: `fecd.stream.open`, as `gzip.open`.

Writing: Writer -> Composer. Reading: Tape -> Splitter -> Rebuilder -> Assembler -> Reader.
docs/formats.md has the format.
"""

from fecd.coding import UncorrectableError
from fecd.stream.account import NOTICED
from fecd.stream.assembly import Gap
from fecd.stream.coder import fetch_code
from fecd.stream.opening import open
from fecd.stream.reader import Reader
from fecd.stream.totals import Totals
from fecd.stream.writer import Writer

__all__ = ["Gap", "Reader", "UncorrectableError", "Writer", "open"]
# For fecd's other packages. These are not promised to users.
__all__ += ["NOTICED", "Totals", "fetch_code"]
