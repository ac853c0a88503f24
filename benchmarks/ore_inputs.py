"""ORE's input files for the exposure of swaps and swaptions, under Hull-White on a flat curve.

Every day count is 30/360 and no day is a holiday, so ORE's dates fall on the very years that hjmc is given.
"""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

TODAY = datetime.date(2025, 1, 1)
_CURRENCY, _INDEX, _DAYS, _CALENDAR = "EUR", "EUR-FLAT-6M", "30/360", "NullCalendar"
_SWAP_INDICES = "EUR-CMS-1Y", "EUR-CMS-30Y"
_COUNTERPARTY = "BANK"  # the engine asks for this name's default curve, whatever the trades say
_ZERO = f"ZERO/RATE/{_CURRENCY}/FLAT/T360/"  # another name for 30/360
_HAZARD = f"HAZARD_RATE/RATE/{_COUNTERPARTY}/SR/{_CURRENCY}/1Y"
_PILLARS = "1Y", "40Y"
SHIFT = 1e-4  # of a zero rate, which its adjoints scale to


class Terms(NamedTuple):
    """Of a swap whose legs both pay twice a year, or of the right to enter it."""

    start_months: int
    start_days: int  # on top of the months: below 28, so that every month has that day
    years: int
    strike: float
    notional: float  # negative for an option that is sold
    payer: bool
    style: str = ""  # "European", at its start, or "Bermudan", at each period's. Exercise delivers the swap

    @property
    def start_years(self) -> float:
        return (30 * self.start_months + self.start_days) / 360


class Job(NamedTuple):
    trades: Sequence[Terms]
    quarters: int
    paths: int
    rate: float = 0.03
    reversion: float = 0.03
    volatility: float = 0.01
    delta_years: Sequence[int] = ()  # the tenors of CVA's adjoint deltas, on the discount curve and on the index's


def write_inputs(job: Job, folder: Path) -> None:
    """`ore.xml` names the rest."""
    documents = {
        "ore": {"ORE": _run(job)},
        "conventions": {"Conventions": _conventions()},
        "curves": {"CurveConfiguration": _curves()},
        "market": {"TodaysMarket": _market()},
        "engines": {"PricingEngines": _engine("Swap", "DiscountedCashflows", "DiscountingSwapEngine")},
        "graph_engines": {"PricingEngines": _graph_engines()},
        "simulation": {"Simulation": _simulation(job)},
        "portfolio": {"Portfolio": {f"Trade id={place}": _trade(terms) for place, terms in enumerate(job.trades)}},
    }
    if job.delta_years:
        documents["shifts"] = {"SensitivityAnalysis": _shifts(job)}
    for name, document in documents.items():
        (root,) = _elements(document)
        ElementTree.ElementTree(root).write(folder / f"{name}.xml")
    quotes = {_ZERO + pillar: job.rate for pillar in _PILLARS}
    quotes |= {_HAZARD: 0.02, f"RECOVERY_RATE/RATE/{_COUNTERPARTY}/SR/{_CURRENCY}": 0.4}
    quotes[f"SWAPTION/RATE_NVOL/{_CURRENCY}/1Y/1Y/ATM"] = job.volatility
    (folder / "quotes.txt").write_text("".join(f"{TODAY} {name} {quote}\n" for name, quote in quotes.items()))
    (folder / "fixings.txt").write_text("")


def _elements(tree: dict[str, Any]) -> list[ElementTree.Element]:
    """A key is a tag, then any attributes as name=value. A list repeats its tag, and a dict nests."""
    elements = []
    for key, contents in tree.items():
        tag, *attributes = key.split()
        for content in contents if isinstance(contents, list) else [contents]:
            elements.append(element := ElementTree.Element(tag, dict(pair.split("=") for pair in attributes)))
            if isinstance(content, dict):
                element.extend(_elements(content))
            else:
                element.text = str(content).lower() if isinstance(content, bool) else str(content)
    return elements


def _parameters(**values: object) -> dict[str, object]:
    return {f"Parameter name={name}": value for name, value in values.items()}


def _run(job: Job) -> dict[str, Any]:
    setup = _parameters(
        asofDate=TODAY,
        inputPath=".",
        outputPath=".",
        logFile="log.txt",
        logMask=7,  # alerts, critical faults and errors
        nThreads=1,
        observationModel="None" if job.delta_years else "Disable",
        marketDataFile="quotes.txt",
        fixingDataFile="fixings.txt",
        implyTodaysFixings=True,
        conventionsFile="conventions.xml",
        curveConfigFile="curves.xml",
        marketConfigFile="market.xml",
        pricingEnginesFile="engines.xml",
        portfolioFile="portfolio.xml",
    )
    simulation = _parameters(
        active=True,
        baseCurrency=_CURRENCY,
        simulationConfigFile="simulation.xml",
        pricingEnginesFile="engines.xml",
        amc=True,
        amcTradeTypes="Swap,Swaption",
        amcCg="Full",
        xvaCgRegressionOrder=4,  # 2 and 6 both put the CVA of a set with options several percent off
        xvaCgUseRedBlocks=False,  # which save memory in its adjoints, and cost time
        amcPricingEnginesFile="graph_engines.xml",
        amcCgPricingEnginesFile="graph_engines.xml",
    )
    if job.delta_years:
        simulation |= _parameters(xvaCgSensitivityConfigFile="shifts.xml", xvaCgBumpSensis=False)
    return {"Setup": setup, "Analytics": {"Analytic type=simulation": simulation}}


def _tenors(job: Job) -> str:
    return ",".join([f"{years}Y" for years in job.delta_years] or _PILLARS)


def _shifts(job: Job) -> dict[str, Any]:
    shift = {"ShiftType": "Absolute", "ShiftSize": SHIFT, "ShiftTenors": _tenors(job)}
    return {
        "DiscountCurves": {f"DiscountCurve ccy={_CURRENCY}": shift},
        "IndexCurves": {f"IndexCurve index={_INDEX}": shift},
        "ComputeGamma": False,
        "UseSpreadedTermStructures": True,
    }


def _conventions() -> dict[str, Any]:
    zero = {"Id": "ZERO", "TenorBased": True, "DayCounter": _DAYS, "Compounding": "Continuous"}
    index = {"Id": _INDEX, "FixingCalendar": _CALENDAR, "DayCounter": _DAYS, "SettlementDays": 0}
    swap = {"Id": "SWAP", "FixedCalendar": _CALENDAR, "FixedFrequency": "Semiannual", "FixedConvention": "Unadjusted"}
    credit = {"Id": "CDS", "SettlementDays": 0, "Calendar": _CALENDAR, "Frequency": "Quarterly", "Rule": "Forward"}
    credit |= {"PaymentConvention": "Unadjusted", "DayCounter": _DAYS}
    return {
        "Zero": zero | {"TenorCalendar": _CALENDAR},
        "IborIndex": index | {"BusinessDayConvention": "Unadjusted", "EndOfMonth": False},
        "Swap": swap | {"FixedDayCounter": _DAYS, "Index": _INDEX},
        "SwapIndex": [{"Id": name, "Conventions": "SWAP"} for name in _SWAP_INDICES],
        "CDS": credit | {"SettlesAccrual": True, "PaysAtDefaultTime": True},
    }


def _curves() -> dict[str, Any]:
    """The swaption surface and the default curve must be there, and have no say in the profile."""
    zeros = {"Type": "Zero", "Quotes": {"Quote": [_ZERO + pillar for pillar in _PILLARS]}, "Conventions": "ZERO"}
    flat = {"CurveId": "FLAT", "CurveDescription": "", "Currency": _CURRENCY, "DiscountCurve": ""}
    flat |= {"Segments": {"Direct": zeros}, "YieldCurveDayCounter": _DAYS}
    surface = {"CurveId": "UNUSED", "CurveDescription": "", "Dimension": "ATM", "VolatilityType": "Normal"}
    surface |= {"Extrapolation": "Flat", "DayCounter": _DAYS, "Calendar": _CALENDAR}
    surface |= {"BusinessDayConvention": "Unadjusted", "OptionTenors": "1Y", "SwapTenors": "1Y"}
    surface |= dict(zip(["ShortSwapIndexBase", "SwapIndexBase"], _SWAP_INDICES, strict=True))
    credit = {"CurveId": _COUNTERPARTY, "CurveDescription": "", "Currency": _CURRENCY, "Type": "HazardRate"}
    credit |= {"DayCounter": _DAYS, "RecoveryRate": 0.4, "Quotes": {"Quote": _HAZARD}, "Conventions": "CDS"}
    return {
        "YieldCurves": {"YieldCurve": flat},
        "SwaptionVolatilities": {"SwaptionVolatility": surface},
        "DefaultCurves": {"DefaultCurve": credit},
    }


def _market() -> dict[str, Any]:
    flat = f"Yield/{_CURRENCY}/FLAT"
    groups = {
        "DiscountingCurves": {f"DiscountingCurve currency={_CURRENCY}": flat},
        "IndexForwardingCurves": {f"Index name={_INDEX}": flat},
        "SwapIndexCurves": {f"SwapIndex name={name}": {"Discounting": _INDEX} for name in _SWAP_INDICES},
        "SwaptionVolatilities": {f"SwaptionVolatility key={_CURRENCY}": f"SwaptionVolatility/{_CURRENCY}/UNUSED"},
        "DefaultCurves": {f"DefaultCurve name={_COUNTERPARTY}": f"Default/{_CURRENCY}/{_COUNTERPARTY}"},
    }
    return {f"{name} id=default": members for name, members in groups.items()}


def _engine(product: str, model: str, engine: str) -> dict[str, Any]:
    return {
        f"Product type={product}": {"Model": model, "ModelParameters": "", "Engine": engine, "EngineParameters": ""}
    }


def _graph_engines() -> dict[str, Any]:
    swaptions = _engine("EuropeanSwaption", "LGM", "AMCCG") | _engine("BermudanSwaption", "LGM", "AMCCG")
    return _engine("Swap", "CrossAssetModel", "AMCCG") | swaptions


def _simulation(job: Job) -> dict[str, Any]:
    constant = {"Calibrate": False, "ParamType": "Constant", "TimeGrid": ""}
    hull_white = {
        "CalibrationType": "None",
        "Volatility": constant | {"VolatilityType": "HullWhite", "InitialValue": job.volatility},
        "Reversion": constant | {"ReversionType": "HullWhite", "InitialValue": job.reversion},
        "ParameterTransformation": {"ShiftHorizon": 20, "Scaling": 1},  # keeps its numeraire's variance down
    }
    surface = {"Keys": {"Key": _CURRENCY}, "Expiries": "1Y", "Terms": "1Y"}
    sampling = {"Samples": job.paths, "Sequence": "SobolBrownianBridge", "Seed": 1}
    return {
        "Parameters": {"Grid": f"{job.quarters},3M", "Calendar": _CALENDAR, "DayCounter": _DAYS} | sampling,
        "CrossAssetModel": {
            "DomesticCcy": _CURRENCY,
            "Currencies": {"Currency": _CURRENCY},
            "Discretization": "Euler",
            "BootstrapTolerance": 1e-4,
            "InterestRateModels": {f"LGM ccy={_CURRENCY}": hull_white},
            "InstantaneousCorrelations": "",
        },
        "Market": {
            "BaseCurrency": _CURRENCY,
            "Currencies": {"Currency": _CURRENCY},
            "YieldCurves": {"Configuration": {"Tenors": _tenors(job), "Interpolation": "LogLinear"}},
            "Indices": {"Index": _INDEX},
            "SwapIndices": {"SwapIndex": [{"Name": name, "DiscountingIndex": _INDEX} for name in _SWAP_INDICES]},
            "SwaptionVolatilities": surface | {"Simulate": False, "ReactionToTimeDecay": "ForwardVariance"},
            "DefaultCurves": {"Names": {"Name": _COUNTERPARTY}, "Tenors": "1Y"},
        },
    }


def _roll(terms: Terms, period: int) -> datetime.date:
    years, months = divmod(terms.start_months + 6 * period, 12)
    return datetime.date(TODAY.year + years, 1 + months, 1 + terms.start_days)


def _trade(terms: Terms) -> dict[str, Any]:
    envelope, legs = {"CounterParty": _COUNTERPARTY, "NettingSetId": "ALL"}, {"LegData": _legs(terms)}
    if not terms.style:
        return {"TradeType": "Swap", "Envelope": envelope, "SwapData": legs}
    exercises = [_roll(terms, period) for period in range(2 * terms.years if terms.style == "Bermudan" else 1)]
    option = {"LongShort": "Long" if terms.notional > 0 else "Short", "OptionType": "Call", "Style": terms.style}
    option |= {"Settlement": "Physical", "PayOffAtExpiry": False, "ExerciseDates": {"ExerciseDate": exercises}}
    return {"TradeType": "Swaption", "Envelope": envelope, "SwaptionData": {"OptionData": option} | legs}


def _legs(terms: Terms) -> list[dict[str, Any]]:
    rules = {"StartDate": _roll(terms, 0), "EndDate": _roll(terms, 2 * terms.years), "Tenor": "6M"}
    rules |= {"Calendar": _CALENDAR, "Convention": "Unadjusted", "Rule": "Forward"}
    leg = {"Currency": _CURRENCY, "Notionals": {"Notional": abs(terms.notional)}, "ScheduleData": {"Rules": rules}}
    leg |= {"DayCounter": _DAYS, "PaymentConvention": "Unadjusted"}
    fixed = {"LegType": "Fixed", "Payer": terms.payer, "FixedLegData": {"Rates": {"Rate": terms.strike}}}
    floating = {"LegType": "Floating", "Payer": not terms.payer, "FloatingLegData": {"Index": _INDEX, "FixingDays": 0}}
    return [leg | fixed, leg | floating]
