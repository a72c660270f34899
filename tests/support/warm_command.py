"""Runs the command many times, and pays for its imports only once.

A helper process imports fecd, and then forks for each run. So a run is still a process of its own,
with real pipes and a real exit status. The helper never starts gRPC, which does not survive a fork.
"""

import atexit
import functools
import gc
import importlib
import json
import os
import runpy
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

IMPORTED = ["fecd.cli.main", "fecd.client", "fecd.server", "fecd.net", "fecd.stream", "fecd.load"]
IMPORTED += [
    "fecd.hardware",
    "fecd.channel",
    "fecd.server.process.embedding",
    "scipy.stats",
    "scipy.optimize",
]
LONGEST_REQUEST = 1 << 20
LONGEST_RUN_SECONDS = 200


@functools.cache
def _helper():
    """The socket that leads to it. It ends when that is closed."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, LONGEST_REQUEST)
    # The command sets these before its imports.
    environment = {**os.environ, "GRPC_VERBOSITY": "NONE", "OPENBLAS_NUM_THREADS": "1"}
    with theirs:
        command = [sys.executable, "-P", __file__, str(theirs.fileno())]
        process = subprocess.Popen(command, pass_fds=[theirs.fileno()], env=environment)
    atexit.register(process.wait)
    atexit.register(ours.close)
    return ours


def run(arguments, stdin, environment, cwd=None):
    """As `subprocess.run` with the output captured. With `-c` first, it is Python's arguments."""
    (their_in, our_in), (our_out, their_out), (our_err, their_err) = os.pipe(), os.pipe(), os.pipe()
    status, their_status = os.pipe()
    theirs = [their_in, their_out, their_err, their_status]
    request = json.dumps([arguments, environment, str(cwd or os.getcwd())]).encode()
    socket.send_fds(_helper(), [request], theirs)
    for descriptor in theirs:
        os.close(descriptor)

    with ThreadPoolExecutor() as pool:
        pool.submit(_write_all, our_in, stdin)
        out, err, code = pool.map(_read_all, [our_out, our_err, status])
    return subprocess.CompletedProcess(arguments, int(code), out, err)


def _write_all(descriptor, data):
    with open(descriptor, "wb") as pipe:
        pipe.write(data)  # a command that stops reading ends this thread, which is no failure


def _read_all(descriptor):
    with open(descriptor, "rb") as pipe:
        return pipe.read()


def _serve(requests):
    """Returns only in a process that is to be the command."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that the system reaps them
    while True:
        request, descriptors, _, _ = socket.recv_fds(requests, LONGEST_REQUEST, 4)
        if not request:
            os._exit(0)
        if not os.fork():
            requests.close()
            return _become_the_command(json.loads(request), descriptors)
        for descriptor in descriptors:
            os.close(descriptor)


def _become_the_command(request, descriptors):
    """Forks once more, so that there is a parent to report the exit status."""
    *standard_files, status = descriptors
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    child = os.fork()
    if child:
        for descriptor in standard_files:
            os.close(descriptor)
        os.write(status, b"%d" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        os._exit(0)

    for number, descriptor in enumerate(standard_files):
        os.dup2(descriptor, number)
    for descriptor in descriptors:
        os.close(descriptor)
    # The helper's own may have been files, in which Python would try to seek.
    sys.stdin, sys.stdout = open(0, closefd=False), open(1, "w", closefd=False)  # noqa: SIM115
    sys.argv[1:], environment, folder = request
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    signal.alarm(LONGEST_RUN_SECONDS)


if __name__ == "__main__":
    for name in IMPORTED:
        importlib.import_module(name)
    coding = sys.modules["fecd.coding"]
    for name in coding.BUILT_IN_NAMES:
        assert coding.parse_code(name).d != 0  # built once, and not in each run that lists them
    gc.freeze()  # or each run would go through all of that on its way out
    _serve(socket.socket(fileno=int(sys.argv[1])))
    if sys.argv[1:2] == ["-c"]:
        exec(sys.argv.pop(), {"__name__": "__main__"})
    else:
        runpy.run_module("fecd.cli", run_name="__main__", alter_sys=True)
