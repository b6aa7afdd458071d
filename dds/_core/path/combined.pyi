from dds._core.path.directions import Directions
from dds._core.path.rule import Rule

class CombinedRule(Rule):
    directions: Directions
