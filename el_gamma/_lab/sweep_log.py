"""The CSV file of a sweep's points."""

import csv
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from .._base.errors import HardwareError
from .._base.files import PathLike, cannot_write

_FLUSH_EVERY_S = 1.0  # so that a slow sweep can be watched, and a crash loses little


class SweepLog:
    def __init__(self, path: PathLike, channels: Sequence[str]) -> None:
        try:
            self._file = open(path, "w", encoding="utf-8", newline="")  # noqa: SIM115 - see close
        except OSError as error:
            raise cannot_write(path, error) from error
        self._channels = channels
        self._rows = csv.writer(self._file, lineterminator="\n")
        self._flushed_at = -math.inf

    def add_titles(self, has_readings: bool) -> None:
        titles = ["step", "seconds", *(f"{name} {unit}" for name in self._channels for unit in ("code", "volts"))]
        self._add([*titles, "reading"] if has_readings else titles)

    def add_point(
        self, number: int, seconds: float, codes: Mapping[str, int], volts: Mapping[str, float], reading: float | None
    ) -> None:
        row: list[object] = [number, f"{seconds:.6f}"]
        for name in self._channels:
            row += [codes[name], f"{volts[name]:.6f}"] if name in codes else ["", ""]
        if reading is not None:
            row.append(f"{reading:.9g}")
            self._flushed_at = -math.inf  # a crash must lose no reading
        self._add(row)

    def close(self) -> None:
        with self._disk_errors():
            self._file.close()

    def _add(self, row: Sequence[object]) -> None:
        with self._disk_errors():
            self._rows.writerow(row)
            if time.monotonic() > self._flushed_at + _FLUSH_EVERY_S:
                self._file.flush()
                self._flushed_at = time.monotonic()

    @contextmanager
    def _disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise HardwareError(f"cannot write the log {self._file.name}: {error.strerror}") from error
