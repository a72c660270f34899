"""How large one gRPC message may be, which the server and the clients must agree on."""

MAX_MESSAGE_BYTES = 17 << 20  # the default of the server's max_message_bytes, and its highest value
MAX_DATA_BYTES = 16 << 20
# A server whose limit is lower sends it in this header, at the start of each stream.
MESSAGE_BYTES_HEADER = "fecd-max-message-bytes"
_FIELD_BYTES = 16 << 10  # for the code, the options and the lengths of a batch's frames


def data_room(max_message_bytes: int) -> int:
    """The bytes of frames, masks or ratios that fit in a message of this size."""
    return min(max_message_bytes - _FIELD_BYTES, MAX_DATA_BYTES)
