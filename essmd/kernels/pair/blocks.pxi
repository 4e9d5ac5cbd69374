# A block is a brick of clusters, with its own copy of every cluster image that they can reach.
# The copies are relative to the block's centre, so float32 holds them well in any box, and the
# pair loop never meets a periodic boundary.
#
# A group is some atoms of one cluster, or all four. A tile pairs a group with one copied cluster,
# and fills DEPTH vectors, each with ROWS of the group's atoms.

cdef enum:
    DEPTH = 1 + (ROWS < 4)
    GROUP = DEPTH * ROWS
    TOGETHER = 4  # vectors in flight at once, which hides the latency of their arithmetic
    STRIDE = TOGETHER // DEPTH  # the same, in tiles
    WHOLE = (1 << 4 * GROUP) - 1  # a tile whose pairs all count. A group's others come last
    PASS = 128  # tiles at a time, so that passes over them meet in the first-level cache
    MOST_COPIES = (1 << 16) - 1
    MOST_CELLS = 100  # that a search may reach across
    LEVELS = 63  # slices of a block's height


cdef struct Tile:
    uint16_t copy
    uint16_t pairs  # bit 4i + j: the pair of the group's atom i and the copy's atom j counts


cdef struct Source:  # where a copy comes from
    int cluster
    real offset[3]  # its corner, in this image, from the block's centre


cdef struct Group:
    int slot  # 4 × copy + place of its first atom
    int outer_end, inner_end  # its tiles follow those of the group before
    bint is_inside  # none of them has a ghost. Only `find_inside` sets it


cdef struct Column:  # a run of copies, in order of z
    int first, last
    int unshifted  # the copy that holds the column's first cluster, or would


cdef struct Block:
    int low[2]  # its own columns, along x and y
    int high[2]
    int reach[2]  # how many columns away a partner can be
    int layer, layers  # its share of each of those columns
    double centre[3]
    real lowest, levels_per_length
    int copies, groups, tile_capacity, inner_capacity
    int inside  # how many of its groups are
    bint out_of_memory
    Column* columns
    Source* sources
    Group* group
    Tile* outer  # tiles within the search radius
    Tile* inner  # those of them within the pruning radius
    real* forces  # [copy][axis][place]
    double energy
    double virial[6]


cdef bint resize(Block* block, void* pointer, size_t size) noexcept nogil:
    """Reallocate the array whose address is given. False, and noted, if memory ran out."""
    cdef void* moved = realloc((<void**>pointer)[0], size + 1)
    if moved == NULL:
        block.out_of_memory = True
    else:
        (<void**>pointer)[0] = moved
    return moved != NULL


cdef void release(Block* block) noexcept nogil:
    free(block.columns)
    free(block.sources)
    free(block.group)
    free(block.outer)
    free(block.inner)
    free(block.forces)


cdef inline int column_count(const Block* block) noexcept nogil:
    return (block.high[0] - block.low[0] + block.reach[0]) * (
        block.high[1] - block.low[1] + 2 * block.reach[1]
    )


cdef inline Column* column_at(const Block* block, int x, int y) noexcept nogil:
    cdef int across = block.high[1] - block.low[1] + 2 * block.reach[1]
    return &block.columns[
        checked(x - block.low[0], block.high[0] - block.low[0] + block.reach[0]) * across
        + checked(y - block.low[1] + block.reach[1], across)
    ]


cdef void copy_clusters(const Block* block, Clusters clusters, Copy* copies) noexcept nogil:
    cdef const Source* sources = block.sources
    cdef const Copy* packed = clusters.packed
    cdef const Copy* original
    cdef Py_ssize_t index, axis
    for index in range(block.copies):
        original = &packed[checked(sources[index].cluster, clusters.count)]
        for axis in range(3):
            quad_store(
                copies[index].xyz[axis],
                quad_load(original.xyz[axis]) + quad_splat(sources[index].offset[axis]),
            )
        quad_store(copies[index].tag, quad_load(original.tag))


cdef struct Rows:  # a group's positions, as a tile has them
    vreal along[DEPTH][3]


cdef inline inlined place_group(const Copy* copies, int slot, Rows* own) noexcept nogil:
    cdef int depth, axis
    for depth in range(DEPTH):
        for axis in range(3):
            own.along[depth][axis] = fill_rows(
                &copies[slot >> 2].xyz[axis][(slot & 3) + depth * ROWS]
            )


cdef inline Py_ssize_t whole_tiles(const Tile* tiles, Py_ssize_t count) noexcept nogil:
    while count and tiles[count - 1].pairs != WHOLE:
        count -= 1
    return count


cdef inline inlined measure(
    const Rows* own, const Copy* copies, const Tile* tile, bint masked, vreal* r2
) noexcept nogil:
    """r² for each pair of a tile. If the pair does not count it is NaN, inside no radius."""
    cdef vreal total[DEPTH]
    cdef vreal apart
    cdef int depth, axis
    for depth in range(DEPTH):
        for axis in range(3):
            apart = repeat_quad(copies[tile.copy].xyz[axis]) - own.along[depth][axis]
            total[depth] = fmadd(apart, apart, total[depth]) if axis else apart * apart
        if masked:
            total[depth] = total[depth] + zero_or_nan(
                tile.pairs >> depth * LANES & (1 << LANES) - 1
            )
    for depth in range(DEPTH):
        r2[depth] = total[depth]


cdef inline bint is_near(
    const Rows* own, const Copy* copies, const Tile* tile, bint masked, vreal radius2
) noexcept nogil:
    cdef vreal r2[DEPTH]
    measure(own, copies, tile, masked, r2)
    if masked:
        return any_lane(either(less(r2[0], radius2), less(r2[DEPTH - 1], radius2)))
    return any_lane(less(smaller(r2[0], r2[DEPTH - 1]), radius2))


cdef inline int keep_near(
    const Copy* copies, int slot, const Tile* tiles, int count, real radius, Tile* kept
) noexcept nogil:
    """Keep the tiles with a pair inside the radius, padded with empty ones. Returns how many."""
    cdef Rows own
    cdef vreal radius2 = splat(radius * radius)
    cdef uint8_t near[PASS]
    cdef Py_ssize_t n, run, whole, found = 0
    place_group(copies, slot, &own)
    while count > 0:
        run = min(count, <int>PASS)
        whole = whole_tiles(tiles, run)
        for n in range(whole):
            near[n] = is_near(&own, copies, &tiles[n], False, radius2)
        for n in range(whole, run):
            near[n] = is_near(&own, copies, &tiles[n], True, radius2)
        for n in range(run):
            memcpy(&kept[found], &tiles[n], sizeof(Tile))
            found += near[n]
        tiles, count = tiles + run, count - run
    memset(&kept[found], 0, STRIDE * sizeof(Tile))
    return (found + STRIDE - 1) & -STRIDE


cdef inline int outer_tiles(const Block* block) noexcept nogil:
    return block.group[block.groups - 1].outer_end if block.groups else 0


cdef void find_inside(Block* block, const Slots* slots) noexcept nogil:
    """Mark the groups that can be summed before the other ranks' positions have come."""
    cdef Group* group
    cdef int index, tile = 0
    block.inside = 0
    for index in range(block.groups):
        group = &block.group[index]
        group.is_inside = not slots[block.sources[group.slot >> 2].cluster].has_ghost
        while group.is_inside and tile < group.outer_end:
            group.is_inside = not slots[block.sources[block.outer[tile].copy].cluster].has_ghost
            tile += 1
        tile = group.outer_end
        block.inside += group.is_inside
    if 2 * block.inside < block.groups:  # too few to pay for a second copy and a second sweep
        block.inside = 0


cdef void prune_block(Block* block, const Copy* copies, real radius) noexcept nogil:
    cdef Group* group
    cdef int index, needed, outer = 0, inner = 0
    for index in range(block.groups):
        group = &block.group[index]
        needed = inner + group.outer_end - outer + STRIDE
        if needed > block.inner_capacity:
            if outer:  # the rest will be kept at about the same rate
                needed += <int>(1.03 * inner / outer * (outer_tiles(block) - outer))
            if not resize(block, &block.inner, (needed + 16 * PASS) * sizeof(Tile)):
                return
            block.inner_capacity = needed + 16 * PASS
        inner += keep_near(
            copies, group.slot, &block.outer[outer], group.outer_end - outer, radius,
            &block.inner[inner],
        )
        outer = group.outer_end
        group.inner_end = inner
