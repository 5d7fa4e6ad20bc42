"""Linear combinations of a model's variables."""

from __future__ import annotations

import sys
from collections.abc import Iterable

ONE = 0
"""The variable that is always 1, which carries constants."""
TIME = 1

_CANCELLATION = 4 * sys.float_info.epsilon


class Form(dict[int, float]):
    """Coefficients by variable. Zeros are left out, so the keys are the true dependencies."""

    __slots__ = ()

    @staticmethod
    def of(value: Form | float) -> Form:
        if isinstance(value, Form):
            return value
        return Form({ONE: value}) if value else Form()

    @staticmethod
    def weighted(pairs: Iterable[tuple[float, Form]]) -> Form:
        total = Form()
        for weight, form in pairs:
            for variable, coefficient in form.items():
                term = weight * coefficient
                updated = total.get(variable, 0.0) + term
                # What rounding leaves of a cancellation would look like a real connection.
                if abs(updated) < _CANCELLATION * abs(term) or not updated:
                    total.pop(variable, None)
                else:
                    total[variable] = updated
        return total

    @property
    def variable(self) -> int:
        """The only variable of a form that has one."""
        (only,) = self
        return only

    @property
    def constant(self) -> float | None:
        """The value, if it never changes."""
        return self.get(ONE, 0.0) if len(self) == (ONE in self) else None

    def __add__(self, other: Form | float) -> Form:
        return Form.weighted(((1.0, self), (1.0, Form.of(other))))

    def __sub__(self, other: Form | float) -> Form:
        return Form.weighted(((1.0, self), (-1.0, Form.of(other))))

    def __rsub__(self, other: float) -> Form:
        return Form.of(other) - self

    def __mul__(self, factor: float) -> Form:
        return Form.weighted(((factor, self),))

    def __truediv__(self, divisor: float) -> Form:
        return Form({variable: value / divisor for variable, value in self.items()})

    def __neg__(self) -> Form:
        return self * -1.0

    __radd__ = __add__
    __rmul__ = __mul__


T = Form({TIME: 1.0})
ZERO = Form()
