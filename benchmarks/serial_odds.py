"""Looks for a wrong message in a gigabyte of noise, and among ten million damaged messages."""

from benchmarks.serial import run_wrong_messages as run

__all__ = ["run"]
