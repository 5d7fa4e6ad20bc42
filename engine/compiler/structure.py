"""What holds in every mode: the order of the signal flow, and where impulses can go."""

from __future__ import annotations

from collections.abc import Iterable

from ..blocks.elements import Delayed, Operation
from ..blocks.form import ONE, Form
from ..blocks.network import Network
from ..graphs import components
from ..problems import Problem
from .wiring import Wiring


def _feeds(net: Network, variable: int) -> Iterable[int]:
    """The variables that can change this one within an instant."""
    if variable in net.switch_of:
        return [v for form in net.switches[net.switch_of[variable]].inputs for v in form]
    match net.definitions.get(variable):
        case Form() as form:
            return form
        case Operation(_, arguments):
            return [v for form in arguments for v in form]
    return ()


def switch_depths(net: Network) -> list[tuple[int, bool]]:
    """For each switch: how many others lie before it, and whether it is in a loop with any."""
    depths: dict[int, int] = {}
    looped: set[int] = set()
    for group in components(net.switch_of, lambda variable: _feeds(net, variable)):
        before = max((depths.get(v, 0) for member in group for v in _feeds(net, member)), default=0)
        depths.update(dict.fromkeys(group, before + any(v in net.switch_of for v in group)))
        looped.update(group if len(group) > 1 else ())
    return [(depths[s.outputs[0]], s.outputs[0] in looped) for s in net.switches]


def echoes(net: Network) -> list[set[int]]:
    """For each line, the lines whose output reaches its input with no state in between."""

    def upstream(form: Form) -> set[int]:
        reached = (v for group in components(form, lambda v: _feeds(net, v)) for v in group)
        found = map(net.definitions.get, reached)
        return {definition.line for definition in found if isinstance(definition, Delayed)}

    return [upstream(line.input) for line in net.lines]


def impulse_problems(wiring: Wiring) -> list[Problem]:
    net = wiring.net
    if not net.impulses:
        return []
    users: dict[int, list[int]] = {}
    linear = {v: form for v, form in net.definitions.items() if isinstance(form, Form)}
    for variable, form in (linear | {line.impulse: line.input for line in net.lines}).items():
        for used in form:
            users.setdefault(used, []).append(variable)
    problems = []
    for impulse in net.impulses:
        carrying = {v for group in components([impulse], lambda v: users.get(v, ())) for v in group}
        source = f'the impulse of "{net.owners[impulse]}"'
        for variable in (*net.switch_of, *(net.definitions.keys() - linear.keys())):
            if not carrying.isdisjoint(_feeds(net, variable)):
                message = f"is not linear, so it cannot take {source}. Use a narrow pulse instead."
                problems.append(wiring.problem(net.owners[variable], message))
        for name, form in (*wiring.outputs.items(), *wiring.errors.items()):
            if not carrying.isdisjoint(form):
                message = (
                    f'{source} reaches the output "{name}" directly, which has no value then. '
                    "Pass it through a lag, or use a narrow pulse."
                )
                problems.append(wiring.problem(net.owners[impulse], message))
    return problems


def _sources(net: Network, variable: int) -> Iterable[int]:
    """The variables that can change this one between two samples."""
    if variable in net.states:
        return net.derivatives[variable]
    if isinstance(definition := net.definitions.get(variable), Delayed):
        return net.lines[definition.line].input
    if variable in net.switch_of and net.switch_of[variable] in net.samplers:
        return ()
    return _feeds(net, variable)


def smooth_nonlinearity(net: Network) -> str | None:
    """A block that applies a smooth function to anything but known functions of time."""
    bent = {v: d for v, d in net.definitions.items() if isinstance(d, Operation)}
    moving: set[int] = set()
    for group in components(bent, lambda variable: _sources(net, variable)):
        fed = any(not moving.isdisjoint(_sources(net, variable)) for variable in group)
        if fed or len(group) > 1 or group[0] in net.states:
            moving.update(group)
    for variable, operation in bent.items():
        # A product with a constant parameter is made linear when the blocks are folded.
        factors = [not _is_constant(net, form) for form in operation.arguments]
        scales = operation.function in "*/" and not factors[1]
        scales = scales or (operation.function == "*" and not factors[0])
        if variable in moving and not scales:
            return net.owners[variable]
    return None


def _is_constant(net: Network, form: Form) -> bool:
    reached = [v for group in components(form, lambda v: _feeds(net, v)) for v in group]
    return all(v == ONE or isinstance(net.definitions.get(v), Form) for v in reached)


def delay_in_a_loop(net: Network) -> str | None:
    """A block whose dead time feeds itself, with no sampler on the way."""
    delayed = [v for v, definition in net.definitions.items() if isinstance(definition, Delayed)]
    for group in components(delayed, lambda variable: _sources(net, variable)):
        for variable in delayed if len(group) > 1 else ():
            if variable in group:
                return net.owners[variable]
    return None
