"""The groups of blocks that a model falls into: those that it names, or else found."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from types import SimpleNamespace
from typing import cast

import numpy as np

from ..expression.tree import names_in
from ..graphs import components
from ..model.diagram import Diagram
from ..model.fields import as_list
from ..model.model import Model
from ..problems import Problem, suggest
from .folding import Unsolvable
from .loops import LoopSolver
from .matrices import dense
from .regime import Surroundings
from .system import System

_SECTION = "subsystems"
_STRONG_RETURN = 0.1
_LARGEST_LOOP_SPLIT, _RATES_TRIED = 400, 9

Graph = Mapping[str, list[str]]


def subsystem_problems(model: Model) -> list[Problem]:
    """The faults in [subsystems]."""
    return _given(Diagram(model))[1] if model.value((_SECTION,)) else []


def subsystems(system: System) -> dict[str, list[str]]:
    """The plain blocks of each. Sources, and what only sources feed, belong to none."""
    reads = block_reads(system.diagram)
    groups = _given(system.diagram)[0] or _found(system, reads)
    homes = {block: name for name, blocks in groups.items() for block in blocks}
    feeds: dict[str, list[str]] = {block: [] for block in reads}
    for block, needed in reads.items():
        for other in needed:
            feeds[other].append(block)
    before, after = _nearest_homes(reads, homes), _nearest_homes(feeds, homes)
    for block in reads.keys() - homes.keys():
        # A junction joins what it feeds, so that its terms from elsewhere are the couplings.
        read, fed = before[block], after[block]
        if read and (fed or len(read) == 1):
            homes[block] = min(fed if len(fed) == 1 else read & fed or read, key=list(groups).index)
    members: dict[str, list[str]] = {name: [] for name in groups}
    for block in (block for block in reads if block in homes):
        members[homes[block]].append(block)
    return members


def block_reads(diagram: Diagram) -> dict[str, list[str]]:
    """For each block, the blocks whose signals are in its input."""
    owners = {signal: b.name for b in diagram.blocks.values() for signal in b.outputs}
    return {
        block.name: [
            *dict.fromkeys(
                owners[n] for tree in block.inputs for n in names_in(tree) if n in owners
            )
        ]
        for block in diagram.blocks.values()
    }


def _given(diagram: Diagram) -> tuple[dict[str, list[str]], list[Problem]]:
    model, written = diagram.model, diagram.model.value((_SECTION,))
    # A component, or an entry with vectors or matrices, stands for every plain block that it makes.
    made: dict[str, list[str]] = {name: [] for name in (*model.blocks, *model.equations)}
    for name, plain in diagram.plain_blocks.items():
        path = plain.place[1].split(".")
        for key in {name, *(".".join(path[: k + 1]) for k in range(len(path)))}:
            made.setdefault(key, []).append(name)
    groups: dict[str, list[str]] = {}
    homes: dict[str, str] = {}
    problems = []
    for name, listed in written.items() if isinstance(written, Mapping) else ():
        members, faults = as_list(listed), []
        if not members or not all(isinstance(member, str) for member in members):
            members, faults = [], ['must list its blocks, as in ["x", "v"].']
        for member in members:
            if member not in made:
                remedy = suggest(member, made, "Name a block or an equation.")
                faults.append(f'there is no block "{member}". {remedy}')
            elif others := {homes.setdefault(block, name) for block in made[member]} - {name}:
                faults.append(f'"{member}" is in {min(others)} too. Keep it in one subsystem.')
        groups[name] = [block for block, home in homes.items() if home == name]
        problems += [Problem(fault, (_SECTION, name)) for fault in faults]
    return groups, problems


def _nearest_homes(graph: Graph, homes: Mapping[str, str]) -> dict[str, set[str]]:
    """For each block with no home, the subsystems that the graph leads it to first."""
    found = {block: {home} for block, home in homes.items()}
    for group in components(graph, graph.__getitem__, homes):
        reached = {home for b in group for other in graph[b] for home in found.get(other, ())}
        found.update(dict.fromkeys(group, reached))
    return found


def _found(system: System, reads: Graph) -> dict[str, list[str]]:
    """Blocks stay together in a loop of some strength, or in one whose strength has no slope."""
    net, blocks = system.net, system.diagram.blocks
    owners = {signal: block.name for block in blocks.values() for signal in block.outputs}
    cycles = [
        _shortest_cycle(reads, owner, [owners[n] for n in names_in(tree) if n in owners])
        for owner in dict.fromkeys(switch.owner for switch in net.switches)
        for tree in blocks[owner].inputs
    ]
    loops: dict[str, frozenset[str]] = {}
    strong = [group for group in _strong_loops(system) if len(set(group)) > 1]
    for k, group in enumerate([*strong, *sorted(cycles, key=len)]):
        met = {loops[block] for block in group if block in loops}
        # A cycle through two loops is what couples them, as a cross term with dead time does.
        if k < len(strong) or len(met) < 2:
            whole = frozenset(group).union(*met)
            loops.update(dict.fromkeys(whole, whole))
    moving = {net.owners[state] for state in net.states}
    for group in components(reads, reads.__getitem__):
        # What lies between loops is left to join one of them.
        if loops.keys().isdisjoint(group):
            loops.update((b, frozenset([b])) for b in group if b in moving and blocks[b].inputs)
    members: dict[frozenset[str], list[str]] = {}
    for block in (block for block in reads if block in loops):
        members.setdefault(loops[block], []).append(block)
    return {group[-1]: group for group in members.values()}


def _shortest_cycle(reads: Graph, end: str, firsts: list[str]) -> list[str]:
    """Back from `end` to itself, by way of one of `firsts`."""
    paths, waiting = {block: [block] for block in firsts}, deque(firsts)
    while waiting:
        block = waiting.popleft()
        if block == end:
            return paths[block]
        for other in (other for other in reads[block] if other not in paths):
            paths[other] = [*paths[block], other]
            waiting.append(other)
    return []


def _strong_loops(system: System) -> Iterator[list[str]]:
    n = system.states
    still = SimpleNamespace(delayed=lambda *_: 0.0, delay_slope=lambda *_: 0.0, solve=LoopSolver())
    run = cast(Surroundings, still)
    try:
        regime = system.regime(system.initial_modes)
    except Unsolvable:
        yield [system.owner(column) for column in range(n)]
        return
    with np.errstate(all="ignore"):
        slopes = regime.gradient(regime.dynamics, regime.frame(system.initial, run, []), run)
    for loop in _loops(n, zip(*slopes[:n, :n].nonzero(), strict=True)):
        parts: Iterable[list[int]] = [list(range(len(loop)))]
        if 1 < len(loop) <= _LARGEST_LOOP_SPLIT:
            strong = _returns(dense(slopes[loop][:, loop])) > _STRONG_RETURN
            parts = _loops(len(loop), zip(*strong.nonzero(), strict=True))
        yield from ([system.owner(loop[k]) for k in part] for part in parts)


def _loops(size: int, links: Iterable[tuple[int, int]]) -> Iterator[list[int]]:
    needs: list[list[int]] = [[] for _ in range(size)]
    for row, column in links:
        needs[row].append(int(column))
    return components(range(size), needs.__getitem__)


def _returns(slopes: np.ndarray) -> np.ndarray:
    """For each link, the most of a signal in it that comes back to it. Units have no part."""
    most = np.zeros_like(slopes)
    try:
        rates = abs(np.linalg.eigvals(slopes))
        rates = rates[rates > 1e-9 * rates.max()]
        for rate in np.quantile(rates, np.linspace(0, 1, _RATES_TRIED), method="nearest"):
            # Away from the axes, no resonance makes a faint link look strong.
            resolvent = np.linalg.inv(rate * np.exp(1j) * np.eye(len(slopes)) - slopes)
            most = np.maximum(most, abs(slopes * resolvent.T))
    except (np.linalg.LinAlgError, IndexError):
        return np.ones_like(slopes)
    return most
