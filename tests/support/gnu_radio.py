"""Runs programs in the Python for which Debian builds GNU Radio."""

import subprocess

_PYTHON = "/usr/bin/python3"
_IMPORTS = "from gnuradio import analog, blocks, channels, digital, gr\n"
_CHAIN = """
def run(*parts):
    graph = gr.top_block()
    graph.connect(*parts)
    graph.run()
"""


def run_gnu_radio(program, folder):
    """Gives what it prints. It has GNU Radio's modules, and `run`, which runs blocks in a row."""
    command = [_PYTHON, "-c", _IMPORTS + _CHAIN + program]
    # GNU Radio keeps its settings under HOME.
    environment = {"HOME": str(folder)}
    return subprocess.check_output(command, cwd=folder, env=environment, text=True, timeout=300)
