#!/usr/bin/env bash
# Prints the folder of another Python. The first time, micromamba installs it in build/pythons.
set -euo pipefail
cd "$(dirname "$0")/.."

case ${1:-} in
oldest) packages=(python=3.11 pip) ;;
newest) packages=(python=3.15 pip) ;;
free-threaded) packages=(python-freethreading=3.14 pip) ;;
windows) packages=(--platform win-64 python=3.11) ;; # later ones crash Wine 8
*)
    echo "usage: $0 oldest|newest|free-threaded|windows" >&2
    exit 2
    ;;
esac

prefix=$PWD/build/pythons/$1
if [[ ! -d $prefix ]]; then
    micromamba create --quiet --yes --prefix "$prefix" --channel conda-forge "${packages[@]}" >&2
fi
echo "$prefix"
