"""Problem files. The public names are `dds.read` and `dds.write`."""
