from tests.support import surface


def test_no_public_name_is_removed():
    assert sorted(surface.recorded() - surface.current()) == []


def test_every_public_name_is_recorded():
    assert sorted(surface.current() - surface.recorded()) == [], "run `make baseline`"


def test_the_record_covers_the_attributes_of_an_instance():
    wanted = {"fecd.net.Proxy.address", "fecd.coding.Codec.code", "fecd.client.FecError.reason"}
    assert wanted <= surface.current()
