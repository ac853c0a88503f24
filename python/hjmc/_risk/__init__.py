"""What moves the curve; a book's Greeks, exposure, losses and hedges; and whether a model held."""
