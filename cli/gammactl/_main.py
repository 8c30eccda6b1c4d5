"""The top-level command: global options, loading commands on demand, and turning errors into exit statuses."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

import el_gamma

from ._common import COMMAND_LINE, Target
from ._console import discard_output, is_closed_pipe, prepare_output
from ._printing import warn

# Each heading of --help, with its file in _commands and its commands.
_COMMANDS = {
    "Start": ("start", ["init", "check", "list", "doctor", "serve"]),
    "Write": ("write", ["set", "apply", "undo", "restore", "forget"]),
    "Look": ("look", ["show", "get", "history", "diff", "export", "plot"]),
    "Power": ("power", ["power", "reset"]),
    "Check the hardware": ("hardware", ["verify", "calibrate", "sweep", "probe"]),
    "Tune the picture": ("picture", ["measure", "design", "tune", "vcom", "pattern"]),
    "Particular chips": ("chips", ["read", "store", "video", "sync", "thermal", "decode", "usb"]),
    "Set up the host": ("host", ["install", "system-files", "completion"]),
}
_WITH_OWN_FILE = ("design", "usb", "vcom")
_MODULE_OF = {name: name if name in _WITH_OWN_FILE else file for file, names in _COMMANDS.values() for name in names}
_BOARD_HELP = "The board file.  [default: $GAMMACTL_BOARD, or board.toml]"
_URL_HELP = "The adapter, in place of the board file's."


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULE_OF)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULE_OF:
            return None
        members = vars(import_module(f"gammactl._commands.{_MODULE_OF[cmd_name]}")).values()
        command = next(one for one in members if isinstance(one, click.Command) and one.name == cmd_name)
        _add_board_options(command)
        return command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if not ctx.resilient_parsing and args[0] not in _MODULE_OF:
            from difflib import get_close_matches

            near = get_close_matches(args[0], _MODULE_OF, n=1)
            if near:
                ctx.fail(f"No such command {args[0]!r}. Did you mean {near[0]}?")
        ctx.meta[COMMAND_LINE] = " ".join(args)
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _MODULE_OF))
        for heading, (_, names) in _COMMANDS.items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), _summary(self.get_command(ctx, name))) for name in names])

    def invoke(self, ctx: click.Context) -> Any:
        ctx.with_resource(el_gamma.worded_for("prompt"))
        ctx.with_resource(_warnings_printed())
        ctx.with_resource(el_gamma.stop_as_on_ctrl_c())  # for a stop from systemd, or a dropped SSH login
        try:
            return super().invoke(ctx)
        except (el_gamma.GammaError, OSError) as error:
            if is_closed_pipe(error):
                discard_output()
                ctx.exit(1)
            click.echo(f"error: {error}", err=True)
            ctx.exit(2 if isinstance(error, el_gamma.RefusedError) else 1)
        except KeyboardInterrupt:
            click.echo("\ninterrupted", err=True)
            ctx.exit(130)


def _summary(command: click.Command | None) -> str:
    """The whole first sentence of its help. Click's own would be cut to fit one line."""
    assert command is not None
    return command.get_short_help_str(limit=1000)


def _add_board_options(command: click.Command) -> None:
    """-b and -u work after any command, as they do before it."""
    if any("--url" in parameter.opts for parameter in command.params):
        return

    def choose(ctx: click.Context, option: click.Parameter, value: str | None) -> None:
        target = ctx.find_object(Target)
        if target is not None:
            target.choose(**{str(option.name): value})

    command.params += [
        click.Option(
            ["-b", "--board", "path"], type=click.Path(), callback=choose, expose_value=False, help=_BOARD_HELP
        ),
        click.Option(["-u", "--url"], callback=choose, expose_value=False, help=_URL_HELP),
    ]
    if isinstance(command, click.Group):
        for subcommand in command.commands.values():
            subcommand.short_help = _summary(subcommand)
            _add_board_options(subcommand)


class _Warnings(logging.Handler):
    _last = ""

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() != self._last:  # two adapters may have the same to say
            self._last = record.getMessage()
            warn(self._last)


@contextmanager
def _warnings_printed() -> Iterator[None]:
    log, handler = logging.getLogger("el_gamma"), _Warnings(logging.WARNING)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


@click.group("gammactl", cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.option("-b", "--board", envvar="GAMMACTL_BOARD", type=click.Path(), help=_BOARD_HELP)
@click.option("-u", "--url", help=_URL_HELP)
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
    prepare_output()
    ctx.obj = Target(board, url)
