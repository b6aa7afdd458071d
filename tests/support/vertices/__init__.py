"""Problems and a witness for the tests of bases, ranging and conflicts."""
