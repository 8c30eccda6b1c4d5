"""Finding VCOM: by eye, with a meter, or with a meter at each tap."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import click

import el_gamma

from .._common import NEGATIVE_NUMBERS, Target, codes_option, jump_option, pass_target, write_options
from .._eye import adjust_by_eye
from .._instruments import NamedMeter, pattern_from, waiting_options
from .._printing import aligned, count, print_json, warn

if TYPE_CHECKING:
    from el_gamma.design.vcom import Flicker, Kickback, TapVcom

_DEFAULT_LEVELS = 256  # for a board file with no [panel]
_MAX_UNCERTAINTY_CODES = 3  # without a warning


@dataclass(frozen=True)
class _Request:
    """The command's options."""

    between: tuple[str, str]
    meter: str | None
    pattern: str | None
    readings: int
    per_tap: bool
    skip: tuple[int, ...]
    db: bool
    channel: str
    timeout: float
    dwell: float | None
    codes: bool
    jump: bool
    dry_run: bool
    trace: str | None
    as_json: bool

    def search_options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("channel", "db", "codes", "jump", "readings")}


@click.command(context_settings=NEGATIVE_NUMBERS)
@click.option("--between", nargs=2, required=True, metavar="LOW HIGH", help="The range to search.")
@click.option("--meter", metavar="METER", help="A flicker meter's command or URL. Without it, adjust by eye.")
@click.option("--pattern", metavar="PATTERN", help="`browser`, sim://, or a command that shows the flicker pattern.")
@click.option(
    "--readings", type=click.IntRange(5, 100), default=12, show_default=True, metavar="N", help="In each search."
)
@click.option("--per-tap", is_flag=True, help="Search at each inner tap's grey; shift the taps until one VCOM suits.")
@click.option("--skip", type=int, multiple=True, metavar="GREY", help="A tap that --per-tap should not measure.")
@click.option("--db", is_flag=True, help="The readings are in decibels.  [default: judged from them]")
@click.option("--channel", default="VCOM", show_default=True)
@waiting_options
@codes_option
@jump_option
@write_options
@pass_target
def vcom(target: Target, **options: Any) -> None:
    """Set VCOM for the least flicker, with a meter or with the arrow keys.

    \b
    Example:
      gammactl vcom --between 5.5 7.5 --meter "./flicker --port COM3" --readings 8
      gammactl vcom --between 5.5 7.5 --meter ca410://COM3 --pattern "./show-flicker {grey}" --per-tap
      gammactl vcom --between 5.5 7.5
    """
    request = _Request(**options)
    _check_options(request)
    _check_against_the_record(target, request)
    if request.dry_run:
        _plan_the_ends(target, request)
    elif request.per_tap:
        _search_per_tap(target, request)
    elif request.meter is not None:
        _search(target, request)
    else:
        _by_eye(target, request)


def _check_options(request: _Request) -> None:
    if request.per_tap and (request.meter is None or request.pattern is None):
        raise el_gamma.RefusedError(
            "--per-tap shows and measures each tap's grey", fix="give both --meter and --pattern"
        )
    if request.skip and not request.per_tap:
        raise el_gamma.RefusedError("--skip leaves a tap out of --per-tap", fix="add that, or drop --skip")
    readings_source = click.get_current_context().get_parameter_source("readings")
    if request.meter is None and readings_source is not click.core.ParameterSource.DEFAULT:
        raise el_gamma.RefusedError("--readings needs --meter", fix="to adjust by eye, drop it")


def _check_against_the_record(target: Target, request: _Request) -> None:
    """So that no refusal waits for an instrument."""
    with target.record() as board:
        board.check(*({request.channel: end} for end in _ends(target, request)), jump=request.jump)
        if request.per_tap:
            _find_kickback(_Bench(board, _no_meter, _no_pattern), request)


def _ends(target: Target, request: _Request) -> list[el_gamma.Code]:
    name = target.file.output(request.channel).name
    return [el_gamma.Code(target.file.resolve({name: end}, codes=request.codes)[name]) for end in request.between]


# The board and the instruments


class _Bench(NamedTuple):
    board: el_gamma.Board
    read: Callable[[], float]
    show: Callable[[int], object]


def _no_meter() -> float:
    raise AssertionError("nothing is read by eye, or in a dry run")


def _no_pattern(grey: int) -> None:
    """Without --pattern, it is the user who shows one."""


@contextmanager
def _bench(target: Target, request: _Request) -> Iterator[_Bench]:
    name, file, timeout, dry_run = request.meter, target.file, request.timeout, request.dry_run
    meter = None if name is None else NamedMeter(name, "flicker", file, timeout, request.dwell)
    with ExitStack() as stack:
        show: Callable[[int], object] = _no_pattern
        if request.pattern is not None:
            pattern = pattern_from(request.pattern, name, file, timeout, _levels(target), flicker=True, dry_run=dry_run)
            show = stack.enter_context(pattern)
        board = stack.enter_context(target.writing(dry_run, request.trace, request.as_json and dry_run))
        yield _Bench(board, stack.enter_context(meter.opened(board, dry_run)) if meter else _no_meter, show)


def _levels(target: Target) -> int:
    return target.file.panel.levels if target.file.panel else _DEFAULT_LEVELS


# The ways to run


def _plan_the_ends(target: Target, request: _Request) -> None:
    """The points between them depend on the readings."""
    with _bench(target, request) as bench, bench.board.trial([request.channel], jump=request.jump) as trial:
        for end in _ends(target, request):
            trial.set({request.channel: end})


def _by_eye(target: Target, request: _Request) -> None:
    first, last = sorted(_ends(target, request))
    with _bench(target, request) as bench:
        bench.show(_levels(target) // 2)
        kept = adjust_by_eye(bench.board, target.file.output(request.channel), first, last, request.jump)
    channel = bench.board[request.channel]
    if request.as_json:
        print_json({**_json_of(target, channel, kept), "at_end": None, "doubt_codes": None, "readings": []})
    else:
        target.print_changes()
        _tell(channel, "kept" if kept else "left")


def _search(target: Target, request: _Request) -> None:
    from el_gamma.design.vcom import find_vcom

    with _bench(target, request) as bench:
        bench.show(_levels(target) // 2)
        found = find_vcom(bench.board, *request.between, bench.read, **request.search_options())
    channel = bench.board[request.channel]
    if request.as_json:
        print_json({**_json_of(target, channel, kept=True), **found._asdict()})
    else:
        target.print_changes()
        _tell(channel, f"least flicker in {count(len(found.readings), 'reading')}")
    if found.at_end:
        warn(f"the least is at the {found.at_end} end of the range, and may lie beyond")
    elif found.doubt_codes > _MAX_UNCERTAINTY_CODES:
        warn(f"this may be {found.doubt_codes:.0f} codes off; take more --readings, or search a narrower range")


def _search_per_tap(target: Target, request: _Request) -> None:
    with _bench(target, request) as bench:
        found = _find_kickback(bench, request)
    channel = bench.board[request.channel]
    if request.as_json:
        taps = [tap._asdict() for tap in found.taps]
        print_json({**_json_of(target, channel, kept=True), **found._asdict(), "taps": taps})
    else:
        target.print_changes()
        _tell_kickback(channel, found)
    for tap in found.taps:
        _warn_of_tap(tap)


def _find_kickback(bench: _Bench, request: _Request) -> "Kickback":
    from el_gamma.design.vcom import find_kickback

    return find_kickback(
        bench.board,
        *request.between,
        bench.read,
        bench.show,
        skip=request.skip,
        on_search=_tell_search,
        **request.search_options(),
    )


# Printing


def _json_of(target: Target, channel: el_gamma.Channel, kept: bool) -> dict[str, Any]:
    value = {"channel": channel.name, "code": channel.code, "volts": channel.volts}
    return {**value, "kept": kept, "changes": target.changes_json()}


def _tell(channel: el_gamma.Channel, how: str) -> None:
    click.echo(f"{channel.name}  {channel.volts:.3f} V  code {channel.code}  ({how})")


def _tell_search(grey: int, found: "Flicker") -> None:
    beyond = f", the {found.at_end} end of the range" if found.at_end else ""
    click.echo(f"grey {grey:>3}  least flicker at {found.volts:.3f} V{beyond}", err=True)


def _tell_kickback(channel: el_gamma.Channel, found: "Kickback") -> None:
    titles = ("grey", "best VCOM before", "pair moved", "codes off now")
    click.echo(aligned([titles, *map(_row, found.taps)], right=range(len(titles))))
    verdict = "within" if found.within_tolerance else "NOT within"
    _tell(channel, f"{verdict} 2 codes at every measured tap")
    click.echo("For the board file's [panel]:")
    click.echo(f"kickback = {found.kickback}")


def _row(tap: "TapVcom") -> tuple[str, ...]:
    moved = f"{tap.shift_volts:+.3f} V"
    if tap.best_volts is None:
        return str(tap.grey), "not measured", moved, ""
    return str(tap.grey), f"{tap.best_volts:.3f} V", moved, f"{tap.miss_codes:+.1f}"


def _warn_of_tap(tap: "TapVcom") -> None:
    if tap.held:
        warn(f"the pair of grey {tap.grey} could not move far enough within the outputs' limits and order")
    if tap.doubt_codes is not None and tap.doubt_codes > _MAX_UNCERTAINTY_CODES:
        warn(f"grey {tap.grey} may be {tap.doubt_codes:.0f} codes off; take more --readings")
