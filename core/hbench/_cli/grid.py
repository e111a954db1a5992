"""hbench grid"""

import os
from collections.abc import Callable
from contextlib import closing
from typing import Any

import click

from hbench import _defaults
from hbench._cli.common import complete, experiment_option, tracking_uri_option
from hbench._cli.data_options import data_options, pop_data_options
from hbench._cli.output import board_format_option, emit, per_task_option
from hbench._cli.recipes import complete_recipe

_AXES = {
    "datasets": ("Names, suites, files, folders or patterns such as 'gauges/*.csv'.", _defaults.DATASETS),
    "decomposers": ("How the record is split into components.", _defaults.DECOMPOSERS),
    "samplers": ("Which span is decomposed for each sample.", _defaults.SAMPLERS),
    "frameworks": ("How components become one forecast.", _defaults.FRAMEWORKS),
    "selectors": ("How lags are chosen.", _defaults.SELECTORS),
    "models": ("The regressors.", _defaults.MODELS),
    "simulators": ("Models of a whole series, such as gr4j, whose results are inputs.", _defaults.NO_SIMULATOR),
    "tuners": ("How a model's parameters are searched.", _defaults.NO_TUNER),
    "metrics": ("The scores; the first one ranks.", _defaults.METRICS),
}
# Settings check their own values, so that flags, configs and Python get the same messages.
_SETTINGS = {
    "leads": ("LIST", "Steps ahead, such as 1,3,7 or 1..7.  [default: 1]"),
    "split": ("SPLIT", "Percentages, or the last dates of train and dev.  [default: the dataset's, else 60/20/20]"),
    "max-gap": ("STEPS", f"How long a missing value is held at the last one.  [default: {_defaults.MAX_GAP}]"),
    "scale": ("LIST", "symmetric [-1,1], unit [0,1], standard or none.  [default: symmetric]"),
    "pca": ("LIST", "Rotate the predictors, and drop this many components; mle for Minka's estimate."),
    "transform": ("LIST", "none, log or sqrt, applied before the decomposition."),
    "average": ("N", "Add the average of each task's N best causal runs on dev."),
    "trials": ("N", "A tuner's budget of evaluations per model.  [default: 30]"),
    "validation": ("LIST", "What a tuner scores on: dev, forward or kfold.  [default: the sampler's choice]"),
    "folds": ("N", "The folds of forward and kfold.  [default: 6]"),
    "seed": ("N", "The first seed.  [default: 0]"),
    "repeats": ("N", "Run everything with this many seeds.  [default: 1]"),
}
_SWITCHES = {
    "concurrent": "Admit covariates at the time of the target, as a task of its own.",
    "skip-unreadable": "Go on without the datasets that cannot be read or are too short.",
    "raw-lags": "Give each model the undecomposed series' lags too.",
    "change": "Forecast the change from the last value.",
    "season": "Give each model the time of year.",
    "memory": "Give each model trailing means of each series, and the usual value for the date.",
    "pool": "Fit one model for all the datasets.",
    "refit": "Fit the final model on train and dev.  [default: refit]",
}


def _settings(command: Callable[..., Any]) -> Callable[..., Any]:
    for name, text in reversed(_SWITCHES.items()):
        command = click.option(f"--{name}/--no-{name}", default=None, help=text)(command)
    for name, (metavar, text) in reversed(_SETTINGS.items()):
        command = click.option(f"--{name}", metavar=metavar, help=text)(command)
    for name, (text, default) in reversed(_AXES.items()):
        kind = "model" if name == "simulators" else name[:-1]
        command = click.option(
            f"--{name}",
            metavar="LIST",
            multiple=True,
            shell_complete=complete(kind, "suite") if name == "datasets" else complete(kind),
            help=f"{text}  [default: {default}]",
        )(command)
    return command


class _WithExpandedPatterns(click.Command):
    """A shell turns ``--datasets gauges/*.csv`` into many arguments. Those that are existing paths join the list."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        joined: list[str] = []
        for argument in args:
            follows_a_dataset = joined[-2:-1] == ["--datasets"] and not argument.startswith("-")
            if follows_a_dataset and not os.path.lexists(argument) and not ctx.resilient_parsing:
                raise click.UsageError(
                    f'"{argument}" follows --datasets {joined[-1]}, and is no file. Separate datasets with commas.', ctx
                )
            joined += ["--datasets", argument] if follows_a_dataset else [argument]
        return super().parse_args(ctx, joined)


@click.command(cls=_WithExpandedPatterns)
@_settings
@click.option("--config", type=click.Path(), metavar="FILE.toml", help="One or more grids. Flags override it.")
@click.option("--recipe", metavar="NAME", shell_complete=complete_recipe, help="A config that ships with hbench.")
@click.option("--only", metavar="NAMES", help="Run only these of the config's grids.")
@click.option(
    "--dry-run", is_flag=True, help="Check everything, print the number of runs and decompositions, and stop."
)
@click.option("--force", is_flag=True, help="Compute finished runs again.")
@click.option("--jobs", type=int, metavar="N", help="Worker processes; 0 runs in this one.  [default: one per core]")
@click.option(
    "--timeout", type=float, metavar="SECONDS", help="Fail a run whose fitting or batch of decompositions takes longer."
)
@click.option("--scheduler", metavar="tcp://HOST:PORT", help="Run on a Dask cluster.")
@experiment_option
@tracking_uri_option
@per_task_option
@board_format_option
@data_options
def grid(
    config: str | None,
    dry_run: bool,
    force: bool,
    jobs: int | None,
    timeout: float | None,
    scheduler: str | None,
    experiment: str | None,
    tracking_uri: str | None,
    per_task: bool,
    output_format: str,
    **flags: Any,
) -> None:
    """Run, audit and rank every combination of some plugins.

    A LIST is separated by commas. A plugin is name[:key=value]..., and a..b[/step] sweeps a value:

    \b
      hbench grid --decomposers vmd,ssa --samplers sdb,fsdb
      hbench grid --datasets flow.csv --decomposers vmd:k=3..11 --leads 1,3
      hbench grid --datasets camels-us-12 --decomposers modwt --models ridge
    """
    from hbench._api.grids import carry_out, prepare
    from hbench._cli.leaderboard import print_board
    from hbench._cli.progress import Display
    from hbench._engine.grid import Resources, measure

    resources = Resources(jobs, scheduler, timeout)
    settings = pop_data_options(flags) | {key: value for key, value in flags.items() if value not in (None, ())}
    if dry_run:
        emit(measure(prepare(config, settings, experiment)[0]), output_format)
        return
    with closing(Display()) as display:
        _, runs = carry_out(config, settings, experiment, tracking_uri, resources, force, display)
    print_board(runs, output_format, per_task)
    if not all(run.ok and run.run_id for run in runs):
        raise click.exceptions.Exit(1)
