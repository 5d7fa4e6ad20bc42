"""The steps at which the formulas of orders 3 to 5 would keep a damped mode ringing."""

from __future__ import annotations

from functools import cache

import numpy as np

_ORDERS = (3, 4, 5)
_LEAST_EDGE = 0.4
"""Below this |hλ| the growth is too slow to matter."""
_CLEARANCE_BELOW, _CLEARANCE_ABOVE = 0.7, 1.1
_LOCUS_POINTS = 400


@cache
def _locus(order: int) -> tuple[np.ndarray, np.ndarray]:
    """The angle and size of each hλ on the edge of the stable region."""
    difference = 1 - np.exp(-1j * np.linspace(0.01, np.pi, _LOCUS_POINTS))
    edge = np.sum([difference**k / k for k in range(1, order + 1)], axis=0)
    return np.angle(edge), abs(edge)


class UnstableSteps:
    def __init__(self, poles: np.ndarray) -> None:
        ringing = poles[(np.imag(poles) > 0) & (np.real(poles) < 0)]
        self._bands: dict[int, list[tuple[float, float]]] = {order: [] for order in _ORDERS}
        for order, bands in self._bands.items():
            angles, sizes = _locus(order)
            for pole in ringing[np.angle(ringing) < angles.max()]:
                inside = sizes[angles >= np.angle(pole)]
                shortest = _CLEARANCE_BELOW * max(inside.min(), _LEAST_EDGE) / abs(pole)
                bands.append((float(shortest), float(_CLEARANCE_ABOVE * inside.max() / abs(pole))))
            bands.sort(reverse=True)

    def longest_safe(self, order: int, step: float) -> float:
        """The longest stable step of this order that is no longer than `step`."""
        for shortest, longest in self._bands.get(order, ()):
            if shortest < step < longest:
                step = shortest
        return step
