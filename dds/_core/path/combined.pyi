from dds._core.path.directions import Directions
from dds._core.path.rule import HomogeneousRule

class CombinedRule(HomogeneousRule):
    directions: Directions
