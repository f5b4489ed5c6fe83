"""Deterioration of a rendered facade through conditions A (best) to E; D ends its service life.

The net and its seven parameter sets are those that Ferreira, Neves, Silva and de Brito fitted to
99 facades. Their Gumbel law is that of minima, and their Gumbel and normal delays are truncated at
zero, as spn's are.
"""

from itertools import pairwise

import spn

# For each set, the law and its parameters for the time spent in A, B, C and D, in years.
SETS: dict[str, tuple[type, dict[str, list[float]]]] = {
    "markov": (spn.Exponential, {"rate": [0.4016, 0.2819, 0.0994, 0.0761]}),
    "exponential": (spn.Exponential, {"rate": [0.4201, 0.2743, 0.0966, 0.0804]}),
    "weibull": (
        spn.Weibull,
        {"scale": [2.8616, 3.8199, 7.9483, 14.1976], "shape": [1.2149, 1.404, 6.0816, 2.01]},
    ),
    "lognormal": (
        spn.Lognormal,
        {"mu": [0.7001, 0.8702, 2.0754, 2.3615], "sigma": [0.7435, 0.8572, 0.3077, 0.4612]},
    ),
    "gumbel": (
        spn.Gumbel,
        {"location": [0.6112, 1.527, 7.8258, 11.426], "scale": [4.2326, 4.4394, 0.4219, 11.7718]},
    ),
    "normal": (
        spn.Normal,
        {"mean": [0.4811, 1.3919, 7.294, 11.6725], "sd": [3.2519, 3.4303, 0.133, 7.6393]},
    ),
    "weibull3": (
        spn.Weibull,
        {
            "scale": [1.3998, 2.5269, 4.5874, 1.4221],
            "shape": [0.7026, 0.8977, 1.8966, 0.4718],
            "location": [0.8803, 0.7551, 4.1532, 7.7902],
        },
    ),
}


def build(family: str = "weibull") -> spn.Net:
    if family not in SETS:
        raise spn.Error(f"family must be one of {', '.join(SETS)}, not {family!r}")
    law, values = SETS[family]
    net = spn.Net("facade", time_unit="year")
    conditions = [net.place(name, tokens=int(name == "A")) for name in "ABCDE"]
    for step, (better, worse) in enumerate(pairwise(conditions)):
        given = {key: net.parameter(f"{key}_{better.name}", values[key][step]) for key in values}
        net.transition(f"{better.name} to {worse.name}", law(**given), inputs=better, outputs=worse)
    net.measure("end_of_life", conditions[3] + conditions[4] >= 1)
    return net
