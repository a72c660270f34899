"""A code's circuits: one netlist, written as Verilog, as equations or as a drawing, with vectors to
test it.
"""

from fecd.hardware.exporting import FORMATS, Export, export_code

__all__ = ["Export", "export_code"]
# For fecd's other packages. These are not promised to users.
__all__ += ["FORMATS"]
