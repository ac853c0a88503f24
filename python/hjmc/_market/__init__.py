"""Market data: curves, their histories, fixings, volatilities and credit spreads, and their readers."""
