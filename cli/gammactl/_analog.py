"""The AD8385's video, the EL4543's sync, and heat."""

from typing import Any

import click

import el_gamma
from el_gamma import thermal as heat
from el_gamma.chips import el4543

from ._common import (
    NEGATIVE_NUMBERS,
    Target,
    aligned,
    codes_option,
    json_option,
    pairs,
    pass_target,
    print_json,
    tell,
    write_options,
)


@click.command()
@click.argument("values", nargs=-1, required=True, metavar="VALUE...")
@click.option("--inv", type=click.Choice(["low", "high"]), default="low", show_default=True, help="High is above V2.")
@click.option("--chip", help="Which AD8385, if there are several.")
@click.option("--convert", is_flag=True, help="Only convert between codes and volts; needs no pins.")
@codes_option
@write_options
@pass_target
def video(
    target: Target, values: tuple[str, ...], inv: str, chip: str | None, convert: bool, codes: bool, **how: Any
) -> None:
    """Load 12 static levels (or one for all) into an AD8385's video channels, for bring-up.

    \b
    Example:
      gammactl video --codes 0 93 186 279 372 465 558 651 744 837 930 1023
      gammactl video --convert --inv high 9.5
    """
    high, (_, levels) = inv == "high", target.file.video(chip)
    wanted = [levels.code(value, inv=high, codes=codes) for value in values]
    points = [{"code": code, "volts": levels.volts(code, inv=high)} for code in wanted]
    if not convert:
        with target.writing(**how) as board:
            board.load_video(wanted, inv=high, codes=True, chip=chip)
    elif how["as_json"]:
        print_json(points)
    names = [""] * len(points) if convert else ["VID0-11"] if len(points) == 1 else [f"VID{n}" for n in range(12)]
    rows = [[name, f"code {p['code']}", f"{p['volts']:.3f} V"] for name, p in zip(names, points, strict=True)]
    tell(how, aligned(rows, right=[2]))


@click.command(context_settings=NEGATIVE_NUMBERS)
@click.argument("volts", nargs=-1, type=float, metavar="[A B C]")
@json_option
def sync(volts: tuple[float, ...], as_json: bool) -> None:
    """Print the EL4543's sync encoding, or decode three measured common-mode voltages.

    \b
    Example:
      gammactl sync
      gammactl sync 3.02 1.97 2.51
    """
    if len(volts) not in (0, 3):
        raise el_gamma.RefusedError("give the common-mode volts of all three outputs, A B C")
    if volts:
        hsync, vsync = el4543.decode_sync(*volts)
        print_json({"hsync": hsync, "vsync": vsync}) if as_json else click.echo(f"hsync={hsync} vsync={vsync}")
    elif as_json:
        print_json([{"hsync": h, "vsync": v, "volts": levels} for (h, v), levels in el4543.SYNC_VOLTS.items()])
    else:
        rows = [[*state, *(f"{level} V" for level in levels)] for state, levels in el4543.SYNC_VOLTS.items()]
        click.echo(aligned([["hsync", "vsync", "A", "B", "C"], *rows]) + "\n(on a 5 V supply)")


@click.command()
@click.argument("chip", required=False)
@click.option("--ambient", "ambient_c", default=25.0, show_default=True, metavar="°C")
@click.option("--theta-ja", type=float, metavar="°C/W", help="Needed for all but the AD8385.")
@click.option("--load", multiple=True, metavar="[NAME=]mA", help="EL5625, EL5325A: one load, or every channel's.")
@click.option("--watts", type=float, help="AD8385: dissipation with video running.  [default: 1.84, static]")
@click.option("--airflow-lfm", type=float, help="AD8385: airflow in linear feet a minute.")
@click.option("--swing-volts", type=float, help="EL4543: the largest differential output.")
@click.option("--load-ohms", type=float, help="EL4543: the differential load.")
@json_option
@pass_target
def thermal(target: Target, chip: str | None, load: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Estimate a chip's dissipation and junction temperature; exit 1 if it is over the limit.

    A positive load is sourced and a negative one sunk, at the recorded voltage or else at the worst.

    \b
    Example:
      gammactl thermal --theta-ja 35 --ambient 60 --load 5 --load VCOM=-40
      gammactl thermal lcd --watts 2.3 --ambient 70
    """
    file = target.file
    found = [c for c in file.chips.values() if chip is None or chip.lower() in (c.name.lower(), c.part.lower())]
    if len(found) != 1:
        raise el_gamma.RefusedError(f"name one chip: {', '.join(file.chips)}")
    driver = found[0]
    texts = {pin: text for text in load if "=" not in text for pin in driver.channels or ("any",)}
    for name, text in pairs([text for text in load if "=" in text], "A=5"):
        texts[file.output(f"{driver.name}.{name.rpartition('.')[2]}").pin] = text
    try:
        loads_ma = {pin: float(text.lower().removesuffix("ma")) for pin, text in texts.items()}
    except ValueError:
        raise el_gamma.RefusedError("--load takes milliamps, such as 5 or VCOM=-40") from None
    with target.record() as board:
        result = heat.estimate(driver, loads_ma=loads_ma, record=board, **given)
    if as_json:
        print_json({"chip": driver.name, **result._asdict(), "ok": result.ok})
    else:
        click.echo(
            f"{driver.name} ({driver.part}): {result.watts:.3f} W at {result.theta_ja:.1f} °C/W, of "
            f"{result.max_watts:.3f} W allowed\njunction {result.junction_c:.1f} °C, "
            f"{'within' if result.ok else 'OVER'} the limit of {result.limit_c:g} °C"
        )
    click.get_current_context().exit(0 if result.ok else 1)
