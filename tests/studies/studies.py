"""One small study of each kind. Each gives figures that must not depend on where it ran."""

import pandas

import spn

NET = spn.example("facade_policies")
EVERY = "inspection.every"


def simulate(**where):
    job = {"until": 40, "runs": 10**6, "precision": {"cost": "0.5%"}, "stop": NET.places["E"] > 0}
    return spn.simulate(NET, **job | where)._summary.to_plain()


def compare(**where):
    variants = {"often": {EVERY: 1}, "seldom": {EVERY: 5}}
    return spn.compare(variants, net=NET, **{"until": 40, "runs": 2000} | where).to_frame().to_csv()


def sweep(**where):
    return (
        spn.sweep(NET, {EVERY: [1, 2, 3]}, **{"until": 40, "runs": 600} | where).to_frame().to_csv()
    )


def optimise(**where):
    job = {"until": 40, "runs": 100, "population": 4, "generations": 3}
    best = spn.optimise(NET, {EVERY: (1, 9)}, **job | where)
    return best.parameters, best.result._summary.to_plain()


def compare_to_a_precision(**where):
    return compare(**{"runs": 10**6, "precision": {"cost": 0.8}} | where)


def sweep_structures_to_a_precision(**where):
    job = {"until": 40, "runs": 10**6, "precision": {"cost": 1}} | where
    return spn.sweep("facade_policies", {"policy": ["replace", "clean"]}, **job).to_frame().to_csv()


def long_run(**where):
    return spn.long_run(NET, **{"until": 50_000, "runs": 5} | where).to_frame().to_csv()


def fit(**where):
    seen = {"asset": range(100), "age": 5, "condition": ["up"] * 70 + ["down"] * 30}
    job = {"method": "simulated", "runs": 500, "search": {"population": 6, "stall": 3}}
    net = spn.assets.chain(["up", "down"], "rayleigh")
    return spn.fit(net, pandas.DataFrame(seen), **job | where).to_frame().to_csv()


STUDIES = [simulate, compare, sweep, optimise, long_run, fit]
STUDIES += [compare_to_a_precision, sweep_structures_to_a_precision]
