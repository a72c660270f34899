"""A code for hardware: Verilog, equations, a drawing, test vectors, and C for a small chip."""

from fecd.hardware.exporting import FORMATS, Export, export_code
from fecd.hardware.firmware import C_FORMATS, GOALS

__all__ = ["Export", "export_code"]
# For fecd's other packages. These are not promised to users.
__all__ += ["C_FORMATS", "FORMATS", "GOALS"]
