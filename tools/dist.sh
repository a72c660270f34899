#!/usr/bin/env bash
# Builds the source archives and the wheels in a folder, and checks them. `make dist` runs it.
set -euo pipefail
cd "$(dirname "$0")/.."

out=${1:-dist}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$out"
rm -f "$out"/fecd-* "$out"/fecd_client-*

python -m build --quiet --outdir "$out" client
python -m build --quiet --outdir "$out" --sdist .

# Debian's pyconfig.h picks another file by processor, and has only this machine's. That one is right
# for both of ours, which are 64-bit and little-endian.
include=$(python -c 'import sysconfig; print(sysconfig.get_path("include"))')
multiarch=$(python -c 'import sysconfig; print(sysconfig.get_config_var("MULTIARCH") or "")')
cp -R "$include" "$work/include"
own_config=$(dirname "$include")/$multiarch/$(basename "$include")/pyconfig.h
if [[ -f $own_config ]]; then
    cp "$own_config" "$work/include"
fi

# Zig's clang builds for any processor and any glibc. Each wheel comes from the source archive, so
# that a file which is missing there shows.
build_wheel() {
    local platform=$1 target=$2 headers=$3 library=${4:-}
    local compiler="$(command -v python) -m ziglang cc -target $target"
    mkdir "$work/$platform"
    tar --extract --strip-components=1 --directory "$work/$platform" --file "$out"/fecd-*.tar.gz
    CC=$compiler LDSHARED="$compiler -shared -s $library" CFLAGS="-I$headers" _PYTHON_HOST_PLATFORM=$platform \
        python -m build --quiet --wheel "$work/$platform"
}

for processor in x86_64 aarch64; do
    build_wheel "linux-$processor" "$processor-linux-gnu.2.17" "$work/include"
    # This refuses a wheel with no C in it, and one that needs more than such a system has.
    python -m auditwheel repair --wheel-dir "$out" "$work/linux-$processor"/dist/*.whl
done

windows=$(tools/other_python.sh windows)
build_wheel win-amd64 x86_64-windows-gnu "$windows/include" "$windows/libs/python3.lib"
# If the C did not compile, the wheel has another name, and this fails.
cp "$work"/win-amd64/dist/*-win_amd64.whl "$out"

python -m abi3audit --strict --summary "$out"/fecd-*.whl
ls "$out"
