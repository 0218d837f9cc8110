"""The annealers that a compiled model is raced against. Each returns its solution and its count of moves."""

import ctypes
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

_ARGUMENTS = {
    "qap": ("site", "n", "flow", "dist"),
    "maxcut": ("side", "n", "m", "u", "v", "w"),
    "gap": ("agent", "agents", "jobs", "cost", "use", "capacity"),
    "flowshop": ("order", "jobs", "machines", "duration"),
    "tsp": ("tour", "n", "dist", "near_count", "near"),
}


@cache
def hand_library():
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("by_hand.c"), f"{folder}/by_hand.so"
        subprocess.run(
            ["cc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", built, "-lm"], check=True
        )
        return ctypes.CDLL(built)


def by_hand(instance, seconds, seed):
    """by_hand.c, whose count includes the moves that change nothing."""
    data = dict(instance.data)
    if instance.family == "tsp":
        dist = np.floor(np.hypot(data["x"][:, None] - data["x"], data["y"][:, None] - data["y"]) + 0.5)
        data |= {"dist": dist, "near_count": 10, "near": np.argsort(dist - np.eye(data["n"]))[:, 1:11]}
    variable, *names = _ARGUMENTS[instance.family]
    best = np.zeros(data.get("n") or data["jobs"], np.int32)
    held = [
        v if isinstance(v, int) else np.ascontiguousarray(v, np.int32) for v in (best, *map(data.get, names))
    ]
    anneal = getattr(hand_library(), instance.family)
    anneal.restype = ctypes.c_long
    moves = anneal(ctypes.c_double(seconds), seed, *(v if isinstance(v, int) else v.ctypes for v in held))
    return {variable: best}, moves


def dwave(instance, seconds, seed):
    """SimulatedAnnealingSampler on max-cut: one read, with as many sweeps as a short trial says will fit."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    data, sampler = instance.data, SimulatedAnnealingSampler()
    model = dimod.BQM.from_numpy_vectors(np.zeros(data["n"]), (data["u"], data["v"], data["w"]), 0, "SPIN")

    def anneal(sweeps):
        began = time.perf_counter()
        sample = sampler.sample(model, num_sweeps=sweeps, seed=seed).first.sample
        return sample, time.perf_counter() - began

    trial = 5_000_000 // data["n"]
    fixed_cost = anneal(1)[1]
    sweeps = int(trial * seconds / (anneal(trial)[1] - fixed_cost))
    sample, _ = anneal(sweeps)
    return {"side": np.array([sample[i] > 0 for i in range(data["n"])])}, sweeps * data["n"]
