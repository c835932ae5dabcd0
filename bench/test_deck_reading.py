"""Reading takes a time proportional to the deck: each table has a deck and ten times that deck."""

import io

import pytest

from cgcore.batch import read_deck

SHAPES = {
    "many groups": lambda size: "".join(
        f"&run problem='raydan1', n={i + 2}, method='fr', 'dl', t=0.1, gtol=1.d-6 /\n"
        for i in range(size // 20)
    ),
    "one group repeated": lambda size: "&run problem='raydan1', n=10 /\n" * (size // 20),
    "many runs": lambda size: f"&run problem='raydan1', n_first=2, n_last={size // 4}, n_step=1 /",
    "long start": lambda size: "&run problem='raydan1', x0=" + "1.25d0, " * size + "/",
    "many subscripts": lambda size: (
        f"&run problem='raydan1', n={size}\n"
        + "".join(f"x0({i + 1})=0.5\n" for i in range(size // 4))
        + "/"
    ),
    "long remarks": lambda size: "R&D costs $5 ! 'x\n" * size + "&run problem='raydan1' /",
}


@pytest.mark.parametrize("size", [5_000, 50_000])
@pytest.mark.parametrize("shape", SHAPES)
def test_read_deck(benchmark, shape, size):
    data = SHAPES[shape](size).encode()
    benchmark.group = f"deck reading: {shape}"
    deck = benchmark.pedantic(lambda: read_deck(io.BytesIO(data)), rounds=2)
    benchmark.extra_info.update(bytes=len(data), runs=len(deck.runs))
    assert deck.runs
