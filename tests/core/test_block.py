"""A block that lacks a method says so."""

import numpy as np
import pytest

from dds._core.barriers.block import Block
from dds._core.barriers.probe import Probe

EMPTY = np.zeros(0)
NO_COLUMNS = np.zeros(1, dtype=np.int32), np.zeros(0, dtype=np.int32), EMPTY
ARGUMENTS = {
    "start": (),
    "scale": (EMPTY,),
    "aim": (EMPTY,),
    "reach": (EMPTY, EMPTY),
    "admits": (EMPTY, EMPTY, 1.0),
    "apply": (EMPTY,),
    "weights": (),
    "barrier": (EMPTY,),
    "conjugate": (EMPTY,),
    "use_hessian": (EMPTY,),
}


@pytest.mark.parametrize("method", ARGUMENTS)
def test_a_missing_method_is_named(method):
    with pytest.raises(NotImplementedError, match=f"^Block lacks {method}$"):
        getattr(Probe(Block()), method)(*ARGUMENTS[method])


def test_only_a_dense_block_has_members_and_congruences():
    with pytest.raises(NotImplementedError, match="only a dense block"):
        Block().member_starts()
    with pytest.raises(NotImplementedError, match="only a dense block"):
        Block().prepare_congruence(0, False, *NO_COLUMNS)
