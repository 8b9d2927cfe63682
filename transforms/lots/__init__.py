"""Lots under a regulator's scheme: the decision on each sample, and what the scheme asks next."""

from methods.lot_plans import LotPlan
from transforms.lots.decisions import Lots, lot_terms
from transforms.lots.terms import LotTerms

__all__ = ["LotPlan", "LotTerms", "Lots", "lot_terms"]
