"""hbench plugins list|show|check|new"""

import sys
from contextlib import redirect_stdout
from dataclasses import asdict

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

    found = registry.plugins(kind)
    emit([overview(each) for each in found], output_format)
    for plugin in found:
        registry.tell_of_clash(plugin)


@plugins.command()
@click.argument("name", shell_complete=complete(None))
@_kind_option
@format_option
def show(name: str, kind: str | None, output_format: str) -> None:
    """Explain the plugin NAME: its method, parameters and search space.

    For a decomposer that wraps others, NAME may choose them, as in extended:inner=ssa, to list their parameters too.
    """
    from hbench._authoring.describe import details, parameter_rows
    from hbench._plugins import registry
    from hbench._plugins.wrapping import with_wrapped

    name, *settings = name.split(":")
    plugin = with_wrapped(registry.find(kind, name), dict(setting.partition("=")[::2] for setting in settings))
    described = details(plugin)
    rows = parameter_rows(described)
    if plugin.kind == "suite" and not any(each["required"] for each in described["parameters"]):
        from hbench._data.suites import listed_by
        from hbench._plugins.specs import Spec

        described["datasets"] = list(map(str, listed_by(Spec(plugin).build(), plugin.name)))
    if output_format != "table":
        emit(described if output_format == "json" else rows, output_format)
        return
    source = f"{plugin.package} {plugin.version}".strip()
    click.echo(f"{plugin.name} ({plugin.kind}, from {source})\n")
    click.echo(f"{plugin.doc or 'It has no docstring.'}\n")
    if "datasets" in described:
        emit({"Datasets:": described["datasets"]}, output_format)
        click.echo()
    if rows:
        emit(rows, output_format)
    else:
        click.echo("It has no parameters.")
    if described["search_space"]:
        click.echo("\nSearch space:")
        emit(described["search_space"], output_format)


@plugins.command()
@click.argument("name", shell_complete=complete(None))
@_kind_option
@format_option
def check(name: str, kind: str | None, output_format: str) -> None:
    """Test the plugin NAME against its contract. NAME may set parameters, as in vmd:k=4.

    The exit status is 1 if a check fails.
    """
    from hbench._authoring.checks import find_spec, run_checks

    with redirect_stdout(sys.stderr):  # whatever the plugin prints is no part of the result
        spec = find_spec(name, kind)
        results = run_checks(spec)
    emit([asdict(result) for result in results], output_format)
    statuses = [result.status for result in results]
    tally = ", ".join(f"{statuses.count(each)} {each}" for each in ("failed", "passed", "skipped") if each in statuses)
    click.echo(f"The {spec.plugin.kind} {spec}: {tally}.", err=True)
    if "failed" in statuses:
        raise click.exceptions.Exit(1)


@plugins.command()
@click.argument("name")
@click.option("--kind", type=_KIND, required=True, help="The kind of plugin to start.")
def new(name: str, kind: str) -> None:
    """Write a package with a working plugin NAME and its tests, in a new folder."""
    from hbench._authoring.scaffold import plan_package

    package = plan_package(name, kind)
    package.write()
    click.echo(f"Wrote the {kind} {name}. Its code is in {package.source}. Next:\n")
    for command in package.commands(f"./{package.folder}"):
        click.echo(f"  {command}")
