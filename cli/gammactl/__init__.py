"""The gammactl command. Its modules parse, call the library and print."""

from ._main import main

__all__ = ["main"]
