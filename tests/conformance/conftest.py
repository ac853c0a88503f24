import pytest

import hjmc
from support.conformance import BACKENDS, CARD_CHECK, SMALL
from support.emulated import Emulated


@pytest.fixture(scope="package", params=BACKENDS)
def backend(request):
    chosen = BACKENDS[request.param]
    if isinstance(chosen, str):
        with Emulated(driver=chosen) as emulated:
            yield emulated
        return
    if CARD_CHECK:
        try:
            hjmc.price(hjmc.Vasicek(0.02, 0.2, 0.04, 0.01), hjmc.ZeroCouponBond(1), paths=32, backend=chosen)
        except hjmc.Error as error:
            pytest.exit(f"the xclbin does not run: {error}", returncode=1)
    yield chosen


@pytest.fixture(autouse=True)
def _few_training_paths(monkeypatch):
    monkeypatch.setattr("hjmc._pricing.fitting._MOST_PATHS", 512 if SMALL else 4096)
