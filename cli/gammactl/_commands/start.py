"""Starting: making and checking a board file, finding the adapter, and the bench page."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import click

import el_gamma
from el_gamma import chips, host
from el_gamma.transport import Finding, require

from .._assignments import complete_part
from .._common import FILE, Target, json_option, pass_target
from .._printing import aligned, count, print_json, titled, warn
from .._tables import table_options
from .._web import LOOPBACK, USUAL_PORT, WAKE_S


def _voltage_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """An option for each supply and reference that a part's template has, such as --refh."""
    parts_by_key: dict[str, list[str]] = {}
    for part, kind in chips.PARTS.items():
        for key in kind.voltage_keys:
            parts_by_key.setdefault(key, []).append(part)
    for key, parts in reversed(parts_by_key.items()):
        option = click.option(f"--{key.replace('_', '-')}", type=float, metavar="VOLTS", help=f"{', '.join(parts)}.")
        command = option(command)
    return command


@click.command()
@click.argument("parts", nargs=-1, required=True, metavar="PART...", shell_complete=complete_part)
@click.option("-o", "--output", type=FILE, help="The file, or - for standard output.  [default: -b, or board.toml]")
@click.option("--force", is_flag=True, help="Replace a file that exists.")
@_voltage_options
@click.option("--logic-volts", type=float, metavar="VOLTS", help="The logic level that reaches the chips.")
@pass_target
def init(target: Target, parts: tuple[str, ...], output: str | None, force: bool, **options: float | None) -> None:
    """Write a commented board file to start from.

    On SPI, the parts are EL5625, EL5325A and AD8385, with EL4543 beside them. On I2C they are MAX9669, MAX9672,
    MAX9673, MAX9674, BUF16821, BUF08821, BUF08832, BUF20800, BUF20820, BUF16820, TPS65185 and TPS65186.
    A part may be named as it is marked, such as EL5625ILZ.

    \b
    Example:
      gammactl init EL5625 --refh 13.5 --refl 0.5
      gammactl -u spidev://0 init EL5325A EL5325A -o pair.toml
      gammactl -u i2c://1 init MAX9674 --avdd 16 --ref 15.5
    """
    volts = {key: value for key, value in options.items() if value is not None}
    text = el_gamma.board_template(parts, url=target.url or "sim://", volts=volts)
    path = output or target.path or "board.toml"
    if path == "-":
        click.echo(text, nl=False)
        return
    try:
        with open(path, "w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError as error:
        fix = "replace it with --force, or name another with -o"
        raise el_gamma.RefusedError(f"cannot write {path}: {error.strerror}", fix=fix) from error
    except OSError as error:
        raise el_gamma.RefusedError(f"cannot write {path}: {error.strerror}") from error
    to_do = "check its other voltages against your board" if volts else "put your board's supplies and references in it"
    click.echo(f"wrote {path}; {to_do} before you connect hardware")


@click.command()
@click.argument("table", required=False, type=FILE)
@table_options
@json_option
@pass_target
def check(target: Target, table: str | None, as_json: bool, reading: dict[str, Any]) -> None:
    """Check the board file, and show how a table is read.

    It needs no hardware.

    \b
    Example:
      gammactl check gamma.csv
    """
    file = target.file
    values = target.table(table, **reading) if table else None
    el_gamma.check_board(file, values)
    for caution in file.cautions:
        warn(caution)
    if as_json:
        print_json(_check_report(file, values or el_gamma.Table()))
        return
    click.echo(f"{target.path}: ok, {count(len(file.chips), 'chip')} with {count(len(file.outputs), 'channel')}")
    if values is not None:
        click.echo(f"{table}: ok, {count(len(values), 'value')}\n")
        click.echo(_as_read(file, values))


def _check_report(file: el_gamma.BoardFile, table: el_gamma.Table) -> dict[str, Any]:
    channels, settings = [], {}
    for name, value in file.resolve(table).items():
        if name in file.outputs:
            channels.append({"name": name, "code": value, "volts": file.outputs[name].volts(int(value))})
        else:
            settings[name] = value
    return {
        "ok": True,
        "url": file.url,
        "chips": {name: chip.part for name, chip in file.chips.items()},
        "channels": channels,
        "settings": settings,
        "notes": list(table.notes),
        "warnings": file.cautions,
    }


def _as_read(file: el_gamma.BoardFile, table: el_gamma.Table) -> str:
    resolved = file.resolve(table)
    rows = []
    for spelling, value in table.items():
        name = file.full_name(spelling)
        place = table.place(spelling).rpartition(", ")[2]
        output = file.outputs.get(name)
        if output is None:
            rows.append([place, spelling, name, "", str(resolved[name]), "", ""])
            continue
        code = int(resolved[name])
        as_read = f"code {value}" if isinstance(value, el_gamma.Code) else f"{float(value):g} V"
        rows.append([place, spelling, name, output.label or "", as_read, str(code), f"{output.volts(code):.3f} V"])
    return titled(["from", "name", "channel", "label", "read as", "code", "gives"], rows, right=[4, 5, 6])


@click.command("list")
@json_option
def list_adapters(as_json: bool) -> None:
    """List the adapters that are attached, as URLs for -u.

    \b
    Example:
      gammactl list
    """
    found, errors = host.list_adapters()
    if as_json:
        print_json([adapter._asdict() for adapter in found])
    else:
        click.echo(aligned(found))
    for error in errors:
        warn(str(error))


@click.command()
@click.option("--ready", is_flag=True, help="Only open the adapters; exit 1 if one cannot be yet. For boot scripts.")
@json_option
@pass_target
def doctor(target: Target, ready: bool, as_json: bool) -> None:
    """Check this host, the board file and the adapter; exit 1 on a problem. Nothing is written to a chip.

    \b
    Example:
      gammactl -u spidev://0 doctor
    """
    if ready and as_json:
        raise click.UsageError("--ready answers by its exit status, and has no JSON")
    if ready:
        _open_the_adapters(target)
        return
    findings = host.diagnose(target.path, url=target.url)
    if as_json:
        print_json([finding._asdict() for finding in findings])
    else:
        click.echo(_as_a_table(findings))
    if any(finding.status == "problem" for finding in findings):
        click.get_current_context().exit(1)


def _open_the_adapters(target: Target) -> None:
    try:
        el_gamma.open_board(target.file).close()
    except el_gamma.RefusedError as error:
        warn(f"there is nothing to wait for, since the board is refused: {error}")


def _as_a_table(findings: list[Finding]) -> str:
    rows = []
    for status, subject, detail, fix in findings:
        rows.append([status, subject, detail])
        if fix:
            rows.append(["", "", f"fix: {fix}"])
    return aligned(rows)


@click.command()
@click.option("--host", default=LOOPBACK, show_default=True, help="The address to listen on; 0.0.0.0 is all of them.")
@click.option("--port", type=click.IntRange(0, 65535), help=f"[default: {USUAL_PORT}, or a free one if that is taken]")
@click.option("--no-open", is_flag=True, help="Only print the link; do not open a browser.")
@pass_target
def serve(target: Target, host: str, port: int | None, no_open: bool) -> None:
    """Open the bench page: sliders, the live curve and test patterns in a browser.

    It prints the page's link, and runs until Ctrl-C. Whoever has the link can move the voltages. Other commands
    work beside it, and the page follows them.

    \b
    Example:
      gammactl serve
      gammactl serve --port 8000 --no-open
    """
    file = target.file
    require("aiohttp", "web")
    from .._web.api import bench_routes
    from .._web.bench import Bench
    from .._web.server import Server, open_in_browser

    with (
        Server(host, port) as server,
        Bench(file, target.url) as bench,
        server.running(bench_routes(bench)),
        suppress(KeyboardInterrupt),  # the usual way to stop; SIGTERM arrives as this too
    ):
        click.echo(server.link("/"))
        server.warn_if_exposed()
        where = f"the simulator ({file.url})" if bench.holder.board.transport.simulated else file.url
        click.echo(f"serving {where}; Ctrl-C stops, and leaves the outputs as they are", err=True)
        if not no_open:
            open_in_browser(server.link("/"))
        while True:
            time.sleep(WAKE_S)
