"""Getting a voltmeter to each channel: by itself, or by asking the user to move the probe."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import click

import el_gamma

from ._common import options, pairs
from ._instruments import NamedMeter, waiting_options

voltmeter_options = options(
    click.argument("channels", nargs=-1, metavar="[CHANNEL]..."),
    click.option(
        "--meter",
        required=True,
        metavar="METER",
        help="visa://RESOURCE, sim://, or a command that prints {channel}'s volts.",
    ),
    click.option("--scan", multiple=True, metavar="A=101,B=102", help="The scanner's input for each channel."),
    waiting_options,
)


class Probing:
    """The channels and the voltmeter that a command was given. `channels` is None for all."""

    def __init__(
        self,
        file: el_gamma.BoardFile,
        channels: Sequence[str],
        meter: str,
        scan: Sequence[str],
        timeout: float,
        dwell: float | None,
    ) -> None:
        self._file = file
        inputs = _read_scan(file, scan)
        named = list(dict.fromkeys(file.output(channel).name for channel in channels))
        for name in named:
            if inputs and name not in inputs:
                raise el_gamma.RefusedError(f"--scan has no input for {name}", fix=f"add one, as in {name}=101")
        self.channels = named or list(inputs) or None
        self._meter = NamedMeter(meter, "volts", file, timeout, dwell, inputs)
        self._probe_is_on = named[0] if len(named) == 1 else None  # for one channel, it is taken to be in place
        self._has_read = False

    @contextmanager
    def voltmeter(self, board: el_gamma.Board, dry_run: bool = False) -> Iterator[Callable[[str], float]]:
        """The open meter, as a function that gives one channel's volts."""
        with self._meter.opened(board, dry_run) as meter:

            def read(channel: str) -> float:
                if not meter.switches and channel != self._probe_is_on:
                    self._ask_for(channel)
                self._has_read = True
                return meter(channel)

            yield read

    def _ask_for(self, channel: str) -> None:
        click.echo(f"Put the probe on {titled_name(self._file, channel)}, and press Enter: ", nl=False, err=True)
        answer = sys.stdin.readline() if sys.stdin else ""
        if not answer or not sys.stdin.isatty():
            click.echo(err=True)  # no terminal has echoed a line end
        if not answer:
            error = el_gamma.HardwareError if self._has_read else el_gamma.RefusedError
            raise error(
                "there is no one to move the probe", fix="name one channel, give --scan, or use {channel} in --meter"
            )
        self._probe_is_on = channel


def titled_name(file: el_gamma.BoardFile, channel: str) -> str:
    label = file.output(channel).label
    return f"{channel} ({label})" if label else channel


def _read_scan(file: el_gamma.BoardFile, lists: Sequence[str]) -> dict[str, str]:
    scan: dict[str, str] = {}
    entries = [entry for text in lists for entry in text.rstrip(", ").split(",")]
    for channel, scanner_input in pairs(entries, "--scan A=101,B=102"):
        name = file.output(channel).name
        if name in scan:
            raise el_gamma.RefusedError(f"--scan gives {name} twice", fix="keep one input")
        scan[name] = scanner_input
    return scan
