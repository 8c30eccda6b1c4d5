"""Commands about the host."""

import click
from click.shell_completion import get_completion_class

from el_gamma import host

from ._common import Target, aligned, json_option, pass_target, print_json


@click.command("list")
@json_option
def list_adapters(as_json: bool) -> None:
    """List the adapters that are attached, as URLs for -u.

    \b
    Example:
      gammactl list
    """
    found, errors = host.list_adapters()
    print_json([adapter._asdict() for adapter in found]) if as_json else click.echo(aligned(found))
    for error in errors:
        click.echo(f"warning: {error}", err=True)


@click.command()
@json_option
@pass_target
def doctor(target: Target, as_json: bool) -> None:
    """Check this host, the board file and the adapter; exit 1 on a problem. Nothing is written to a chip.

    \b
    Example:
      gammactl -u spidev://0 doctor
    """
    findings = host.diagnose(target.path, url=target.url)
    if as_json:
        print_json([finding._asdict() for finding in findings])
    else:
        rows = []
        for status, subject, detail, fix in findings:
            rows += [[status, subject, detail], *[["", "", f"fix: {fix}"]] * bool(fix)]
        click.echo(aligned(rows))
    click.get_current_context().exit(any(finding.status == "problem" for finding in findings) * 1)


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
