# The symbolic factorisation: from the assembly tree to supernodes, their rows and their cost.

# What a front costs, in units of one stored entry of L.
cdef const double FRONT_COST = 40.0
cdef const double UPDATE_ENTRY_COST = 0.1


cdef inline Py_ssize_t strips_of(Py_ssize_t rows) noexcept nogil:
    return (rows + STRIP - 1) // STRIP


cdef inline Py_ssize_t stored_entries(Py_ssize_t pivots, Py_ssize_t strips) noexcept nogil:
    cdef Py_ssize_t whole = pivots // STRIP
    return strip_start(whole) + STRIP * pivots * (strips - whole)


cdef inline Py_ssize_t update_entries(const Supernode* node) noexcept nogil:
    """Return the size of the Schur complement: the rest of the front."""
    return strip_start(node.strips) - stored_entries(node.pivots, node.strips)


cdef inline Py_ssize_t listed_rows(const Supernode* node) noexcept nogil:
    return STRIP * (node.strips - node.pivots // STRIP)


cdef inline double front_cost(Py_ssize_t pivots, Py_ssize_t below) noexcept nogil:
    return (FRONT_COST + stored_entries(pivots, strips_of(pivots + below))
            + below * (1.0 + UPDATE_ENTRY_COST * 0.5 * below))


cdef void amalgamate(Tree* tree, int dense_rows) noexcept nogil:
    """Merge a front into its parent wherever the zeros that this stores cost less than a front."""
    cdef int at, child, parent, below, count = 0
    for at in range(tree.count):
        child = tree.fronts[at]
        parent = tree.parent[child]
        # The dense rows' front is the last. It takes no others, which could all be independent.
        if parent >= 0 and not (dense_rows and parent == tree.fronts[tree.count - 1]):
            below = tree.below[parent] + dense_rows
            if (front_cost(tree.pivots[child] + tree.pivots[parent], below)
                    <= front_cost(tree.pivots[child], tree.below[child] + dense_rows)
                    + front_cost(tree.pivots[parent], below)):
                tree.pivots[parent] += tree.pivots[child]
                tree.pivots[child] = 0
                continue
        tree.fronts[count] = child
        count += 1
    tree.count = count


cdef void join_roots(Tree* tree) noexcept nogil:
    """Merge each root into the next by the same rule, so that small components fill a strip."""
    cdef int at, front, root = -1, count = 0
    for at in range(tree.count):
        front = tree.fronts[at]
        if tree.parent[front] >= 0:
            continue
        if root >= 0 and (front_cost(tree.pivots[root] + tree.pivots[front], 0)
                          <= front_cost(tree.pivots[root], 0) + front_cost(tree.pivots[front], 0)):
            tree.pivots[front] += tree.pivots[root]
            tree.pivots[root], tree.parent[root] = 0, front
        root = front
    for at in range(tree.count):
        tree.fronts[count] = tree.fronts[at]
        count += tree.pivots[tree.fronts[at]] > 0
    tree.count = count


cdef inline int front_of(Tree* tree, int variable) noexcept nogil:
    """Return the front that eliminates it, and shorten the path there."""
    cdef int front = variable, later
    while not tree.pivots[front]:
        front = tree.parent[front]
    while variable != front:
        later = tree.parent[variable]
        tree.parent[variable] = front
        variable = later
    return front


cdef void number_in_postorder(Tree* tree, int* number, int* free_number) noexcept nogil:
    """Number each front right after its descendants."""
    cdef int at, front, parent, size, roots_free = tree.count
    for at in range(tree.count):
        number[tree.fronts[at]] = 1  # First, the size of its subtree.
    for at in range(tree.count):
        front = tree.fronts[at]
        if tree.parent[front] >= 0:
            tree.parent[front] = front_of(tree, tree.parent[front])
            number[tree.parent[front]] += number[front]
    for at in range(tree.count - 1, -1, -1):
        front = tree.fronts[at]
        parent, size = tree.parent[front], number[front]
        if parent < 0:
            number[front] = roots_free - 1
            roots_free -= size
        else:
            number[front] = free_number[parent] - 1
            free_number[parent] -= size
        free_number[front] = number[front]


ctypedef struct Symbolic:
    Triangle rows
    int* owner  # The supernode of each pivot.
    int* parent  # These three are by supernode.
    int* last_row
    Py_ssize_t* cursor


cdef void order_pivots(Factor* f, Tree* tree, const int* number, Symbolic* s) noexcept nogil:
    """Start the supernodes, and change f.position to the order of elimination."""
    cdef Supernode* nodes = f.supernodes.node
    cdef int at, front, node, i, first = 0
    cdef int* moved = tree.below
    memset(nodes, 0, tree.count * sizeof(Supernode))
    for at in range(tree.count):
        front = tree.fronts[at]
        node = number[front]
        nodes[node].pivots, s.parent[node] = tree.pivots[front], -1
        if tree.parent[front] >= 0:
            s.parent[node] = number[tree.parent[front]]
            nodes[s.parent[node]].children += 1
    for node in range(tree.count):
        s.cursor[node] = first
        first += nodes[node].pivots
    for i in range(f.n):
        node = number[front_of(tree, i)]
        moved[i], s.owner[s.cursor[node]] = s.cursor[node], node
        s.cursor[node] += 1
    for i in range(f.n):
        f.position[i] = moved[f.position[i]]


cdef inline bint trace_rows(Symbolic* s, Py_ssize_t nodes, int* out, double limit) noexcept nogil:
    """Add each row to the supernodes between its entries' and its own, and advance their cursors.

    Without `out` it only counts, and gives up beyond the limit.
    """
    cdef Py_ssize_t i, at, node, count = 0
    memset(s.last_row, -1, nodes * sizeof(int))
    for i in range(s.rows.n):
        s.last_row[s.owner[i]] = i
        for at in range(s.rows.start[i], s.rows.start[i + 1]):
            node = s.owner[s.rows.index[at]]
            while s.last_row[node] != i:
                if out != NULL:
                    out[s.cursor[node]] = i
                s.cursor[node] += 1
                s.last_row[node] = i
                node = s.parent[node]
                count += 1
        if count > limit:
            return False
    return True


cdef void count_costs(Factor* f, Symbolic* s) noexcept nogil:
    """Given each supernode's count of rows in its cursor, size everything and aim the cursors."""
    cdef Supernodes* factor = &f.supernodes
    cdef Supernode* node
    cdef Py_ssize_t i, _child, stack = 0, depth = 0
    cdef int* waiting = s.last_row
    for i in range(factor.count):
        node = factor.node + i
        node.strips = strips_of(node.pivots + s.cursor[i])
        f.operations += front_operations(node.pivots, s.cursor[i])
        s.cursor[i] = factor.rows + node.pivots % STRIP
        factor.rows += listed_rows(node)
        factor.entries += stored_entries(node.pivots, node.strips)
        for _child in range(node.children):
            depth -= 1
            stack -= update_entries(factor.node + waiting[depth])
        waiting[depth] = i
        depth += 1
        stack += update_entries(node)
        f.largest_stack = max(f.largest_stack, stack)
        f.max_strips = max(f.max_strips, node.strips)
    f.solve_operations = 4.0 * factor.entries


cdef bint find_supernodes(Factor* f, const SparseMatrix* a, Pool* scratch, int* order,
                          Tree* tree) noexcept nogil:
    """Fill f.supernodes but for the entries, unless that is over budget."""
    cdef Supernodes* factor = &f.supernodes
    cdef Symbolic s
    cdef Py_ssize_t i
    cdef int dense_rows = 0
    for i in range(a.n):
        dense_rows += is_dense_row(a, i)
    amalgamate(tree, dense_rows)
    join_roots(tree)
    factor.n, factor.count = a.n, tree.count
    take_triangle(scratch, a, False, &s.rows)
    s.owner = take_ints(scratch, a.n)
    s.parent, s.last_row = take_ints(scratch, tree.count), take_ints(scratch, tree.count)
    s.cursor = <Py_ssize_t*>pool_take(scratch, tree.count, sizeof(Py_ssize_t))
    f.memory.limit -= scratch.bytes
    factor.node = <Supernode*>pool_take(&f.memory, tree.count, sizeof(Supernode))
    if scratch.failed or f.memory.failed:
        return False
    number_in_postorder(tree, order, s.owner)
    order_pivots(f, tree, order, &s)
    invert_order(f.position, a.n, order)
    permute_pattern(a, order, f.position, &s.rows)
    memset(s.cursor, 0, tree.count * sizeof(Py_ssize_t))
    if not trace_rows(&s, tree.count, NULL, f.memory.limit / sizeof(int)):
        return False
    count_costs(f, &s)
    factor.row = take_ints(&f.memory, factor.rows)
    if f.memory.failed or f.operations > f.budget.operations:
        return False
    for i in range(factor.rows):
        factor.row[i] = a.n + i % STRIP
    return trace_rows(&s, tree.count, factor.row, INFINITY)
