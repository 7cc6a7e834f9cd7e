"""Warnings that are collected in one thread are never lost to another, then or later."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest

from sklearn_tarma import RobustTARMARegressor, TARMASearchCV
from sklearn_tarma._input.recording import recording
from sklearn_tarma.datasets import make_tarma


def search(scoring="mae", n_jobs=None):
    """One in which each of the 7 fits warns."""
    linear = RobustTARMARegressor(threshold=100, n_paths=64)
    return TARMASearchCV(linear, {"alpha": [0, 0.5]}, cv=3, scoring=scoring, n_jobs=n_jobs)


def test_searches_that_overlap_in_threads_silence_nothing():
    has_begun, may_end = ([threading.Event(), threading.Event()] for _ in range(2))

    def fit(number):
        def waiting(estimator, X, y):
            has_begun[number].set()
            return float(may_end[number].wait(60))

        return search(waiting).fit(make_tarma(random_state=0))

    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("always")
        fits = []
        for number in (0, 1):
            fits.append(pool.submit(fit, number))
            assert has_begun[number].wait(60)
        warnings.warn("meanwhile", stacklevel=1)
        for event, future in zip(may_end, fits, strict=True):  # the first one in is the first out
            event.set()
            future.result()
        warnings.warn("later", stacklevel=1)
    texts = [str(one.message) for one in caught]
    assert [texts[0], texts[-1]] == ["meanwhile", "later"]
    assert sum("linear ARMA" in text and "(7 times" in text for text in texts) == 2


def test_a_search_counts_the_warnings_of_its_own_threads():
    with joblib.parallel_config("threading"), pytest.warns(UserWarning, match="7 times") as caught:
        search(n_jobs=2).fit(make_tarma(random_state=0))
    assert sum("linear ARMA" in str(one.message) for one in caught) == 1


@pytest.mark.filterwarnings("error")
def test_other_threads_keep_their_filters():
    with recording(unfiltered=True) as notices, ThreadPoolExecutor(1) as pool:
        warnings.warn("here", stacklevel=1)
        assert isinstance(pool.submit(warnings.warn, "there").exception(), UserWarning)
    assert notices == [(UserWarning, "here")]


def test_a_hook_that_another_library_puts_back_is_harmless():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore", RuntimeWarning)
        with recording(unfiltered=True):
            stale = warnings.showwarning, list(warnings.filters)
        warnings.showwarning, warnings.filters[:] = stale
        warnings.warn("ignored", RuntimeWarning, stacklevel=1)
        with recording() as notices:
            warnings.warn("recorded", stacklevel=1)
        warnings.warn("shown", stacklevel=1)
    assert [text for _, text in notices] == ["recorded"]
    assert [str(one.message) for one in caught] == ["shown"]
