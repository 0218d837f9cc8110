"""Moves per second of each model written in other ways, as a share of the model in examples/."""

import argparse
import re

import instances

import mixanneal as ma

_PAIRS = "for i in 0..<n for j in 0..<n"
_LEG = "dist[tour[k], tour[(k + 1) % n]]"
_CUT = "sum(w[e] for e in 0..<m if side[u[e]] != side[v[e]])"
_LOAD = "sum(use[a, j] for j in Job if agent[j] == a)"

# By family and wording: pairs of a stretch of the model's text and what takes its place.
REWORDINGS = {
    "qap": {
        "reordered": [("flow[i, j] * dist[site[i], site[j]]", "dist[site[j], site[i]] * flow[j, i]")],
        "transposed": [
            ("dist[site", "far[site"),
            ("var", "let far[a in 0..<n, b in 0..<n] = dist[b, a]\nvar"),
        ],
        "with a let": [
            ("minimize sum(", "let own[i in 0..<n] = sum("),
            (f"{_PAIRS})", "for j in 0..<n)\nminimize sum(own)"),
        ],
        "extra rule": [("minimize", "require site[0] < site[1]\nminimize")],
    },
    "tsp": {
        "reordered": [
            (
                f"sum({_LEG} for k in 0..<n)",
                "dist[tour[n - 1], tour[0]] + sum(dist[tour[k - 1], tour[k]] for k in 1..<n)",
            )
        ],
        "transposed": [(_LEG, "dist[tour[(k + 1) % n], tour[k]]")],
        "with a let": [
            (f"minimize sum({_LEG} for k in 0..<n)", f"let leg[k in 0..<n] = {_LEG}\nminimize sum(leg)")
        ],
        "extra rule": [("minimize", "require tour[0] == 0\nminimize")],
    },
    "maxcut": {
        "reordered": [(_CUT, "sum((side[v[e]] - side[u[e]])^2 * w[e] for e in 0..<m)")],
        "transposed": [("side[u[e]] != side[v[e]]", "side[v[e]] != side[u[e]]")],
        "with a let": [
            (
                f"maximize {_CUT}",
                "let cut[e in 0..<m] = side[u[e]] != side[v[e]]\nmaximize sum(w[e] * cut[e] for e in 0..<m)",
            )
        ],
        "extra rule": [("maximize", "require sum(side) <= 0.6 * n\nmaximize")],
    },
    "gap": {
        "reordered": [
            (f"{_LOAD} <= capacity[a]", "capacity[a] >= sum((a == agent[j]) * use[a, j] for j in Job)")
        ],
        "transposed": [
            ("use[a, j]", "need[j, a]"),
            ("var", "let need[j in Job, a in Agent] = use[a, j]\nvar"),
        ],
        "with a let": [(_LOAD, "load[a]"), ("require", f"let load[a in Agent] = {_LOAD}\nrequire")],
        "extra rule": [("minimize", "forbid agent[0] == agent[1]\nminimize")],
    },
    "flowshop": {
        "reordered": [
            ("duration[order[k], m] + max(", "max("),
            ("else 0)\n", "else 0) + duration[order[k], m]\n"),
        ],
        "transposed": [
            ("duration[order[k], m]", "takes[m, order[k]]"),
            ("var", "let takes[m in 0..<machines, j in 0..<jobs] = duration[j, m]\nvar"),
        ],
        "with a let": [
            ("duration[order[k], m]", "takes[k, m]"),
            ("let done", "let takes[k in 0..<jobs, m in 0..<machines] = duration[order[k], m]\nlet done"),
        ],
        "extra rule": [("minimize", "forbid order[0] == 0\nminimize")],
    },
}


def wordings(instance):
    text = re.sub("#.*", "", instance.text)
    yield "as it is", text, instance.data
    names = "|".join([*instance.data, *re.findall(r"^(?:var|let|set) (\w+)", text, re.MULTILINE)])
    yield (
        "renamed",
        re.sub(rf"\b({names})\b", r"my_\1", text),
        {f"my_{k}": v for k, v in instance.data.items()},
    )
    for name, changes in REWORDINGS[instance.family].items():
        reworded = text
        for old, new in changes:
            assert old in reworded, (instance.family, old)
            reworded = reworded.replace(old, new, 1)
        yield name, reworded, instance.data


def rate(text, data, seconds):
    model = ma.parse(text, data=data)
    model.solve(max_evaluations=1)
    result = model.solve(time_limit=seconds, seed=1)
    return result.evaluations / result.seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*")
    parser.add_argument("--seconds", type=float, default=2)
    args = parser.parse_args()
    for instance in instances.generated(args.families):
        rates = {name: rate(text, data, args.seconds) for name, text, data in wordings(instance)}
        plain = rates.pop("as it is")
        shares = "  ".join(f"{name} {value / plain:.2f}" for name, value in rates.items())
        print(f"{instance.family:<9}{plain / 1e6:6.1f}M/s  {shares}", flush=True)


if __name__ == "__main__":
    main()
