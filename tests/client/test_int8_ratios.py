import array
import struct

import numpy as np

from fecd.channel import Link
from fecd.client import inputs
from fecd.client.exchanges import SoftExchange
from fecd.coding import Codec
from tests.support.soft import noisy_int8

CODE = "golay-24-12"
MODEL = "awgn(esn0=2, soft=true)"


def test_int8_ratios_decode_as_they_do_here(connect, server):
    fec = connect(server)
    frames = noisy_int8(CODE, [100, 7] * 40)
    expected = list(Codec(CODE).decode_soft_many(frames))
    assert list(fec.decode_soft_stream(CODE, frames)) == expected
    assert fec.decode_soft(CODE, frames[0]) == expected[0]
    assert fec.decode_soft(CODE, array.array("b", frames[1].tobytes())) == expected[1]
    assert fec.decode_soft(CODE, np.repeat(frames[2], 2)[::2]) == expected[2]


def test_one_bad_frame_among_mixed_ones_is_refused_alone(connect, server):
    frames = noisy_int8(CODE, [100] * 4)
    given = [frames[0], frames[1][:-3], frames[2].astype(float), frames[3]]
    results = list(connect(server).decode_soft_stream(CODE, given))
    assert "do not fit" in str(results.pop(1).error)
    assert results == [Codec(CODE).decode_soft(frames[place]) for place in (0, 2, 3)]


def test_each_ratio_travels_as_one_byte():
    exchange = SoftExchange(CODE, [], {})
    request = exchange.request(0, [exchange.prepare(np.ones(4800, np.int8))], opening=False)
    assert 4800 < request.ByteSize() < 4900


def test_every_int8_widens_to_its_own_float():
    values = range(-128, 128)
    widened = inputs.widened(inputs.as_soft_values(array.array("b", values)))
    assert widened == struct.pack("<256f", *values)


def test_a_link_and_transmit_give_the_same_ratios_in_eighths(connect, server):
    frames = [Codec(CODE).encode(bytes(size)) for size in (50, 9)]
    in_floats = Link(MODEL, seed=1).send(frames)
    in_int8 = Link(MODEL, seed=1, int8=True).send(frames)
    received = list(connect(server).transmit(MODEL, frames, seed=1, int8=True))
    for exact, here, there in zip(in_floats, in_int8, received, strict=True):
        assert here.ratios == there.ratios and there.ratios.typecode == "b"
        assert (
            np.abs(np.array(here.ratios) - (8 * np.array(exact.ratios)).clip(-127, 127)).max() <= 1
        )
        assert np.packbits(np.array(here.ratios) < 0).tobytes() == exact.data
        assert Codec(CODE).decode_soft(here.llrs).ok
