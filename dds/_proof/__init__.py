"""Whether a point proves a status: the solver's judge, and `verify`."""
