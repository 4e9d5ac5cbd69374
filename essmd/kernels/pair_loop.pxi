# The one loop over pairs, compiled for each form and each level of detail.

cdef enum:
    FORCES
    WITH_ENERGY
    WITH_VIRIAL


cdef inline inlined sweep_group(
    Form* form, Block* block, int slot, int first, int last, const Copy* copies, vreal* wide,
    int detail,
) noexcept nogil:
    """One group against its tiles. `wide` holds [copy][axis] forces, with a row for each atom of
    whichever group: adding the rows together can wait until the block is done."""
    cdef const uint32_t* listed = &block.inner[first]
    cdef const uint32_t* end = &block.inner[last]
    cdef size_t tile
    cdef vreal position[3]
    cdef vreal own_force[3]
    cdef vreal virial[6]
    cdef vreal apart[TOGETHER][3]
    cdef vreal force, energy = splat(0)
    cdef vreal* other_force
    cdef const Copy* other
    cdef vmask counts
    cdef Tiles tiles
    cdef int n, axis, r
    take_group(form, &copies[slot // 4].tag[slot % 4])
    for axis in range(3):
        position[axis] = of_group(copies, slot, axis)
        own_force[axis] = virial[axis] = virial[3 + axis] = splat(0)

    while listed < end:
        for n in range(TOGETHER):
            tile = listed[n]
            other = &copies[checked(tile >> LANES, block.copies)]
            for axis in range(3):
                apart[n][axis] = position[axis] - repeat_quad(other.xyz[axis])
            tiles.r2[n] = fmadd(
                apart[n][2], apart[n][2], fmadd(apart[n][1], apart[n][1], apart[n][0] * apart[n][0])
            )
            tiles.tag[n] = repeat_quad(other.tag)
        interact(form, &tiles, detail >= WITH_ENERGY)
        for n in range(TOGETHER):
            tile = listed[n]
            counts = less_among(tile, tiles.r2[n], tiles.cutoff2[n])
            force = keep(counts, tiles.force[n])
            other_force = &wide[3 * (tile >> LANES)]
            for axis in range(3):
                own_force[axis] = fmadd(force, apart[n][axis], own_force[axis])
                other_force[axis] = fnmadd(force, apart[n][axis], other_force[axis])
            if detail >= WITH_ENERGY:
                energy = energy + keep(counts, tiles.energy[n])
            if detail >= WITH_VIRIAL:  # xx, yy, zz, then xy, yz, zx
                for axis in range(3):
                    virial[axis] = fmadd(force * apart[n][axis], apart[n][axis], virial[axis])
                    virial[3 + axis] = fmadd(
                        force * apart[n][axis], apart[n][(axis + 1) % 3], virial[3 + axis]
                    )
        listed += TOGETHER

    for axis in range(3):
        force = own_force[axis]
        for r in range(ROWS):
            (<real*>&wide[3 * (slot // 4) + axis])[slot % 4 + r] += quad_sum(row(&force, r))
    if detail >= WITH_ENERGY:
        block.energy += sum_of_lanes(energy)
    if detail >= WITH_VIRIAL:
        for axis in range(6):
            block.virial[axis] += sum_of_lanes(virial[axis])


cdef void sweep_block(
    Form form, Block* block, const Copy* copies, vreal* wide, int detail
) noexcept nogil:
    """Fill the block's forces, energy and virial. `wide` is zero before and after."""
    cdef Block local = block[0]  # its neighbours in memory belong to other threads
    cdef Py_ssize_t index
    cdef int slot, first = 0, last
    local.energy = 0
    memset(local.virial, 0, sizeof(local.virial))
    for index in range(local.groups):
        slot, last = local.group[index].slot, local.group[index].inner_end
        if detail == FORCES:
            sweep_group(&form, &local, slot, first, last, copies, wide, FORCES)
        elif detail == WITH_ENERGY:
            sweep_group(&form, &local, slot, first, last, copies, wide, WITH_ENERGY)
        else:
            sweep_group(&form, &local, slot, first, last, copies, wide, WITH_VIRIAL)
        first = last
    for index in range(3 * local.copies):
        quad_store(&local.forces[4 * index], sum_of_rows(&wide[index]))
        wide[index] = splat(0)
    block[0] = local
