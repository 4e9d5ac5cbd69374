# From a mesh to its sums of products of cosines and sines, and back, one axis at a time.
#
# Only the long waves are wanted, a fifth or so of those that the mesh holds along each axis. So
# three small matrix products beat a full FFT, and they share out among threads by rows.

cdef enum:
    STRIPE = 8  # rows of a product that are summed together


cdef struct Matrix:
    real* values
    Py_ssize_t down, across  # its strides


cdef inline Matrix transposed(Matrix a) noexcept nogil:
    return Matrix(a.values, a.across, a.down)


cdef inline Matrix shifted(Matrix a, Py_ssize_t by) noexcept nogil:
    return Matrix(a.values + by, a.down, a.across)


cdef inline int whole_vectors(int count) noexcept nogil:
    return (count + LANES - 1) // LANES * LANES


cdef void multiply(Matrix a, Matrix b, Matrix out, int rows, int inner, int columns) noexcept nogil:
    """out = ab. The rows of b and out are contiguous, and hold whole vectors."""
    cdef vreal total[STRIPE]
    cdef const real* left[STRIPE]
    cdef vreal right
    cdef Py_ssize_t stripe, v, k, n
    for v in range(columns // LANES):
        for stripe in range((rows + STRIPE - 1) // STRIPE):
            for n in range(STRIPE):  # a short stripe repeats its last row
                total[n], left[n] = splat(0), &a.values[min(stripe * STRIPE + n, rows - 1) * a.down]
            for k in range(inner):
                right = load(&b.values[k * b.down + v * LANES])
                for n in range(STRIPE):
                    total[n] = fmadd(splat(left[n][k * a.across]), right, total[n])
            for n in range(STRIPE):
                store(
                    &out.values[min(stripe * STRIPE + n, rows - 1) * out.down + v * LANES], total[n]
                )


cdef Matrix zero_matrix(list owner, Py_ssize_t rows, Py_ssize_t columns) except *:
    owner.append(np.zeros((rows, columns), dtype=REAL))
    return Matrix(<real*><size_t>owner[len(owner) - 1].ctypes.data, columns, 1)


cdef class Transform:
    """`sums[a, b, c]` = Σ mesh[x, y, z] X[x, a] Y[y, b] Z[z, c], and that map's transpose."""

    cdef list arrays, lasting
    cdef int points[3]
    cdef int waves[3]
    cdef int threads
    cdef Matrix basis[3]
    cdef Matrix back_z, mesh, lines, planes, sums

    def __init__(self, bases, int threads):
        self.lasting, self.threads = [], threads
        self.waves = [basis.shape[1] for basis in bases]
        self.waves[2] = whole_vectors(self.waves[2])
        self.sums = zero_matrix(self.lasting, self.waves[0], self.waves[1] * self.waves[2])
        self.take_points(bases)

    cdef int take_points(self, bases) except -1:
        """Make a new mesh, of the points that these bases have rows for. The sums stay."""
        self.arrays = []
        for axis, basis in enumerate(bases):
            self.points[axis] = len(basis)
            self.basis[axis] = zero_matrix(
                self.arrays, whole_vectors(self.points[axis]), whole_vectors(self.waves[axis])
            )
            self.arrays[axis][:basis.shape[0], :basis.shape[1]] = basis
        self.back_z = zero_matrix(self.arrays, self.waves[2], whole_vectors(self.points[2]))
        self.arrays[3][...] = self.arrays[2].T
        self.mesh = zero_matrix(self.arrays, self.points[0] * self.points[1], self.back_z.down)
        self.lines = zero_matrix(self.arrays, self.threads * self.points[1], self.waves[2])
        self.planes = zero_matrix(self.arrays, self.points[0], self.sums.down)
        return 0

    cdef inline real* sum_at(self, int a, int b, int c) noexcept nogil:
        return &self.sums.values[
            checked(a, self.waves[0]) * self.sums.down
            + checked(b, self.waves[1]) * self.waves[2] + checked(c, self.waves[2])
        ]

    cdef inline Matrix mesh_plane(self, Py_ssize_t x) noexcept nogil:
        return shifted(self.mesh, x * self.points[1] * self.mesh.down)

    cdef inline Matrix wave_plane(self, Py_ssize_t x) noexcept nogil:
        return Matrix(self.planes.values + x * self.planes.down, self.waves[2], 1)

    cdef inline Matrix own_lines(self) noexcept nogil:
        return shifted(self.lines, threadid() * self.points[1] * self.lines.down)

    cdef void reduce_plane(self, int x) noexcept nogil:
        """Along z and y."""
        multiply(
            self.mesh_plane(x), self.basis[2], self.own_lines(), self.points[1], self.points[2],
            self.waves[2],
        )
        multiply(
            transposed(self.basis[1]), self.own_lines(), self.wave_plane(x), self.waves[1],
            self.points[1], self.waves[2],
        )

    cdef void finish_sums(self) noexcept:
        """Along x, once every plane is reduced."""
        cdef Py_ssize_t b
        for b in prange(self.waves[1], nogil=True, num_threads=team(self.threads)):
            multiply(
                transposed(self.basis[0]), shifted(self.planes, b * self.waves[2]),
                shifted(self.sums, b * self.waves[2]), self.waves[0], self.points[0], self.waves[2],
            )

    cdef void expand(self) noexcept:
        cdef Py_ssize_t b, x
        for b in prange(self.waves[1], nogil=True, num_threads=team(self.threads)):
            multiply(
                self.basis[0], shifted(self.sums, b * self.waves[2]),
                shifted(self.planes, b * self.waves[2]), self.points[0], self.waves[0],
                self.waves[2],
            )
        for x in prange(self.points[0], nogil=True, num_threads=team(self.threads)):
            multiply(
                self.basis[1], self.wave_plane(x), self.own_lines(), self.points[1], self.waves[1],
                self.waves[2],
            )
            multiply(
                self.own_lines(), self.back_z, self.mesh_plane(x), self.points[1], self.waves[2],
                self.mesh.down,
            )
