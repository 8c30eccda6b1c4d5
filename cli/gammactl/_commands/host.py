"""Setting up the host."""

import os

import click
from click.shell_completion import get_completion_class

from el_gamma import host

from .._common import FILE, Target, pass_target

_NEXT_STEPS = """\
installed. After a reboot, try the board by hand, and then enable the service:
  export GAMMACTL_BOARD=/etc/el-gamma/board.toml
  gammactl doctor
  gammactl power up --first
  gammactl power down
  sudo systemctl enable --now el-gamma"""
_ALREADY_ENABLED = "installed. The service takes it up at the next boot, or at `sudo systemctl restart el-gamma`"
_LINK_THAT_ENABLES = "/etc/systemd/system/multi-user.target.wants/el-gamma.service"


@click.command()
@click.argument("board_file", metavar="[BOARD]", required=False, type=FILE)
@click.option("--dry-run", is_flag=True, help="Print what would be done, and change nothing.")
@pass_target
def install(target: Target, board_file: str | None, dry_run: bool) -> None:
    """Install the service that powers a board up at boot and down at shutdown.

    It makes the service's user and the record's folder, and installs the udev rules, the systemd unit, the board file
    and its startup table. Run it again after changing the board file or the table. It moves no pin.

    \b
    Example:
      gammactl install board.toml --dry-run
      sudo gammactl install board.toml
    """
    steps = host.install(board_file or target.require_path(), url=target.url, dry_run=dry_run, on_step=click.echo)
    if not steps:
        click.echo("nothing to do: all is installed already")
    elif dry_run:
        click.echo("dry run: nothing was changed", err=True)
    elif os.path.lexists(_LINK_THAT_ENABLES):
        click.echo(_ALREADY_ENABLED)
    else:
        click.echo(_NEXT_STEPS)


@click.command("system-files")
@click.argument("folder", default=".", type=click.Path())
def system_files(folder: str) -> None:
    """Write the udev rules and the systemd unit into a folder.

    \b
    Example:
      gammactl system-files .
    """
    for path in host.write_system_files(folder):
        click.echo(f"wrote {path}")


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(ctx: click.Context, shell: str) -> None:
    """Print the script that completes commands, options and channels.

    \b
    Example:
      eval "$(gammactl completion bash)"
    """
    completer = get_completion_class(shell)
    assert completer is not None
    click.echo(completer(ctx.find_root().command, {}, "gammactl", "_GAMMACTL_COMPLETE").source())
