"""liquid-dsp's block codes, through ctypes.

It writes into buffers made beforehand, which favours it.
"""

import ctypes

from benchmarks.libraries import load_library


class Liquid:
    def __init__(self, scheme: str, payload: bytes) -> None:
        self._library = library = load_library("liquid", "libliquid-dev")
        library.fec_create.restype = ctypes.c_void_p
        number = library.liquid_getopt_str2fec(scheme.encode())
        self._handle, self._payload = ctypes.c_void_p(library.fec_create(number, None)), payload
        self.coded = ctypes.create_string_buffer(
            library.fec_get_enc_msg_length(number, len(payload))
        )
        self.decoded = ctypes.create_string_buffer(len(payload))

    def encode(self) -> None:
        self._library.fec_encode(self._handle, len(self._payload), self._payload, self.coded)

    def decode(self, frame: bytes) -> None:
        self._library.fec_decode(self._handle, len(self._payload), frame, self.decoded)
