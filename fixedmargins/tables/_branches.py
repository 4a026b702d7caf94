"""A tree as plain arrays, which is how statistics take it. Nothing here recurses."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Branches:
    """Each node's subtree is the run of nodes that ends with it, so children come before parents, and the root last."""

    parents: np.ndarray  # (nodes,) int32; -1 for the root
    lengths: np.ndarray  # (nodes,) of the branch above. The root's is the way up to the root that was pruned away
    tips: np.ndarray  # (species,) int32: the node of each

    def pruned(self, species: np.ndarray) -> "Branches":
        """To these species, in this order. A node with one child left goes, and gives the child its length."""
        parents = self.parents.tolist()
        n_children = [0] * (len(parents) + 1)  # that are left; the root's parent is the spare entry
        for tip in self.tips[species].tolist():
            n_children[tip] = 2  # so that it stays
        for node, parent in enumerate(parents):
            n_children[parent] += n_children[node] > 0

        lengths = self.lengths.tolist()
        for node in range(len(parents) - 2, -1, -1):
            parent = parents[node]
            if n_children[parent] == 1:
                lengths[node] += lengths[parent]
                parents[node] = parents[parent]

        stays = np.array(n_children[:-1]) > 1
        numbers = np.append(np.cumsum(stays) - 1, -1).astype(np.int32)
        return Branches(numbers[np.array(parents)[stays]], np.array(lengths)[stays], numbers[self.tips[species]])

    def depths(self) -> np.ndarray:
        """Of the tips, from the root."""
        depths = [*self.lengths.tolist(), 0.0]
        for node, parent in reversed(list(enumerate(self.parents.tolist()))):
            depths[node] += depths[parent]
        return np.array(depths)[self.tips]

    def distances(self) -> np.ndarray:
        """Between all tips. Each pair is filled in where its paths meet."""
        order = np.argsort(self.tips)
        stops = np.searchsorted(self.tips[order], np.arange(len(self.parents)), "right").tolist()
        starts = [stop - 1 for stop in stops]  # in that order, of the tips below each node
        heights = np.zeros(len(order))  # from each tip up to the highest node that has been reached
        distances = np.zeros((len(order), len(order)))
        for node, parent in enumerate(self.parents[:-1].tolist()):
            own = slice(starts[node], stops[node])
            heights[own] += self.lengths[node]
            starts[parent] = min(starts[parent], own.start)
            earlier = slice(starts[parent], own.start)
            distances[earlier, own] = heights[earlier, None] + heights[own]
            distances[own, earlier] = distances[earlier, own].T
        places = np.argsort(order)
        return distances[np.ix_(places, places)]
