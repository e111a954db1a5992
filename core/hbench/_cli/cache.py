"""hbench cache"""

import click

from hbench._cli.output import emit, format_option


@click.group()
def cache() -> None:
    """Inspect or empty the cache of decompositions.

    HBENCH_CACHE_DIR moves it, and HBENCH_CACHE_LIMIT (such as 500MB) caps its size.
    """


@cache.command()
@format_option
def info(output_format: str) -> None:
    """Show where the cache is and how large."""
    from hbench._engine.running.cache import Cache

    found = Cache()
    entries, size = found.usage()
    sizes = {"bytes": size, "limit_bytes": found.limit}
    if output_format == "table":
        sizes = {"size": f"{size / 1e6:,.1f} MB", "limit": f"{found.limit / 1e6:,.1f} MB"}  # type: ignore[dict-item]
    emit({"path": str(found.folder), "entries": entries, **sizes}, output_format)


@cache.command()
def clear() -> None:
    """Delete the cached decompositions. Runs and downloaded datasets stay."""
    from hbench._engine.running.cache import Cache

    found = Cache()
    size = found.usage()[1]
    found.clear()
    click.echo(f"Freed {size / 1e6:,.1f} MB in {found.folder}.", err=True)
