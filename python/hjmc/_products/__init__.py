"""Term sheets, and the market that their payoffs may ask."""
