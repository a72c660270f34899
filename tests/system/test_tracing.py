"""OpenTelemetry's own launcher and gRPC instrumentation, around the server and both clients."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import listening, until

LAUNCHER = str(Path(sys.executable).with_name("opentelemetry-instrument"))
TO_THE_CONSOLE = {
    "OTEL_TRACES_EXPORTER": "console",
    "OTEL_METRICS_EXPORTER": "none",
    "OTEL_LOGS_EXPORTER": "none",
    "OTEL_BSP_SCHEDULE_DELAY": "100",
}
JOB = """
import asyncio, itertools, sys
from opentelemetry import trace
from fecd.client import AsyncClient, Client, UnknownCodeError

CODE, ADDRESSES = "golay-24-12", [sys.argv[1]] * int(sys.argv[3])

def blocking():
    with Client(ADDRESSES) as fec:
        frames = fec.encode_many(CODE, [b"a"] * 5000)
        assert fec.decode(CODE, frames[0]).ok
        assert [each.ok for each in fec.decode_stream(CODE, frames[:3])] == [True] * 3
        assert list(fec.simulate(CODE, "bsc(0.1)"))[-1].done
        try:
            fec.get_code("no-such")
        except UnknownCodeError:
            pass
        with fec.encode_stream(CODE, itertools.repeat(b"")) as endless:
            next(endless)

async def with_asyncio():
    async with AsyncClient(ADDRESSES) as fec:
        frames = await fec.encode_many(CODE, [b"a"] * 5000)
        assert (await fec.decode(CODE, frames[0])).ok
        assert [each.ok async for each in fec.decode_stream(CODE, frames[:3])] == [True] * 3
        assert [each async for each in fec.simulate(CODE, "bsc(0.1)")][-1].done
        try:
            await fec.get_code("no-such")
        except UnknownCodeError:
            pass
        async with fec.encode_stream(CODE, itertools.repeat(b"")) as endless:
            await anext(endless)

with trace.get_tracer("test").start_as_current_span("job"):
    blocking() if sys.argv[2] == "sync" else asyncio.run(with_asyncio())
"""
METHODS = ["Decode", "DecodeStream", "EncodeStream", "EncodeStream", "GetCode", "Simulate"]


def spans_in(output):
    return list(map(json.loads, re.findall(r"^\{\n.*?^\}$", output, re.DOTALL | re.MULTILINE)))


@pytest.mark.parametrize(
    ("kind", "workers", "addresses"),
    [("sync", 1, 1), ("async", 1, 1), ("sync", 2, 2), ("async", 2, 2)],
)
def test_one_trace_goes_from_the_client_to_the_server(kind, workers, addresses):
    flags = "serve", "--listen", "127.0.0.1:0", "--metrics", "off", "--workers", workers
    program = [LAUNCHER, "--", sys.executable, "-m", "fecd.cli"]
    with listening(*flags, program=program, env=TO_THE_CONSOLE) as server:
        command = [LAUNCHER, "--", sys.executable, "-c", JOB, server.address, kind, str(addresses)]
        done = subprocess.run(
            command, env=os.environ | TO_THE_CONSOLE, capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, "")
        here = {span["context"]["span_id"]: span for span in spans_in(done.stdout)}
        [job] = [span for span in here.values() if span["name"] == "job"]

        def served():
            spans = [span for span in spans_in(server.log()) if "fecd.v1" in span["name"]]
            return len(spans) >= len(METHODS) and spans

        there = until(served)
        assert sorted(span["attributes"]["rpc.method"] for span in there) == METHODS
        for span in there:
            assert span["context"]["trace_id"] == job["context"]["trace_id"]
            assert here[span["parent_id"]]["name"] == span["name"]
        assert "Traceback" not in re.sub(r'"exception.stacktrace".*', "", server.log())
