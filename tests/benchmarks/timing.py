"""Times things against each other. Only ratios within one run mean anything."""

import math
import time


def seconds(function):
    """Processor time, which other work on the machine disturbs less than the clock's."""
    start = time.process_time()
    function()
    return time.process_time() - start


def best_times(functions, rounds=7, budget=4.0):
    """The least time of each, taken in turns so that all meet the same conditions."""
    best, spent = dict.fromkeys(functions, math.inf), dict.fromkeys(functions, 0.0)
    for _ in range(rounds):
        for name, function in functions.items():
            repeats = 5 if best[name] < 0.02 else int(spent[name] < budget)
            for _ in range(repeats):
                taken = seconds(function)
                best[name], spent[name] = min(best[name], taken), spent[name] + taken
    return best
