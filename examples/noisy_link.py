"""The same bursty link, with and without interleaving. It starts a server of its own."""

from fecd.client import Client
from fecd.server import embedded

CODE, MODEL = "golay-24-12", "burst(40, 0.0001)"
PAYLOADS = [b"reading %04d " % number * 20 for number in range(1000)]

with embedded() as address, Client(address) as fec:
    for depth in (1, 32):
        frames = fec.encode_stream(CODE, PAYLOADS, interleave=depth)
        noisy = (received.data for received in fec.transmit(MODEL, frames, seed=1))
        results = list(fec.decode_stream(CODE, noisy, interleave=depth))
        assert all(
            result.payload == sent
            for result, sent in zip(results, PAYLOADS, strict=True)
            if result.ok
        )
        print(
            f"interleave={depth}: {sum(result.ok for result in results)} of {len(PAYLOADS)} frames intact"
        )
