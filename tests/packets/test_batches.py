"""A batch gives what its items would give one by one."""

import random

import pytest

from fecd.coding import CodingError, LimitError, available_kernels
from fecd.packets import Receiver, Sender
from fecd.packets.wire import Envelope

SCHEMES = [{}, {"data": 3, "parity": 2, "depth": 4}, {"overhead": 0.3, "window": 16}]


def in_batches(rng, items):
    cuts = sorted(rng.choices(range(len(items)), k=12))
    return [items[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]


@pytest.mark.parametrize("kernel", available_kernels())
@pytest.mark.parametrize("sizes", [[200], [0, 1, 200, 201]], ids=["alike", "mixed"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_any_cut_gives_the_datagrams_and_the_packets_of_the_numpy_path(
    scheme, sizes, kernel, monkeypatch
):
    monkeypatch.setattr("secrets.token_bytes", bytes)
    rng = random.Random(1)
    packets = [rng.randbytes(rng.choice(sizes)) for _ in range(200)]
    one_by_one = Sender(**scheme, key=b"k", kernel="numpy")
    datagrams = [datagram for packet in packets for datagram in one_by_one.send(packet)]
    sender = Sender(**scheme, key=b"k", kernel=kernel)
    assert [
        each for some in in_batches(rng, packets) for each in sender.send_many(some)
    ] == datagrams
    assert sender.flush() == one_by_one.flush()

    fates = [
        lambda each: [],
        lambda each: [each, each],
        lambda each: [each[1:]],
        lambda each: [each],
    ]
    arrived = [copy for each in datagrams for copy in rng.choices(fates, [2, 1, 1, 20])[0](each)]
    for ordered in (False, True):
        slow, quick = (
            Receiver(key=b"k", ordered=ordered, kernel=each) for each in ("numpy", kernel)
        )
        expected = [packet for datagram in arrived for packet in slow.receive(datagram)]
        found = [packet for some in in_batches(rng, arrived) for packet in quick.receive_many(some)]
        assert (found + quick.close(), quick.counts) == (expected + slow.close(), slow.counts)
        assert quick.counts.recovered and quick.counts.damaged and quick.counts.duplicates


def test_a_batch_takes_any_buffers_but_is_not_itself_one():
    datagrams = Sender().send_many(map(bytearray, [b"one", b"two"]))
    assert Receiver().receive_many(map(memoryview, datagrams)) == [b"one", b"two"]
    for take in (Sender().send_many, Receiver().receive_many):
        with pytest.raises(CodingError, match="give a list"):
            take(b"one")


def test_a_batch_with_a_packet_that_is_too_long_sends_nothing():
    sender = Sender()
    with pytest.raises(LimitError):
        sender.send_many([b"short", bytes(65536)])
    assert (sender.sent, sender.pending) == (0, 0)


def test_a_tag_is_the_start_of_the_hmac_of_rfc_4231():
    [tagged] = Envelope(None, b"Jefe", None).wrap([b"what do ya want for nothing?"])
    assert tagged[-16:].hex() == "5bdcc146bf60754e6a042426089575c7"


def test_a_datagram_that_is_changed_or_cut_fails_its_tag():
    envelope = Envelope(None, b"key", None)
    [tagged] = envelope.wrap([b"hello"])
    places = range(len(tagged))
    changed = [tagged[:at] + bytes([tagged[at] ^ 1]) + tagged[at + 1 :] for at in places]
    cut = [tagged[:size] for size in places]
    assert envelope.unwrap([tagged]) == [b"hello"]
    assert set(envelope.unwrap(changed + cut)) == {b""}
