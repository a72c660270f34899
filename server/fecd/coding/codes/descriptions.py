"""What each built-in code is for, and how a standard writes its words."""

_HIGH = "high bit first"
_LOW = "low bit first: use --bit-order lsb"

# By the start of the name. The longest that fits wins.
_ABOUT = {
    "hamming": ("one error, at the least cost", ""),
    "secded": ("memory words: corrects one error, detects two", ""),
    "golay": ("heavy scattered noise", ""),
    "bordered-golay": ("Golay as textbooks print it", ""),
    "reed-muller": ("very heavy noise", ""),
    "simplex": ("the dual of a Hamming code", ""),
    "repetition": ("majority voting", ""),
    "parity": ("detects one error in a byte", ""),
    "odd-parity": ("detects one error in a byte", ""),
    "bch": ("a few errors in a longer block", ""),
    "m17": ("M17 amateur radio", _HIGH),
    "irig106": ("IRIG 106 telemetry", _HIGH),
    "ax100": ("AX100 satellite radio headers", f"{_HIGH}, with the checks before the message"),
    "dmr": ("DMR radio", f"{_HIGH}, before interleaving"),
    "dmr-rs": ("DMR radio link control", "bytes, without the mask on the checks"),
    "p25": ("P25 radio", _HIGH),
    "p25-bch": ("P25 radio network identifiers", f"{_HIGH}, without the 64th bit"),
    "p25-rs": (
        "P25 radio headers and link control",
        "six-bit symbols end to end, each high bit first",
    ),
    "teletext": ("teletext", _LOW),
    "bluetooth": ("Bluetooth payloads at rate 2/3", _LOW),
    "bluetooth-sync": ("Bluetooth sync words; the message is the LAP", _LOW),
    "pocsag": ("POCSAG pagers", _HIGH),
    "opentitan": ("OpenTitan memories and buses", f"Verilog literals, so {_LOW}"),
    "rds": ("FM radio data (RDS); try --mode burst", f"{_HIGH}, before differential coding"),
    "modes": ("Mode S and ADS-B aircraft replies", f"{_HIGH}, with no address added to the checks"),
    "qr-format": ("QR code format bits", f"{_HIGH}, with the mask 0x5412"),
    "qr-version": ("QR code version bits", _HIGH),
    "qr-rs": ("QR code data, version 1 at level L", "bytes"),
    "ccsds-bch": (
        "CCSDS spacecraft commands",
        f"{_HIGH}, and a filler bit follows each codeword: use --align",
    ),
    "ccsds-rs": (
        "CCSDS spacecraft telemetry",
        "bytes in the polynomial basis; ccsds-dual-rs is the form on the link",
    ),
    "ccsds-dual": (
        "CCSDS spacecraft telemetry, as sent",
        "bytes in the dual basis, before the randomiser",
    ),
    "dmr-bptc": (
        "DMR's data and control bursts",
        "the bits as sent, without the sync and slot type between their halves",
    ),
    "dvb": ("DVB transport packets", "bytes, before the interleaver"),
    "il2p": ("the header of IL2P packet radio", "bytes, as they are after scrambling"),
    "fx25": ("FX.25 packet radio", "bytes"),
    "gps-hamming-32": (
        "GPS navigation words",
        f"{_HIGH}, after the last two bits of the word before",
    ),
    "gps-hamming-30": ("GPS navigation words that follow 00", _HIGH),
    "glonass": ("GLONASS navigation strings", "bit 85 first, down to bit 1"),
    "beidou": ("BeiDou navigation words", f"{_HIGH}, before two codewords are interleaved"),
    "mipi": ("MIPI CSI-2 and DSI packet headers", f"{_LOW}, and --align for several headers"),
    "flex": ("FLEX pagers", _LOW),
    "sarsat": (
        "Cospas-Sarsat distress beacons",
        "the beacon's lowest-numbered bit first, without padding",
    ),
    "lora": (
        "LoRa payloads",
        "the message from its nibble's low bit, and the codeword from its high bit: type bits",
    ),
    "hdmi": ("HDMI data island packets", _LOW),
    "edacs": ("EDACS trunked radio", _HIGH),
    "tetra": ("TETRA access assignment", f"{_HIGH}, before scrambling"),
    "lte": ("LTE uplink control", "o0 and b0 first"),
}


def about(name: str) -> tuple[str, str]:
    """The purpose and the notation of a built-in name."""
    return _ABOUT[max((start for start in _ABOUT if name.startswith(f"{start}-")), key=len)]
