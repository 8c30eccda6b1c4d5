"""The top-level command: global options, loading commands on demand, and turning errors into exit statuses."""

import logging
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import click

import el_gamma

from ._common import Target

_COMMANDS = {
    "_write": ("set", "apply", "restore", "forget"),
    "_read": ("show", "export", "plot"),
    "_files": ("init", "check", "decode"),
    "_power": ("power", "reset"),
    "_lab": ("sweep", "probe"),
    "_analog": ("video", "sync", "thermal"),
    "_design": ("design",),
    "_vcom": ("vcom",),
    "_tune": ("tune",),
    "_measure": ("measure", "verify", "calibrate"),
    "_install": ("install",),
    "_page": ("serve", "pattern"),
    "_usb": ("usb",),
    "_host": ("list", "doctor", "system-files", "completion"),
}


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(f"warning: {record.getMessage()}", err=True)


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for module, names in _COMMANDS.items() if find_spec(f"gammactl.{module}") for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for module, names in _COMMANDS.items():
            if cmd_name in names:
                commands = vars(import_module(f"gammactl.{module}")).values()
                return next(c for c in commands if isinstance(c, click.Command) and c.name == cmd_name)
        return None

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if not ctx.resilient_parsing and args[0] not in self.list_commands(ctx):
            from difflib import get_close_matches

            for near in get_close_matches(args[0], self.list_commands(ctx), 1):
                ctx.fail(f"No such command {args[0]!r}. Did you mean {near}?")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        log, handler = logging.getLogger("el_gamma"), _Warnings(logging.WARNING)
        log.addHandler(handler)
        ctx.call_on_close(lambda: log.removeHandler(handler))
        ctx.with_resource(el_gamma.stop_as_on_ctrl_c())  # for a stop from systemd, or a dropped SSH login
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly
        except (el_gamma.GammaError, OSError) as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(2 if isinstance(error, el_gamma.RefusedError) else 1)
        except KeyboardInterrupt:
            click.echo("\ninterrupted", err=True)
            ctx.exit(130)


@click.group("gammactl", cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.option(
    "-b", "--board", envvar="GAMMACTL_BOARD", type=click.Path(), help="[default: $GAMMACTL_BOARD, board.toml]"
)
@click.option("-u", "--url", help="The adapter, in place of the board file's.")
@click.version_option(el_gamma.__version__, prog_name="gammactl")
@click.pass_context
def main(ctx: click.Context, board: str | None, url: str | None) -> None:
    """Program LCD gamma and VCOM chips.

    Exit status: 0 done; 2 refused, and nothing was sent; 1 the hardware or the host failed.

    \b
    Example:
      gammactl init EL5625
      gammactl set A=12.4 VCOM=6200mV
      gammactl show
    """
    if url == "":
        raise el_gamma.RefusedError("-u is empty; give a URL, such as sim://")
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="replace")
    ctx.obj = Target(board, url)
