"""A data folder with one small LP."""

# Minimize x + 2 y + 1 with x + y >= 2 and 0 <= x <= 1.5.
LP = """NAME SMALL
ROWS
 N COST
 G NEED
COLUMNS
 X COST 1 NEED 1
 Y COST 2 NEED 1
RHS
 RHS NEED 2 COST -1
BOUNDS
 UP BND X 1.5
ENDATA
"""


def write_folder(folder, objective=3.5):
    folder.mkdir(exist_ok=True)
    (folder / "small.mps").write_text(LP)
    header = "file\tstatus\tobjective\ttolerance\tsource\n"
    (folder / "reference.tsv").write_text(f"{header}small.mps\toptimal\t{objective}\t1e-6\tnone\n")
    return str(folder)
