"""Whatever a program could say to the release, it can still say. Additions are free."""

import re

import pinned
import pytest

import cgcore
from cgcore import problems
from cgcore._cli import main
from cgcore._options.table import OPTIONS
from cgcore.batch._decks.keys import KEYS

SIGNATURES = pinned.stored_json("signatures")
VOCABULARY = pinned.stored_json("vocabulary")


def takes_every_call(old, new):
    def positional(parameters):
        return [each for each in parameters if "POSITIONAL" in each[1]]

    def kept(parameter):
        name, kind, default = parameter
        return parameter in new or (
            [name, "POSITIONAL_OR_KEYWORD", default] in new and "KEY" in kind
        )

    names = {name for name, *_ in old}
    return (
        positional(new)[: len(positional(old))] == positional(old)
        and all(map(kept, old))
        and all(name in names or "VAR" in kind or default for name, kind, default in new)
    )


def test_the_comparison_of_signatures_allows_only_additions():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    c = ["c", "POSITIONAL_OR_KEYWORD", "None"]
    assert takes_every_call([a, b], [a, b, c])
    for changed in [a], [a, c], [b, a], [a, c, b], [a, [*b[:2], "2"]], [a, b, [*c[:2], None]]:
        assert not takes_every_call([a, b], changed)


def test_public_names_keep_their_signatures():
    now = pinned.public_interface()
    assert not SIGNATURES.keys() - now.keys()
    for name, parameters in SIGNATURES.items():
        assert parameters is None or takes_every_call(parameters, now[name]), name


def test_methods_options_keys_and_fields_keep_their_names():
    now = {
        "methods": cgcore.METHODS,
        "options": OPTIONS,
        "deck keys": KEYS,
        "result": pinned.solve("bowl", 2, {}),
        "build_info": cgcore.build_info(),
    }
    for kind, names in now.items():
        assert not set(VOCABULARY[kind]) - set(names), kind


def test_suites_keep_their_problems_in_order():
    for suite, ids in VOCABULARY["suites"].items():
        assert list(problems.SUITES[suite]) == ids


@pytest.mark.parametrize("command", VOCABULARY["flags"])
def test_commands_keep_their_flags(command, capsys):
    assert main([command, "--help"]) == 0
    listed = re.findall(r"--[\w-]+", capsys.readouterr().out)
    assert not set(VOCABULARY["flags"][command]) - set(listed)
