"""Poles, zeros and margins of a model."""

from __future__ import annotations

import io
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from ..model.diagram import Diagram
from ..model.model import Model
from ..problems import ModelError, Problem, listing
from ..solvers.driver import Progress
from .linear import NoAnswer
from .margins import Margins, margins
from .probe import is_source
from .questions import answering, check_time, checked, signal_named
from .slopes import Slope, slopes
from .stability import Spectrum, Verdict, in_s
from .tangent import About, Tangent
from .transfer import Transfer

_EXPORTED_PADE_ORDER = 8


class StateSpace(NamedTuple):
    """`dt` is the sampling period, or 0. python-control takes it as `control.ss(*this)`."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    dt: float


@dataclass(frozen=True, eq=False)
class Analysis:
    """A model made linear. With a `period`, poles and zeros are in z."""

    about: About
    """"linear" if the model is so already; "equilibrium" for one that its response misses."""
    at: float | None
    operating_point: Mapping[str, float]
    """Every signal there. Empty for a linear model."""
    slopes: tuple[Slope, ...]
    period: float | None
    verdict: Verdict
    poles: np.ndarray
    reach: float | None
    """A dead time in a loop has endless poles: `poles` then holds those with |s| under this."""
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    state_space: StateSpace
    """From `inputs` to `outputs`, with a Padé approximant for each of `delays`."""
    delays: tuple[float, ...]
    transfer: Transfer | None
    """From the input to the output, if they were asked for."""
    opened_at: str | None
    loop: Transfer | None
    margins: Margins | None
    warnings: tuple[str, ...]

    @property
    def stable(self) -> bool | None:
        """Whether every mode dies away. None where that cannot be told."""
        return None if self.verdict == "unknown" else self.verdict == "stable"

    @property
    def zeros(self) -> np.ndarray | None:
        return self.transfer.zeros if self.transfer else None

    @property
    def dc_gain(self) -> float | None:
        return self.transfer.dc_gain if self.transfer else None

    def damping(self, root: complex) -> tuple[float | None, float | None]:
        """The damping ratio and natural frequency of a pole or zero, where it has them."""
        for s in in_s(np.array([root], complex), self.period).tolist():
            return (-s.real / abs(s) + 0.0 if s else None), abs(s)
        return None, None

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, numbers and text, in the shape of `to_json`."""
        fraction = self.transfer and self.transfer.fraction
        matrices = {name: getattr(self.state_space, name).tolist() for name in "ABCD"}
        modes = [self.damping(pole) for pole in self.poles.tolist()]
        return _plain(
            {
                "stable": self.stable,
                "verdict": self.verdict,
                "poles": self.poles.tolist(),
                "damping": [ratio for ratio, _ in modes],
                "frequencies": [frequency for _, frequency in modes],
                "reach": self.reach,
                "zeros": None if self.zeros is None else self.zeros.tolist(),
                "dc_gain": self.dc_gain,
                "transfer_function": fraction
                and dict(zip(("numerator", "denominator"), fraction, strict=True)),
                "margins": self.margins and asdict(self.margins),
                "period": self.period,
                "about": self.about,
                "at": self.at,
                "operating_point": self.operating_point,
                "slopes": [asdict(slope) for slope in self.slopes],
                "inputs": self.inputs,
                "outputs": self.outputs,
                **matrices,
                "delays": self.delays,
                "pade_order": _EXPORTED_PADE_ORDER if self.delays else None,
                "warnings": self.warnings,
            }
        )

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_mat(self) -> bytes:
        """The content of a .mat file with A, B, C, D, Ts, inputs and outputs."""
        from scipy.io import savemat

        content = io.BytesIO()
        variables: dict[str, Any] = dict(
            zip(("A", "B", "C", "D", "Ts"), self.state_space, strict=True)
        )
        variables.update(
            inputs=np.array(self.inputs, object), outputs=np.array(self.outputs, object)
        )
        savemat(content, variables)
        return content.getvalue()


def analyze(
    model: Model,
    *,
    parameters: Mapping[str, Any] | None = None,
    input: str | None = None,
    output: str | None = None,
    loop: str | None = None,
    at: float | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """Makes the model linear at its steady state, or at the time `at`, and finds its poles.

    `input` and `output` add the transfer function between two signals; either may be left out
    where the model has one source, or to mean its first output. `loop` adds the margins of the
    loop opened at a signal. Raises ModelError for bad input, or where there is no steady state
    or no slope, and SimulationError if the run cannot reach the point.
    """
    check_time(at)
    diagram = checked(model, parameters)
    inputs, outputs = _ends(diagram, input, output)
    if loop is not None:
        signal_named(diagram, loop, "loop's opening")
    with answering(diagram):
        tangent = Tangent(diagram, at, progress)
        spectrum, system = tangent.spectrum(), tangent.between(inputs, outputs)
        transfer = Transfer(system.path()) if input is not None or output is not None else None
        opened, found = (None, None) if loop is None else _loop(tangent, loop, spectrum)
        linear = tangent.about == "linear"
        return Analysis(
            tangent.about,
            None if linear else at,
            {} if linear else tangent.signals(),
            () if linear else tuple(slopes(diagram, tangent.point)),
            tangent.period,
            spectrum.verdict,
            spectrum.poles,
            spectrum.reach,
            inputs,
            outputs,
            StateSpace(*system.pade(_EXPORTED_PADE_ORDER).parts, tangent.period or 0.0),
            system.delays,
            transfer,
            loop,
            opened,
            found,
            (*tangent.warnings, *_warnings(tangent, spectrum)),
        )


def _ends(
    diagram: Diagram, source: str | None, signal: str | None
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    assert diagram.settings
    sources = [name for b in diagram.blocks.values() if is_source(b) for name in b.outputs]
    if source is None and signal is None:
        return tuple(sources), diagram.settings.outputs
    if source is None and len(sources) != 1:
        known = f"The sources are {listing(sources)}." if sources else "It may be any signal."
        raise ModelError([Problem(f"the transfer function needs an input too. {known}")])
    return (
        (signal_named(diagram, sources[0] if source is None else source, "input"),),
        (
            signal_named(
                diagram, diagram.settings.outputs[0] if signal is None else signal, "output"
            ),
        ),
    )


def _loop(tangent: Tangent, signal: str, spectrum: Spectrum) -> tuple[Transfer, Margins]:
    path = tangent.opened(signal).path()
    if not path.matrix[-1].any():
        why = "" if tangent.about == "linear" else ", or a slope of 0 breaks it at this point"
        raise NoAnswer(f"no loop passes through {signal}{why}. Name a signal inside a loop.")
    loop, poles = Transfer(path), in_s(spectrum.poles, tangent.period)
    return loop, margins(path, loop, poles, spectrum.verdict == "stable")


def _warnings(tangent: Tangent, spectrum: Spectrum) -> list[str]:
    found = []
    if tangent.about == "equilibrium" and spectrum.verdict == "stable":
        found.append(
            "the response is not seen to reach this equilibrium, though small disturbances "
            "of it die away. Run the model to see where it goes."
        )
    if tangent.about != "linear" and spectrum.verdict == "marginal":
        found.append("with a pole on the boundary, slopes cannot tell whether the model is stable.")
    if spectrum.verdict == "unknown":
        found.append(
            "the loop's gain stays too high, through too many turns of its dead times, for "
            "Nyquist's criterion to be followed. Add the lags that limit its bandwidth."
        )
    return found


def _plain(value: Any) -> Any:
    """What JSON can hold: a complex number is a pair, and an infinity is None."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, complex):
        value = value.real, value.imag
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    return value
