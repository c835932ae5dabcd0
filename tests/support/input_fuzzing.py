"""Feeds damaged decks, start vectors and result files to their readers.

Each must give a result, or an InputError that names the file. The tests run a short seeded
session; for a long one: python tests/support/input_fuzzing.py --seconds 600
"""

import argparse
import itertools
import logging
import random
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from cgcore.batch import InputError, format_table, read_deck, read_results

DECKS = [
    "Title\n&defaults gtol=1.d-5, norm=2, maxiter=1000 /\n"
    "&run problem='sun-liu', n_first=10, n_last=30, n_step=10, method='fr','mdl+', t=.2 /\n",
    "$RUN library='model.so', symbol='evalfg', convention='evalfg', nexp=3,4 ! two\n"
    "  n=5, x0=3*1.0 2*-1.5+3, x_file='x-{problem}.dat' $END",
    "&run objective='model.py:fg'; x0(1:5:2)=1,2,3; x0(2)=4,,5, label='it''s', accelerate=.T.,\n"
    "  method='hs', line_search=\"wolfe\", c2=0.4, checkpoint='c.npz', checkpoint_every=5 &end",
    "&defaults x0_cycle=-1.2, 1.0 problem='ext-rosenbrock' n=4, 6 / &run x0(2)=1 n(2)=8 /",
    "&mesh h=0.1, name='a/b' /\n&run problem='hager', grid=3,1, lower=-Inf 2*0, upper=1 /",
    "&run problem='mgh-gulf', m=10, x0_file='start.dat' /",
]
VECTORS = [
    "1.0 2.d0 3\n",
    "Start\n2*1.5,\n\n -1-3 / rest",
    "1,,3",
    "1;2*\n",
    '"x",,\n"1.5",, # a\n2,,\n3,,\nEnd',
]
RESULTS = [
    "problem,n,method,label,status,reason,nit,nfev,njev,nrestart,nsearch,seconds,f,gnorm\n"
    "raydan1,10,fr,fr,0,gtol,5,9,9,0,2,0.001,5.5,1e-07\n"
    'raydan1,10,dl,"\'=a, b",4,crashed,0,0,0,0,0,0.0,nan,nan\n'
]
FRAGMENTS = [
    *"&$/!'\"=,;*():.+-#{}\\ \t\n\r\0\x1a\ufeff\xa0\u2019\u0663\u0130\u017f\u212a",
    *["&run ", "&defaults ", "&end", "x0=", "n=", "m=", "t=", "memory=", "problem=", "nexp="],
    *["'mgh'", "'auto'", "'..'", "''", "0", "-1", "1e999", "nan", "inf", "1,5", "3*", "(2:1:-1)"],
    *["99999*", "9" * 18, "9" * 5000, "x" * 5000, "1.q-3", "1.0_8", ".true.", "x0_file=", "label="],
]
ENCODINGS = ["utf-8"] * 12 + ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]


def mutate(rng, samples):
    text = rng.choice(samples)
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 0, 1, 1, 3, 12])
        donor = rng.choice(samples)
        borrowed = donor[rng.randrange(len(donor)) :][: rng.randrange(30)]
        text = text[:start] + rng.choice(["", borrowed, *rng.sample(FRAGMENTS, 3)]) + text[end:]
    data = bytearray(text.encode(rng.choice(ENCODINGS), errors="replace"))
    if data and rng.random() < 0.05:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data


def check_deck_file(path):
    deck = read_deck(path)
    assert len({run.key for run in deck.runs}) == len(deck.runs) > 0
    for run in deck.runs[:3]:
        if run.start and run.n < 10**6:
            x = np.full(run.n, np.nan if run.objective.is_user_code else 0.0)
            run.start.fill(x)
            assert np.isfinite(x).all()


def trial(seed, folder):
    """Return "read" or "refused". Any other end is a defect, and raises."""
    rng = random.Random(seed)
    target = rng.choice(["deck.nml"] * 3 + ["start.dat", "results.csv"])
    files = {"deck.nml": DECKS[-1].encode(), "start.dat": VECTORS[0].encode()}
    files[target] = mutate(rng, {"deck.nml": DECKS, "start.dat": VECTORS}.get(target, RESULTS))
    for name, data in files.items():
        (folder / name).write_bytes(data)
    try:
        if target == "results.csv":
            format_table(read_results(folder / target))
        else:
            check_deck_file(folder / "deck.nml")
    except InputError as error:
        assert Path(error.file).parent == folder or "x0_file" in str(files["deck.nml"])
        assert error.line or "damaged" in error.cause
        return "refused"
    return "read"


def fuzz(seeds, folder):
    for name in "model.so", "model.py":
        (folder / name).touch()
    outcomes = Counter()
    for seed in seeds:
        try:
            outcomes[trial(seed, folder)] += 1
        except Exception as error:
            error.add_note(f"The seed was {seed}.")
            raise
    return outcomes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=random.randrange(10**12))
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    deadline = time.monotonic() + arguments.seconds
    seeds = itertools.count(arguments.seed)
    with tempfile.TemporaryDirectory() as scratch:
        in_time = itertools.takewhile(lambda _: time.monotonic() < deadline, seeds)
        print(dict(fuzz(in_time, Path(scratch))))
