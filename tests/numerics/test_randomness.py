import numpy as np
import pytest
from scipy import stats

from photonsim.numerics import random_streams
from photonsim.numerics.poisson import poisson

KEYS = random_streams.derive(random_streams.root_key(7, "test"), np.arange(200_000))


@pytest.mark.parametrize("mean", [0.05, 3, 9.99, 10, 47.5, 3000, 2e4, 1e9])
def test_draws_are_poissonian(mean):
    draws = poisson(KEYS, np.full(KEYS.shape, float(mean)))
    edges = np.unique(stats.poisson.ppf(np.linspace(0.001, 0.999, 40), mean))
    expected = np.diff([0, *stats.poisson.cdf(edges, mean), 1]) * len(draws)
    found = np.bincount(np.searchsorted(edges, draws), minlength=len(expected))
    assert stats.chisquare(found, expected).pvalue > 1e-3


def test_streams_are_uniform_normal_and_uncorrelated():
    assert stats.kstest(random_streams.uniform(KEYS), "uniform").pvalue > 1e-3
    normal = random_streams.normal(KEYS)
    assert stats.kstest(normal, "norm").pvalue > 1e-3
    assert abs(np.corrcoef(normal[1:], normal[:-1])[0, 1]) < 0.01
