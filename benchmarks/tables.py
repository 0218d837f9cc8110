"""How long a table of a million rows takes to load, as CSV and as a workbook."""

import csv
import random
import tempfile
import time
from pathlib import Path

import xlsxwriter

import mixanneal as ma

MODEL = "set Shop\nset Item\nparam price[Shop, Item]\nvar open[Shop]: bool"


def main() -> None:
    draw = random.Random(1)
    rows = [("Shop", "Item", "price")]
    rows += [
        (f"shop {s}", f"item {i}", round(draw.uniform(0, 999), 4)) for s in range(1000) for i in range(1000)
    ]
    with tempfile.TemporaryDirectory() as folder:
        with (Path(folder) / "prices.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        with xlsxwriter.Workbook(Path(folder) / "prices.xlsx") as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        del rows, book, sheet
        for path in sorted(Path(folder).iterdir()):
            began = time.process_time()
            ma.parse(MODEL, path)
            print(f"{path.name}: {time.process_time() - began:.1f} s of processor time")


if __name__ == "__main__":
    main()
