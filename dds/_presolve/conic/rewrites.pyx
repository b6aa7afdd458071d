"""The compiled rewritings of conic form."""

include "rewriting.pxi"
include "substitution.pxi"
include "natural_sets.pxi"
include "turning.pxi"
