"""Commands about the host."""

import click
from click.shell_completion import get_completion_class

import el_gamma
from el_gamma import host
from el_gamma.transport import Finding

from ._common import Target, json_option, pass_target
from ._printing import aligned, print_json, warn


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
