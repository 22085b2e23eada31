"""The commands. Each imports what it needs when called, so that `--help` is instant."""

import io
import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated, Any

import typer

from sweep import __version__
from sweep.cli import options
from sweep.errors import InputError, unknown
from sweep.wording import counted

_UNFINISHED, _BAD_INPUT = 1, 2

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"availability-sweep {__version__}")
        raise typer.Exit


@app.callback()
def sweep(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", is_eager=True, callback=_print_version
        ),
    ] = False,
) -> None:
    """Sweep a repairable plant's failure and repair rates, and see how available it is.

    A study file names a model, a parameter grid and some measures. Running it fills a cube: an
    xarray dataset in Zarr. To begin:

    \b
      sweep example plastic_pipe > pipe.yaml
      sweep run pipe.yaml -o pipe.zarr
      sweep show pipe.zarr

    Exit codes: 0 done, 1 unfinished, 2 bad input.
    """


@app.command()
def run(
    study: options.StudyFile,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="CUBE", help="The folder to write.")
    ],
    settings: options.Settings = None,
    method: options.Method = None,
    device: options.Device = "auto",
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Start a Dask cluster of N processes here."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Use the running Dask cluster at this address."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the cube that is there.")
    ] = False,
) -> None:
    """Run a study, or finish a cube of the same study."""
    from sweep.cli.planning import plan_for, study_for
    from sweep.cube import folder
    from sweep.runtime.running import failures, run_to_disk, runs_on_cpu

    if workers and scheduler:
        raise InputError("--workers starts a cluster and --scheduler uses yours. Give only one.")
    checked, path = study_for(study, settings, method), folder.local_path(output)
    try:
        with _cluster(workers, scheduler, device) as client:
            plan = plan_for(checked, on_cpu=runs_on_cpu(device, client))
            counts = run_to_disk(plan, path, client, device, overwrite=overwrite, progress=True)
    except (KeyboardInterrupt, OSError, MemoryError) as stop:
        typer.echo(
            f"Stopped: {str(stop) or 'interrupted'}. Finished blocks are kept. To go on, "
            f"run the same command{' without --overwrite' if overwrite else ''}.",
            err=True,
        )
        raise typer.Exit(_UNFINISHED) from None
    if note := failures(counts):
        typer.echo(f"Warning: {note}", err=True)
    typer.echo(f"{output} is complete: {counted(plan.grid.points, 'point')}.", err=True)


def _cluster(
    workers: int | None, scheduler: str | None, device: str
) -> AbstractContextManager[Any]:
    if not workers and not scheduler:
        return nullcontext()
    from sweep.runtime.clusters import local_cluster, users_cluster

    return local_cluster(workers, device) if workers else users_cluster(str(scheduler))


@app.command()
def check(
    study: options.StudyFile,
    settings: options.Settings = None,
    method: options.Method = None,
    device: options.Device = "auto",
) -> None:
    """Validate a study and print its plan. Nothing is computed."""
    from sweep.blocks.devices import is_cpu
    from sweep.cli.planning import describe, plan_for, study_for

    typer.echo(describe(plan_for(study_for(study, settings, method), on_cpu=is_cpu(device))))


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to print.")] = None,
) -> None:
    """List the bundled studies, or print one."""
    from sweep.study.examples import examples, summary

    files = examples()
    if name is None:
        width = max(map(len, files))
        typer.echo("\n".join(f"{key:<{width}}  {summary(file)}" for key, file in files.items()))
    elif name in files:
        typer.echo(files[name].read_bytes(), nl=False)
    else:
        raise InputError(unknown("example", name, files))


@app.command()
def show(
    cube: options.Cube,
    measure: Annotated[
        list[str] | None,
        typer.Option("--measure", "-m", metavar="NAME", help="Only this one. May be repeated."),
    ] = None,
    rows: Annotated[
        str | None, typer.Option(metavar="DIMENSION", help="Down the side; time by default.")
    ] = None,
    columns: Annotated[
        str | None,
        typer.Option(metavar="DIMENSION", help="Along the top; the first axis by default."),
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="Fix a dimension. Other axes stay nearest their base values. May be repeated.",
        ),
    ] = None,
    digits: Annotated[int, typer.Option(metavar="N", min=0, max=17, help="Decimal places.")] = 6,
    full: Annotated[bool, typer.Option("--full", help="Do not thin out long axes.")] = False,
) -> None:
    """Print a slice of a cube as a table."""
    from sweep.cube.identity import open_cube
    from sweep.cube.table import View, tables

    view = View(measure or (), rows, columns, options.pairs("--at", at), digits, full)
    typer.echo(tables(open_cube(cube), view))


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not stop a table.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="sweep")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(_BAD_INPUT)
