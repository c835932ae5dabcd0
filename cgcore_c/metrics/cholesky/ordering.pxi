# A fill-reducing order: minimum degree on the quotient graph, with the approximate degrees of
# Amestoy, Davis and Duff (1996), and pivots chosen by an estimate of their fill for each variable.
#
# An eliminated variable becomes an element, which stands for the clique of its neighbours.
# Variables with the same neighbours merge into one, whose weight is their number.

ctypedef struct Vertex:
    int start, length  # Of its list. A variable lists elements and then variables.
    int elements  # How many a variable lists. For an element: ELEMENT, or ABSORBED.
    int weight  # Negative while it is in the newest element, and 0 for all but live variables.
    int degree  # A bound on the weight of a variable's neighbours; the weight of an element's list.
    int bucket  # A variable's score, or its hash. For an element: the pivot that last saw it.
    int next  # In that bucket. For an element: its weight outside the newest element.
    int previous

cdef enum:
    ELEMENT = -1
    ABSORBED = -2

ctypedef struct Tree:
    # The assembly tree, on the variables' numbers. A front is named after its first pivot.
    int* fronts  # In the order of elimination.
    int count
    int* parent  # A front's parent or -1; for any other variable, one that it is eliminated with.
    int* pivots  # 0 for all but the fronts.
    int* below  # A front's other rows.

ctypedef struct Graph:
    int n, left  # All the variables, and those not yet eliminated.
    Vertex* vertex
    int* lists
    int used, capacity
    int* by_score  # The first variable of each bucket, or -1.
    int min_score
    int* by_hash
    Py_ssize_t* mark
    Py_ssize_t stamp
    Tree* tree


cdef inline void enqueue(Graph* graph, int i, double clique) noexcept nogil:
    """File a variable by its fill, given how many of its neighbours are known to be joined."""
    cdef Vertex* v = graph.vertex + i
    cdef double degree = v.degree
    cdef double fill = max(degree * (degree - 1.0) - clique * (clique - 1.0), 0.0)
    # Buckets half as wide take up to 26% more operations in 3-D, and up to 25% fewer in 2-D.
    v.bucket = <int>min(sqrt(fill / v.weight), <double>graph.n)
    v.previous, v.next = -1, graph.by_score[v.bucket]
    if v.next >= 0:
        graph.vertex[v.next].previous = i
    graph.by_score[v.bucket] = i
    graph.min_score = min(graph.min_score, v.bucket)


cdef inline void dequeue(Graph* graph, const Vertex* v) noexcept nogil:
    if v.next >= 0:
        graph.vertex[v.next].previous = v.previous
    if v.previous >= 0:
        graph.vertex[v.previous].next = v.next
    else:
        graph.by_score[v.bucket] = v.next


cdef void fill_graph(Graph* graph, const SparseMatrix* a, const int* order,
                     const int* position) noexcept nogil:
    cdef int i, j, start
    cdef Py_ssize_t at
    memset(graph.by_score, -1, (graph.n + 1) * sizeof(int))
    memset(graph.by_hash, -1, graph.n * sizeof(int))
    memset(graph.mark, 0, graph.n * sizeof(Py_ssize_t))
    for i in range(graph.n):
        start = graph.used
        fetch_rows_early(a, order, i, graph.n, position)
        for at in range(a.start[order[i]], a.start[order[i] + 1]):
            j = position[a.column[at]]
            graph.lists[graph.used] = j
            graph.used += j != i and j < graph.n
        graph.vertex[i] = Vertex(start, graph.used - start, 0, 1, graph.used - start, 0, 0, 0)
        graph.tree.parent[i], graph.tree.pivots[i] = -1, 0
        enqueue(graph, i, 0.0)


cdef void compact_lists(Graph* graph) noexcept nogil:
    """Close the gaps. Each list is found by a negative number that replaces its first entry."""
    cdef int i, at = 0, stop = graph.used
    cdef Vertex* v
    for i in range(graph.n):
        v = graph.vertex + i
        if v.length:
            graph.lists[v.start], v.start = -1 - i, graph.lists[v.start]
    graph.used = 0
    while at < stop:
        if graph.lists[at] >= 0:
            at += 1
            continue
        v = graph.vertex + (-1 - graph.lists[at])
        graph.lists[at], v.start = v.start, graph.used
        for i in range(v.length):
            graph.lists[graph.used + i] = graph.lists[at + i]
        graph.used += v.length
        at += v.length


cdef inline void gather_variables(Graph* graph, Vertex* element, int start,
                                  int stop) noexcept nogil:
    cdef int at
    cdef Vertex* v
    for at in range(start, stop):
        v = graph.vertex + graph.lists[at]
        if v.weight > 0:
            element.degree += v.weight
            v.weight = -v.weight
            dequeue(graph, v)
            graph.lists[graph.used] = graph.lists[at]
            graph.used += 1


cdef inline void absorb(Graph* graph, int element, int pivot) noexcept nogil:
    graph.vertex[element].elements, graph.vertex[element].length = ABSORBED, 0
    graph.tree.parent[element] = pivot


cdef inline void form_element(Graph* graph, int pivot) noexcept nogil:
    """Turn the pivot into an element that lists its neighbours, and absorbs its elements."""
    cdef Vertex* p = graph.vertex + pivot
    cdef const Vertex* element
    cdef int at, start
    if graph.capacity - graph.used < p.degree:
        compact_lists(graph)
    graph.tree.pivots[pivot], start = p.weight, graph.used
    p.weight = p.degree = 0
    for at in range(p.start, p.start + p.elements):
        element = graph.vertex + graph.lists[at]
        gather_variables(graph, p, element.start, element.start + element.length)
        absorb(graph, graph.lists[at], pivot)
    gather_variables(graph, p, p.start + p.elements, p.start + p.length)
    p.start, p.length, p.elements, p.bucket = start, graph.used - start, ELEMENT, pivot


cdef inline void find_outside_weights(Graph* graph, int pivot) noexcept nogil:
    """For each element that meets the new one, find its weight outside that."""
    cdef const Vertex* p = graph.vertex + pivot
    cdef const Vertex* v
    cdef Vertex* element
    cdef int member, at
    for member in range(p.start, p.start + p.length):
        v = graph.vertex + graph.lists[member]
        for at in range(v.start, v.start + v.elements):
            element = graph.vertex + graph.lists[at]
            element.next = (element.next if element.bucket == pivot else element.degree) + v.weight
            element.bucket = pivot


cdef inline void update_variable(Graph* graph, int i, int pivot, int buckets) noexcept nogil:
    """Prune a member of the new element, bound its degree outside that, and file it by its list."""
    cdef Vertex* v = graph.vertex + i
    cdef int* entries = graph.lists + v.start
    cdef const Vertex* other
    cdef int at, j, kept = 0, elements
    cdef Py_ssize_t outside = 0
    cdef unsigned int total = 0
    for at in range(v.elements):
        j = entries[at]
        other = graph.vertex + j
        if other.elements == ABSORBED:
            continue
        if other.next:
            entries[kept], outside, total = j, outside + other.next, total + j
            kept += 1
        else:
            absorb(graph, j, pivot)
    elements = kept
    for at in range(v.elements, v.length):
        j = entries[at]
        if graph.vertex[j].weight > 0:
            entries[kept], outside, total = j, outside + graph.vertex[j].weight, total + j
            kept += 1
    if not kept:  # It causes no fill, so it goes with the pivot.
        graph.tree.pivots[pivot] -= v.weight
        graph.vertex[pivot].degree += v.weight
        graph.tree.parent[i], v.weight, v.length = pivot, 0, 0
        return
    # It fits, since the list has lost the pivot or one of the pivot's elements.
    entries[kept] = entries[elements]
    entries[elements] = pivot
    v.elements, v.length, v.degree = elements + 1, kept + 1, min(v.degree, outside)
    v.previous = <int>(total >> 1)
    v.bucket = (<unsigned long long>(total * 2654435769U) * buckets) >> 32
    v.next, graph.by_hash[v.bucket] = graph.by_hash[v.bucket], i


cdef inline bint have_same_lists(Graph* graph, const Vertex* u, const Vertex* v) noexcept nogil:
    cdef int at
    if u.previous != v.previous or u.length != v.length:
        return False
    graph.stamp += 1
    for at in range(u.start, u.start + u.length):
        graph.mark[graph.lists[at]] = graph.stamp
    for at in range(v.start, v.start + v.length):
        if graph.mark[graph.lists[at]] != graph.stamp:
            return False
    return True


cdef inline void merge_twins(Graph* graph, int bucket) noexcept nogil:
    """Merge the variables of one hash that have the same neighbours, and empty the bucket."""
    cdef int i = graph.by_hash[bucket], j
    cdef Vertex* u
    cdef Vertex* v
    graph.by_hash[bucket] = -1
    while i >= 0:
        u = graph.vertex + i
        j = u.next if u.weight else -1
        while j >= 0:
            v = graph.vertex + j
            if v.weight and have_same_lists(graph, u, v):
                u.weight += v.weight
                graph.tree.parent[j], v.weight, v.length = i, 0, 0
            j = v.next
        i = u.next


cdef inline void requeue_members(Graph* graph, int pivot) noexcept nogil:
    cdef Vertex* p = graph.vertex + pivot
    cdef Vertex* v
    cdef int at, i
    graph.used = p.start
    for at in range(p.start, p.start + p.length):
        i = graph.lists[at]
        v = graph.vertex + i
        if v.weight:
            v.weight = -v.weight
            v.degree = min(<Py_ssize_t>v.degree + p.degree, graph.left) - v.weight
            enqueue(graph, i, p.degree - v.weight)
            graph.lists[graph.used] = i
            graph.used += 1
    p.length = graph.used - p.start


cdef void eliminate_vertex(Graph* graph, int pivot) noexcept nogil:
    cdef const Vertex* p = graph.vertex + pivot
    cdef const Vertex* v
    cdef int at
    dequeue(graph, p)
    form_element(graph, pivot)
    find_outside_weights(graph, pivot)
    for at in range(p.start, p.start + p.length):
        update_variable(graph, graph.lists[at], pivot, p.length)
    for at in range(p.length):
        merge_twins(graph, at)
    graph.left -= graph.tree.pivots[pivot]
    requeue_members(graph, pivot)
    graph.tree.below[pivot] = p.degree
    graph.tree.fronts[graph.tree.count] = pivot
    graph.tree.count += 1


cdef inline double front_operations(double pivots, double below) noexcept nogil:
    return pivots * (below * (below + pivots) + pivots * pivots / 3.0)


cdef void put_dense_rows_last(Tree* tree, int sparse, int n) noexcept nogil:
    """Give them one front, above all the roots."""
    cdef int i
    for i in range(tree.count):
        if tree.parent[tree.fronts[i]] < 0:
            tree.parent[tree.fronts[i]] = sparse
    for i in range(sparse, n):
        tree.parent[i], tree.pivots[i] = sparse, 0
    tree.parent[sparse], tree.pivots[sparse], tree.below[sparse] = -1, n - sparse, 0
    tree.fronts[tree.count] = sparse
    tree.count += 1


cdef bint find_tree(Factor* f, const SparseMatrix* a, Pool* scratch, int* order,
                    Tree* tree) noexcept nogil:
    """Find the tree, on the variables as f.position then numbers them, unless it is over budget."""
    cdef Py_ssize_t capacity = a.start[a.n] + a.start[a.n] // 4 + 2 * a.n
    if capacity > INT_MAX:
        return False
    cdef Graph graph
    memset(&graph, 0, sizeof(graph))
    graph.n = graph.left = order_by_levels(a, order, f.position)
    graph.tree, graph.capacity, tree.count = tree, capacity, 0
    graph.vertex = <Vertex*>pool_take(scratch, graph.n, sizeof(Vertex))
    graph.lists = take_ints(scratch, capacity)
    graph.by_score, graph.by_hash = take_ints(scratch, graph.n + 1), take_ints(scratch, graph.n)
    graph.mark = <Py_ssize_t*>pool_take(scratch, graph.n, sizeof(Py_ssize_t))
    if scratch.failed:
        return False
    fill_graph(&graph, a, order, f.position)
    cdef double operations = 0.0
    cdef int pivot
    while graph.left:
        while graph.by_score[graph.min_score] < 0:
            graph.min_score += 1
        pivot = graph.by_score[graph.min_score]
        eliminate_vertex(&graph, pivot)
        operations += front_operations(tree.pivots[pivot], tree.below[pivot])
        # The new element is a clique, which has yet to be eliminated.
        if operations + front_operations(tree.below[pivot], 0.0) > f.budget.operations:
            return False
    if graph.n < a.n:
        put_dense_rows_last(tree, graph.n, a.n)
    return True
