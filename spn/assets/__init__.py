"""Nets for assets that deteriorate and are maintained, and the methods that give service lives."""

from spn.assets.deterioration import chain
from spn.assets.formulas import ElementLife, chloride_ingress, element_method, factor_method
from spn.assets.life_tables import LifeTable, life_range
from spn.assets.maintenance import inspected, maintained
from spn.assets.markov import markov_life
from spn.assets.medic import Medic, ResidualLife
from spn.assets.plans import Action, Inspection
from spn.assets.reliability import durability, repair_calendar, repair_dates, technical_wear
from spn.assets.severity import severity_index
from spn.assets.systems import system

__all__ = [
    "Action", "ElementLife", "Inspection", "LifeTable", "Medic", "ResidualLife", "chain",
    "chloride_ingress", "durability", "element_method", "factor_method", "inspected", "life_range",
    "maintained", "markov_life", "repair_calendar", "repair_dates", "severity_index", "system",
    "technical_wear",
]  # fmt: skip
