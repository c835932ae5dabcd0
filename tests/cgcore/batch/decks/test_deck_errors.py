"""A bad deck is refused with its file, its line and the cause."""

import pickle
from pathlib import Path

import pytest

from cgcore.batch import InputError, read_deck

LIBRARY = "library='a.so', symbol='f'"


@pytest.fixture
def refusal(deck_of):
    Path("a.so").touch()

    def refuse(content):
        with pytest.raises(InputError) as caught:
            deck_of(content)
        return str(caught.value)

    return refuse


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("gtol=0,5", "decimal comma"),
        ("gtol=1,5e-3", "decimal comma"),
        ("n=10,000", "thousands separator"),
        ("n=2, x0=1,5 2,5", "decimal comma"),
        ("x0=1,5; 2,5", "decimal comma"),
        ("n=3, x0=3*1,5", "decimal comma"),
        ("gtol=1/2", "fraction"),
        ("gtol=1 / 2, maxiter=3", "fraction"),
        ("x_file=/tmp/x", "path in quotes"),
        ("x_file=./x.dat", "path in quotes"),
        ("x_file=x.dat", "string in quotes"),
        ("method=\u2018fr\u2019", "curly quotes"),
        ("x_file=\u201c./x\u201d", "curly quotes"),
        ("method='fr\u2019", "curly quotes"),
        ("method='fr, label='a'", "Is a quote missing?"),
        ("f_target=\u22121.0", "MINUS SIGN"),
        ("gtoll=1", "Unknown key 'gtoll'. Did you mean 'gtol'?"),
        ("line-search='wolfe'", "Did you mean 'line_search'?"),
        ("maxiter 5", "'=' is missing after maxiter"),
        ("maxiter=1e3", "no point or exponent"),
        ("gtol=1.0_8", "kind suffix"),
        ("gtol='1'", "Leave out the quotes"),
        ("gtol=1 2", "one too many"),
        ("accelerate=1", "a logical"),
        ("# remark", "starts with '!'"),
        ("maxiter=1 &\n", "Close a group"),
        ("/ gtol=1", "outside any group"),
        ("label='a\x1b[2J'", "control character"),
        ("factr=1.d7", "counterpart here is ftol"),
        ("title='May'", "counterpart here is label"),
        ("method='L_BFGS'", "Use 'auto'"),
        ("method=3", "'prp+'"),
        ("n=9000000*10", "limit of 1,000,000 runs"),
        ("n=4, 0, 6", "at least 1"),
        ("method='mld+'", "Did you mean 'mdl+'?"),
        ("problem='ext-rosenbrok'", "Did you mean 'ext-rosenbrock'?"),
        ("problem='andrie35'", "Did you mean 'andrei35'?"),
        ("line_search='armjio'", "Did you mean 'armijo'?"),
        ("method='fr', t=0.1", "t is not used by the group's methods (fr)"),
        ("gtol=-1", "gtol"),
        ("gtol=NaN", "gtol"),
        ("problem='ext-rosenbrock', n=5", "n must be even"),
        ("problem='mgh-beale', n=5", "n must be exactly 2"),
        ("n=0", "at least 1"),
        ("m=5", "no residuals"),
        ("n=4, n_first=2", "either n or n_first"),
        ("n_first=2, n_last=8", "needs n_step"),
        ("n_first=8, n_last=2, n_step=1", "n_last must be at least"),
        ("symbol='f'", "only together with library"),
        (LIBRARY, "either problem or library"),
        ("n=3, x0=1.0", "no value for element 2 of 3"),
        ("n=3, x0=4*1.0", "reaches element 4, but n is 3"),
        ("x0=1 NaN", "must be finite"),
        ("x0_cycle=1 Inf", "must be finite"),
        ("x0=1, x0_file='x'", "either x0 or x0_file"),
        ("x0_file='absent'", "No such file"),
        ("x_file='deck.nml'", "which this deck reads"),
        ("n=2, 4, x_file='x'", "more than once"),
        ("x_file='{methd}'", "Did you mean 'method'?"),
        ("x0=1000000000*1", "repeat count"),
        (f"x0={'9' * 5000}*1", "repeat count"),
        ("x0(1000000000)=1", "subscript"),
        ("n=99999999*4", "limit of 10,000,000 values"),
        (f"label='{'x' * 5000}'", "limit of 4096"),
    ],
    ids=lambda text: ascii(text[:30]),
)
def test_a_bad_setting_is_named_at_its_line(refusal, setting, cause):
    message = refusal(f"Title\n&run problem='raydan1',\n{setting}\n/\n")
    assert message.startswith("deck.nml:3: ")
    assert cause in message


@pytest.mark.parametrize(
    ("group", "cause"),
    [
        ("&rnu problem='hager' /", "Unknown group '&rnu'; a deck has &run and &defaults. Did you"),
        ("$default gtol=1 $end", "Did you mean 'defaults'?"),
        ("&rum problem='hager' /", "Did you mean 'run'?"),
        ("&run2 problem='hager' /", "Did you mean 'run'?"),
        ("&model alpha=1\n&run problem='hager' /", "Close a group of your own"),
        ("& run problem='hager' /", "without a blank"),
        ("run problem='hager',\n n=3 /", "outside any group"),
        ("# &run problem='hager' /", "start its lines with '!'"),
        ("&run problem='hager',\n n=3", "never closes"),
        ("&run /", "needs a problem"),
        ("&run library='absent.so', symbol='f' /", "relative to the deck"),
        ("&run library='.', symbol='f' /", "not a regular file"),
        ("&run library='a.so' /", "needs symbol"),
        (f"&run {LIBRARY}, n=3 /", "needs a start"),
        (f"&run {LIBRARY}, x0_cycle=1 /", "needs n"),
        (f"&run {LIBRARY}, x0=1,,3 /", "no value for element 2"),
        (f"&run {LIBRARY}, x0=1, nexp=2 /", "convention='evalfg'"),
        (f"&run {LIBRARY}, x0=1, convention='evalf' /", "Did you mean 'evalfg'?"),
        (f"&run {LIBRARY}, x0_cycle=1, convention='evalfg', n=3000000000 /", "Fortran integer"),
        ("&run objective='model.py' /", "'model.py:fg'"),
        ("&run problem='hager', n_first=1, n_last=999999999999, n_step=1 /", "1,000,000 runs"),
        ("\0", "binary"),
    ],
    ids=lambda text: ascii(text[:40]),
)
def test_a_bad_group_is_named_at_its_line(refusal, group, cause):
    message = refusal(f"&run problem='hager' /\n{group}\n")
    assert message.startswith("deck.nml:2: ")
    assert cause in message


@pytest.mark.parametrize("setting", ["wibble=1", "verbosity=1", "method='newton'"])
def test_a_far_miss_gets_no_guess(refusal, setting):
    assert "Did you mean" not in refusal(f"&run problem='hager', {setting} /")


def test_a_bad_default_is_blamed_where_it_stands(refusal):
    assert refusal("&defaults\n maxiter=-1 /\n&run problem='hager' /").startswith("deck.nml:2: ")


@pytest.mark.parametrize("content", ["", "Only a title", "&defaults gtol=1 /"])
def test_a_deck_needs_a_run(refusal, content):
    assert "no &run group" in refusal(content)


def test_an_oversized_deck_is_refused(refusal):
    assert "limit of 16 MiB" in refusal(b" " * (16 * 2**20 + 1))


@pytest.mark.parametrize("name", ["absent.nml", "."])
def test_an_unreadable_deck_is_named_also_in_another_process(name):
    with pytest.raises(InputError, match="cannot be read") as caught:
        read_deck(name)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.file, copy.line, str(copy)) == (name, None, str(caught.value))
