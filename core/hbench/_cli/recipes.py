"""hbench recipes list|show"""

import click

from hbench import _recipes
from hbench._cli.output import emit, format_option


def complete_recipe(ctx: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
    return [name for name in _recipes.names() if name.startswith(typed)]


@click.group()
def recipes() -> None:
    """List or print the configs that ship with hbench. hbench grid --recipe NAME runs one."""


@recipes.command("list")
@format_option
def list_recipes(output_format: str) -> None:
    """List the recipes."""
    emit([{"name": name, "summary": _recipes.summary(name)} for name in _recipes.names()], output_format)


@recipes.command()
@click.argument("name", shell_complete=complete_recipe)
def show(name: str) -> None:
    """Print the recipe NAME. Saved to a file, it is a config that you can edit."""
    click.echo(_recipes.path_of(name).read_text(encoding="utf-8"), nl=False)
