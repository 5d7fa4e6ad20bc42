"""The command that runs a model for every combination of some values."""

from __future__ import annotations

import json
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from ... import engine
from ...engine import Model, ModelError, Problem, Sweep, editing
from ..render.progress import progress_text
from ..render.terminal import wants_ascii
from . import options
from .output import complain, refuse_to_overwrite, status_line, terminal_size, writing
from .watching import INTERRUPTED, interruption, show_report, titled_plot

if TYPE_CHECKING:
    from rich.text import Text

_ROWS_SHOWN, _MOST_WARNINGS, _MOST_FAMILIES = 30, 5, 3
_PICTURES = {"curves", "none"}
"""What --plot takes beside features."""


def _option(metavar: str, text: str, *names: str, least: int | None = None) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False, min=least)


Vary = Annotated[
    list[str] | None,
    _option(
        "NAME=VALUES",
        "Values as 1,2,5 or 1..5:0.5 or linspace(1,5,9) or geomspace(0.1,10,7), "
        "in place of the file's [sweep]. Repeatable.",
    ),
]
Jobs = Annotated[int | None, _option("N", "How many processes. Default: every core.", least=1)]
Scheduler = Annotated[str | None, _option("ADDRESS", "Run on the Dask cluster there.")]
Sort = Annotated[
    str | None, _option("FEATURE", "Order the rows by a feature or expression; -iae falls.")
]
Where = Annotated[
    list[str] | None, _option("TEST", 'Keep the rows that pass: "overshoot < 10". Repeatable.')
]
Columns = Annotated[
    list[str] | None, _option("FEATURE", "A feature or expression to list. Repeatable.", "--column")
]
Plots = Annotated[
    list[str] | None,
    _option("FEATURE", "A feature to draw against the values, or curves, or none.", "--plot"),
]
Rows = Annotated[int, _option("N", f"How many rows to list. Default: {_ROWS_SHOWN}.", least=1)]


@dataclass(frozen=True)
class _View:
    """Which rows are wanted, and how they are to be shown."""

    sort: str | None
    descending: bool
    where: Sequence[str]
    columns: Sequence[str]
    plots: Sequence[str]
    rows: int
    ascii_only: bool

    def check(self, rows: Sweep) -> None:
        """Raises ModelError. It asks the questions of a sweep that has no rows yet."""
        rows.select(self.where, self.sort)
        for expression in self.columns:
            rows.select(sort=expression)
        for expression in set(self.plots) - _PICTURES:
            rows.values(expression)


def sweep(
    source: options.Source,
    vary: Vary = None,
    sort: Sort = None,
    where: Where = None,
    columns: Columns = None,
    plots: Plots = None,
    rows: Rows = _ROWS_SHOWN,
    csv: options.Csv = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    changes: options.Set = None,
    method: options.Method = None,
    tolerance: options.Tolerance = None,
    duration: options.Duration = None,
    step: options.Step = None,
    integration_step: options.IntegrationStep = None,
    outputs: options.Outputs = None,
    as_json: options.Json = False,
    ascii_only: options.Ascii = False,
) -> None:
    """Run a model for every combination of some values."""
    keywords = options.run_keywords(
        changes, method, tolerance, duration, step, integration_step, outputs
    )
    model = engine.configured(engine.load(source), **keywords)
    refuse_to_overwrite(model.path, csv)
    if as_json and csv == "-":
        raise ModelError([Problem("--json and --csv - both print. Give --csv a file.")])
    falling = bool(sort and sort.startswith("-") and not any(sign in sort[1:] for sign in "+-"))
    view = _View(
        sort and sort[falling:],
        falling,
        where or (),
        [name for text in columns or () for name in editing.split_list(text) or [text]],
        plots or (),
        rows,
        ascii_only or wants_ascii(),
    )
    model, varied = _with_values_held(model, vary or (), list(keywords["parameters"]))
    with ExitStack() as stack:
        watch, stop = _Watch(view, csv, stack), stack.enter_context(interruption())
        if scheduler:
            _silence_logs(stack)
        found = engine.sweep(
            model, varied, jobs=jobs, scheduler=scheduler, progress=watch.update, stop=stop
        )
    if as_json:
        _print_json(found, found.select(view.where, view.sort, view.descending))
    elif csv != "-" and len(found):
        show_report(model.title or source, _report(found, view), view.ascii_only)
    complain(*_warnings(found), kind="warning")
    if found.stopped:
        kept = f" They are in {csv}." if csv and csv != "-" else ""
        complain(f"{len(found):,} of {found.total:,} runs are done.{kept}", kind="stopped")
        raise typer.Exit(INTERRUPTED)


def _silence_logs(stack: ExitStack) -> None:
    """Dask logs a traceback for each lost connection, which the sweep reports in a line."""
    import logging

    logging.disable(logging.CRITICAL)
    stack.callback(logging.disable, logging.NOTSET)


def _with_values_held(
    model: Model, vary: Sequence[str], held: Sequence[str]
) -> tuple[Model, dict[str, str]]:
    """What --set names leaves the file's sweep, which would otherwise overrule it."""
    varied = options.assignments(vary, "--vary")
    named = Counter([*held, *(text.partition("=")[0].strip() for text in vary)])
    if twice := [name for name, count in named.items() if count > 1]:
        raise ModelError([Problem(f'"{twice[0]}" is given twice. Keep one --vary or --set.')])
    for name in held:
        block, _, key = name.partition(".")
        model = model.with_value(("sweep", name), None)
        if model.value(("sweep", block, key)) is not None:
            rest = {k: v for k, v in model.value(("sweep", block)).items() if k != key}
            model = model.with_value(("sweep", block), rest or None)
    return model, varied


class _Watch:
    """Writes each row as it comes, and shows how far the sweep is."""

    def __init__(self, view: _View, path: str | None, stack: ExitStack) -> None:
        self._view, self._path, self._stack = view, path, stack
        self._status = stack.enter_context(status_line())
        self._file: TextIO | None = None
        self._written: int | None = None

    def update(self, rows: Sweep) -> None:
        if self._written is None:
            self._view.check(rows)
        if self._path == "-":
            self._write(rows, sys.stdout)
        elif self._path:
            with writing(self._path):
                self._write(rows, self._file or self._open(self._path))
        self._written = len(rows)
        if not (self._path == "-" and sys.stdout.isatty()):
            self._status(progress_text(rows, self._view.ascii_only))

    def _open(self, path: str) -> TextIO:
        """Not until the sweep is known to be sound, so that a slip costs no earlier result."""
        self._file = file = Path(path).open("w", encoding="utf-8", newline="")  # noqa: SIM115

        def close() -> None:
            # Every write is flushed, so a failure here is one that has been reported.
            with suppress(OSError):
                file.close()

        self._stack.callback(close)
        return file

    def _write(self, rows: Sweep, file: TextIO) -> None:
        file.write(rows.to_csv(range(self._written or 0, len(rows)), self._written is None))
        file.flush()


def _print_json(rows: Sweep, positions: Sequence[int]) -> None:
    """A row at a time, so that a large sweep is never in memory as text."""
    sys.stdout.write('{"runs": [')
    for count, position in enumerate(positions):
        sys.stdout.write(", " * bool(count) + json.dumps(rows[position].to_dict(), allow_nan=False))
    print("]}")


def _warnings(rows: Sweep) -> list[str]:
    counts = rows.warning_counts()
    found = [
        f"in {count:,} of {len(rows):,} runs: {text}"
        for text, count in counts.most_common(_MOST_WARNINGS)
    ]
    if len(counts) > _MOST_WARNINGS:
        found.append("there are more. --csv and --json give those of each run.")
    return [*rows.warnings, *found]


def _report(rows: Sweep, view: _View) -> list[list[Text]]:
    from ..render.sweep_plots import varying
    from ..render.sweep_table import SweepTable
    from ..render.text import QUIET, counted, wrapped

    width, kept = terminal_size()[0], rows.select(view.where, view.sort, view.descending)
    summary = counted(len(rows), "run") + f", {rows.failures:,} failed" * bool(rows.failures)
    if view.where:
        summary += f", {len(kept):,} with {' and '.join(view.where)}"
    if not kept:
        return [wrapped(f"{summary}.", width)]
    if len(kept) > view.rows:
        summary += f". The first {view.rows:,} are listed; --rows, --sort and --csv give others"
    leading = [name for name in (view.sort, *view.plots) if name and name not in _PICTURES]
    table = SweepTable(
        rows, kept[: view.rows], width, view.columns, leading, view.sort, view.descending
    )
    if table.cut:
        summary += f". There is no room for {', '.join(table.cut)}"
    mapped = len(varying(rows)) == 2 and len(kept) > len(varying(rows)) * 3
    plots = view.plots or [(view.sort or "settling_time") if mapped else "curves"]
    return [
        *(picture for name in plots for picture in _pictures(rows, kept, name, view)),
        [table.heading, *table.lines, *table.notes, *wrapped((f"{summary}.", QUIET), width)],
    ]


def _pictures(rows: Sweep, kept: list[int], name: str, view: _View) -> list[list[Text]]:
    from ..render import sweep_plots as plots
    from ..render.sweep_table import column_label

    width, lines = terminal_size()
    if name == "none":
        return []
    if name == "curves":
        results = plots.family(rows, kept[: plots.MOST_CURVES] if view.sort else plots.spread(kept))
        return [
            titled_plot(signal, plots.family_plot(results, signal, width), view.ascii_only)
            for signal in (rows.outputs[:_MOST_FAMILIES] if results else ())
        ]
    if len(plots.varying(rows)) > 1:
        return [plots.heat_map(rows, name, width, max(lines - 2, 12), view.ascii_only, kept)]
    plot = plots.feature_plot(rows, name, positions=kept)
    missing = "" if plot.curves else ": no run has a value for it"
    picture = titled_plot(column_label(rows, name) + missing, plot, view.ascii_only)
    return [picture if plot.curves else picture[:1]]
