"""Problems and results."""
