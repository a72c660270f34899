"""Frame, Deframe and ExportCode, through both clients."""

import uuid

import numpy as np
import pytest

from fecd.channel import Link
from fecd.client import FecError, Flush, InvalidInputError, LimitError, Message
from fecd.framing import Deframer, Framer
from fecd.hardware import export_code
from tests.support.processes import scrape

CODE = "golay-24-12"


def test_frame_gives_the_librarys_bytes(server, connect):
    framer = Framer(CODE, 2)
    expected = [framer.send(b"a", 7), framer.send(b"", 9), framer.send(b"b", 7)]
    wires = connect(server).frame(CODE, [b"a", Message(b"", 9), b"b"], address=7, interleave=2)
    assert list(wires) == expected


def test_deframe_gives_the_librarys_messages_and_counts_each_address(server, connect, request):
    framer = Framer(CODE)
    wires = [framer.send(b"reading %d" % index, index % 2) for index in range(200)]
    del wires[101]
    line = b"".join(each.data for each in Link("bsc(0.005) + slip(0.001)", seed=1).send(wires))
    deframer = Deframer(CODE)
    expected = deframer.receive(line) + deframer.flush()

    link = request.node.callspec.id
    chunks = [line[at : at + 50] for at in range(0, len(line), 50)]
    stream = connect(server).deframe(CODE, [*chunks, Flush()], link=link)
    assert list(stream) == expected
    assert stream.counts == deframer.counts

    total = scrape(server.metrics)
    assert deframer.counts_by_address[1].lost
    for address, counts in deframer.counts_by_address.items():
        name = f"{link}/{address}"
        assert total("fecd_link_frames_total", link=name, outcome="lost") == counts.lost
        assert total("fecd_link_frames_total", link=name) == counts.delivered + counts.lost
        assert total("fecd_link_bits_corrected_total", link=name) == counts.bits_corrected


def test_a_flush_may_keep_an_unfinished_message(server, connect):
    wire = Framer(CODE).send(b"reading")
    for flush, expected in ((Flush(keep_unfinished=True), [Message(b"reading")]), (Flush(), [])):
        assert list(connect(server).deframe(CODE, [wire[:15], flush, wire[15:]])) == expected


def test_refusals_name_their_cause(server, connect):
    fec = connect(server)
    with pytest.raises(LimitError, match="255"):
        list(fec.frame(CODE, [bytes(256)]))
    with pytest.raises(InvalidInputError, match="link"):
        list(fec.deframe(CODE, [b""], link="a\nb"))
    with pytest.raises(InvalidInputError, match="c and arduino"):
        fec.export_code(CODE, format="verilog")


def test_a_stream_that_failed_gives_back_what_it_took(server, connect):
    stream = connect(server).deframe("no-such-code", [b"first"])
    with pytest.raises(FecError, match="no-such-code"):
        list(stream)
    assert stream.unanswered == [b"first"]


def test_the_server_writes_the_same_c(server, connect):
    options = {"name": "fec", "max_payload": 20, "interleave": 2, "optimize": "speed"}
    made = connect(server).export_code(CODE, **options)
    expected = export_code(CODE, "c", **options)
    assert (made.files, made.notes) == (expected.files, expected.notes)


@pytest.mark.parametrize("item", [np.int8, np.float32, np.float64])
def test_standard_frames_are_found_in_soft_values_and_counted_as_a_link(connect, server, item):
    fec = connect(server)
    spec = "ccsds(1115, interleave=5, convolutional=nasa)"
    rng = np.random.default_rng(1)
    payloads = [rng.bytes(1115) for _ in range(4)]
    wire = b"".join(fec.frame(spec, payloads))
    bits = np.unpackbits(np.frombuffer(wire, np.uint8))
    values = (30.0 * bits - 15 + rng.normal(0, 7, len(bits))).astype(item)
    values[42_000:60_000] = 0
    here = Deframer(spec)
    expected = here.receive_soft(values) + here.flush()
    assert [frame.payload for frame in expected] == [*payloads[:2], payloads[3]]

    link = f"pass-{uuid.uuid4().hex[:8]}"
    stream = fec.deframe_soft(spec, np.array_split(values, 9), link=link)
    assert list(stream) == expected
    assert stream.counts == here.counts
    total = scrape(server.metrics)
    assert total("fecd_link_frames_total", link=link, outcome="corrected") == 3
    assert total("fecd_link_frames_total", link=link) == 4
    assert total("fecd_link_blocks_total", link=link, outcome="corrected") >= 15


def test_soft_values_are_refused_for_fecds_own_messages(fec):
    with pytest.raises(InvalidInputError, match="standard frames"):
        list(fec.deframe_soft("golay-24-12", [[1.0, -1.0]]))
