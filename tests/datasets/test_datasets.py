import pytest

from fixedmargins import datasets


# Margins as printed in the text of Miller and Harrison's two papers.
@pytest.mark.parametrize(
    ("load", "rows", "cols"),
    [
        (
            datasets.load_finches,
            "14 13 14 10 12 2 10 1 10 11 6 2 17",
            "4 4 11 10 10 8 9 10 8 9 3 10 4 7 9 3 3",
        ),
        (
            datasets.load_mammals,
            "26 26 25 22 22 18 12 12 12 11 10 10 8 8 8 7 6 6 5 5 4 4 3 3 1 1",
            "26 24 23 21 19 13 13 12 11 10 10 9 9 7 7 7 7 7 7 6 6 5 5 4 3 2 1 1",
        ),
        (
            datasets.load_lizards,
            "7 23 6 6 2 18 8 8 1 22 2 2 9 2 1 18 9 3 3 1",
            "13 4 9 4 3 2 3 4 4 5 2 5 2 10 10 10 7 6 6 3 3 11 8 11 6",
        ),
        (datasets.load_galton, "50 104 51", "46 99 60"),
        (datasets.load_hair_eye, "220 215 93 64", "108 286 71 127"),
    ],
)
def test_margins_are_the_published_ones(load, rows, cols):
    table = load()
    assert table.sum(axis=1).tolist() == list(map(int, rows.split()))
    assert table.sum(axis=0).tolist() == list(map(int, cols.split()))
