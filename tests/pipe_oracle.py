"""The method of characteristics as the textbooks give it: reservoir, pipe, closing valve."""

import numpy as np

GRAVITY = 9.806


def valve_heads(
    duration, reaches, L=600, a=1200, D=0.5, f=0.018, H0=150, CdA=0.009, tc=2.1, Em=1.5
):
    """The times of the grid, and the head at the valve at each."""
    area, step = np.pi * D**2 / 4, L / reaches / a
    B, R = a / (GRAVITY * area), f * L / reaches / (2 * GRAVITY * D * area**2)
    steady = np.sqrt(H0 / (reaches * R + 1 / (2 * GRAVITY * CdA**2)))
    Q, H = np.full(reaches + 1, steady), H0 - R * steady**2 * np.arange(reaches + 1)
    times, heads = step * np.arange(round(duration / step) + 1), [H[-1]]
    for time in times[1:].tolist():
        push = B * Q - R * Q * abs(Q)
        down, up = H[:-1] + push[:-1], H[1:] - push[1:]
        H[1:-1], Q[1:-1] = (down[:-1] + up[1:]) / 2, (down[:-1] - up[1:]) / (2 * B)
        valve = GRAVITY * (CdA * max(1 - time / tc, 0) ** Em) ** 2
        Q[0], Q[-1] = (H0 - up[0]) / B, np.sqrt((B * valve) ** 2 + 2 * valve * down[-1]) - B * valve
        H[-1] = down[-1] - B * Q[-1]
        heads.append(H[-1])
    return times, np.array(heads)
