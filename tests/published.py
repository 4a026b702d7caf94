"""Margins and counts from the papers."""

from math import comb, factorial

import numpy as np

# Published by Miller and Harrison with their program: kind, row sums, column sums, count.
_COUNTS = {
    "Darwin's finches": (
        "binary",
        "14 13 14 10 12 2 10 1 10 11 6 2 17",
        "4 4 11 10 10 8 9 10 8 9 3 10 4 7 9 3 3",
        "67149106137567626",
    ),
    "Manly's lizards": (
        "binary",
        "7 23 6 6 2 18 8 8 1 22 2 2 9 2 1 18 9 3 3 1",
        "13 4 9 4 3 2 3 4 4 5 2 5 2 10 10 10 7 6 6 3 3 11 8 11 6",
        "55838420515731001979319625577023858901579264",
    ),
    "Patterson & Atmar's montane mammals": (
        "binary",
        "26 26 25 22 22 18 12 12 12 11 10 10 8 8 8 7 6 6 5 5 4 4 3 3 1 1",
        "26 24 23 21 19 13 13 12 11 10 10 9 9 7 7 7 7 7 7 6 6 5 5 4 3 2 1 1",
        "2663296694330271332856672902543209853700",
    ),
    "Galaskiewicz's CEOs and clubs": (
        "binary",
        "3 11 22 12 3 4 4 4 6 3 4 5 5 3 9",
        "3 3 2 3 3 3 4 3 4 2 3 2 4 7 5 5 6 5 5 5 3 3 4 5 3 3",
        "25533540876226059861329182058955286218365274646344655",
    ),
    "Ragusan marriages": (
        "integer",
        "3 0 3 0 19 0 4 7 5 4 12 7 4 8 0 4 1 1 2 5 0 14 2 8",
        "0 1 4 2 20 2 4 4 5 4 15 9 3 6 1 2 0 0 2 4 1 21 0 3",
        "949599133340064609956529916243690765923314405123631501076903661",
    ),
    "Galton's couples": (
        "integer",
        "51 104 50",
        "46 99 60",
        "1268792",
    ),
    "Diaconis & Gangolli, Example (1)": (
        "integer",
        "65 25 45",
        "10 62 13 11 39",
        "239382173",
    ),
    "Diaconis & Gangolli, Example (2)": (
        "integer",
        "108 286 71 127",
        "220 215 93 64",
        "1225914276768514",
    ),
    "Sampson's monks": (
        "binary",
        "9 7 2 3 5 1 4 4 2 1 2 1 2 6 1 2 1 2",
        "3 3 3 3 3 3 3 3 3 3 3 3 3 4 3 3 3 3",
        "10328878906560943043606457551481096000",
    ),
    "MacRae's prisoners": (
        "binary",
        "0 1 1 4 4 2 4 5 3 1 1 4 2 1 3 7 3 3 1 3 6 2 2 3 2 2 0 4 2 5 0 1 4 3 1 0 6 1 1 2 5 2 2 1 3 4 6 6 4 1 "
        "4 8 0 3 7 7 4 2 1 1 1 1 0 4 0 1 4",
        "2 3 3 1 3 1 1 8 3 2 1 4 2 2 3 2 2 4 0 3 2 3 3 3 0 0 3 3 1 5 4 3 2 2 0 3 6 1 4 2 5 2 2 3 4 3 2 2 4 3 "
        "1 3 3 5 4 4 1 3 2 2 4 5 5 3 2 3 2",
        "5212921148859916430824423024576759044850084196123103125387830777008675141228457117866127960087820821"
        "1256999982611673850646704410565389696802903485006612422744136250458845831257795869853893379759529298"
        "93074746941440000000",
    ),
}
COUNTS = {
    name: (kind, list(map(int, rows.split())), list(map(int, cols.split())), int(count))
    for name, (kind, rows, cols, count) in _COUNTS.items()
}

# Harrison and Miller (2013), supplement E.5.
BEZAKOVA_MARGINS = [240] + [1] * 239, [179] + [1] * 300
BEZAKOVA_COUNT = comb(300, 240) * comb(239, 179) * factorial(60) + comb(300, 239) * comb(239, 178) * factorial(61)

# Harrison and Miller (2013), section 6.
IRREGULAR_ROWS = np.repeat(
    [24, 22, 17, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2], [1, 2, 4, 3, 2, 3, 2, 3, 6, 1, 4, 4, 5, 6, 4]
)
IRREGULAR_COLS = np.repeat([12, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1], [2, 2, 5, 4, 6, 11, 10, 18, 9, 13, 20])


def two_regular_count(n):
    """The recursion of Anand, Dumir and Gupta (1966), as in Harrison and Miller's supplement E.3."""
    counts = [1, 0, 1, 6]
    for k in range(4, n + 1):
        counts.append(k * (k - 1) ** 2 * ((2 * k - 3) * counts[k - 2] + (k - 2) ** 2 * counts[k - 3]) // 2)
    return counts[n]


def class_weights(weight_class, shape):
    """Weight classes "I" to "IV" of Harrison and Miller (2013), from the generator in their supplement E.2."""
    state, uniform = 1, []
    for _ in range(shape[0] * shape[1]):
        state = 16807 * state % (2**31 - 1)
        uniform.append(state / (2**31 - 1))
    y = np.reshape(uniform, shape, order="F")
    return {"I": np.ones(shape), "II": y + 1, "III": y, "IV": np.where(y < 0.99, -np.log(y), 0)}[weight_class]
