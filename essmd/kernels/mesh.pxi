# Charges onto a mesh, and forces from it, through B-splines of order 4, 6 or 8.
#
# The mesh is [z][y][x], with OVERHANG more points along x, so that a stencil's row never wraps.
# A thread spreads onto its own planes, and takes the atoms in order; so each point gets the
# same sum, however the planes are shared out.

cdef enum:
    OVERHANG = 8


cdef struct Place:  # where an atom's stencil starts
    int cell[3]
    real fraction[3]
    real charge


cdef struct Mesh:
    int points[3]  # x, y, z
    real spline[8][8]  # [power, highest first][point of the stencil]
    real* values


cdef inline inlined weigh_points(
    const Mesh* mesh, real fraction, int order, quad* weights, quad* slopes
) noexcept nogil:
    """A stencil's weights along one axis, and their derivatives, by Horner's rule."""
    cdef quad weight, slope
    cdef int half, power
    for half in range((order + 3) // 4):
        slope = quad_load(&mesh.spline[0][4 * half])
        weight = quad_fmadd(slope, quad_splat(fraction), quad_load(&mesh.spline[1][4 * half]))
        for power in range(2, order):
            slope = quad_fmadd(slope, quad_splat(fraction), weight)
            weight = quad_fmadd(
                weight, quad_splat(fraction), quad_load(&mesh.spline[power][4 * half])
            )
        weights[half], slopes[half] = weight, slope


cdef inline int step_along(const Mesh* mesh, const Place* place, int axis, int n) noexcept nogil:
    cdef int point = place.cell[axis] + n
    return checked(
        point - mesh.points[axis] if point >= mesh.points[axis] else point, mesh.points[axis]
    )


cdef inline real* mesh_row(const Mesh* mesh, int z, int y) noexcept nogil:
    return &mesh.values[(<Py_ssize_t>z * mesh.points[1] + y) * (mesh.points[0] + OVERHANG)]


cdef inline inlined spread_atom(
    const Mesh* mesh, const Place* place, int low, int high, int order
) noexcept nogil:
    cdef quad weights[3][2]
    cdef quad unused[2]
    cdef quad share[2]
    cdef real* values
    cdef int axis, i, j, half, z
    for axis in range(3):
        weigh_points(mesh, place.fraction[axis], order, weights[axis], unused)
    for i in range(order):
        z = step_along(mesh, place, 2, i)
        if low <= z < high:
            for half in range((order + 3) // 4):
                share[half] = weights[0][half] * quad_splat(place.charge * (<real*>weights[2])[i])
            for j in range(order):
                values = &mesh_row(mesh, z, step_along(mesh, place, 1, j))[place.cell[0]]
                for half in range((order + 3) // 4):
                    quad_store(&values[4 * half], quad_fmadd(
                        share[half], quad_splat((<real*>weights[1])[j]),
                        quad_load(&values[4 * half]),
                    ))


cdef inline inlined gradient_at(
    const Mesh* mesh, const Place* place, int order, real* out
) noexcept nogil:
    """The gradient of the interpolated potential, per mesh spacing."""
    cdef quad weights[3][2]
    cdef quad slopes[3][2]
    cdef quad total[3]
    cdef quad values, plane, plane_dy, flat, dy, dz
    cdef int axis, i, j, half, z
    for axis in range(3):
        weigh_points(mesh, place.fraction[axis], order, weights[axis], slopes[axis])
        total[axis] = quad_splat(0)
    for half in range((order + 3) // 4):
        flat = dy = dz = quad_splat(0)
        for i in range(order):
            z = step_along(mesh, place, 2, i)
            plane = plane_dy = quad_splat(0)
            for j in range(order):
                values = quad_load(
                    &mesh_row(mesh, z, step_along(mesh, place, 1, j))[place.cell[0] + 4 * half]
                )
                plane = quad_fmadd(values, quad_splat((<real*>weights[1])[j]), plane)
                plane_dy = quad_fmadd(values, quad_splat((<real*>slopes[1])[j]), plane_dy)
            flat = quad_fmadd(plane, quad_splat((<real*>weights[2])[i]), flat)
            dy = quad_fmadd(plane_dy, quad_splat((<real*>weights[2])[i]), dy)
            dz = quad_fmadd(plane, quad_splat((<real*>slopes[2])[i]), dz)
        total[0] = quad_fmadd(flat, slopes[0][half], total[0])
        total[1] = quad_fmadd(dy, weights[0][half], total[1])
        total[2] = quad_fmadd(dz, weights[0][half], total[2])
    for axis in range(3):
        out[axis] = quad_sum(total[axis])


cdef class ChargeMesh:
    """`spread` fills `values` with charge. Put the potential there, and call `add_forces`."""

    cdef readonly object values
    cdef const int[::1] atoms
    cdef const double[::1] masses
    cdef double total_mass
    cdef double per_length[3]
    cdef int span, order, threads, blocks
    cdef Mesh mesh
    cdef Buffer places, net_forces

    def __init__(
        self, const int[::1] atoms, const double[::1] charges, const double[::1] masses, points,
        const double[:, ::1] spline, int blocks, int threads,
    ):
        self.order = spline.shape[0]
        self.span = masses.shape[0]
        if (
            self.order not in (4, 6, 8) or spline.shape[1] != self.order or min(points) < OVERHANG
            or not atoms_spanned(atoms) <= charges.shape[0] == self.span
        ):
            raise ValueError("expected order 4, 6 or 8, at least 8 points, and every atom's data")
        self.atoms, self.masses, self.total_mass = atoms, masses, np.sum(masses)
        self.blocks = max(blocks, 1)
        self.threads = min(threads, self.blocks)
        self.mesh.points = points
        for power in range(self.order):
            for point in range(self.order):
                self.mesh.spline[power][point] = spline[power, point]
        padded = np.zeros((points[2], points[1], points[0] + OVERHANG), dtype=REAL)
        self.mesh.values = <real*><size_t>padded.ctypes.data
        self.values = padded[:, :, :points[0]]
        self.places = buffer(1, atoms.shape[0] * sizeof(Place))
        for member in range(atoms.shape[0]):
            (<Place*>self.places.part(0))[member].charge = charges[atoms[member]]
        self.net_forces = buffer(self.blocks, 3 * sizeof(double))

    def spread(self, const double[:, ::1] positions, const double[::1] box):
        cdef const double* xyz = vectors(positions, self.span)
        cdef int index, planes = self.mesh.points[2], slabs = team(min(self.threads, planes))
        if box.shape[0] != 3:
            raise ValueError("expected three lengths")
        for index in range(3):
            self.per_length[index] = 1 / box[index]
        for index in prange(self.atoms.shape[0], nogil=True, num_threads=team(self.threads)):
            self.locate(&xyz[3 * self.atoms[index]], &(<Place*>self.places.part(0))[index])
        for index in prange(slabs, nogil=True, num_threads=slabs, schedule="static"):
            self.spread_planes(cut(planes, index, slabs), cut(planes, index + 1, slabs))

    def add_forces(self, double[:, ::1] forces):
        """Add −q∇(potential). Interpolation leaves a small net force, which is taken back in
        proportion to mass: that keeps the momentum, and does no work."""
        cdef double* out = vectors(forces, self.span)
        cdef double excess[3]
        cdef real* values
        cdef int index, axis
        for index in range(self.mesh.points[1] * self.mesh.points[2]):
            values = mesh_row(&self.mesh, 0, index)
            quad_store(&values[self.mesh.points[0]], quad_load(values))
            quad_store(&values[self.mesh.points[0] + 4], quad_load(&values[4]))
        for index in prange(self.blocks, nogil=True, num_threads=team(self.threads)):
            self.pull_block(index, out)
        for axis in range(3):
            excess[axis] = 0
            for index in range(self.blocks):
                excess[axis] += (<double*>self.net_forces.part(index))[axis] / self.total_mass
        for index in prange(self.span, nogil=True, num_threads=team(self.threads)):
            for axis in range(3):
                out[3 * index + axis] -= self.masses[index] * excess[axis]

    cdef inline void locate(self, const double* position, Place* place) noexcept nogil:
        cdef double at
        cdef int axis, points, cell
        for axis in range(3):
            points = self.mesh.points[axis]
            at = (off_whole(position[axis] * self.per_length[axis]) + 1) * points
            at = at - (self.order // 2 - 1) if 0 < at < 2 * points else points  # NaN stays inside
            cell = <int>at
            place.fraction[axis] = <real>(at - cell)
            place.cell[axis] = checked(cell - points if cell >= points else cell, points)

    cdef void spread_planes(self, int low, int high) noexcept nogil:
        cdef Mesh mesh = self.mesh
        cdef const Place* places = <Place*>self.places.part(0)
        cdef int index, n, above, order = self.order
        cdef real* values
        memset(
            mesh_row(&mesh, low, 0), 0,
            (mesh_row(&mesh, high, 0) - mesh_row(&mesh, low, 0)) * sizeof(real),
        )
        for index in range(self.atoms.shape[0]):
            above = places[index].cell[2] + order - 1 - low  # its last plane, from our first
            above += mesh.points[2] * ((above < 0) - (above >= mesh.points[2]))
            if above < high - low + order - 1:
                if order == 4:
                    spread_atom(&mesh, &places[index], low, high, 4)
                elif order == 6:
                    spread_atom(&mesh, &places[index], low, high, 6)
                else:
                    spread_atom(&mesh, &places[index], low, high, 8)
        for index in range(low * mesh.points[1], high * mesh.points[1]):
            values = mesh_row(&mesh, 0, index)
            for n in range(OVERHANG):
                values[n] += values[mesh.points[0] + n]

    cdef void pull_block(self, int block, double* forces) noexcept nogil:
        cdef Mesh mesh = self.mesh
        cdef const Place* places = <Place*>self.places.part(0)
        cdef double* net = <double*>self.net_forces.part(block)
        cdef int count = self.atoms.shape[0], order = self.order, index, axis
        cdef real slope[3]
        cdef double force
        net[0] = net[1] = net[2] = 0
        for index in range(cut(count, block, self.blocks), cut(count, block + 1, self.blocks)):
            if order == 4:
                gradient_at(&mesh, &places[index], 4, slope)
            elif order == 6:
                gradient_at(&mesh, &places[index], 6, slope)
            else:
                gradient_at(&mesh, &places[index], 8, slope)
            for axis in range(3):
                force = -places[index].charge * slope[axis] * (
                    mesh.points[axis] * self.per_length[axis]
                )
                forces[3 * self.atoms[index] + axis] += force
                net[axis] += force
