"""Certificates, the judge and `verify`."""
