"""A search for the modules that maximise Barber's modularity.

One round is that of the Leiden algorithm (Traag, Waltman and van Eck 2019): move nodes, then whole groups of them. The
partition is then disturbed and improved again, many times. Nodes are first put in an order that follows from the
links alone, so the order of the table's lines does not matter.
"""

import numpy as np

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from fixedmargins._core._kernel cimport multiply_wide, tick

cdef int HASHING_ROUNDS = 3
cdef double TOLERATED_LOSS = 0.005  # of modularity in one round, so that the search can leave a peak
cdef int64_t MOST_DISPLACED = 4
cdef double LEAST_GAIN = 1e-13  # of modularity; less may be rounding

ctypedef struct Node:
    int64_t first, stop  # its edges
    double as_row, as_column  # the totals of the rows in it, and of the columns

ctypedef struct Edge:
    int32_t target
    double weight

ctypedef struct Graph:
    int64_t n
    Node* nodes
    Edge* edges  # each link twice, and none within a node

ctypedef struct Module:
    double as_row, as_column
    double link  # scratch: the weight of the edges from the node in hand
    int64_t size

ctypedef struct Keyed:
    uint64_t key
    int64_t line


cdef inline uint64_t _mixed(uint64_t word) noexcept nogil:
    # The finaliser of SplitMix64.
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ word >> 27) * 0x94D049BB133111EBULL
    return word ^ word >> 31


cdef int _by_key(const void* one, const void* other) noexcept nogil:
    cdef const Keyed* first = <const Keyed*>one
    cdef const Keyed* second = <const Keyed*>other
    if first.key != second.key:
        return 1 if first.key > second.key else -1
    return 1 if _mixed(first.line) > _mixed(second.line) else -1


@cython.final
cdef class ModuleSearch:
    """Of each table of a stack, given as lists by row and by column. Lines are the rows, and then the columns."""

    cdef const int64_t[::1] row_starts, col_starts
    cdef const int32_t[::1] row_places, col_places
    cdef const double[::1] row_weights, col_weights
    cdef int64_t n_tables, n_rows, n_cols, table, spent
    cdef uint64_t state
    cdef double total

    cdef list buffers  # owns what the pointers below point to
    cdef Graph web
    cdef Graph[2] coarse
    cdef Module* modules
    cdef Keyed* lines  # in the order of the web's nodes, once it is built
    cdef uint64_t* hashes
    cdef uint8_t* is_queued
    cdef int32_t* queue
    cdef int32_t* touched
    cdef int32_t* spare  # a stack of empty modules, or any other scratch
    cdef int32_t* parts
    cdef int32_t* labels
    cdef int32_t* group_of
    cdef int32_t* trial
    cdef int32_t* current
    cdef int32_t* best

    def __init__(self, by_row, by_column):
        self.row_starts, self.row_places = by_row.starts, by_row.places
        self.col_starts, self.col_places = by_column.starts, by_column.places
        self.row_weights = np.ones(len(by_row.places)) if by_row.amounts is None else by_row.weights
        self.col_weights = self.row_weights if by_row.amounts is None else by_column.weights
        self.n_rows, self.n_cols = by_column.n_cols, by_row.n_cols
        self.n_tables = (self.row_starts.shape[0] - 1) // self.n_rows
        cdef int64_t n = self.n_rows + self.n_cols + 1, k
        cdef int64_t n_edges = 2 * np.diff(by_row.starts[:: self.n_rows]).max(initial=0) + 1
        self.buffers = []
        self.web = Graph(0, <Node*>self._room(n * sizeof(Node)), <Edge*>self._room(n_edges * sizeof(Edge)))
        for k in range(2):
            self.coarse[k] = Graph(0, <Node*>self._room(n * sizeof(Node)), <Edge*>self._room(n_edges * sizeof(Edge)))
        self.modules = <Module*>self._room(n * sizeof(Module))
        self.lines = <Keyed*>self._room(n * sizeof(Keyed))
        self.hashes = <uint64_t*>self._room(n * sizeof(uint64_t))
        self.is_queued = <uint8_t*>self._room(n)
        self.queue = <int32_t*>self._room(4 * n)
        self.touched = <int32_t*>self._room(4 * n)
        self.spare = <int32_t*>self._room(4 * n)
        self.parts = <int32_t*>self._room(4 * n)
        self.labels = <int32_t*>self._room(4 * n)
        self.group_of = <int32_t*>self._room(4 * n)
        self.trial = <int32_t*>self._room(4 * n)
        self.current = <int32_t*>self._room(4 * n)
        self.best = <int32_t*>self._room(4 * n)

    cdef void* _room(self, int64_t size) except NULL:
        self.buffers.append(np.zeros(size, np.uint8))
        return <void*><size_t>self.buffers[len(self.buffers) - 1].ctypes.data

    def run(self, int64_t n_rounds, uint64_t seed):
        """The modularities, (tables,); and each line's module, (tables, lines), which is -1 for an empty one."""
        cdef int64_t k, node
        values = np.empty(self.n_tables)
        modules = np.full((self.n_tables, self.n_rows + self.n_cols), -1, np.int32)
        cdef double[::1] out = values
        cdef int32_t[:, ::1] module_of = modules
        with nogil:
            for k in range(self.n_tables):
                self.table = k
                self.state = seed
                self._order_lines()
                self._build_web()
                out[k] = self._search(n_rounds) if self.web.n else NAN
                for node in range(self.web.n):
                    module_of[k, self.lines[node].line] = self.best[node]
        return values, modules

    cdef inline int64_t _links_of(self, int64_t line, const int32_t** places, const double** weights) noexcept nogil:
        # Their number. A row's places are columns, and a column's are rows.
        cdef int64_t first, index
        if line < self.n_rows:
            index = self.table * self.n_rows + line
            first = self.row_starts[index]
            if first < self.row_starts[index + 1]:
                places[0], weights[0] = &self.row_places[first], &self.row_weights[first]
            return self.row_starts[index + 1] - first
        index = self.table * self.n_cols + line - self.n_rows
        first = self.col_starts[index]
        if first < self.col_starts[index + 1]:
            places[0], weights[0] = &self.col_places[first], &self.col_weights[first]
        return self.col_starts[index + 1] - first

    cdef void _order_lines(self) noexcept nogil:
        # A line's key is a hash of its links and its partners' keys. Lines that tie are nearly always interchangeable.
        cdef int64_t n_lines = self.n_rows + self.n_cols, line, link, offset, _
        cdef const int32_t* places = NULL
        cdef const double* weights = NULL
        cdef uint64_t key, weight_bits = 0
        for line in range(n_lines):
            self.lines[line] = Keyed(0, line)
        for _ in range(HASHING_ROUNDS):
            for line in range(n_lines):
                self.hashes[line] = self.lines[line].key
            for line in range(n_lines):
                offset = self.n_rows if line < self.n_rows else 0
                key = 0
                for link in range(self._links_of(line, &places, &weights)):
                    memcpy(&weight_bits, &weights[link], 8)
                    key += _mixed(self.hashes[offset + places[link]] + _mixed(weight_bits))
                self.lines[line].key = _mixed(key + self.hashes[line])
        self.web.n = 0
        for line in range(n_lines):
            if self._links_of(line, &places, &weights):
                self.lines[self.web.n] = self.lines[line]
                self.web.n += 1
        qsort(self.lines, self.web.n, sizeof(Keyed), _by_key)

    cdef void _build_web(self) noexcept nogil:
        # Each node hands itself to its partners, so their edges and their sums come in the order of the nodes too.
        cdef int64_t node, line, link, offset, n_edges = 0
        cdef const int32_t* places = NULL
        cdef const double* weights = NULL
        cdef Node* partner
        for node in range(self.web.n):
            self.spare[self.lines[node].line] = <int32_t>node
            self.web.nodes[node] = Node(n_edges, n_edges, 0, 0)
            n_edges += self._links_of(self.lines[node].line, &places, &weights)
        self.total = 0
        for node in range(self.web.n):
            line = self.lines[node].line
            offset = self.n_rows if line < self.n_rows else 0
            for link in range(self._links_of(line, &places, &weights)):
                partner = &self.web.nodes[self.spare[offset + places[link]]]
                self.web.edges[partner.stop] = Edge(<int32_t>node, weights[link])
                partner.stop += 1
                if line < self.n_rows:
                    partner.as_column += weights[link]
                else:
                    partner.as_row += weights[link]
        for node in range(self.web.n):
            self.total += self.web.nodes[node].as_row

    cdef double _search(self, int64_t n_rounds) except? -1 nogil:
        cdef int64_t n = self.web.n, turn, node
        cdef double value, current = -1, best = -1
        for turn in range(n_rounds):
            if turn == 0:
                for node in range(n):
                    self.trial[node] = <int32_t>node
            elif turn % 3:
                self._displace()
            else:
                self._regroup()
            self._improve()
            value = self._modularity()
            if value >= current - TOLERATED_LOSS:
                current = value
                memcpy(self.current, self.trial, 4 * n)
            if value > best:
                best = value
                memcpy(self.best, self.trial, 4 * n)
            tick(&self.spent, 30 * (n + self.web.nodes[n - 1].stop))
        return max(best, 0)

    cdef void _regroup(self) noexcept nogil:
        # Two modules are joined, or else taken apart. A module is named by one of its nodes, so names stay distinct.
        cdef int64_t n = self.web.n, node
        cdef int32_t first = self.current[self._below(n)], second = self.current[self._below(n)]
        cdef bint joins = first != second and self._below(3) == 0
        for node in range(n):
            if self.current[node] == first or self.current[node] == second:
                self.trial[node] = first if joins else <int32_t>node
            else:
                self.trial[node] = self.current[node]

    cdef void _displace(self) noexcept nogil:
        # A line is often worth moving only with its partners. So some are moved, and the other side chooses again.
        cdef int64_t n = self.web.n, n_edges = self.web.nodes[n - 1].stop, node, n_moved = 0
        cdef int64_t n_to_move = 1 + self._below(MOST_DISPLACED)
        cdef bint moves_rows = self.web.nodes[self._below(n)].as_row == 0  # more often the shorter side
        cdef int32_t module
        cdef double gain
        memcpy(self.trial, self.current, 4 * n)
        self._sum_modules(&self.web, self.trial)
        while n_moved < n_to_move:
            node = self.web.edges[self._below(n_edges)].target
            if (self.web.nodes[node].as_row > 0) == moves_rows:
                module = self.trial[self._below(n)]
                if module == self.trial[node]:
                    module = <int32_t>self._below(n)  # most names are of empty modules
                self._put(&self.web.nodes[node], self.trial[node], -1)
                self._put(&self.web.nodes[node], module, 1)
                self.trial[node] = module
                n_moved += 1
        for node in range(n):
            if (self.web.nodes[node].as_row > 0) != moves_rows:
                self._put(&self.web.nodes[node], self.trial[node], -1)
                self.trial[node] = self._best_module(&self.web, node, self.trial, NULL, &gain)
                self._put(&self.web.nodes[node], self.trial[node], 1)

    cdef void _improve(self) noexcept nogil:
        # One round, from the partition in `trial`.
        cdef Graph* graph = &self.web
        cdef int64_t node, n_parts, level = 0
        for node in range(graph.n):
            self.group_of[node] = <int32_t>node
            self.labels[node] = self.trial[node]
        while True:
            self._move_nodes(graph)
            if not self._refine(graph):
                memcpy(self.parts, self.labels, 4 * graph.n)
            n_parts = self._renumber(self.parts, graph.n)
            if n_parts == graph.n:
                break
            for node in range(self.web.n):
                self.group_of[node] = self.parts[self.group_of[node]]
            self._aggregate(graph, &self.coarse[level], n_parts)
            graph = &self.coarse[level]
            level = 1 - level
        for node in range(self.web.n):
            self.spare[self.labels[self.group_of[node]]] = <int32_t>node
        for node in range(self.web.n):
            self.trial[node] = self.spare[self.labels[self.group_of[node]]]

    cdef void _move_nodes(self, const Graph* graph) noexcept nogil:
        # Each goes to the module that gains most, or to an empty one. Its neighbours are then looked at again.
        cdef int64_t n = graph.n, node, edge, head = 0, n_queued = n, n_spare = 0, tail
        cdef int32_t own, chosen, other
        cdef double gain
        self._sum_modules(graph, self.labels)
        for node in range(n):
            self.spare[n_spare] = <int32_t>node
            n_spare += self.modules[node].size == 0
            self.is_queued[node] = True
        self._shuffle(n)
        while n_queued:
            node = self.queue[head]
            head = head + 1 if head + 1 < n else 0
            n_queued -= 1
            self.is_queued[node] = False
            own = self.labels[node]
            self._put(&graph.nodes[node], own, -1)
            chosen = self._best_module(graph, node, self.labels, NULL, &gain)
            if gain < -LEAST_GAIN * self.total * self.total and self.modules[own].size:
                n_spare -= 1
                chosen = self.spare[n_spare]
            self._put(&graph.nodes[node], chosen, 1)
            if chosen == own:
                continue
            self.labels[node] = chosen
            if self.modules[own].size == 0:
                self.spare[n_spare] = own
                n_spare += 1
            for edge in range(graph.nodes[node].first, graph.nodes[node].stop):
                other = graph.edges[edge].target
                if not self.is_queued[other] and self.labels[other] != chosen:
                    tail = head + n_queued
                    self.queue[tail if tail < n else tail - n] = other
                    self.is_queued[other] = True
                    n_queued += 1

    cdef bint _refine(self, const Graph* graph) noexcept nogil:
        # Within each module, lone nodes join into `parts`, which can then move as one. False if none did.
        cdef int64_t k, node
        cdef int32_t chosen
        cdef double gain
        cdef bint has_joined = False
        for node in range(graph.n):
            self.parts[node] = <int32_t>node
        self._sum_modules(graph, self.parts)
        self._shuffle(graph.n)
        for k in range(graph.n):
            node = self.queue[k]
            if self.modules[node].size == 1:
                self._put(&graph.nodes[node], <int32_t>node, -1)
                chosen = self._best_module(graph, node, self.parts, self.labels, &gain)
                self._put(&graph.nodes[node], chosen, 1)
                self.parts[node] = chosen
                has_joined |= chosen != node
        return has_joined

    cdef inline int32_t _best_module(
        self, const Graph* graph, int64_t node, const int32_t* labels, const int32_t* within, double* gain
    ) noexcept nogil:
        # For a node that has been taken out: its own, unless a neighbour's is better. The gain is times total squared.
        cdef const Node* own = &graph.nodes[node]
        cdef Module* module
        cdef int64_t edge, k, n_touched = 0
        cdef int32_t other, chosen = labels[node]
        cdef double value, to_beat
        for edge in range(own.first, own.stop):
            other = graph.edges[edge].target
            if within == NULL or within[other] == within[node]:
                self.touched[n_touched] = labels[other]
                n_touched += self.modules[labels[other]].link == 0
                self.modules[labels[other]].link += graph.edges[edge].weight
        module = &self.modules[chosen]
        gain[0] = self.total * module.link - own.as_row * module.as_column - own.as_column * module.as_row
        to_beat = gain[0] + LEAST_GAIN * self.total * self.total
        for k in range(n_touched):
            module = &self.modules[self.touched[k]]
            value = self.total * module.link - own.as_row * module.as_column - own.as_column * module.as_row
            module.link = 0
            if value > to_beat:
                gain[0] = to_beat = value
                chosen = self.touched[k]
        return chosen

    cdef void _aggregate(self, const Graph* graph, Graph* coarse, int64_t n_parts) noexcept nogil:
        # A node for each of the `parts`, which keeps its module.
        cdef int64_t node, part, edge, k, n_touched, n_edges = 0
        cdef int32_t other
        cdef int32_t* heads = self.spare  # of a list of each part's nodes
        cdef int32_t* nexts = self.queue
        cdef Node* joined
        for part in range(n_parts):
            heads[part] = -1
        for node in range(graph.n):
            nexts[node] = heads[self.parts[node]]
            heads[self.parts[node]] = <int32_t>node
        for part in range(n_parts):
            joined = &coarse.nodes[part]
            joined[0] = Node(n_edges, 0, 0, 0)
            n_touched = 0
            node = heads[part]
            self.labels[part] = self.labels[node]  # parts are numbered by their first nodes, so none is overwritten
            while node >= 0:
                joined.as_row += graph.nodes[node].as_row
                joined.as_column += graph.nodes[node].as_column
                for edge in range(graph.nodes[node].first, graph.nodes[node].stop):
                    other = self.parts[graph.edges[edge].target]
                    self.touched[n_touched] = other
                    n_touched += self.modules[other].link == 0
                    self.modules[other].link += graph.edges[edge].weight
                node = nexts[node]
            for k in range(n_touched):
                other = self.touched[k]
                coarse.edges[n_edges] = Edge(other, self.modules[other].link)
                n_edges += other != part
                self.modules[other].link = 0
            joined.stop = n_edges
        coarse.n = n_parts
        self._renumber(self.labels, n_parts)

    cdef int64_t _renumber(self, int32_t* labels, int64_t n) noexcept nogil:
        # From 0, in the order in which they first appear. Return their number.
        cdef int64_t k, n_labels = 0
        for k in range(n):
            self.spare[labels[k]] = -1
        for k in range(n):
            if self.spare[labels[k]] < 0:
                self.spare[labels[k]] = <int32_t>n_labels
                n_labels += 1
            labels[k] = self.spare[labels[k]]
        return n_labels

    cdef double _modularity(self) noexcept nogil:
        # Of `trial`. With whole amounts only the last division rounds.
        cdef int64_t node, edge
        cdef double inside = 0, expected = 0
        self._sum_modules(&self.web, self.trial)
        for node in range(self.web.n):
            expected += self.modules[node].as_row * self.modules[node].as_column
            for edge in range(self.web.nodes[node].first, self.web.nodes[node].stop):
                inside += self.web.edges[edge].weight * (self.trial[self.web.edges[edge].target] == self.trial[node])
        return (self.total * inside / 2 - expected) / (self.total * self.total)

    cdef void _sum_modules(self, const Graph* graph, const int32_t* labels) noexcept nogil:
        cdef int64_t node
        for node in range(graph.n):
            self.modules[node] = Module(0, 0, 0, 0)
        for node in range(graph.n):
            self._put(&graph.nodes[node], labels[node], 1)

    cdef inline void _put(self, const Node* node, int32_t module, int64_t sign) noexcept nogil:
        self.modules[module].as_row += sign * node.as_row
        self.modules[module].as_column += sign * node.as_column
        self.modules[module].size += sign

    cdef void _shuffle(self, int64_t n) noexcept nogil:
        cdef int64_t k, pick
        for k in range(n):
            pick = self._below(k + 1)
            self.queue[k] = self.queue[pick]
            self.queue[pick] = <int32_t>k

    cdef inline int64_t _below(self, uint64_t bound) noexcept nogil:
        # Only the search's luck depends on it, so it need not be exactly uniform.
        cdef uint64_t high
        self.state += 0x9E3779B97F4A7C15ULL
        multiply_wide(_mixed(self.state), bound, &high)
        return high
