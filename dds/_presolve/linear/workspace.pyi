from dds._presolve.model import Model
from dds._presolve.linear.matrix import Matrix

class Workspace(Matrix):
    def __init__(self, model: Model) -> None: ...
