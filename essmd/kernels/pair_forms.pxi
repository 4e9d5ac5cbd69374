# The pair forms. Each is a struct of parameters, `take_group` to note the atoms of a group, and
# `interact`, which works on TOGETHER tiles at once.

cdef enum:
    MOST_TERMS = 48
    MOST_KINDS = 64


cdef struct Tiles:
    vreal r2[TOGETHER]  # in
    vreal tag[TOGETHER]
    vreal cutoff2[TOGETHER]  # out
    vreal force[TOGETHER]  # −u′(r)/r
    vreal energy[TOGETHER]


# Real-space Coulomb: u = q q′ (1/r − s(t)), where the smooth part s is a polynomial in
# t = 2r²/r_c² − 1. The charges carry the square root of the Coulomb constant.
cdef struct Coulomb:
    int terms
    real cutoff2
    real slope[MOST_TERMS]  # s′(r)/r, highest power first
    real smooth[MOST_TERMS + 1]  # s
    vreal to_t
    vreal charge


cdef inline inlined take_coulomb_group(Coulomb* form, const real* tags) noexcept nogil:
    form.charge = fill_rows(tags)


cdef inline inlined coulomb(const Coulomb* form, Tiles* tiles, bint with_energy) noexcept nogil:
    cdef vreal t[TOGETHER]
    cdef vreal slope[TOGETHER]
    cdef vreal smooth[TOGETHER]
    cdef vreal inverse_r, charges
    cdef int n, power
    for n in range(TOGETHER):
        t[n] = fmadd(tiles.r2[n], form.to_t, splat(-1))
        slope[n] = splat(form.slope[0])
        smooth[n] = fmadd(splat(form.smooth[0]), t[n], splat(form.smooth[1]))
    for power in range(1, form.terms):
        for n in range(TOGETHER):
            slope[n] = fmadd(slope[n], t[n], splat(form.slope[power]))
            if with_energy:
                smooth[n] = fmadd(smooth[n], t[n], splat(form.smooth[power + 1]))
    for n in range(TOGETHER):
        inverse_r = inverse_sqrt(tiles.r2[n])
        charges = form.charge * tiles.tag[n]
        tiles.cutoff2[n] = splat(form.cutoff2)
        tiles.force[n] = charges * fmadd(inverse_r * inverse_r, inverse_r, slope[n])
        tiles.energy[n] = charges * (inverse_r - smooth[n])


# Lennard-Jones: u = 4ε [(σ/r)¹² − (σ/r)⁶] − shift, with parameters for each pair of kinds.
cdef enum:
    SIGMA2
    EPSILON4
    SHIFT
    CUTOFF2
    PARAMETERS


cdef struct LennardJones:
    int kinds
    const double* table  # [kind][kind][parameter]
    vreal against[MOST_KINDS][PARAMETERS]  # the group's atoms, against each kind


cdef inline inlined take_lennard_jones_group(LennardJones* form, const real* tags) noexcept nogil:
    cdef real values[ROWS]
    cdef int kind, parameter, r
    for kind in range(form.kinds):
        for parameter in range(PARAMETERS):
            for r in range(ROWS):
                values[r] = <real>form.table[
                    (checked(<int>tags[r], form.kinds) * form.kinds + kind) * PARAMETERS + parameter
                ]
            form.against[kind][parameter] = fill_rows(values)


cdef inline inlined lennard_jones(const LennardJones* form, Tiles* tiles) noexcept nogil:
    cdef vreal own[PARAMETERS]
    cdef vreal inverse_r2, s2, s6, attraction
    cdef vmask earlier
    cdef int n, kind, parameter
    for n in range(TOGETHER):
        for parameter in range(PARAMETERS):
            own[parameter] = form.against[0][parameter]
        for kind in range(1, form.kinds):  # for a few kinds, blends beat a gather
            earlier = less(tiles.tag[n], splat(kind))
            for parameter in range(PARAMETERS):
                own[parameter] = choose(earlier, own[parameter], form.against[kind][parameter])
        inverse_r2 = splat(1) / tiles.r2[n]
        s2 = own[<int>SIGMA2] * inverse_r2
        s2 = choose(less(s2, splat(1e4)), s2, splat(1e4))  # overlaps stay finite, to be minimised
        s6 = s2 * s2 * s2
        attraction = own[<int>EPSILON4] * s6
        tiles.cutoff2[n] = own[<int>CUTOFF2]
        tiles.force[n] = attraction * fmadd(splat(12), s6, splat(-6)) * inverse_r2
        tiles.energy[n] = fmadd(attraction, s6 - splat(1), -own[<int>SHIFT])


ctypedef fused Form:
    Coulomb
    LennardJones


cdef inline inlined take_group(Form* form, const real* tags) noexcept nogil:
    if Form is Coulomb:
        take_coulomb_group(form, tags)
    else:
        take_lennard_jones_group(form, tags)


cdef inline inlined interact(const Form* form, Tiles* tiles, bint with_energy) noexcept nogil:
    if Form is Coulomb:
        coulomb(form, tiles, with_energy)
    else:
        lennard_jones(form, tiles)
