"""hbench plugins list|show|check|new"""

import click

from hbench._cli.common import complete
from hbench._cli.output import emit, format_option
from hbench._plugins.hooks import KINDS

_KIND = click.Choice(KINDS)
_kind_option = click.option("--kind", type=_KIND, help="The plugin's kind, where several kinds have the name.")


@click.group()
def plugins() -> None:
    """List, explain, check and start plugins."""


@plugins.command("list")
@click.option("--kind", type=_KIND, help="Only plugins of this kind.")
@format_option
def list_plugins(kind: str | None, output_format: str) -> None:
    """List the installed plugins."""
    from hbench._authoring.describe import overview
    from hbench._plugins import registry

    emit([overview(each) for each in registry.plugins(kind)], output_format)


@plugins.command()
@click.argument("name", shell_complete=complete(None))
@_kind_option
@format_option
def show(name: str, kind: str | None, output_format: str) -> None:
    """Explain the plugin NAME: its method, parameters and search space."""
    from hbench._authoring.describe import details, parameter_rows
    from hbench._plugins import registry

    plugin = registry.find(kind, name.partition(":")[0])
    described = details(plugin)
    rows = parameter_rows(described)
    if output_format != "table":
        emit(described if output_format == "json" else rows, output_format)
        return
    click.echo(f"{plugin.name} ({plugin.kind}, from {plugin.package} {plugin.version})\n")
    click.echo(f"{plugin.doc or 'It has no docstring.'}\n")
    if rows:
        emit(rows, output_format)
    else:
        click.echo("It has no parameters.")
    if described["search_space"]:
        click.echo("\nSearch space:")
        emit(described["search_space"], output_format)
