"""The manual's formula for a worker's memory."""

MIB = 1 << 20
BASE_BYTES = 512 * MIB


def worst_case(settings, connections):
    one_call = 3 * settings.max_message_bytes + 256 * settings.max_frames_per_message + 4 * MIB
    shared = settings.table_cache_bytes + 2 * settings.max_bytes_in_flight
    return BASE_BYTES + shared + settings.max_streams * one_call + connections * MIB // 8
