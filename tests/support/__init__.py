"""Problems with known answers, and other helpers of the tests and the benchmarks."""
