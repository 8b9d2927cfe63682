"""The forecast on real ageing data: it is given the early part, and scored on the rest."""
