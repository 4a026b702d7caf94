"""Random trees whose branches are known as sets of tips. Nothing here calls the package."""

import numpy as np
import pandas as pd


def random_tree(n_tips, generator, ultrametric=False):
    """Newick text; which tips lie below each branch, (branches, tips); and the branches' lengths."""
    names = [f"t{k}" for k in range(n_tips)]
    clades = [(name, [k], 0.0) for k, name in enumerate(names)]  # text, tips, height
    below, lengths = [], []
    height = 0.0
    while len(clades) > 1 or not lengths:
        n_children = 2 if ultrametric or len(clades) == 3 else generator.choice([1, 2, 2, 2, 4])
        n_children = min(n_children, max(len(clades) - 1, 2), len(clades))
        height += generator.exponential(1 / len(clades))
        children = [clades.pop(generator.integers(len(clades))) for _ in range(n_children)]
        texts = []
        for text, tips, own_height in children:
            lengths.append(height - own_height if ultrametric else generator.exponential() * (generator.random() < 0.9))
            below.append(np.isin(np.arange(n_tips), tips))
            texts.append(f"{text}:{lengths[-1]!r}")
        clades.append((f"({','.join(texts)})", [tip for _, tips, _ in children for tip in tips], height))
    return f"{clades[0][0]};", pd.DataFrame(below, columns=names), np.array(lengths)


def distances_of(below, lengths):
    """A branch lies between two tips if just one of them is below it."""
    sides = below.to_numpy(float)
    one_way = (sides.T * lengths) @ (1 - sides)
    return pd.DataFrame(one_way + one_way.T, below.columns, below.columns)
