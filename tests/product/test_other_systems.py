"""On Linux, with the calls that only Linux has taken away."""

import subprocess
import sys

import pytest

from tests.support.processes import fecd_after, listening, run_fecd

NOT_LINUX = """
import fcntl, os, select, socket, sys, termios, numpy, scipy.stats, grpc, sysconfig
sysconfig.get_config_vars()
sys.platform = "freebsd14"
sys.modules["fecd.net.udp._batches"] = None
del fcntl.F_SETPIPE_SZ, termios.TIOCOUTQ, select.epoll
del os.sched_getaffinity, os.O_TMPFILE, os.splice, os.pipe2
""".strip().replace("\n", "; ")
USE_THE_LIBRARY = """
sys.modules["fcntl"] = sys.modules["termios"] = sys.modules["resource"] = None
import fecd.channel, fecd.client, fecd.packets, fecd.stream
with fecd.stream.open("kept.fec", "wb") as file:
    file.write(b"hello")
print(fecd.stream.open("kept.fec", "rb").read())
"""


def test_the_library_needs_no_call_of_linux_or_posix(tmp_path):
    program = f"{NOT_LINUX}\n{USE_THE_LIBRARY}"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path) == b"b'hello'\n"


@pytest.mark.slow
def test_the_file_commands_need_no_call_of_linux(tmp_path):
    program, data = fecd_after(NOT_LINUX), bytes(range(256)) * 100
    encoded = run_fecd("encode", stdin=data, program=program).stdout
    damaged = run_fecd("channel", "bsc(0.001)", "--seed", 1, stdin=encoded, program=program).stdout
    run_fecd("decode", "-o", tmp_path / "copy", stdin=damaged, program=program)
    assert (damaged != encoded, (tmp_path / "copy").read_bytes()) == (True, data)


@pytest.mark.slow
def test_several_workers_say_that_they_need_linux(tmp_path):
    flags = "--listen 127.0.0.1:0 --metrics off --workers 2 --store"
    with listening(
        "serve", *flags.split(), tmp_path / "codes", program=fecd_after(NOT_LINUX)
    ) as process:
        assert "--workers needs Linux" in process.log()
