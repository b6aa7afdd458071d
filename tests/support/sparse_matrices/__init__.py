"""Problems with a large, sparse semidefinite matrix."""
