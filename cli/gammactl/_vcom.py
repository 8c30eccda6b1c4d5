"""Finding VCOM."""

from contextlib import ExitStack
from typing import Any

import click

import el_gamma

from ._common import (
    NEGATIVE_NUMBERS,
    Target,
    codes_option,
    count,
    jump_option,
    pass_target,
    print_json,
    write_options,
)
from ._eye import adjust_by_eye
from ._instruments import meter_from, pattern_from, waiting_options

_USUAL_LEVELS = 256  # for a board file with no [panel]


@click.command(context_settings=NEGATIVE_NUMBERS)
@click.option("--between", nargs=2, required=True, metavar="LOW HIGH", help="The range to search.")
@click.option("--meter", metavar="METER", help="A flicker meter's command or URL. Without it, adjust by eye.")
@click.option("--pattern", metavar="PATTERN", help="Shows the flicker pattern, at mid-grey.")
@click.option("--db", is_flag=True, help="The readings are in decibels.  [default: judged from them]")
@click.option("--channel", default="VCOM", show_default=True)
@waiting_options
@codes_option
@jump_option
@write_options
@pass_target
def vcom(
    target: Target,
    between: tuple[str, str],
    meter: str | None,
    pattern: str | None,
    db: bool,
    channel: str,
    timeout: float,
    dwell: float,
    codes: bool,
    jump: bool,
    dry_run: bool,
    trace: str | None,
    as_json: bool,
) -> None:
    """Set VCOM for the least flicker, with a meter or with the arrow keys.

    \b
    Example:
      gammactl vcom --between 5.5 7.5 --meter "./flicker --port COM3"
      gammactl vcom --between 5.5 7.5
    """
    output = target.file.output(channel)
    ends = [el_gamma.Code(target.file.resolve({channel: end}, codes=codes)[output.name]) for end in between]
    if meter is not None:
        from el_gamma import design as library
    levels = target.file.panel.levels if target.file.panel else _USUAL_LEVELS
    report: dict[str, Any] = {"at_end": None, "doubt_codes": None, "readings": []}
    with ExitStack() as opened:
        if meter is not None:
            read = opened.enter_context(meter_from(meter, "flicker", timeout, dwell, dry_run))
        if pattern is not None:
            show = opened.enter_context(pattern_from(pattern, timeout, levels, flicker=True, dry_run=dry_run))
        board = opened.enter_context(target.writing(dry_run, trace, as_json and dry_run))
        if dry_run:  # the points between depend on the readings
            with board.trial([channel], jump=jump) as trial:
                for end in ends:
                    trial.set({channel: end})
            return
        if pattern is not None:
            show(levels // 2)
        if meter is None:
            kept = adjust_by_eye(board, output, min(ends), max(ends), jump)
        else:
            found = library.find_vcom(board, *between, read, channel=channel, db=db, codes=codes, jump=jump)
            kept, report = True, {name: getattr(found, name) for name in report}
    now = board[channel]
    if as_json:
        print_json({"channel": now.name, "code": now.code, "volts": now.volts, "kept": kept, **report})
    else:
        how = f"least flicker in {count(len(report['readings']), 'reading')}" if meter else "kept" if kept else "left"
        click.echo(f"{now.name}  {now.volts:.3f} V  code {now.code}  ({how})")
    if report["at_end"]:
        click.echo(f"warning: the least is at the {report['at_end']} end of the range, and may lie beyond", err=True)
    elif meter and (doubt := report["doubt_codes"]) > 3:
        click.echo(f"warning: this may be {doubt:.0f} codes off; search again in a narrower range", err=True)
