"""A pickle of each public type, as the release wrote it, opens whole and works."""

import pickle
import pkgutil

import pinned
import pytest
from numpy.testing import assert_array_equal
from systems import windows_lacks

import cgcore
from cgcore import batch, legacy, problems


@pytest.fixture(params=["as stored", "pickled again"])
def stored(request):
    def load(name):
        thing = pickle.loads(pinned.stored_archive("pickles").read(name))
        assert repr(thing)
        return thing if request.param == "as stored" else pickle.loads(pickle.dumps(thing))

    return load


def test_functions_and_classes_are_found(stored):
    for name, thing in stored("callables").items():
        assert thing is pkgutil.resolve_name(name)


def test_results(stored):
    result, fresh = stored("Result"), pinned.solve("valley", 6, {"method": "hz"})
    assert type(result) is cgcore.Result
    assert pinned.fingerprint(result) == pinned.fingerprint(fresh)
    assert type(stored("Stats")) is type(fresh.stats) and stored("Stats").nit == fresh.nit
    assert type(stored("History")) is type(fresh.history)
    assert_array_equal(stored("History").f, fresh.history.f)
    assert list(stored("many").reason) == ["gtol", "gtol"]


def test_reports_and_errors(stored):
    assert type(stored("BuildInfo")) is type(cgcore.build_info())
    assert stored("BuildInfo").version == "0.1.0"
    error = stored("GradientError")
    assert error == pytest.approx(0.5) and error.index == (1,) and "index [1]" in repr(error)
    assert all(isinstance(each, ValueError) for each in stored("errors"))
    assert type(stored("InputError")) is batch.InputError
    assert str(stored("InputError")) == "study.nml:3: The cause."


def test_problems(stored):
    problem, fresh = stored("Problem"), problems.get("mgh-gulf", m=10)
    assert problem.m == 10 and problem(problem.x0)[0] == fresh(fresh.x0)[0]
    assert stored("Description") == problems.describe("ext-rosenbrock")


def test_cgfam_goes_on(stored):
    def advance(cg, x, iflag, calls):
        for _ in range(calls):
            iflag = cg(x, *pinned.valley(x), iflag)
        return x

    unbroken = advance(legacy.CGFam(6), pinned.start(6), 0, 30)
    assert_array_equal(advance(*stored("CGFam"), 21), unbroken)


def test_a_deck_runs_and_gives_its_stored_rows(stored):
    deck = stored("Deck")
    assert type(deck) is batch.Deck and type(stored("Run")) is batch.Run
    assert stored("Run").key == deck.runs[0].key == ("ext-rosenbrock", 4, "fr", "fr")
    assert batch.run_deck(deck) == stored("Row")


@windows_lacks("PosixPath, which this pickle from Linux holds")
def test_a_deck_that_names_code_keeps_it(stored):
    *_, python, library = stored("Deck-of-code").runs
    assert (python.problem, python.options["accelerate"]) == ("model.py:fg", True)
    assert python.objective.settings().keys() == {"objective"}
    assert library.objective.settings().keys() == {"library", "convention"}


def test_a_profile(stored):
    profile, fresh = stored("Profile"), batch.performance_profile(stored("Row"))
    assert type(profile) is batch.Profile
    assert str(profile) == str(fresh) and profile.cases == fresh.cases
