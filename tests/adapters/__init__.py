"""dds inside other tools."""
