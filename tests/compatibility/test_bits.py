"""A named method is its paper's, so no release may change a bit of its solves."""

import pinned
import pytest

SOLVES = pinned.stored_json("solves")


@pytest.mark.parametrize("method", sorted({options["method"] for _, _, options, _ in SOLVES}))
def test_a_named_method_gives_the_bits_of_the_release(method):
    for objective, n, options, expected in SOLVES:
        if options["method"] == method:
            result = pinned.solve(objective, n, options)
            assert pinned.fingerprint(result) == expected, (objective, n, options)
