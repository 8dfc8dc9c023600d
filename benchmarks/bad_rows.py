"""How soon, and in how much memory, a yard of 499,000 bad rows is refused.

python benchmarks/bad_rows.py

The baseline only loads the same cells into pandas. Each read runs in a process of its own.
"""

import csv
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from pathlib import Path

import openpyxl

import humpyard as hy

ROWS = 499_000
BAD_WAGONS = {
    "unreadable dates": lambda rank: [f"w{rank}", "soon", "1", "later", "2"],
    "unknown trains": lambda rank: [f"w{rank}", "2027-03-01", "x", "2027-03-01", "y"],
}
LOADERS = {
    "csv": "[pd.read_csv(file) for file in Path(sys.argv[1]).iterdir()]",
    "xlsx": "pd.read_excel(sys.argv[1], sheet_name=None, engine='calamine')",
}


def write_inputs(folder, fault):
    """The same yard as a folder of CSV files and as a workbook."""
    wagon = BAD_WAGONS[fault]
    (folder / "csv").mkdir()
    workbook = openpyxl.Workbook(write_only=True)
    for name, frame in hy.yard_to_frames(hy.read_yard(hy.sample("tiny"))).items():
        rows = map(wagon, range(ROWS)) if name == "Correspondances" else frame.to_numpy().tolist()
        sheet = workbook.create_sheet(name)
        with (folder / "csv" / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            for row in chain([list(frame.columns)], rows):
                writer.writerow(row)
                sheet.append(row)
    workbook.save(folder / "yard.xlsx")
    return {"csv": folder / "csv", "xlsx": folder / "yard.xlsx"}


def measure(*arguments):
    """The CPU seconds and peak megabytes of a Python process, and what it complained of."""
    process = subprocess.Popen([sys.executable, *arguments], stderr=subprocess.PIPE)
    said = process.stderr.read()
    _, _, usage = os.wait4(process.pid, 0)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return (usage.ru_utime + usage.ru_stime, usage.ru_maxrss * bytes_per_unit / 1e6), said


def refusing(path):
    figures, said = measure("-m", "humpyard", "validate", path)
    if b"problems:" not in said:
        sys.exit(f"{path} was not refused for its rows: {said[-500:].decode()}")
    return figures


def loading(kind, path):
    imports = "import sys; from pathlib import Path; import pandas as pd"
    figures, said = measure("-c", f"{imports}; {LOADERS[kind]}", path)
    if b"Traceback" in said:
        sys.exit(said.decode())
    return figures


def main():
    print("| rows | format | pandas | humpyard | ratio of time | ratio of memory |")
    print("|---|---|---|---|---|---|")
    for name in BAD_WAGONS:
        with tempfile.TemporaryDirectory() as folder:
            # A process's peak starts from its parent's, so this one must stay small.
            with ProcessPoolExecutor(1) as writer:
                inputs = writer.submit(write_inputs, Path(folder), name).result()
            for kind, path in inputs.items():
                before, after = loading(kind, path), refusing(path)
                runs = [f"{seconds:.1f} s, {size:,.0f} MB" for seconds, size in (before, after)]
                ratios = [f"{new / old:.2f}" for old, new in zip(before, after, strict=True)]
                print("|", " | ".join([name, kind, *runs, *ratios]), "|", flush=True)


if __name__ == "__main__":
    main()
