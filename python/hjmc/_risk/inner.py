"""What plots and reports may ask of risk's results, beyond what users may."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING

import pandas as pd

from hjmc._arrays import Floats

if TYPE_CHECKING:
    from hjmc._risk.backtest import Backtest
    from hjmc._risk.pca import PCA
    from hjmc._risk.profile import Exposure
    from hjmc._risk.revaluation.result import Revaluation


def title_of(result: PCA | Backtest) -> str:
    return result._title()


def factor_names(pca: PCA) -> pd.Index[str]:
    return pca._names


def factor_moves(pca: PCA) -> Floats:
    """Of each rate, for one standard deviation of each factor."""
    return pca._moves


def rates_before_split(backtest: Backtest) -> pd.DataFrame:
    return backtest._past


def profile_date(profile: Exposure) -> datetime.date | None:
    return profile._curve.date


def rounded_losses(revalued: Revaluation) -> list[str]:
    """The value at risk and the expected shortfall, and then the linear ones."""
    return revalued._losses()
