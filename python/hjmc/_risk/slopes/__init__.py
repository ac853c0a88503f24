"""How a book's value changes with the curves and the volatility, each slope as 32 independent estimates."""
