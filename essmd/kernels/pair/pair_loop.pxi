# The one loop over pairs. It takes a group's tiles in three passes, each short enough for the
# processor to overlap many tiles: their distances, the form, and then their forces.

cdef struct Pushes:  # on a copy, with a row for each atom of whichever group
    vreal along[3]


cdef inline inlined measure_tiles(Pairs pairs, const Rows* own) noexcept nogil:
    cdef Py_ssize_t first = 0, n, whole = whole_tiles(pairs.tiles, pairs.count) & -STRIDE
    cdef vreal* r2 = pairs.values
    while first < whole:
        for n in range(STRIDE):
            measure(own, pairs.copies, &pairs.tiles[first + n], False, &r2[DEPTH * n])
        first, r2 = first + STRIDE, r2 + TOGETHER
    for n in range(pairs.count - whole):
        measure(own, pairs.copies, &pairs.tiles[whole + n], True, &r2[DEPTH * n])


cdef inline inlined push(
    const Rows* own, const Copy* copy, const vreal* forces, Rows* own_force, Pushes* pushed,
    bint with_virial, vreal* virial,
) noexcept nogil:
    cdef vreal apart[3]
    cdef vreal other[3]
    cdef vreal force
    cdef Py_ssize_t depth, axis
    for axis in range(3):
        other[axis] = pushed.along[axis]
    for depth in range(DEPTH):
        force = forces[depth]
        for axis in range(3):
            apart[axis] = repeat_quad(copy.xyz[axis]) - own.along[depth][axis]
            own_force.along[depth][axis] = fnmadd(force, apart[axis], own_force.along[depth][axis])
            other[axis] = fmadd(force, apart[axis], other[axis])
        for axis in range(3 if with_virial else 0):  # xx, yy, zz, then xy, yz, zx
            virial[axis] = fmadd(force * apart[axis], apart[axis], virial[axis])
            virial[3 + axis] = fmadd(force * apart[axis], apart[(axis + 1) % 3], virial[3 + axis])
    for axis in range(3):
        pushed.along[axis] = other[axis]


cdef inline inlined sweep_pairs(
    PairKernel form, Block* block, Pairs pairs, int slot, Pushes* pushes, bint with_energy,
    bint with_virial,
) noexcept nogil:
    cdef Rows own, own_force
    cdef vreal virial[6]
    cdef vreal* total
    cdef Pairs lent = pairs
    cdef Py_ssize_t first = 0, n, copy, depth, axis
    place_group(pairs.copies, slot, &own)
    for n in range(pairs.count):
        checked(pairs.tiles[n].copy, block.copies)
    measure_tiles(pairs, &own)

    block.energy += form.evaluate(&lent, with_energy)

    for axis in range(3):
        virial[axis] = virial[3 + axis] = splat(0)
        for depth in range(DEPTH):
            own_force.along[depth][axis] = splat(0)
    while first < pairs.count:
        for n in range(STRIDE):
            copy = pairs.tiles[first + n].copy
            push(
                &own, &pairs.copies[copy], &pairs.values[DEPTH * (first + n)], &own_force,
                &pushes[copy], with_virial, virial,
            )
        first += STRIDE
    for axis in range(3):
        total = &pushes[slot >> 2].along[axis]
        for depth in range(DEPTH):
            total[0] = total[0] + row_sums_at(
                own_force.along[depth][axis], (slot & 3) + depth * ROWS
            )
    for axis in range(6 if with_virial else 0):
        block.virial[axis] += sum_of_lanes(virial[axis])


cdef void sweep_block(
    PairKernel form, Block* block, const Copy* copies, Pushes* pushes, bint with_energy,
    bint with_virial, int which=EVERY_ONE,
) noexcept nogil:
    """Fill the block's forces, energy and virial; THE_REST adds to the forces of the INSIDE. The
    pushes are zero before and after."""
    cdef Block local = block[0]  # its neighbours in memory belong to other threads
    cdef vreal values[DEPTH * PASS]
    cdef Pairs pairs = Pairs(copies, NULL, NULL, 0, &values[0])
    cdef Py_ssize_t index, axis
    cdef quad force
    cdef int slot, first = 0
    local.energy = 0
    memset(local.virial, 0, sizeof(local.virial))
    for index in range(local.groups):
        if which != EVERY_ONE and local.group[index].is_inside != (which == INSIDE):
            first = local.group[index].inner_end
        slot = local.group[index].slot
        pairs.own_tags = &copies[slot >> 2].tag[slot & 3]
        while first < local.group[index].inner_end:
            pairs.tiles = &local.inner[first]
            pairs.count = min(local.group[index].inner_end - first, <int>PASS)
            if with_virial:
                sweep_pairs(form, &local, pairs, slot, pushes, with_energy, True)
            else:
                sweep_pairs(form, &local, pairs, slot, pushes, with_energy, False)
            first += pairs.count
    for index in range(local.copies):
        for axis in range(3):
            force = sum_of_rows(&pushes[index].along[axis])
            if which == THE_REST:
                force = force + quad_load(&local.forces[12 * index + 4 * axis])
            quad_store(&local.forces[12 * index + 4 * axis], force)
            pushes[index].along[axis] = splat(0)
    block[0] = local
