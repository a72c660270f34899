import pytest

from fecd.coding import parse_code
from fecd.coding.decoders import pick_decoder
from fecd.coding.kernels import CacheObserver, TableCache, select_kernel


class Events(CacheObserver):
    def __init__(self):
        self.misses = self.evictions = 0

    def missed(self):
        self.misses += 1

    def built(self, seconds, evictions, size):
        self.evictions += evictions


def request(cache, name, **options):
    code = parse_code(name)
    return cache.request(code, select_kernel(), pick_decoder(code), **options)


def test_requests_during_a_build_share_it():
    cache, builds = TableCache(), []
    waiting = [
        request(cache, name, run=builds.append)
        for name in ["golay-24-12", "m17-golay-24-12", "golay().extend()"]
    ]
    assert len(builds) == 1
    assert not waiting[0].cancel()
    builds[0]()
    assert waiting[0].result() is waiting[2].result()


def test_the_least_recently_used_tables_go_first():
    size, events = request(TableCache(), "golay-24-12").result().size, Events()
    cache = TableCache(2 * size, events)
    for name in [
        "golay-24-12",
        "ax100-golay-24-12",
        "golay-24-12",
        "bordered-golay-24-12",
        "golay-24-12",
    ]:
        request(cache, name)
    assert (events.misses, events.evictions, cache.size) == (3, 1, 2 * size)


def test_tables_larger_than_the_cache_work_and_displace_nothing():
    cache = TableCache(20_000)
    small = request(cache, "hamming-7-4").result()
    assert request(cache, "golay-24-12").result().d == 8
    assert cache.size == small.size


def test_a_refused_build_can_be_asked_for_again():
    def refuse(build):
        raise RuntimeError("busy")

    cache = TableCache()
    with pytest.raises(RuntimeError, match="busy"):
        request(cache, "golay-24-12", run=refuse).result()
    assert request(cache, "golay-24-12").result().d == 8
