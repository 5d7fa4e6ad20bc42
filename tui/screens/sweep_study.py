"""A sweep on the Study page: a table to sort and filter, and four pictures of it."""

from __future__ import annotations

import json
import re
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rich.text import Text

from ...engine import Model, ModelError, SimulationError, Sweep, editing, simulate, sweep
from ..render import sweep_plots
from ..render.features import FEATURES
from ..render.plot import Mark
from ..render.progress import progress_text
from ..render.response import time_plot
from ..render.sweep_table import SweepTable, column_label, feature_of
from ..render.text import (
    CAUTION,
    FAULT,
    QUIET,
    Piece,
    counted,
    fitted,
    flowed,
    line,
    widest,
    wrapped,
)
from ..state.bench import run_progress
from ..state.job import Watch
from ..widgets.line_editor import completing
from .desk import Desk
from .dialogs import Prompt
from .drawing import Painter, following, legend_height, titled_plot
from .study import Study
from .study_sheets import SweepSheet
from .view import Command, movement

_ROWS_SAMPLED = 40
_MOST_NOTES = 2
_ANY_WIDTH = 10_000
_REST_BETWEEN_SORTS = 10
"""While rows arrive, sorting them may take one part in this many of the time."""
_FILTER_HINT = (
    "Conditions, with commas between, such as overshoot < 10, verdict = settled. "
    "Nothing shows every row."
)


class SweepStudy(Study[Sweep]):
    sheet = SweepSheet
    purpose = "A sweep runs the model for every combination of some values."
    views = "response", "family", "feature", "map"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._column, self._against, self._first_column = "", "", 0
        self._filter, self._sort, self._descending = "", "", False
        self._positions: list[int] = []
        self._columns: list[str] = []
        self._listed: tuple[object, ...] = ()
        self._count, self._due = 0, 0.0

    def carry_out(
        self, model: Model, progress: Callable[[Sweep], object] | None, stop: Callable[[], bool]
    ) -> Sweep:
        return sweep(model, progress=progress, stop=stop)

    def extent(self, planned: Sweep) -> str:
        return f"That makes {counted(planned.total, 'run')}"

    def table_height(self, found: Sweep) -> int:
        return found.total + 1 + _MOST_NOTES

    def varied(self, found: Sweep) -> Mapping[str, Any]:
        return {name: values[0] for name, values in found.axes.items()}

    def choice(self, found: Sweep) -> Mapping[str, Any] | None:
        position = self._chosen(found)
        return None if position is None else found[position].parameters

    def signals(self, found: Sweep) -> Sequence[str]:
        return found.outputs

    def progress(self, found: Sweep) -> str:
        return progress_text(found, self.desk.ascii_only)

    def files(self, found: Sweep) -> Mapping[str, Callable[[], str]]:
        shown = self._rows(found)
        return {
            ".csv": partial(found.to_csv, shown),
            ".json": lambda: json.dumps({"runs": [found[k].to_dict() for k in shown]}),
        }

    def commands(self, found: Sweep) -> list[Command]:
        count, names = len(self._rows(found)), sweep_plots.varying(found)
        alone = None if names[1:] else "Only one value is varied."
        return [
            *movement(self.cursor, lambda index: self.cursor.go(index, count), "run"),
            Command("left h", "Previous column", partial(self._step, -1), "column"),
            Command("right l", "Next column", partial(self._step, 1), "column"),
            Command("O", "Order by this column: up, down, or as run", self._order, "order"),
            Command("/", "Filter the rows", partial(self._ask_filter, found), "filter"),
            Command(
                "X",
                "Plot the feature against the next value varied",
                lambda: setattr(self, "_against", following(names, self._across(found), 1)),
                "against" if self.view == "feature" else "",
                alone,
            ),
        ]

    def table(self, found: Sweep, width: int, height: int) -> tuple[list[Text], Piece]:
        rows, room = self._rows(found), 1 if height < 12 else _MOST_NOTES
        cautions = [line((text, CAUTION)) for text in found.warnings]
        window = self.cursor.window(len(rows), max(height - 1 - room, 1))
        table = self._fitted(found, rows[window.start : window.stop], width - 2)
        if self._column in table.columns:
            start, end, _ = table.heading.spans[table.columns.index(self._column)]
            table.heading.stylize("reverse", start, end)
        lines = [line("  ", table.heading)]
        for index, text in zip(window, table.lines, strict=True):
            chosen = index == self.cursor.index
            lines.append(
                fitted((f"▸ {text.plain}", "reverse"), width) if chosen else line("  ", text)
            )
        if not rows:
            lines.append(line(("  No run meets the filter." if self._filter else "", QUIET)))
        return lines + flowed(cautions + table.notes, width), self._caption(found)

    def chart(self, found: Sweep) -> tuple[object, Painter]:
        rows, signal, pinned = self._rows(found), self.signal(found), self.bench.pinned
        chosen, feature, across = self._chosen(found), self._feature(found), self._across(found)
        ascii_only, sample = self.desk.ascii_only, sweep_plots.spread(rows) if rows else []

        def response(watch: Watch, width: int, height: int) -> list[Text]:
            if chosen is None:
                return []
            row = found[chosen]
            title = line((sweep_plots.values_label(row.parameters), "bold"))
            notes = [text for note in row.warnings for text in wrapped((note, CAUTION), width)]
            try:
                result = simulate(found.variant(chosen), progress=run_progress(watch))
            except (ModelError, SimulationError) as error:
                notes = wrapped((row.error or str(error), FAULT), width)
                if not (result := getattr(error, "result", None)):
                    return [title, *notes]
            notes = notes[: height // 3]
            plot = time_plot(result, [signal], width, pinned=pinned)
            return titled_plot(title, plot, width, height - len(notes), ascii_only) + notes

        def family(watch: Watch, width: int, height: int) -> list[Text]:
            if not rows:
                return []
            # Only as many as the legend can name.
            labels = (sweep_plots.values_label(found[k].parameters) for k in sample)
            most = max(width // (widest(labels) + 5), 1) * legend_height(height) - 1
            results = sweep_plots.family(found, sweep_plots.spread(sample, most))
            plot = sweep_plots.family_plot(results, signal, width)
            title = line((signal, "bold"), (f" in {len(results)} of {len(rows):,}", QUIET))
            return titled_plot(title, plot, width, height, ascii_only)

        def against(watch: Watch, width: int, height: int) -> list[Text]:
            plot = sweep_plots.feature_plot(found, feature, across, rows)
            if chosen is not None and isinstance(
                x := found[chosen].parameters[across], int | float
            ):
                plot = replace(plot, marks=[Mark(x, found.values(feature, [chosen]).item(), "●")])
            title = f"{column_label(found, feature)} against {across}", "bold"
            return titled_plot(title, plot, width, height, ascii_only)

        def heat_map(watch: Watch, width: int, height: int) -> list[Text]:
            lines = sweep_plots.heat_map(found, feature, width, height, ascii_only, rows)
            return lines or wrapped("A map takes two varied values. Press e to add one.", width)

        subject, paint = {
            "response": ((chosen, signal, pinned), response),
            "family": ((sample, len(rows), signal), family),
            "feature": ((rows, feature, across, chosen), against),
            "map": ((rows, feature), heat_map),
        }[self.view]
        return (found, subject), paint

    def _rows(self, found: Sweep) -> list[int]:
        """The positions that the filter lets through, in order."""
        features = self.bench.chosen_features
        asked = found, self._filter, self._sort, self._descending, features
        resting = self.job.running and time.monotonic() < self._due
        if asked == self._listed and (self._count == len(found) or resting):
            return self._positions
        began, same = time.monotonic(), asked == self._listed
        was = self._positions[self.cursor.index :][:1] if same and self.cursor.index else []
        self._count = len(found)
        try:
            rows = found.select(_conditions(self._filter), self._sort, self._descending)
        except ModelError:
            # They were written for an earlier sweep, which had other names.
            self._filter, self._sort, self._descending = "", "", False
            rows = found.select()
        self._positions = rows
        self._listed = found, self._filter, self._sort, self._descending, features
        self.cursor.go(rows.index(*was) if was else self.cursor.index, len(rows))
        wanted = [f"{name}({output})" for name in features or () for output in found.outputs]
        sample = sweep_plots.spread(range(self._count), _ROWS_SAMPLED) if self._count else []
        self._columns = SweepTable(found, sample, _ANY_WIDTH, wanted).columns
        if self._column not in self._columns and self._count:
            self._column = self._feature(found)
        self._due = time.monotonic() + _REST_BETWEEN_SORTS * (time.monotonic() - began)
        return rows

    def _chosen(self, found: Sweep) -> int | None:
        rows = self._rows(found)
        return rows[min(self.cursor.index, len(rows) - 1)] if rows else None

    def _feature(self, found: Sweep) -> str:
        """The chosen column if it holds a measured number, or else the first that does."""
        named = ((c, feature_of(found, c)) for c in (self._column, *self._columns))
        measured = (c for c, parts in named if parts and parts[0] != "verdict")
        return next((c for c in measured if c in self._columns), f"final({found.outputs[0]})")

    def _across(self, found: Sweep) -> str:
        names = sweep_plots.varying(found)
        longest = max(names, key=lambda name: len(found.axes[name]))
        return self._against if self._against in names else longest

    def _fitted(self, found: Sweep, positions: Sequence[int], width: int) -> SweepTable:
        """The features scroll sideways to keep the chosen one in sight."""
        features = self._columns[len(found.axes) :]
        chosen = features.index(self._column) if self._column in features else 0

        def table(columns: Sequence[str]) -> SweepTable:
            return SweepTable(found, positions, width, columns, (), self._sort, self._descending)

        for first in range(min(self._first_column, chosen), chosen + 1):
            self._first_column, whole = first, table(features[first:])
            end = features.index(whole.cut[0]) if whole.cut else len(features)
            if end > chosen:
                return table(features[first:end]) if whole.cut else whole
        return table(features[chosen : chosen + 1])

    def _caption(self, found: Sweep) -> Piece:
        rows, runs = self._positions, counted(found.total, "run")
        parts = [f"stopped after {len(found):,} of {runs}" if found.stopped else runs]
        parts += [f"{found.failures:,} failed"] * bool(found.failures)
        parts += [f"{len(rows):,} with {self._filter}"] * bool(self._filter)
        parts += [f"row {self.cursor.index + 1:,}"] * (len(rows) > self.cursor.page)
        return ", ".join(parts), CAUTION if found.stopped else QUIET

    def _step(self, by: int) -> None:
        if self._column in self._columns:
            self._column = following(self._columns, self._column, by)

    def _order(self) -> None:
        if self._sort != self._column:
            self._sort, self._descending = self._column, False
        elif self._descending:
            self._sort, self._descending = "", False
        else:
            self._descending = True
        self.cursor.index = 0

    def _ask_filter(self, found: Sweep) -> None:
        def accept(text: str) -> str | None:
            try:
                found.select(_conditions(text))
            except ModelError as error:
                return error.problems[0].message
            self._filter, self.cursor.index = text, 0
            return None

        words = completing(lambda: (*FEATURES, *found.axes, "settled"))
        self.desk.show(Prompt(self.desk, "Filter", _FILTER_HINT, self._filter, accept, words, True))


def _conditions(text: str) -> list[str]:
    parts = editing.split_list(text) or [text]
    return [each for part in parts for each in re.split(r"\s+and\s+", part) if each]
