# The same two calls as ModeSum's, through B-splines of order 4, 6 or 8 on a mesh.
#
# The mesh is [x][y][z]. It overhangs the cell, so that no stencil wraps: the waves are periodic,
# and do the wrapping. A thread spreads onto its own planes, and takes the atoms in order; so each
# point gets the same sum, however the planes are shared out.
#
# Along each axis it keeps only the points that its atoms' stencils reach: a rank's brick, or a
# slab without its gap. The rest would hold zeros, so leaving them out changes no bit.

cdef enum:
    MARGIN = 1  # points either side of an atom, into which it may move before the mesh must grow


cdef struct Place:  # where an atom's stencil starts
    real fraction[3]
    real charge
    int plane
    int offset  # within the plane


cdef struct Mesh:
    real spline[8][8]  # [power, highest first][point of the stencil], padded with zeros
    real* values
    Py_ssize_t line, plane  # strides


cdef struct Stencil:  # one atom's weights along each axis, and their derivatives
    real weights[3][8]
    real slopes[3][8]


cdef inline inlined weigh_stencil(
    const Mesh* mesh, const Place* place, int order, bint with_slopes, Stencil* out
) noexcept nogil:
    """By Horner's rule."""
    cdef octet fraction, weight, slope
    cdef int axis, power
    for axis in range(3):
        fraction, slope = octet_splat(place.fraction[axis]), octet_load(mesh.spline[0])
        weight = octet_fmadd(slope, fraction, octet_load(mesh.spline[1]))
        for power in range(2, order):
            slope = octet_fmadd(slope, fraction, weight)
            weight = octet_fmadd(weight, fraction, octet_load(mesh.spline[power]))
        octet_store(out.weights[axis], weight)
        if with_slopes:
            octet_store(out.slopes[axis], slope)


cdef inline inlined spread_atoms(
    const Mesh* mesh, const Place* places, const int* chosen, int count, int low, int high,
    int order,
) noexcept nogil:
    """Add some atoms' charges to the planes from `low` up to `high`. All their weights come first,
    so that no atom waits for its own."""
    cdef Stencil stencils[CHUNK]
    cdef const Stencil* own
    cdef const Place* place
    cdef octet shares[8]
    cdef octet along_z, height
    cdef real* row
    cdef Py_ssize_t n, i, j, line = mesh.line
    for n in range(count):
        weigh_stencil(mesh, &places[chosen[n]], order, False, &stencils[n])
    for n in range(count):
        own, place = &stencils[n], &places[chosen[n]]
        along_z = octet_times(octet_load(own.weights[2]), octet_splat(place.charge))
        for j in range(order):
            shares[j] = octet_times(along_z, octet_splat(own.weights[1][j]))
        for i in range(max(low - place.plane, 0), min(high - place.plane, order)):
            height = octet_splat(own.weights[0][i])
            row = &mesh.values[(place.plane + i) * mesh.plane + place.offset]
            for j in range(order):
                octet_store(row, octet_fmadd(shares[j], height, octet_load(row)))
                row += line


cdef inline inlined find_gradients(
    const Mesh* mesh, const Place* places, int count, int order, real* out
) noexcept nogil:
    """Each atom's charge times the gradient of the interpolated potential, per mesh spacing."""
    cdef Stencil stencils[CHUNK]
    cdef const Stencil* own
    cdef const real* row
    cdef octet values, plane, plane_dy, flat, dx, dy, charge
    cdef Py_ssize_t n, i, j, line = mesh.line
    for n in range(count):
        weigh_stencil(mesh, &places[n], order, True, &stencils[n])
    for n in range(count):
        own, flat = &stencils[n], octet_splat(0)
        dx = dy = flat
        for i in range(order):
            row = &mesh.values[(places[n].plane + i) * mesh.plane + places[n].offset]
            plane = plane_dy = octet_splat(0)
            for j in range(order):
                values = octet_load(&row[j * line])
                plane = octet_fmadd(values, octet_splat(own.weights[1][j]), plane)
                plane_dy = octet_fmadd(values, octet_splat(own.slopes[1][j]), plane_dy)
            flat = octet_fmadd(plane, octet_splat(own.weights[0][i]), flat)
            dy = octet_fmadd(plane_dy, octet_splat(own.weights[0][i]), dy)
            dx = octet_fmadd(plane, octet_splat(own.slopes[0][i]), dx)
        charge = octet_splat(places[n].charge)
        out[3 * n] = octet_dot(dx, octet_times(charge, octet_load(own.weights[2])))
        out[3 * n + 1] = octet_dot(dy, octet_times(charge, octet_load(own.weights[2])))
        out[3 * n + 2] = octet_dot(flat, octet_times(charge, octet_load(own.slopes[2])))


cdef class MeshSum:
    """An atom at a fraction s of the cell, from −½ to ½, starts its stencil at ⌊(s + ½) K⌋. Each
    basis is [point][2m + (0 for the cosine, 1 for the sine)], and has K + OVERHANG points."""

    OVERHANG = 8

    cdef readonly object net_force  # of the last forces, which interpolation leaves
    cdef const int[::1] atoms
    cdef const int[:, ::1] orders
    cdef Reciprocal cell
    cdef int points[3]
    cdef int span, order, threads, blocks
    cdef Mesh mesh
    cdef Transform transform
    cdef Buffer places, touching, net_forces
    cdef list bases, stencils  # by axis; a stencil is its points' distances from the first
    cdef int[:, ::1] kept_as  # [axis][point]: its place in the kept mesh; −1 if no stencil fits
    cdef uint8_t[:, ::1] missed  # the same: an atom's stencil starts there, and does not fit

    def __init__(self, bases, const double[:, ::1] spline, int blocks, int threads):
        cdef int power, point
        self.order = spline.shape[0]
        self.points = [len(basis) - self.OVERHANG for basis in bases]
        if self.order not in (4, 6, 8) or spline.shape[1] != self.order or min(self.points) < 1:
            raise ValueError("expected order 4, 6 or 8, and three bases that overhang")
        self.blocks = max(blocks, 1)
        self.threads = min(threads, self.blocks)
        self.bases = bases
        self.stencils = [np.arange(n) for n in (self.order, self.order, 8)]  # z is read as an octet
        self.transform = Transform([basis[:1] for basis in bases], self.threads)
        self.point_to_mesh()
        self.kept_as = np.empty((3, max(self.points)), dtype=np.int32)
        self.missed = np.zeros((3, max(self.points)), dtype=np.uint8)
        for power, point in np.ndindex(self.order, self.order):
            self.mesh.spline[power][point] = spline[power, point]
        self.places, self.touching = Buffer(1), Buffer(self.threads)
        self.net_forces = buffer(self.blocks, 3 * sizeof(double))
        self.take_atoms(np.empty(0, dtype=np.int32), np.empty(0))

    @property
    def kept_points(self):
        """How many it keeps along each axis."""
        return tuple(self.transform.points)

    def take_atoms(self, const int[::1] atoms, const double[::1] charges):
        self.atoms, self.span = atoms, atoms_spanned(atoms)
        if charges.shape[0] < self.span:
            raise ValueError("expected a charge for every atom")
        self.places.reserve(atoms.shape[0] * sizeof(Place))
        self.touching.reserve(CHUNK * sizeof(int))
        for member in range(atoms.shape[0]):
            (<Place*>self.places.part(0))[member].charge = charges[atoms[member]]
        self.orders = np.empty((0, 3), dtype=np.int32)
        self.kept_as[:, :] = -1

    def densities(
        self, const double[:, ::1] positions, cell, const int[:, ::1] orders, int width
    ):
        cdef const double* xyz = vectors(positions, self.span)
        cdef int index, product, planes, slabs
        result = np.zeros((orders.shape[0], 4), dtype=np.complex128)
        cdef double complex[:, ::1] out = result
        cdef double sums[8]
        self.cell = reciprocal_of(cell)
        self.take_orders(orders, width)
        self.locate(xyz)
        planes = self.transform.points[0]
        slabs = team(min(self.threads, planes))
        for index in prange(slabs, nogil=True, num_threads=slabs, schedule="static"):
            self.spread_planes(cut(planes, index, slabs), cut(planes, index + 1, slabs))
        self.transform.finish_sums()
        for index in range(orders.shape[0]):
            for product in range(8):
                sums[product] = self.sum_of(index, product)[0]
            densities_from_products(sums, <double*>&out[index, 0])
        return result

    def add_forces(
        self, const double complex[:, ::1] densities, const double[:, ::1] strengths,
        double[:, ::1] forces,
    ):
        cdef double* out = vectors(forces, self.span)
        cdef int index, axis
        cdef double energy = self.expand_field(densities, strengths)
        for index in prange(self.blocks, nogil=True, num_threads=team(self.threads)):
            self.pull_block(index, out)
        self.net_force = [
            sum([(<double*>self.net_forces.part(index))[axis] for index in range(self.blocks)])
            for axis in range(3)
        ]
        return energy

    cdef double expand_field(
        self, const double complex[:, ::1] densities, const double[:, ::1] strengths
    ) except? -1:
        """Put the densities' potential on the mesh, and return their energy."""
        cdef int count = self.orders.shape[0], index, product
        cdef double energy = 0
        cdef Pull pull
        check_weights(densities, strengths, count, 4)
        memset(
            self.transform.sums.values, 0,
            self.transform.waves[0] * self.transform.sums.down * sizeof(real),
        )
        for index in range(count):
            weigh_quartet(<const double*>&densities[index, 0], &strengths[index, 0], &pull)
            energy += energy_of(<const double*>&densities[index, 0], &strengths[index, 0], 4)
            for product in range(8):
                self.sum_of(index, product)[0] = pull.weight[product]
        self.transform.expand()
        return energy

    cdef int take_orders(self, const int[:, ::1] orders, int width) except -1:
        cdef int axis, index
        if orders.shape[1] != 3 or width != 4:
            raise ValueError("expected quartets")
        for axis in range(3):
            for index in range(orders.shape[0]):
                if not 0 <= 2 * orders[index, axis] < self.transform.waves[axis]:
                    raise ValueError("expected orders that the bases hold")
        self.orders = orders
        return 0

    cdef inline real* sum_of(self, int index, int product) noexcept nogil:
        cdef const int* m = &self.orders[index, 0]
        return self.transform.sum_at(
            2 * m[0] + (product >> 2), 2 * m[1] + (product >> 1 & 1), 2 * m[2] + (product & 1)
        )

    cdef bint locate(self, const double* positions) except -1:
        """Find where each atom's stencil starts. Returns whether that took a new, wider mesh."""
        cdef int block
        for block in prange(self.blocks, nogil=True, num_threads=team(self.threads)):
            self.locate_block(positions, block)
        if not np.count_nonzero(self.missed):
            return False
        kept = []
        for kept_as, missed, points, stencil, basis in zip(
            np.asarray(self.kept_as), np.asarray(self.missed), self.points, self.stencils,
            self.bases,
        ):
            around = np.add.outer(np.flatnonzero(missed), np.arange(-MARGIN, MARGIN + 1))
            starts = np.union1d(np.flatnonzero(kept_as >= 0), around % points)
            reached = np.unique(np.add.outer(starts, stencil))
            kept_as[starts] = np.searchsorted(reached, starts)
            kept.append(basis[reached])
        self.missed[:, :] = 0
        self.transform.take_points(kept)
        self.point_to_mesh()
        self.locate(positions)
        return True

    cdef void point_to_mesh(self) noexcept:
        self.mesh.values, self.mesh.line = self.transform.mesh.values, self.transform.mesh.down
        self.mesh.plane = self.mesh.line * self.transform.points[1]

    cdef void locate_block(self, const double* positions, int block) noexcept nogil:
        cdef Place* places = <Place*>self.places.part(0)
        cdef const double* position
        cdef Reciprocal reciprocal = self.cell
        cdef double points[3]
        cdef double at
        cdef int cell[3]
        cdef int count = self.atoms.shape[0], line = self.mesh.line, index, axis, point
        cdef const int* kept_as[3]
        for axis in range(3):
            points[axis], kept_as[axis] = self.points[axis], &self.kept_as[axis, 0]
        for index in range(cut(count, block, self.blocks), cut(count, block + 1, self.blocks)):
            position = &positions[3 * self.atoms[index]]
            for axis in range(3):
                at = fraction_along(&reciprocal, position, axis, reciprocal.is_box)
                at = (off_whole(at) + 0.5) * points[axis]
                at = at if 0 < at < points[axis] else 0  # NaN stays inside too
                point = checked(<int>at, self.points[axis])
                places[index].fraction[axis], cell[axis] = <real>(at - point), kept_as[axis][point]
                if cell[axis] < 0:
                    self.missed[axis, point] = True
            places[index].plane, places[index].offset = cell[0], cell[1] * line + cell[2]

    cdef void spread_planes(self, int low, int high) noexcept nogil:
        cdef Mesh mesh = self.mesh
        cdef const Place* places = <Place*>self.places.part(0)
        cdef int* touching = <int*>self.touching.part(threadid())
        cdef int count = self.atoms.shape[0], order = self.order, chunk, index, found
        memset(&mesh.values[low * mesh.plane], 0, (high - low) * mesh.plane * sizeof(real))
        for chunk in range((count + CHUNK - 1) // CHUNK):
            found = 0
            for index in range(chunk * CHUNK, min((chunk + 1) * CHUNK, count)):
                touching[found] = index  # counting is quicker than branching
                found += (places[index].plane + order > low) & (places[index].plane < high)
            if order == 4:
                spread_atoms(&mesh, places, touching, found, low, high, 4)
            elif order == 6:
                spread_atoms(&mesh, places, touching, found, low, high, 6)
            else:
                spread_atoms(&mesh, places, touching, found, low, high, 8)
        for index in range(low, high):
            self.transform.reduce_plane(index)

    cdef void pull_block(self, int block, double* forces) noexcept nogil:
        cdef Mesh mesh = self.mesh
        cdef const Place* places = <Place*>self.places.part(0)
        cdef const int* atoms = &self.atoms[0] if self.atoms.shape[0] else NULL
        cdef int first = cut(self.atoms.shape[0], block, self.blocks), count, n, axis
        cdef int last = cut(self.atoms.shape[0], block + 1, self.blocks), order = self.order
        cdef real slopes[3 * CHUNK]
        cdef double per_length[3][3]  # mesh spacings along each vector, by x, y and z
        cdef bint is_box = self.cell.is_box
        cdef double net[3]
        cdef double force
        for axis in range(3):
            net[axis] = 0
            for n in range(3):
                per_length[axis][n] = self.points[n] * self.cell.inverse[axis][n]
        while first < last:
            count = min(last - first, <int>CHUNK)
            if order == 4:
                find_gradients(&mesh, &places[first], count, 4, slopes)
            elif order == 6:
                find_gradients(&mesh, &places[first], count, 6, slopes)
            else:
                find_gradients(&mesh, &places[first], count, 8, slopes)
            for n in range(count):
                for axis in range(3):
                    if is_box:
                        force = -slopes[3 * n + axis] * per_length[axis][axis]
                    else:
                        force = -(
                            slopes[3 * n] * per_length[axis][0]
                            + slopes[3 * n + 1] * per_length[axis][1]
                            + slopes[3 * n + 2] * per_length[axis][2]
                        )
                    forces[3 * atoms[first + n] + axis] += force
                    net[axis] += force
            first += count
        memcpy(self.net_forces.part(block), net, sizeof(net))
