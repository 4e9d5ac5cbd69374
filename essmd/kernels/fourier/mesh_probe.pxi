# The potential on a mesh, read at atoms whose charges change.

cdef inline inlined read_potentials(
    const Mesh* mesh, const Place* places, int count, int order, double* out
) noexcept nogil:
    cdef Stencil own
    cdef const real* row
    cdef octet plane, flat
    cdef Py_ssize_t n, i, j, line = mesh.line
    for n in range(count):
        weigh_stencil(mesh, &places[n], order, False, &own)
        flat = octet_splat(0)
        for i in range(order):
            row = &mesh.values[(places[n].plane + i) * mesh.plane + places[n].offset]
            plane = octet_splat(0)
            for j in range(order):
                plane = octet_fmadd(
                    octet_load(&row[j * line]), octet_splat(own.weights[1][j]), plane
                )
            flat = octet_fmadd(plane, octet_splat(own.weights[0][i]), flat)
        out[n] = octet_dot(flat, octet_load(own.weights[2]))


cdef class MeshProbe(MeshSum):
    """It has the cell and the orders of its last `densities`."""

    def set_charges(self, const double[::1] charges):
        """One for each of its atoms, in their order."""
        cdef int member
        if charges.shape[0] != self.atoms.shape[0]:
            raise ValueError("expected a charge for each atom")
        for member in range(charges.shape[0]):
            (<Place*>self.places.part(0))[member].charge = charges[member]

    def take_field(self, const double complex[:, ::1] densities, const double[:, ::1] strengths):
        """Put the potential of these densities on the mesh."""
        self.expand_field(densities, strengths)

    def potentials(self, const double[:, ::1] positions):
        """That potential at each of its atoms, if they were at these positions."""
        cdef const double* xyz = vectors(positions, self.span)
        cdef int block
        result = np.empty(self.atoms.shape[0] + 1)  # never empty, so that it has an address
        cdef double[::1] out = result
        if self.locate(xyz):
            self.transform.expand()
        for block in prange(self.blocks, nogil=True, num_threads=team(self.threads)):
            self.read_block(block, &out[0])
        return result[:self.atoms.shape[0]]

    cdef void read_block(self, int block, double* out) noexcept nogil:
        cdef Mesh mesh = self.mesh
        cdef int first = cut(self.atoms.shape[0], block, self.blocks)
        cdef int count = cut(self.atoms.shape[0], block + 1, self.blocks) - first
        cdef const Place* places = <Place*>self.places.part(0) + first
        if self.order == 4:
            read_potentials(&mesh, places, count, 4, &out[first])
        elif self.order == 6:
            read_potentials(&mesh, places, count, 6, &out[first])
        else:
            read_potentials(&mesh, places, count, 8, &out[first])
