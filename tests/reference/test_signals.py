"""Seven satellites as they were received, and the frames that other decoders found in them."""

import json

import numpy as np
import pytest

from fecd.framing import Deframer
from tests.support.processes import ROOT, run_fecd

SIGNALS = ROOT.parent / "shared" / "data" / "signals"
PASSES = json.loads((SIGNALS / "frames.json").read_text())

pytestmark = pytest.mark.parametrize("entry", PASSES, ids=[each["satellite"] for each in PASSES])


def values_of(entry):
    return np.fromfile(SIGNALS / entry["file"], "<f4" if entry["file"].endswith("f32") else np.int8)


def test_the_library_finds_every_known_frame(entry):
    deframer = Deframer(entry["spec"])
    frames = deframer.receive_soft(values_of(entry)) + deframer.flush()
    assert [frame.payload.hex() for frame in frames] == entry["frames"]
    assert len(frames) >= entry["gr_satellites_found"]


def test_so_does_the_service(entry, fec):
    frames = fec.deframe_soft(entry["spec"], np.array_split(values_of(entry), 7))
    assert [frame.payload.hex() for frame in frames] == entry["frames"]


def test_and_so_does_the_command(entry):
    path = SIGNALS / entry["file"]
    lines = run_fecd("deframe", entry["spec"], path, "--input-format", path.suffix[1:]).out
    assert [json.loads(line)["payload"] for line in lines.splitlines()] == entry["frames"]
