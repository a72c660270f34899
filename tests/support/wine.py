"""A Windows Python under Wine, with fecd's Windows wheel installed."""

import os
import subprocess
import sys

from tests.support.processes import ROOT, other_python

# pydantic-core takes its random numbers from this library, which Wine 8 lacks.
RANDOM_NUMBERS = """
unsigned char SystemFunction036(void *, unsigned long);
__declspec(dllexport) int ProcessPrng(void *to, unsigned long long size) {
    return SystemFunction036(to, (unsigned long)size);
}
"""
# Those that packages ask for only on Windows. pip reads such conditions for the system that it runs on.
ONLY_ON_WINDOWS = ["colorama"]
# Python under Wine cannot start with a Linux file as its output.
THROUGH_PIPES = ["bash", "-c", 'exec "$@" > >(cat) 2> >(cat >&2)', "bash"]


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


class Wine:
    """A Windows of its own in `folder`. `python` and `fecd` are commands, which need `variables`."""

    def __init__(self, folder, wheel):
        home = other_python("windows")
        packages = folder / "packages"
        self.variables = {
            "WINEPREFIX": str(folder / "prefix"),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml=",
            "WINEPATH": windows_path(home / "Library/bin"),
            "PYTHONPATH": windows_path(packages),
            "PYTHONDONTWRITEBYTECODE": "",
            "FECD_STORE": windows_path(folder / "codes.sqlite3"),
        }
        self.python = ["wine", str(home / "python.exe")]
        self.fecd = [*self.python, "-m", "fecd"]

        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--target", packages]
        pip += ["--platform=win_amd64", "--python-version=3.11", "--only-binary=:all:"]
        pip += ["--constraint", ROOT / "constraints.txt"]
        subprocess.run(
            [*pip, wheel, "pytest", "pytest-timeout", "hypothesis", "psutil", *ONLY_ON_WINDOWS],
            check=True,
        )
        self.run("wine", "winecfg", "-v", "win10")
        self._add_random_numbers(folder)
        self.restart()

    def run(self, *command):
        """Runs a command of Wine's own."""
        subprocess.run(command, env=os.environ | self.variables, check=True, timeout=300)

    def plug_in(self, name, device):
        """Makes a terminal of ours a COM port."""
        key = r"HKLM\Software\Wine\Ports"
        self.run("wine", "reg", "add", key, "/v", name, "/d", os.path.realpath(device), "/f")
        self.restart()  # it reads them when it starts

    def restart(self):
        """Starts its services apart. Started by a command, they would hold that one's pipes open."""
        self.close()
        self.run("wineserver", "--wait")
        self.run("wineserver", "--persistent=60")
        self.run("wine", "cmd", "/c", "exit")

    def close(self):
        """Ends whatever still runs in this Windows."""
        subprocess.run(["wineserver", "--kill"], env=os.environ | self.variables, check=False)

    def _add_random_numbers(self, folder):
        source = folder / "random.c"
        source.write_text(RANDOM_NUMBERS)
        library = folder / "prefix/drive_c/windows/system32/bcryptprimitives.dll"
        compiler = [sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu"]
        subprocess.run([*compiler, "-shared", source, "-ladvapi32", "-o", library], check=True)
