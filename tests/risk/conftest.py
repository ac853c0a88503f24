import pytest

import hjmc
from hjmc._market.synthetic import synthetic_history


@pytest.fixture(scope="session")
def history():
    return synthetic_history()


@pytest.fixture(scope="session")
def factors(history):
    return hjmc.pca(history)


@pytest.fixture(scope="session")
def model(history):
    return hjmc.HJM.calibrate(history)


@pytest.fixture
def no_revaluing(monkeypatch):
    """So that a test of a sweep cannot pass by its fallback."""
    monkeypatch.setattr("hjmc._risk.slopes.book.by_revaluing", lambda *_: pytest.fail("the sweep gave up"))
