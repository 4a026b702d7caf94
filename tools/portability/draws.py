"""Print a digest of seeded draws from each sampler, for platforms to be compared."""

import hashlib

import numpy as np

import fixedmargins as fm


def draws():
    finches = fm.datasets.load_finches()
    mammals = fm.datasets.load_mammals()
    counts = fm.datasets.load_hair_eye()
    weights = 1 + np.arange(finches.size).reshape(finches.shape) % 3
    yield "counting", fm.CountTable.from_dataframe(finches).sample(500, rng=1)
    yield "counting integers", fm.CountTable.from_dataframe(counts // 10, kind="integer").sample(500, rng=1)
    yield "rejection", fm.null_tables(mammals, 500, method="rejection", rng=1)
    yield "rejection with weights", fm.null_tables(finches, 500, method="rejection", weights=weights, rng=1)
    sparse = np.random.default_rng(1).random((2000, 40)) < np.linspace(0.01, 0.5, 2000)[:, None] * np.linspace(0, 1, 40)
    yield "rejection by groups", fm.null_tables(sparse, 20, method="rejection", rng=1)
    uneven = 1 + np.arange(sparse.size).reshape(sparse.shape) % 7
    yield "rejection by groups, with weights", fm.null_tables(sparse, 4, method="rejection", weights=uneven, rng=1)
    yield "rejection of integers", fm.null_tables(counts, 500, null="counts", method="rejection", rng=1)
    yield "curveball", fm.null_tables(mammals, 500, method="curveball", rng=1)
    yield "one margin", fm.null_tables(mammals, 500, fixed="species", rng=1)
    yield "proportional", fm.null_tables(mammals, 500, null="proportional", fixed="sites", rng=1)
    yield "values", fm.null_tables(counts, 500, null="values", fixed="sites", rng=1)
    yield "individuals", fm.null_tables(counts, 500, null="individuals", rng=1)
    yield "links", fm.null_tables(finches * weights, 50, null="links", rng=1)
    yield "conditional Poisson", fm.ConditionalPoisson([0.25, 0.5, 0.5, 0.75]).sample(500, rng=1)


if __name__ == "__main__":
    for name, tables in draws():
        print(f"{name}: {hashlib.sha256(tables.astype('<i8').tobytes()).hexdigest()[:16]}")
