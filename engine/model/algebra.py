"""Works out products of transfer matrices and signals, making a block for each entry."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..blocks.general_linear import check_proper
from ..expression.numbers import unknown_name
from ..expression.transfer import Transfer, read_transfer
from ..expression.tree import Call, Name, Node, Number, Power, Product, Sum, names_in
from ..expression.writing import write
from ..problems import BadValue
from .fields import Scope
from .shapes import element_names

_NOTHING, _UNITY = Number(0.0), Number(1.0)

Signals = list[Node]
AddBlock = Callable[[str, dict[str, str]], str]
"""Takes a wished name and the fields. Returns the name given."""


@dataclass(frozen=True)
class Matrix:
    """Entries are functions of s. One that is not `sized` multiplies each element of a vector."""

    name: str
    rows: Sequence[Sequence[Node]]
    sized: bool = True

    @property
    def shape(self) -> str:
        return f"{self.name} is {len(self.rows)}×{len(self.rows[0])}"

    def spread(self, size: int) -> Matrix:
        if self.sized:
            return self
        entry = self.rows[0][0]
        rows = [[entry if i == j else _NOTHING for j in range(size)] for i in range(size)]
        return Matrix(self.name, rows)


class Algebra:
    def __init__(
        self, scope: Scope, matrices: Mapping[str, Matrix], sizes: Mapping[str, int], add: AddBlock
    ) -> None:
        self._scope, self._matrices, self._sizes, self._add = scope, matrices, sizes, add

    def signals(self, node: Node) -> Signals:
        """An expression of plain signals for each element of `node`."""
        if not self._is_signal(node):
            if any(name == "s" or name in self._matrices for name in names_in(node)):
                raise BadValue(f"{write(node)} acts on no signal. Multiply one by it, as in G * e.")
            return [node]
        match node:
            case Name(name):
                return [*map(Name, element_names(name, self._sizes.get(name, 1)))]
            case Sum(terms):
                signs = [sign for sign, _ in terms]
                columns = self._aligned([term for _, term in terms], strict=True)
                return [Sum(tuple(zip(signs, column, strict=True))) for column in columns]
            case Power(base, exponent):
                return [Power(*column) for column in self._aligned([base, exponent])]
            case Call(function, arguments):
                return [Call(function, column) for column in self._aligned(arguments)]
            case Product():
                return self._product(list(_flat_factors(node)))
        return [node]

    def _is_signal(self, node: Node) -> bool:
        if isinstance(node, Power) and node.base == Name("e") and "s" in names_in(node.exponent):
            return False
        match node:
            case Name(name):
                return name == "t" or name.partition("[")[0] in self._scope.signals
            case Sum(parts) | Product(parts):
                return any(self._is_signal(part) for _, part in parts)
            case Power(base, exponent):
                return self._is_signal(base) or self._is_signal(exponent)
            case Call(_, arguments):
                return any(map(self._is_signal, arguments))
        return False

    def _aligned(self, nodes: Sequence[Node], strict: bool = False) -> list[tuple[Node, ...]]:
        """The nodes' elements side by side. A scalar repeats; if `strict`, only a constant."""
        parts = [self.signals(node) for node in nodes]
        widest = max(range(len(parts)), key=lambda k: len(parts[k]))
        size = len(parts[widest])
        for node, part in zip(nodes, parts, strict=True):
            if len(part) != size and (len(part) > 1 or (strict and self._is_signal(node))):
                raise BadValue(
                    f"sizes differ: {write(nodes[widest])} has {size} elements, "
                    f"but {write(node)} has {len(part)}. Make them equal, or pick one as in y[1]."
                )
        return list(zip(*(part * (size // len(part)) for part in parts), strict=True))

    def _product(self, factors: list[tuple[int, Node]]) -> Signals:
        last = max(k for k, (_, factor) in enumerate(factors) if self._is_signal(factor))
        trailing = factors[last + 1 :]
        for _, factor in trailing:
            if (matrix := self._matrix(factor)).sized and len(matrix.rows[0]) > 1:
                raise BadValue(f"{matrix.name} stands right of the signal. Put it on the left.")
        exponent, operand = factors[last]
        result = [_times(_UNITY, part, exponent) for part in self.signals(operand)]
        waiting: Matrix | None = None
        for exponent, factor in [*trailing, *reversed(factors[:last])]:
            if self._is_signal(factor):
                if waiting:
                    result, waiting = self._apply(waiting, result, operand), None
                result = self._scale(result, exponent, factor, operand)
            else:
                matrix = self._matrix(factor, exponent)
                waiting = _matrix_product(matrix, waiting) if waiting else matrix
                # An ideal derivative waits for a factor that makes the product proper.
                if self._is_proper(waiting):
                    result, waiting = self._apply(waiting, result, operand), None
            operand = _times(factor, operand)
        return self._apply(waiting, result, operand) if waiting else result

    def _scale(self, signals: Signals, exponent: int, factor: Node, operand: Node) -> Signals:
        factors = self.signals(factor)
        size = max(len(signals), len(factors))
        if {len(signals), len(factors)} - {1, size}:
            raise BadValue(
                f"sizes differ: {write(factor)} has {len(factors)} elements, "
                f"but {write(operand)} has {len(signals)}. Make them equal."
            )
        pairs = ((signals[k % len(signals)], factors[k % len(factors)]) for k in range(size))
        return [_times(signal, other, exponent) for signal, other in pairs]

    def _matrix(self, node: Node, exponent: int = 1) -> Matrix:
        if exponent < 0:
            matrix = self._matrix(node)
            if len(matrix.rows) > 1 or len(matrix.rows[0]) > 1:
                raise BadValue(f"cannot divide by the matrix {matrix.name}. Write the loop out.")
            return Matrix(matrix.name, [[_times(_UNITY, matrix.rows[0][0], -1)]], matrix.sized)
        if not any(name in self._matrices for name in names_in(node)):
            for name in names_in(node):
                if name not in self._scope.values and name not in ("s", "pi", "e"):
                    known = [*self._scope.values, *self._matrices, *self._scope.signals]
                    raise unknown_name(name, known, "name")
            return Matrix(write(node), [[node]], sized=False)
        match node:
            case Name(name):
                return self._matrices[name]
            case Product(factors):
                matrices = [self._matrix(factor, power) for power, factor in factors]
                while len(matrices) > 1:
                    matrices[-2:] = [_matrix_product(*matrices[-2:])]
                return matrices[0]
            case Sum(terms):
                return _matrix_sum([(sign, self._matrix(term)) for sign, term in terms])
        raise BadValue(f"in {write(node)}, a matrix can only be added or multiplied.")

    def _transfer(self, entry: Node) -> Transfer:
        return read_transfer(entry, self._scope.values)

    def _is_proper(self, matrix: Matrix) -> bool:
        terms = (term for row in matrix.rows for entry in row for term in self._transfer(entry))
        return all(term.relative_degree >= 0 for term in terms)

    def _apply(self, matrix: Matrix, signals: Signals, operand: Node) -> Signals:
        stem = matrix.name if matrix.name in self._matrices else "tf"
        matrix = matrix.spread(len(signals))
        if len(matrix.rows[0]) != len(signals):
            raise BadValue(
                f"sizes differ: {matrix.shape}, so it takes {len(matrix.rows[0])} inputs, "
                f"but {write(operand)} has {len(signals)}."
            )
        if len(matrix.rows) > 1:
            signals = [self._named(part, f"{stem}_in{j}") for j, part in enumerate(signals, 1)]
        result: Signals = []
        for i, row in enumerate(matrix.rows, 1):
            terms = [
                self._entry(entry, signal, stem + (f"{i}{j}" if len(row) > 1 else ""), matrix.name)
                for j, (entry, signal) in enumerate(zip(row, signals, strict=True), 1)
            ]
            result.append(_total([(1, term) for term in terms]))
        return result

    def _named(self, signal: Node, wish: str) -> Node:
        if isinstance(signal, Name | Number):
            return signal
        return Name(self._add(wish, {"type": "sum", "in": write(signal)}))

    def _entry(self, entry: Node, signal: Node, wish: str, matrix: str) -> Node:
        if "s" not in (names := set(names_in(entry))) and "e" not in names:
            return _times(entry, signal)
        try:
            check_proper(self._transfer(entry), None)
        except BadValue as error:
            raise BadValue(f"in {matrix}, {write(entry)} {error}") from None
        return Name(self._add(wish, {"type": "tf", "in": write(signal), "G": write(entry)}))


def _flat_factors(product: Product) -> Iterator[tuple[int, Node]]:
    for exponent, factor in product.factors:
        if exponent > 0 and isinstance(factor, Product):
            yield from _flat_factors(factor)
        elif isinstance(factor, Sum) and len(factor.terms) == 1 and exponent > 0:
            ((sign, term),) = factor.terms
            yield 1, Number(float(sign))
            yield from _flat_factors(Product(((1, term),)))
        else:
            yield exponent, factor


def _times(left: Node, right: Node, exponent: int = 1) -> Node:
    if exponent > 0 and _NOTHING in (left, right):
        return _NOTHING
    if right == _UNITY or (exponent > 0 and left == _UNITY):
        return left if right == _UNITY else right
    return Product(((1, left), (exponent, right)))


def _total(terms: Sequence[tuple[int, Node]]) -> Node:
    kept = tuple(term for term in terms if term[1] != _NOTHING)
    return kept[0][1] if len(kept) == 1 and kept[0][0] > 0 else Sum(kept) if kept else _NOTHING


def _matrix_product(left: Matrix, right: Matrix) -> Matrix:
    sized = left.sized or right.sized
    left = left.spread(len(right.rows))
    right = right.spread(len(left.rows[0]))
    if len(left.rows[0]) != len(right.rows):
        raise BadValue(f"sizes differ: {left.shape} and {right.shape}, so they do not multiply.")
    columns = list(zip(*right.rows, strict=True))
    rows = [
        [_total([(1, _times(a, b)) for a, b in zip(row, col, strict=True)]) for col in columns]
        for row in left.rows
    ]
    return Matrix(f"{left.name} * {right.name}", rows, sized)


def _matrix_sum(terms: Sequence[tuple[int, Matrix]]) -> Matrix:
    first = next(matrix for _, matrix in terms if matrix.sized)
    height, width = len(first.rows), len(first.rows[0])
    terms = [(sign, matrix.spread(height)) for sign, matrix in terms]
    for _, matrix in terms:
        if (len(matrix.rows), len(matrix.rows[0])) != (height, width):
            raise BadValue(f"sizes differ: {first.shape} and {matrix.shape}, so they do not add.")
    rows = [
        [_total([(sign, matrix.rows[i][j]) for sign, matrix in terms]) for j in range(width)]
        for i in range(height)
    ]
    return Matrix(f"({' + '.join(matrix.name for _, matrix in terms)})", rows)
