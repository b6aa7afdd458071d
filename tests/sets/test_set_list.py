"""The list of sets is whole, so that no set escapes the tests which run over it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dds import sets
from tests.support.set_list import CONTACTS, SETS


def test_every_public_set_is_listed_once():
    public = [getattr(sets, name) for name in sets.__all__]
    classes = [c for c in public if isinstance(c, type) and issubclass(c, sets.Set)]
    listed = [entry.kind.__name__ for entry in SETS]
    assert sorted(listed) == sorted(c.__name__ for c in classes if c is not sets.Set)


@pytest.mark.parametrize("entry", SETS, ids=lambda entry: entry.kind.__name__)
def test_an_entry_gives_its_own_set_to_both_kinds_of_test(entry):
    makers = [entry.contact, *entry.harder.values()]
    planted = [make(np.random.default_rng(0), 3).set for make in makers]
    assert all(isinstance(part, entry.kind) for part in planted + entry.examples)
    assert entry.examples or issubclass(entry.kind, sets.Interval)


@pytest.mark.parametrize("kind", CONTACTS)
def test_the_geometry_leaves_a_contact_where_it_is(kind):
    domain, point, normal, interior, recession = CONTACTS[kind](np.random.default_rng(0), 3)
    for inside in (point, interior):
        assert_allclose(domain._near_point(inside), inside, rtol=0, atol=1e-8)
    assert_allclose(domain._near_ray(recession), recession, rtol=0, atol=1e-8)
    y, support = domain._near_dual(normal, point)
    assert_allclose(y, normal, rtol=0, atol=1e-8)
    assert support == pytest.approx(normal @ point, abs=1e-7)
