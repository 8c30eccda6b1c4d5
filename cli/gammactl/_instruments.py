"""The options that name meters and pattern generators."""

import click

timeout_option = click.option("--timeout", default=30.0, show_default=True, help="Seconds that a command may take.")
