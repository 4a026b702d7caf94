"""Passes up and down a tree, for many sites at once. None needs the distances between the species.

Every function takes tables and their names as a `Placed`, and the tree as `Branches`. Without amounts, every presence
weighs 1. Sites go through in bits, or in tiles: each node then has a row of numbers, one for each site of the tile.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int32_t, int64_t, uint64_t

from fixedmargins._core._kernel cimport count_rows, lowest_bit, tick

cdef enum:
    MOST_LANES = 32


def branch_sums(placed, tree, const double[:, ::1] lengths, bint by_range):
    """(tables, sites, 2): the sum of each of two sets of `lengths` (nodes, 2), over the branches at each site.

    With `by_range`, a branch is shared out among its sites.
    """
    cdef const uint64_t[:, :, ::1] bits = placed.tables.bits
    cdef const int64_t[:, ::1] rows = placed.rows
    cdef const int32_t[::1] parents = tree.parents, tips = tree.tips
    cdef int64_t n_words = bits.shape[2], k, species, node, word, site, n_sites = 1, spent = 0
    cdef uint64_t[:, ::1] sites = np.zeros((parents.shape[0] + 1, n_words), np.uint64)  # the last is for no node
    cdef const uint64_t* own
    cdef uint64_t ones
    cdef double first, second
    cdef double* sums
    result = np.zeros((len(placed), placed.tables.n_cols, 2))
    cdef double[:, :, ::1] out = result
    with nogil:
        for k in range(out.shape[0]):
            for species in range(tips.shape[0]):
                own = &bits[k % bits.shape[0], rows[k % rows.shape[0], species], 0]
                for word in range(n_words):
                    sites[tips[species], word] = own[word]
            sums = &out[k, 0, 0]
            for node in range(parents.shape[0]):
                if by_range:
                    count_rows(&sites[node, 0], 1, n_words, &n_sites)
                first = lengths[node, 0] / max(n_sites, 1)
                second = lengths[node, 1] / max(n_sites, 1)
                for word in range(n_words):
                    ones = sites[node, word]
                    sites[node, word] = 0
                    sites[parents[node] if parents[node] >= 0 else parents.shape[0], word] |= ones
                    while ones:
                        site = 64 * word + lowest_bit(ones)
                        sums[2 * site] += first
                        sums[2 * site + 1] += second
                        ones &= ones - 1
                tick(&spent, 5 + 20 * n_words)
    return result


@cython.final
cdef class Tiles:
    """Not for use by two threads at once."""

    cdef const int32_t[::1] parents, tips, site_rows, row_sites
    cdef const double[::1] lengths, site_amounts, row_amounts
    cdef const int64_t[::1] site_starts, row_starts
    cdef const int32_t[:, ::1] all_names
    cdef bint weighted
    cdef int64_t n_draws, n_tables, n_sites, n_species, root, width, spent
    cdef double[:, ::1] first_rows, second_rows  # (nodes, width)

    # The tile in hand.
    cdef const int32_t* names
    cdef int64_t table, first_site, n_lanes

    def __init__(self, placed, tree):
        self.parents, self.lengths, self.tips = tree.parents, tree.lengths, tree.tips
        self.site_starts, self.site_rows = placed.by_site.starts, placed.by_site.places
        self.row_starts, self.row_sites = placed.tables.occupied.starts, placed.tables.occupied.places
        self.site_amounts, self.row_amounts = placed.by_site.weights, placed.tables.occupied.weights
        self.weighted = placed.by_site.amounts is not None
        self.all_names = placed.names
        self.n_draws, self.n_tables = len(placed), len(placed.tables)
        self.n_sites, self.n_species = placed.tables.n_cols, placed.tables.n_rows
        self.root = self.parents.shape[0] - 1
        n_tiles = (self.n_sites + MOST_LANES - 1) // MOST_LANES
        self.width = (self.n_sites + n_tiles - 1) // n_tiles
        self.first_rows = np.empty((self.root + 1, self.width))

    def sums_over_pairs(self):
        """(tables, sites): weight x weight x distance, over each pair of a site's species."""
        cdef int64_t k, first = 0, node, lane
        cdef const double* below
        cdef const double* totals = &self.first_rows[self.root, 0]
        cdef double* sums
        cdef double length
        result = np.zeros((self.n_draws, self.n_sites))
        cdef double[:, ::1] out = result
        with nogil:
            for k in range(self.n_draws):
                first = 0
                while self._take(k, &first):
                    self._sum_weights_up()
                    sums = &out[k, self.first_site]
                    for node in range(self.root):
                        below = &self.first_rows[node, 0]
                        length = self.lengths[node]
                        for lane in range(self.n_lanes):
                            sums[lane] += length * below[lane] * (totals[lane] - below[lane])
        return result

    def sums_to_neighbours(self):
        """(tables, sites): over each site's species, the weighted distance to the nearest other, or infinity."""
        cdef int64_t k, first = 0, lane, entry, line
        cdef double weight
        self.second_rows = np.empty((self.root + 1, self.width))
        result = np.zeros((self.n_draws, self.n_sites))
        cdef double[:, ::1] out = result
        with nogil:
            for k in range(self.n_draws):
                first = 0
                while self._take(k, &first):
                    self._find_nearest_outside()
                    for lane in range(self.n_lanes):
                        line = self.table * self.n_sites + self.first_site + lane
                        for entry in range(self.site_starts[line], self.site_starts[line + 1]):
                            weight = self.site_amounts[entry] if self.weighted else 1
                            out[k, self.first_site + lane] += weight * self.second_rows[self._tip_of(entry), lane]
        return result

    def sums_between(self, bint to_nearest):
        """(tables, sites, sites): over the first site's species, the weighted distance to the second site.

        That is to its nearest species, or else the weighted sum over all of them.
        """
        cdef int64_t k, first = 0
        result = np.zeros((self.n_draws, self.n_sites, self.n_sites))
        cdef double[:, :, ::1] out = result
        cdef double[:, ::1] sums = np.empty((self.n_sites, self.width))
        with nogil:
            for k in range(self.n_draws):
                first = 0
                while self._take(k, &first):
                    if to_nearest:
                        self._find_nearest()
                    else:
                        self._sum_distances()
                    self._gather(sums)
                    out[k, :, self.first_site : first] = sums[:, : self.n_lanes]
        return result

    def unifrac(self):
        """(tables, pairs of sites). Both forms follow from the sum of length x the smaller of the two shares."""
        cdef int64_t k, first = 0, site, other, lane, entry, pair
        cdef int64_t[::1] starts, nodes
        cdef double[::1] shares, own = np.empty(self.n_sites)
        cdef double[MOST_LANES] common
        cdef const double* of_tile
        cdef double length, share, both
        result = np.empty((self.n_draws, self.n_sites * (self.n_sites - 1) // 2))
        cdef double[:, ::1] out = result
        starts, nodes, shares = self._shares_by_site()
        with nogil:
            for k in range(self.n_draws):
                for site in range(self.n_sites):
                    own[site] = 0
                    for entry in range(starts[k * self.n_sites + site], starts[k * self.n_sites + site + 1]):
                        own[site] += self.lengths[nodes[entry]] * shares[entry]
                first = 0
                while self._take(k, &first):
                    self._fill(self.first_rows, 0)
                    for lane in range(self.n_lanes):
                        site = k * self.n_sites + self.first_site + lane
                        for entry in range(starts[site], starts[site + 1]):
                            self.first_rows[nodes[entry], lane] = shares[entry]
                    for site in range(first - 1):
                        for lane in range(self.n_lanes):
                            common[lane] = 0
                        for entry in range(starts[k * self.n_sites + site], starts[k * self.n_sites + site + 1]):
                            of_tile = &self.first_rows[nodes[entry], 0]
                            length = self.lengths[nodes[entry]]
                            share = shares[entry]
                            for lane in range(self.n_lanes):
                                common[lane] += length * min(share, of_tile[lane])
                        tick(&self.spent, 20 * (starts[k * self.n_sites + site + 1] - starts[k * self.n_sites + site]))
                        for other in range(max(site + 1, self.first_site), first):
                            pair = site * (2 * self.n_sites - site - 1) // 2 + other - site - 1
                            both = own[site] + own[other]
                            share = common[other - self.first_site]
                            length = both if self.weighted else both - share
                            out[k, pair] = max(both - 2 * share, 0) / length if length else NAN
        return result

    cdef _shares_by_site(self):
        # The branches at each site, as lists, with the site's share below each; 1 without amounts.
        cdef int64_t k, first = 0, node, lane, is_counted
        cdef int64_t* ends
        cdef double below, total
        cdef int64_t[::1] starts = np.zeros(self.n_draws * self.n_sites + 2, np.int64), nodes = None
        cdef double[::1] shares = None
        for is_counted in range(2):
            with nogil:
                for k in range(self.n_draws):
                    first = 0
                    while self._take(k, &first):
                        self._sum_weights_up()
                        ends = &starts[k * self.n_sites + self.first_site + 2 - is_counted]
                        for node in range(self.root + 1):
                            for lane in range(self.n_lanes):
                                below = self.first_rows[node, lane]
                                if is_counted and below > 0:
                                    nodes[ends[lane]] = node
                                    total = self.first_rows[self.root, lane]
                                    shares[ends[lane]] = below / total if self.weighted else 1
                                ends[lane] += below > 0
            if not is_counted:
                starts = np.cumsum(starts)
                nodes = np.empty(starts[starts.shape[0] - 1], np.int64)
                shares = np.empty(nodes.shape[0])
        return starts, nodes, shares

    cdef int _take(self, int64_t draw, int64_t* first) except -1 nogil:
        # Turn to the tile that starts at site `first`, and move that past it. False if there is none.
        self.table = draw % self.n_tables
        self.names = &self.all_names[draw % self.all_names.shape[0], 0]
        self.first_site = first[0]
        self.n_lanes = min(self.width, self.n_sites - first[0])
        first[0] += self.n_lanes
        tick(&self.spent, 3 * self.root * self.n_lanes)
        return self.n_lanes > 0

    cdef inline int64_t _tip_of(self, int64_t entry) noexcept nogil:
        return self.tips[self.names[self.site_rows[entry]]]

    cdef void _fill(self, double[:, ::1] rows, double value) noexcept nogil:
        cdef int64_t i
        cdef double* cells = &rows[0, 0]
        for i in range(rows.shape[0] * rows.shape[1]):
            cells[i] = value

    cdef void _mark_tips(self, bint as_distances) noexcept nogil:
        # With their weights among zeros, or with a distance of 0 among infinities.
        cdef int64_t lane, line, entry
        self._fill(self.first_rows, INFINITY if as_distances else 0)
        for lane in range(self.n_lanes):
            line = self.table * self.n_sites + self.first_site + lane
            for entry in range(self.site_starts[line], self.site_starts[line + 1]):
                if as_distances:
                    self.first_rows[self._tip_of(entry), lane] = 0
                else:
                    self.first_rows[self._tip_of(entry), lane] = self.site_amounts[entry] if self.weighted else 1

    cdef void _sum_weights_up(self) noexcept nogil:
        cdef int64_t node, lane, n = self.n_lanes
        cdef double* above
        cdef const double* own
        self._mark_tips(False)
        for node in range(self.root):
            own = &self.first_rows[node, 0]
            above = &self.first_rows[self.parents[node], 0]
            for lane in range(n):
                above[lane] += own[lane]

    cdef void _sum_distances(self) noexcept nogil:
        # From each node to all species. A step down a branch nears those below it, and leaves all others.
        cdef int64_t node, lane, n = self.n_lanes
        cdef double[MOST_LANES] totals
        cdef double* own
        cdef double* above = &self.first_rows[self.root, 0]
        cdef double length
        self._sum_weights_up()
        for lane in range(n):
            totals[lane] = above[lane]
            above[lane] = 0
        for node in range(self.root):
            own = &self.first_rows[node, 0]
            length = self.lengths[node]
            for lane in range(n):
                above[lane] += length * own[lane]
        for node in range(self.root - 1, -1, -1):
            own = &self.first_rows[node, 0]
            above = &self.first_rows[self.parents[node], 0]
            length = self.lengths[node]
            for lane in range(n):
                own[lane] = max(above[lane] + length * (totals[lane] - 2 * own[lane]), 0)

    cdef void _find_nearest(self) noexcept nogil:
        # From each node to the nearest species: first of those below it, and then of all.
        cdef int64_t node, n = self.n_lanes
        self._mark_tips(True)
        for node in range(self.root):
            _shorten(&self.first_rows[self.parents[node], 0], &self.first_rows[node, 0], self.lengths[node], n)
        for node in range(self.root - 1, -1, -1):
            _shorten(&self.first_rows[node, 0], &self.first_rows[self.parents[node], 0], self.lengths[node], n)

    cdef void _find_nearest_outside(self) noexcept nogil:
        # The two rows hold the ways to the nearest species in a node's two best directions: first of its children, and
        # then of its parent too. A tip's best is itself, so its second is its nearest other species.
        cdef int64_t node, lane, n = self.n_lanes
        cdef double length, way, outside
        cdef double* best
        cdef double* second
        cdef double* parent_best
        cdef double* parent_second
        self._mark_tips(True)
        self._fill(self.second_rows, INFINITY)
        for node in range(self.root):
            best, length = &self.first_rows[node, 0], self.lengths[node]
            parent_best = &self.first_rows[self.parents[node], 0]
            parent_second = &self.second_rows[self.parents[node], 0]
            for lane in range(n):
                way = best[lane] + length
                parent_second[lane] = min(parent_second[lane], max(way, parent_best[lane]))
                parent_best[lane] = min(parent_best[lane], way)
        for node in range(self.root - 1, -1, -1):
            best, second, length = &self.first_rows[node, 0], &self.second_rows[node, 0], self.lengths[node]
            parent_best = &self.first_rows[self.parents[node], 0]
            parent_second = &self.second_rows[self.parents[node], 0]
            for lane in range(n):
                way = parent_second[lane]
                outside = parent_best[lane]
                outside = length + (way if best[lane] + length == outside else outside)
                second[lane] = min(second[lane], max(outside, best[lane]))
                best[lane] = min(best[lane], outside)

    cdef void _gather(self, double[:, ::1] sums) noexcept nogil:
        # For every site, the weighted sum of its species' rows.
        cdef int64_t row, entry, lane, n = self.n_lanes
        cdef const int64_t* starts = &self.row_starts[self.table * self.n_species]
        cdef const double* own
        cdef double* of_site
        cdef double weight
        self._fill(sums, 0)
        for row in range(self.n_species):
            own = &self.first_rows[self.tips[self.names[row]], 0]
            for entry in range(starts[row], starts[row + 1]):
                weight = self.row_amounts[entry] if self.weighted else 1
                of_site = &sums[self.row_sites[entry], 0]
                for lane in range(n):
                    of_site[lane] += weight * own[lane]


cdef inline void _shorten(double* ways, const double* others, double length, int64_t n) noexcept nogil:
    cdef int64_t lane
    for lane in range(n):
        ways[lane] = min(ways[lane], others[lane] + length)
