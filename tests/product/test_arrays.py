"""One rule says what an array means, at every way in."""

import array
import ctypes
import io

import numpy as np
import pytest
from prometheus_client import CollectorRegistry

from fecd import stream
from fecd.channel import Link, recommend_groups
from fecd.client import InvalidInputError
from fecd.coding import Codec, CodingError, identify
from fecd.framing import Deframer, Framer
from fecd.metrics import counted_codec
from fecd.packets import ErasureCode, Receiver, Sender

CODE = "golay-24-12"
CODEC = Codec(CODE)
PAYLOAD = b"eight by"
FRAME = CODEC.encode(PAYLOAD)
MASK = b"\x0f\x70" + bytes(len(FRAME) - 2)
ERASED = bytes(byte ^ unknown for byte, unknown in zip(FRAME, MASK, strict=True))
[DATAGRAM] = Sender().send(PAYLOAD)
LINE = Framer(CODE).send(PAYLOAD)
REFUSED = (CodingError, InvalidInputError)


def counted():
    return counted_codec(CODE, registry=CollectorRegistry())


def decoded(frames):
    return CODEC.decode_many(frames).payloads[0]


def deframed(chunks):
    deframer = Deframer(CODE)
    return [*deframer.receive(b"".join(chunks)), *deframer.flush()][0].payload


def through_a_stream(data):
    file = io.BytesIO()
    with stream.open(file, "wb", code=CODE) as writer:
        writer.write(data)
    return stream.open(io.BytesIO(file.getvalue()), "rb").read()


def last(items):
    return list(items)[-1]


# Each gives back the bytes that it took its input for.
CARRYING = {
    "Codec.encode": lambda _, data: decoded([CODEC.encode(data)]),
    "Codec.encode_many": lambda _, data: decoded(CODEC.encode_many([data])),
    "counted encode": lambda _, data: decoded([counted().encode(data)]),
    "counted encode_many": lambda _, data: decoded(counted().encode_many([data])),
    "Link.send": lambda _, data: Link("bsc(0)").send([data, data, b"next"])[1].data,
    "Link.damage": lambda _, data: Link("bsc(0)").damage(data).data.tobytes(),
    "Framer.send": lambda _, data: deframed([Framer(CODE).send(data)]),
    "Sender.send": lambda _, data: Receiver().receive(Sender().send(data)[0])[0],
    "Sender.send_many": lambda _, data: Receiver().receive(Sender().send_many([data])[0])[0],
    "Writer.write": lambda _, data: through_a_stream(data),
    "encode": lambda fec, data: decoded([fec.encode(CODE, data)]),
    "encode_many": lambda fec, data: decoded(fec.encode_many(CODE, [data])),
    "encode_stream": lambda fec, data: decoded(fec.encode_stream(CODE, [data])),
    "bound encode": lambda fec, data: decoded([fec.codec(CODE).encode(data)]),
    "transmit": lambda fec, data: last(fec.transmit("bsc(0)", [data, data])).data,
    "frame": lambda fec, data: deframed(fec.frame(CODE, [data])),
    "protect": lambda fec, data: Receiver().receive_many(list(fec.protect([data])))[0],
}
SHARDS = {
    "ErasureCode.encode": lambda _, data: ErasureCode(1, 1).encode([data])[-1],
    "ErasureCode.rebuild": lambda _, data: ErasureCode(1, 1).rebuild([None, data])[0],
}

# Each has its good input, and gives back the payload.
READING = {
    "Codec.decode": (FRAME, lambda _, data: CODEC.decode(data).payload),
    "Codec.decode_many": (FRAME, lambda _, data: decoded([data])),
    "counted decode": (FRAME, lambda _, data: counted().decode(data).payload),
    "counted decode_many": (FRAME, lambda _, data: counted().decode_many([data]).payloads[0]),
    "Codec.decode's mask": (MASK, lambda _, data: CODEC.decode(ERASED, erasures=data).payload),
    "Codec.decode_many's masks": (
        MASK,
        lambda _, data: CODEC.decode_many([ERASED], erasures=[data]).payloads[0],
    ),
    "Deframer.receive": (LINE, lambda _, data: Deframer(CODE).receive(data)[0].payload),
    "Receiver.receive": (DATAGRAM, lambda _, data: Receiver().receive(data)[0]),
    "Receiver.receive_many": (DATAGRAM, lambda _, data: Receiver().receive_many([data])[0]),
    "decode": (FRAME, lambda fec, data: fec.decode(CODE, data).payload),
    "decode_many": (FRAME, lambda fec, data: fec.decode_many(CODE, [data]).payloads[0]),
    "decode_stream": (FRAME, lambda fec, data: last(fec.decode_stream(CODE, [data])).payload),
    "decode's mask": (MASK, lambda fec, data: fec.decode(CODE, ERASED, erasures=data).payload),
    "decode_many's masks": (
        MASK,
        lambda fec, data: fec.decode_many(CODE, [ERASED], erasures=[data]).payloads[0],
    ),
    "decode_stream's masks": (
        MASK,
        lambda fec, data: last(fec.decode_stream(CODE, [(ERASED, data)])).payload,
    ),
    "bound decode": (FRAME, lambda fec, data: fec.codec(CODE).decode(data).payload),
    "deframe": (LINE, lambda fec, data: last(fec.deframe(CODE, [data])).payload),
    "recover": (DATAGRAM, lambda fec, data: last(fec.recover([data]))),
}
SOFT = {
    "Codec.decode_soft": lambda _, llrs: CODEC.decode_soft(llrs).payload,
    "decode_soft": lambda fec, llrs: fec.decode_soft(CODE, llrs).payload,
    "decode_soft_stream": lambda fec, llrs: last(fec.decode_soft_stream(CODE, [llrs])).payload,
}


@pytest.fixture
def client(connect, server):
    return connect(server)


@pytest.mark.parametrize("way", [*CARRYING, *SHARDS])
def test_what_is_carried_is_any_buffers_memory_row_by_row(client, way):
    numbers = np.arange(2, 14)
    for data in (
        numbers,
        numbers.astype(">i2"),
        numbers.astype(np.complex64),
        numbers.astype(np.uint8).reshape(3, 4),
        numbers.reshape(3, 4).T,
        numbers[::2],
        np.array([(1, 2.5)], [("One", "u2"), ("Other", "f4")]),
        array.array("H", numbers),
    ):
        assert (CARRYING | SHARDS)[way](client, data) == data.tobytes()


@pytest.mark.parametrize("way", CARRYING)
def test_what_has_no_bytes_of_its_own_is_refused(client, way):
    for data in (np.array([b"a", 2], object), np.str_("text"), np.array([1], "M8[s]"), [1, 2]):
        with pytest.raises((*REFUSED, TypeError), match="must be bytes"):
            CARRYING[way](client, data)


@pytest.mark.parametrize("way", READING)
def test_what_is_read_may_be_any_array_of_bytes(client, way):
    good, read = READING[way]
    values = np.frombuffer(good, np.uint8)
    in_c = (ctypes.c_uint8 * len(good))(*good)
    for data in (values, values.view(np.int8), values[None], values.repeat(2)[::2], in_c):
        assert read(client, data) == PAYLOAD


@pytest.mark.parametrize("way", READING)
def test_what_is_read_is_refused_if_its_values_could_be_meant(client, way):
    good, read = READING[way]
    values = np.frombuffer(good, np.uint8)
    for data in (
        *(values.astype(kind) for kind in ("i8", "u2", ">u2", "f4", "c8", bool)),
        np.unpackbits(values).astype(bool),
        values.view(np.int8).astype(np.int32),
        np.array([*good[:-1], 256]),
        array.array("i", list(good)),
    ):
        with pytest.raises(REFUSED, match=r"uint8.*packbits.*tobytes"):
            read(client, data)


def test_a_wide_view_of_a_frame_is_its_memory(fec):
    frame = Codec("hamming-8-4").encode(PAYLOAD, raw=True)
    for kind in ("u2", ">i4", "u8"):
        view = np.frombuffer(frame, kind)
        assert Codec("hamming-8-4").decode(view, raw=True).payload == PAYLOAD
        assert fec.decode("hamming-8-4", view, raw=True).payload == PAYLOAD


def test_symbols_as_integers_are_refused_and_as_uint8_are_decoded():
    codec = Codec("reed_solomon(11, 5)")
    symbols = np.array(list(bytes.fromhex("68656c6c6fdf7963bbfbe7")))
    with pytest.raises(CodingError, match=r"array of int64.*uint8"):
        codec.decode(symbols, raw=True)
    assert codec.decode(symbols.astype(np.uint8), raw=True).payload == b"hello"


@pytest.mark.parametrize("way", SOFT)
def test_ratios_are_values_with_a_sign(client, way):
    bits = np.unpackbits(np.frombuffer(FRAME, np.uint8))
    ratios = 1.0 - 2.0 * bits
    packed = ratios.astype("<f4").tobytes()
    arrays = [ratios.astype(kind) for kind in ("f2", "f4", ">f4", "f8", "i1", "i8")]
    for llrs in (*arrays, *(each.reshape(-1, 8) for each in arrays), ratios.tolist()):
        assert SOFT[way](client, llrs) == PAYLOAD
    for llrs in (bits, bits.astype(bool), ratios.astype(complex), memoryview(packed), packed[1:]):
        with pytest.raises(REFUSED, match="llrs"):
            SOFT[way](client, llrs)


def test_soft_words_are_values_with_a_sign():
    with pytest.raises(CodingError, match="with a sign"):
        CODEC.decode_bits(np.ones(24, np.uint8), soft=True)


def test_one_row_of_bytes_is_not_a_list_of_payloads(client):
    for send in (
        CODEC.encode_many,
        counted().encode_many,
        Link("bsc(0)").send,
        Sender().send_many,
        lambda payloads: client.encode_many(CODE, payloads),
    ):
        with pytest.raises(REFUSED, match="give a list"):
            send(np.frombuffer(PAYLOAD, np.uint8))


def test_words_and_messages_to_identify_are_values(fec):
    codec = Codec("reed_solomon(11, 5)")
    messages = np.random.default_rng(1).integers(256, size=(8, 5))
    words = np.array([list(codec.encode(bytes(list(row)), raw=True)) for row in messages])
    plain = [bytes(list(row)) for row in words], [bytes(list(row)) for row in messages]
    for find in (identify, fec.identify_code):
        found = find(words, messages=messages)
        assert found.candidates
        assert found == find(plain[0], messages=plain[1])


def in_one_buffer(items, kind):
    """Yields the same buffer again and again, as a loop around `readinto` does."""
    memory = bytearray(len(items[0]))
    buffer = np.frombuffer(memory, np.uint8) if kind == "array" else kind(memory)
    for item in items:
        memoryview(buffer)[:] = item
        yield buffer


@pytest.mark.parametrize("kind", [bytearray, memoryview, "array"])
def test_a_generator_may_reuse_its_buffer(client, kind):
    payloads = [b"aaaa", b"bbbb", b"cccc"]
    frames = [CODEC.encode(payload) for payload in payloads]
    masks = [MASK, bytes(len(MASK))]
    for codec in (CODEC, counted(), client.codec(CODE)):
        assert codec.encode_many(in_one_buffer(payloads, kind)) == frames
        assert codec.decode_many(in_one_buffer(frames, kind)).payloads == payloads
        results = codec.decode_many([ERASED, FRAME], erasures=in_one_buffer(masks, kind))
        assert results.payloads == [PAYLOAD, PAYLOAD]

    assert [each.data for each in Link("bsc(0)").send(in_one_buffer(payloads, kind))] == payloads
    datagrams = Sender().send_many(in_one_buffer(payloads, kind))
    assert Receiver().receive_many(in_one_buffer(datagrams, kind)) == payloads

    code = ErasureCode(3, 1)
    parity = code.encode(payloads)
    assert code.encode(in_one_buffer(payloads, kind)) == parity
    assert code.rebuild(in_one_buffer(payloads + parity, kind)) == payloads

    words = [
        Codec("reed_solomon(11, 5)").encode(bytes([i, 9, i * i, 7, 1]), raw=True) for i in range(8)
    ]
    assert client.identify_code(in_one_buffer(words, kind)) == client.identify_code(words)


def stream_size(**options):
    file = io.BytesIO()
    with stream.open(file, "wb", code=CODE, **options) as writer:
        writer.write(PAYLOAD * 100)
    return len(file.getvalue())


WITH_COUNTS = {
    "interleave": lambda whole: CODEC.encode(b"hello" * 20, interleave=whole(9)),
    "size": lambda whole: CODEC.decode(bytes(402), raw=True, size=whole(200)),
    "bits": lambda whole: CODEC.encode(b"a" * 25, raw=True, bits=whole(200)),
    "frame_size": lambda whole: CODEC.frame_size(whole(200)),
    "Framer": lambda whole: Framer(CODE, whole(4)).send(PAYLOAD, whole(255)),
    "wire_size": lambda whole: Framer(CODE).wire_size(whole(255)),
    "stream": lambda whole: stream_size(interleave=whole(100), frame_size=whole(200)),
    "first_id": lambda whole: Link("bsc(0)").send([b"a", b"b"], first_id=whole(255))[1].id,
    "largest_datagram": lambda whole: Sender().largest_datagram(whole(250)),
    "recommend_groups": lambda whole: recommend_groups(
        0.05, 1e-4, max_group=whole(30), depth=whole(2)
    ),
}


@pytest.mark.parametrize("whole", [np.int64, np.uint16, np.uint8])
@pytest.mark.parametrize("way", WITH_COUNTS)
def test_numpys_integers_count_as_ints(way, whole):
    assert WITH_COUNTS[way](whole) == WITH_COUNTS[way](int)


@pytest.mark.parametrize("dtype", ["datetime64[s]", "timedelta64[ms]"])
def test_an_array_of_times_is_refused_with_the_way_to_send_it(client, dtype):
    for codec in (CODEC, client.codec(CODE)):
        with pytest.raises(REFUSED, match=r"use \.tobytes\(\)"):
            codec.encode(np.arange(3).astype(dtype))
