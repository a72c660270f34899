"""The fixtures, in a project that has only installed fecd."""

import subprocess
import sys

USERS_TESTS = """
import socket, threading

def test_all_of_them(fecd_client, fecd_tunnel):
    assert fecd_client.decode("golay-24-12", fecd_client.encode("golay-24-12", b"hi")).payload == b"hi"
    with socket.socket(type=socket.SOCK_DGRAM) as service:
        service.bind(("127.0.0.1", 0))
        tunnel = fecd_tunnel("duplicate(1)", upstream=f"127.0.0.1:{service.getsockname()[1]}", overhead=0.5)
        service.sendto(b"hello", ("127.0.0.1", int(tunnel.address.rpartition(":")[2])))
        assert service.recv(10) == b"hello" and tunnel.link.counts.frames_duplicated

def test_they_cleaned_up():
    assert [thread for thread in threading.enumerate() if thread.name == "fecd-background"] == []

def test_that_fails(fecd_proxy):
    assert not fecd_proxy("bsc(0.5)", upstream="127.0.0.1:9").seed
"""


def test_they_work_clean_up_and_show_the_seed_of_a_failure(tmp_path):
    (tmp_path / "test_user.py").write_text(USERS_TESTS)
    command = [sys.executable, "-m", "pytest", "-q", "--fecd-seed=77"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "1 failed, 2 passed" in printed
    assert "--fecd-seed=77\nThe proxy with bsc(0.5) had the seed 77" in printed
