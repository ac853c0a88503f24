"""Value at risk by full revaluation: the book is valued again on the curves that each of history's moves makes."""
