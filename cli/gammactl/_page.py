"""The bench page, and test patterns."""

import re
import time
from contextlib import suppress

import click

import el_gamma
from el_gamma.transport import require

from ._common import FILE, Target, pass_target
from ._web import LOOPBACK, USUAL_PORT, WAKE_S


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
    from ._web.api import bench_routes
    from ._web.bench import Bench
    from ._web.server import Server, open_in_browser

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


@click.command()
@click.argument("name")
@click.option("--size", required=True, metavar="WxH", help="The panel's pixels, such as 1920x1080.")
@click.option("--levels", default=256, show_default=True, help="How many grey levels the panel has.")
@click.option("-o", "--output", required=True, type=FILE, metavar="FILE.png")
@pass_target
def pattern(target: Target, name: str, size: str, levels: int, output: str) -> None:
    """Write a test pattern as a PNG file, for a pattern generator.

    NAME is grey, ramp, vertical-ramp or steps; or the flicker pattern for an inversion scheme: frame, row, column,
    dot, 2-line, 1+2-line, 3-line, 4-line, 2-row, 2-column, 2x2-line and the like. A grey or a flicker pattern is at
    mid-grey unless a level follows, as in grey:64.

    \b
    Example:
      gammactl pattern grey:64 --size 1920x1080 -o grey64.png
      gammactl pattern dot --size 1920x1080 -o flicker.png
    """
    from ._web import patterns

    chosen = patterns.parse(name, levels)
    sides = re.fullmatch(r"([0-9]{1,9}) *[x×*] *([0-9]{1,9})", size.strip(), re.IGNORECASE)
    if sides is None:
        raise el_gamma.RefusedError(
            f"--size {size} is not a size", fix="give the width and the height, as in 1920x1080"
        )
    if not output.lower().endswith(".png"):
        raise el_gamma.RefusedError(f"{output} is not a PNG file's name", fix="end it in .png")
    target.guard(output)
    patterns.write_png(output, chosen, int(sides[1]), int(sides[2]))
    click.echo(f"wrote {output}")
