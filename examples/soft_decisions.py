"""Hard and soft decoding of the same radio frames, with the asyncio client. It starts a server of its own."""

import asyncio

from fecd.client import AsyncClient
from fecd.server import embedded

CODE, MODEL = "golay-24-12", "awgn(ebn0=4, rate=0.5, soft=true)"


async def compare(address: str) -> None:
    hard = soft = 0
    async with AsyncClient(address) as fec:
        frames = fec.encode_stream(CODE, [b"telemetry"] * 200)
        async for received in fec.transmit(MODEL, frames, seed=1):
            hard += (await fec.decode(CODE, received.data)).ok
            soft += (await fec.decode_soft(CODE, received.llrs or [])).ok
    print(f"of 200 frames, {hard} survive hard decisions and {soft} survive soft ones")


with embedded() as server:
    asyncio.run(compare(server))
