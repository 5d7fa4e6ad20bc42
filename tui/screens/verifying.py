"""The response's actual error, measured against an independent method."""

from __future__ import annotations

from rich.text import Text

from ...engine import Verification, verify
from ..render.numbers import number
from ..render.response import run_summary
from ..render.text import CAUTION, FAULT, QUIET, Piece, wrapped
from ..state.bench import run_progress
from ..state.job import Job
from .desk import Desk
from .dialogs import Reader


class Verifier(Reader):
    """Closing it cancels the check."""

    def __init__(self, desk: Desk, job: Job[Verification]) -> None:
        super().__init__(desk, "Verify", self._report)
        model, result = self.bench.model, self.bench.result
        assert result
        self._job, self._result = job, result
        job.run(result, lambda watch: verify(model, result, progress=run_progress(watch)))

    def close(self) -> None:
        self._job.forget()
        super().close()

    def _report(self, width: int) -> list[Text]:
        job, found = self._job, self._job.outcome
        run = f"{run_summary(self._result)}, tolerance {number(self._result.solver.tolerance)}"
        parts: list[Piece] = [(f"This run: {run}.", QUIET)]
        if job.running:
            parts.append((f"Running another method: {job.progress or 'starting'}", CAUTION))
        elif found.value:
            sentence = str(found.value)
            parts.append((f"{sentence[0].upper()}{sentence[1:]}.", "bold"))
        else:
            why = found.failure or " ".join(problem.message for problem in found.problems)
            parts.append((f"No other method could repeat the run: {why}", FAULT))
        if self._result is not self.bench.result or self.bench.stale:
            parts.append(("Stale: the model has changed since.", f"bold {CAUTION}"))
        return [row for part in parts for row in wrapped(part, width)]
