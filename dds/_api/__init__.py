"""The functions and classes that start a solve."""
