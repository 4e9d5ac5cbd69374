# A block is a brick of clusters, with its own copy of every cluster image that they can reach.
# The copies are relative to the block's centre, so float32 holds them well in any box, and the
# pair loop never meets a periodic boundary.
#
# A group is ROWS atoms of one cluster. A tile pairs a group with one copied cluster, and fills
# one vector. It is stored as (copy << LANES) | mask, where the mask says which pairs count.

cdef enum:
    TOGETHER = 4  # tiles in flight at once, which hides the latency of their arithmetic
    FULL_MASK = (1 << LANES) - 1


cdef struct Source:  # where a copy comes from
    int cluster
    real offset[3]  # its corner, in this image, from the block's centre


cdef struct Group:
    int slot  # 4 × copy + place of its first atom
    int outer_end, inner_end  # its tiles follow those of the group before


cdef struct Column:  # a run of copies, in order of z
    int first, last
    int unshifted  # the copy that holds the column's first cluster, or would


cdef struct Block:
    int low[2]  # its own columns, along x and y
    int high[2]
    int reach[2]  # how many columns away a partner can be
    int layer, layers  # its share of each of those columns
    double centre[3]
    int copies, groups, tile_capacity
    bint out_of_memory
    Column* columns
    Source* sources
    Group* group
    uint32_t* outer  # tiles within the search radius
    uint32_t* inner  # those of them within the pruning radius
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


cdef inline vreal of_group(const Copy* copies, int slot, int axis) noexcept nogil:
    return fill_rows(&copies[slot // 4].xyz[axis][slot % 4])


cdef inline int keep_near(
    const Copy* copies, int slot, const uint32_t* tiles, int count, real radius, uint32_t* kept
) noexcept nogil:
    """Keep the tiles with a pair inside the radius, padded with empty ones. Returns how many."""
    cdef vreal x = of_group(copies, slot, 0)
    cdef vreal y = of_group(copies, slot, 1)
    cdef vreal z = of_group(copies, slot, 2)
    cdef vreal limit = splat(radius * radius)
    cdef vreal dx, dy, dz
    cdef const Copy* other
    cdef size_t tile
    cdef Py_ssize_t index, found = 0
    for index in range(count):
        tile = tiles[index]
        other = &copies[tile >> LANES]
        dx = x - repeat_quad(other.xyz[0])
        dy = y - repeat_quad(other.xyz[1])
        dz = z - repeat_quad(other.xyz[2])
        kept[found] = tile
        found += any_lane(less_among(tile, fmadd(dz, dz, fmadd(dy, dy, dx * dx)), limit))
    while found % TOGETHER:
        kept[found] = 0
        found += 1
    return found


cdef void prune_block(Block* block, const Copy* copies, real radius) noexcept nogil:
    cdef Group* group
    cdef int index, outer = 0, inner = 0
    for index in range(block.groups):
        group = &block.group[index]
        inner += keep_near(
            copies, group.slot, &block.outer[outer], group.outer_end - outer, radius,
            &block.inner[inner],
        )
        outer = group.outer_end
        group.inner_end = inner
