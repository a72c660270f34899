"""The self-describing stream of files, pipes and serial lines: `fecd.stream.open`, as `gzip.open`.

- `format` has the bytes, which docs/formats.md describes.
- `writing` goes from `Writer` through `StreamEncoder` to the file.
- `reading` goes from the file through `InputBuffer`, `Splitter`, `Rebuilder` and `Assembler` to
  `Reader`.
"""

from fecd.coding import UncorrectableError
from fecd.stream.frame_coder import fetch_code
from fecd.stream.opening import open
from fecd.stream.reading import NOTICED, Gap, Reader
from fecd.stream.writing import Writer

__all__ = ["Gap", "Reader", "UncorrectableError", "Writer", "open"]
# For fecd's other packages. These are not promised to users.
__all__ += ["NOTICED", "fetch_code"]
