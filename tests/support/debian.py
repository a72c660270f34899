"""Small Debian systems in a folder, from the mirror that this machine uses."""

import subprocess

SUITE = "bookworm"


def bootstrap(folder, packages, *options):
    targets = subprocess.check_output(
        ["apt-get", "indextargets", "--format", "$(RELEASE) $(REPO_URI)"], text=True
    )
    mirror = dict(line.split() for line in targets.splitlines())[SUITE]
    wanted = ["--variant=minbase", f"--include={','.join(packages)}", *options]
    subprocess.run(["debootstrap", *wanted, SUITE, folder, mirror], check=True)


def unpack_for_arm(folder, packages):
    """Only unpacked, since installing would have to run programs of the other processor."""
    bootstrap(folder, packages, "--arch=arm64", "--download-only")
    for package in folder.glob("var/cache/apt/archives/*.deb"):
        subprocess.run(["dpkg-deb", "--extract", package, folder], check=True)
