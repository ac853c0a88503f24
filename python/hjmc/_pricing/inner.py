"""What the floors above may ask of pricing's results, beyond what users may."""

from hjmc._pricing.martingale import MartingaleCheck


def verdict_of(check: MartingaleCheck) -> str:
    return check._verdict()
