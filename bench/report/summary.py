"""The wins and losses that the README shows."""

from typing import NamedTuple

from .applications import NETWORKS, calls_to_the_loss_of_pytorch, likelihood_calls
from .calls import better_peer
from .cells import calls_on, gain, gains, mean_gain, number, result, table
from .times import costs_to_the_same_loss

TIE = 1.02  # A smaller gain or loss is called a tie.


class Comparison(NamedTuple):
    problems: str
    peer: str
    cost: str
    theirs: dict
    ours: dict

    @property
    def mean(self):
        return mean_gain(self.theirs, self.ours)

    @property
    def each(self):
        return list(gains(self.theirs, self.ours).values())

    @property
    def verdict(self):
        return "wins" if self.mean > TIE else "loses" if self.mean < 1 / TIE else "ties"


def _on_sets(problems, suites, peer=None):
    theirs = calls_on(suites, peer) if peer else better_peer(suites)
    peer = peer.replace(",", " with") if peer else "the better of L-BFGS-B and CG_DESCENT"
    return Comparison(problems, peer, "calls", theirs, calls_on(suites, "cgcore"))


def comparisons():
    """Return the comparisons, from the greatest gain to the least."""
    fits = (likelihood_calls("closed forms", solver) for solver in ("Minuit", "cgcore"))
    networks = zip(*map(calls_to_the_loss_of_pytorch, NETWORKS), strict=True)
    networks = (dict(enumerate(calls)) for calls in networks)
    cheap = (result("time_compiled", 12000, solver) for solver in ("CG_DESCENT", "cgcore"))
    classifier = costs_to_the_same_loss("on_torch", "classifier", "calls")
    memory = ({0: result("peak_memory_on_a_grid", s)} for s in ("CG_DESCENT, memory 0", "cgcore"))
    found = [
        _on_sets("Energies on grids", "minpack2 grids"),
        _on_sets("Energies on meshes and graphs", "sparse"),
        Comparison("Small networks, with full memory", "PyTorch's LBFGS", "calls", *networks),
        Comparison("Likelihood fits with standard errors", "Minuit", "calls", *fits),
        _on_sets("Classical test problems", "andrei mgh cutest", "L-BFGS-B"),
        Comparison("Very cheap objectives", "CG_DESCENT", "time", *cheap),
        _on_sets("Atoms, without the ASE adapter", "atoms", "L-BFGS-B, 30 pairs"),
        Comparison("A classifier of digits", "PyTorch's LBFGS", "calls", *classifier),
        Comparison("Storage for a large grid", "CG_DESCENT as plain CG", "memory", *memory),
    ]
    return sorted(found, key=lambda comparison: -comparison.mean)


@table
def summary():
    rows = []
    for row in comparisons():
        spread = f"{number(min(row.each))} to {number(max(row.each))}" if len(row.each) > 1 else ""
        verdict = f"**{row.verdict}**" if row.verdict == "loses" else row.verdict
        rows.append([row.problems, row.peer, row.cost, gain(row.mean), spread, verdict])
    return ["Problems", "Against", "Cost", "Their cost over cgcore's", "Range", "cgcore"], rows
