"""Write the manual's page of published results beside ours: python -m benchmarks.papers"""

import warnings
from pathlib import Path

import gmpy2
import numpy as np

import fixedmargins as fm
from tests.published import BEZAKOVA_MARGINS, COUNTS, IRREGULAR_COLS, IRREGULAR_ROWS, class_weights

FINCHES, MAMMALS, LIZARDS = fm.datasets.load_finches(), fm.datasets.load_mammals(), fm.datasets.load_lizards()
QUIET = {"rng": 1, "progress": False}
INTRODUCTION = """\
The papers' results and ours
============================

Does the package reproduce the results of the papers that it implements? ``make papers`` computes this page. Brackets
hold 95% intervals, and ± one standard error. A cv2 from 1000 draws is itself rough, the more so the larger it is.
"""


def count(rows, cols, kind="binary", digits=8):
    exact = fm.count_matrices(rows, cols, kind=kind, progress=False)
    return f"{int(exact):,}" if exact < 10**18 else f"{gmpy2.mpfr(exact, 200):.{digits - 1}e}".replace("+", "")


def margins(data):
    return data.sum(axis=1), data.sum()


def tail(row):
    return f"{row.p_value:.3g} [{row.p_ci_low:.3g}, {row.p_ci_high:.3g}]"


def tested(data, statistic, alternative, **options):
    return fm.null_model_test(data, statistic, n_samples=10**6, alternative=alternative, **options, **QUIET)


def estimate(rows, cols, n=1000, proposal="canfield", weights=None):
    return fm.ImportanceSampler(rows, cols, proposal=proposal, weights=weights, progress=False).estimate_count(n, rng=1)


def shown(found):
    return str(found).replace("+/-", "±")


def exact_paper():
    hundred = np.repeat([5, 4, 3, 2, 1], 20)
    yield "Finch matrices", "67,149,106,137,567,626", count(*margins(FINCHES))
    yield "Mammal matrices", "2.6632967e39", count(*margins(MAMMALS))
    yield "100 x 100, sums 5 to 1, binary", "2.3514766e431", count(hundred, hundred)
    yield "The same, integer", "2.9580567e434", count(hundred, hundred, "integer")
    for name in ("Galton's couples", "Diaconis & Gangolli, Example (1)", "Diaconis & Gangolli, Example (2)"):
        kind, rows, cols, published = COUNTS[name]
        yield f"Tables: {name}", f"{published:,}", count(rows, cols, kind)
    mammals = tested(MAMMALS, "nested_subsets", "less").iloc[0]
    yield "Table 2: mammals, p", "0.0322 [0.0318, 0.0326]", tail(mammals)
    yield "Table 2: null mean and sd", "80.7, 9.7", f"{mammals.null_mean:.1f}, {mammals.null_sd:.1f}"
    heuristic = tested(MAMMALS, "nested_subsets", "less", null="proportional", fixed="sites").iloc[0]
    yield "Table 2: Patterson and Atmar's null", "227.9, 18.1", f"{heuristic.null_mean:.1f}, {heuristic.null_sd:.1f}"
    finches = tested(FINCHES, ["s2", *map(fm.overlap_moment, (0.5, 1, 2, 3))], "greater")
    published = ["0.000467 [0.000466, 0.000469]", "0.162 [0.159, 0.164]", "0.0113 [0.0106, 0.0120]"]
    published += ["0.00044 [0.00032, 0.00059]", "0.00016 [0.00009, 0.00026]"]
    for row, theirs in zip(finches.itertuples(), published, strict=True):
        yield f"Tables 5 and 8: finches, {row.statistic}", theirs, tail(row)
    other = np.array([[8, 14, 28], [20, 61, 23], [18, 24, 9]])
    for name, table, theirs in (
        ("a", fm.datasets.load_galton(), "0.0011 [0.0005, 0.0020]"),
        ("b", other, "0.13 [0.121, 0.136]"),
        ("c", 2 * other, "0.13 [0.123, 0.137]"),
    ):
        share = fm.conditional_volume_test(table, n_samples=2 * 10**7, **QUIET).loc[0, "p_value"]
        yield f"Table 7: volume test of 6({name})", theirs, f"{share:.6f}, by enumeration"
    flipped = fm.sensitivity_analysis(FINCHES, "s2", flips=range(1, 6), thresholds=0.05, alternative="greater", **QUIET)
    yield "Appendix: share of p above 0.05, 1 to 5 flips", "0", f"{flipped['share_above'].max():g}"


def practical_paper():
    small = [2, 2, 1, 1], [3, 2, 1]
    yield "Binary and integer matrices, section 1", "8, 24", f"{count(*small)}, {count(*small, 'integer')}"
    yield "Lizard matrices", "5.5838421e43", count(*margins(LIZARDS))
    yield "Table 6: lizards, manly_sd", "0.000134 ± 0.000012", tail(tested(LIZARDS, "manly_sd", "greater").iloc[0])


def dynamic_programming_paper():
    for proposal, theirs in (
        ("canfield", "0.4363"),
        ("chen", "1.1467"),
        ("greenhill", "1.3710"),
        ("oneil", "4.0081"),
        ("auto", ""),
    ):
        yield f"Table 6: finch cv2, {proposal}", theirs, f"{estimate(*margins(FINCHES), 10**6, proposal).cv2:.4f}"
    for proposal, theirs in (("canfield", "1.0002"), ("chen", "1.0880"), ("greenhill", "1.0000"), ("oneil", "1.0001")):
        ratio = 1 + fm.check_uniformity([2] * 1000, 1000, n_samples=10, proposal=proposal, rng=1)
        yield f"Table 7: external check at sums 2, {proposal}", theirs, f"{ratio:.4f}"


def importance_paper():
    def by_class(rows, cols, proposal="canfield"):
        weights = (class_weights(name, (len(rows), len(cols))) for name in ("I", "II", "III", "IV"))
        return ", ".join(
            f"{round(estimate(rows, cols, 1000, proposal, one).cv2, 12):.0e}".replace("e+0", "e").replace("e-0", "e-")
            for one in weights
        )

    for total, theirs in (
        (1, "0e0, 5e-4, 4e-2, 3e-1"),
        (2, "5e-6, 4e-4, 4e-2, 2e-1"),
        (4, "1e-6, 4e-4, 3e-2, 2e-1"),
        (8, "1e-6, 3e-4, 3e-2, 2e-1"),
        (16, "1e-6, 3e-4, 3e-2, 1e-1"),
        (32, "8e-7, 2e-4, 2e-2, 1e-1"),
        (64, "9e-7, 2e-4, 2e-2, 9e-2"),
        (128, "9e-7, 9e-5, 1e-2, 5e-2"),
        (256, "9e-7, 5e-5, 1e-2, 7e-2"),
    ):
        yield f"Table 1: cv2 of classes I to IV, sums {total}", theirs, by_class([total] * 500, [total] * 500)
    published = ("1e-3, 5e-2, 5e-1, 3e0", "3e-2, 1e-1, 2e0, 7e0", "7e-1, 6e-1, 6e0, 4e1", "3e1, 2e1, 2e2, 8e2")
    for k, theirs in enumerate(published, start=1):
        yield f"Table 2: the same, k = {k}", theirs, by_class(k * IRREGULAR_ROWS, k * IRREGULAR_COLS)
        yield f"The same with auto, k = {k}", "", by_class(k * IRREGULAR_ROWS, k * IRREGULAR_COLS, "auto")
    for name, alpha, theirs in (
        ("I", 1, "1.220e1134"),
        ("II", 1, "1.437e1222 ± 0.08%"),
        ("III", 1, "3.998e983 ± 0.69%"),
        ("IV", 1, "3.523e1133 ± 1.6%"),
        ("I", 0.5, "2.963e1132 ± 5.6%"),
        ("II", 0.5, "3.296e1220 ± 5.3%"),
        ("III", 0.5, "8.889e981 ± 5.2%"),
        ("IV", 0.5, "9.759e1131 ± 6.7%"),
    ):
        found = fm.permanent(class_weights(name, (500, 500)), alpha=alpha, **QUIET)
        yield f"Table 3: permanent, class {name}, alpha {alpha}", theirs, shown(found)
    for n, theirs in ((500, "2.27658e2266"), (1000, "1.75147e5133")):
        ours = f"{count([2] * n, [2] * n, digits=9)} exactly; {shown(estimate([2] * n, [2] * n))}"
        yield f"Two-regular matrices, {n} x {n}", theirs, ours
    yield "Table 5: 1000 x 1000, sums 32", "6.50167e59218 ± 0.0015%", shown(estimate([32] * 1000, [32] * 1000))
    found = estimate(*BEZAKOVA_MARGINS, proposal="greenhill")
    yield "Bezáková's margins, greenhill", "9.6843e205, cv2 0", f"{str(found).split()[0]}, cv2 {round(found.cv2, 12):g}"


def poisson_paper():
    patterns = np.array([[1, 1, 1, 0], [0, 1, 1, 1], [1, 0, 0, 0]])
    example = [4, 2, 2, 2], [1, 1, 3, 1, 1, 3]
    yield "Matrices in section 2.2", "115", count(*example)
    limits = fm.ConditionalPoisson.from_margins(*example).pmf(patterns)
    yield "Limiting shares of three columns", "0.1016, 0.0285, 0.3619", ", ".join(f"{limit:.4f}" for limit in limits)
    for k, theirs in ((1, "0.0952, 0.0476, 0.3810"), (10, "0.1012, 0.0297, 0.3630"), (50, "0.1015, 0.0287, 0.3621")):
        draws = fm.CountTable([2 * k, k, k, k], [3] * k + [1] * 2 * k).sample(10**6 // k, rng=1, dtype="int8")
        shares = ((draws == pattern[:, None]).all(axis=1).mean() for pattern in patterns)
        yield (
            f"Table 1: their means at M = {3 * k}, from exact draws",
            theirs,
            ", ".join(f"{share:.4f}" for share in shares),
        )


PAPERS = {
    "Miller and Harrison (2013), exact sampling and counting": exact_paper,
    "Miller and Harrison, a practical algorithm": practical_paper,
    "Harrison (2009), dynamic programming": dynamic_programming_paper,
    "Harrison and Miller (2013), importance sampling": importance_paper,
    "Rivest, limiting properties": poisson_paper,
}


def main():
    warnings.simplefilter("ignore", UserWarning)
    lines = [INTRODUCTION]
    for title, results in PAPERS.items():
        lines += [title, "-" * len(title), "", ".. csv-table::", "   :header: Result, Published, Ours", ""]
        lines += ["   " + ", ".join(f'"{cell}"' for cell in row) for row in results()] + [""]
    (Path(__file__).parent.parent / "docs" / "papers.rst").write_text("\n".join(lines), "utf-8")


if __name__ == "__main__":
    main()
