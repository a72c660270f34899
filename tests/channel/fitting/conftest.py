import pytest

from fecd.channel import read_record


@pytest.fixture
def read(tmp_path):
    def read_content(content, host=None, name="record"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_record(tmp_path / name, host)

    return read_content
