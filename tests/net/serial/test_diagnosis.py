"""A line that is fine is not blamed."""

import pytest
import serial

from fecd.coding.algebra import cut
from fecd.framing import Deframer, Framer
from fecd.net import SerialGateway
from fecd.net.serial.banner import BannerFilter
from fecd.net.serial.diagnosis import Diagnosis
from fecd.net.serial.line_settings import LineSettings

CODE = "golay-24-12"
BANNER = b"\xff\x00rst cause:2, boot mode:(3,6)\r\n" * 10
WIRE = Framer(CODE).send(bytes(255))


@pytest.mark.parametrize(
    ("line", "is_blamed"), [(WIRE, False), (BANNER, True)], ids=["ours", "text"]
)
def test_only_bytes_that_were_skipped_get_advice(caplog, line, is_blamed):
    settings = LineSettings(
        9600, "none", 1, rtscts=False, rs485=False, echo=False, dtr=True, settle=0
    )
    diagnosis = Diagnosis(settings, CODE, 1)
    deframer = Deframer(CODE)
    for second, piece in enumerate(cut([line], 58)):
        deframer.receive(piece)
        diagnosis.note(deframer.counts, second)
    assert ("--baud 9600" in caplog.text) == is_blamed


@pytest.mark.parametrize("piece", [1, 1000])
@pytest.mark.parametrize("early", [0, 3, 20, len(WIRE)])
def test_a_banner_is_dropped_each_time_a_device_settles_and_a_message_never_is(piece, early):
    banner = BannerFilter()
    for _ in range(2):
        pieces = cut([BANNER + WIRE[:early]], piece)
        passed = b"".join(banner.remove(each, is_settling=True) for each in pieces)
        passed += banner.remove(WIRE[early:] + BANNER, is_settling=False)
        assert passed.endswith(WIRE + BANNER)
        assert len(passed) <= len(WIRE + BANNER) + 7


def test_a_gateway_counts_no_banner_as_noise(fecd_serial):
    line = fecd_serial(baud=921_600)
    with SerialGateway(line.ports[0], settle=600) as gateway, serial.Serial(line.ports[1]) as board:
        board.write(BANNER + WIRE)
        assert gateway.receive(60).payload == bytes(255)
        assert gateway.counts.bytes_skipped <= 1
