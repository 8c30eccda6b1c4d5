"""The gammactl command. Its modules parse, call the library and print."""

import atexit
import gc

# Modules last as long as the program. Searching them for garbage, as they load and again at exit, would take a tenth
# of a short command's time.
gc.disable()
try:
    from ._main import main
finally:
    gc.freeze()
    gc.enable()
atexit.register(gc.freeze)  # for those that a command loads later

__all__ = ["main"]
