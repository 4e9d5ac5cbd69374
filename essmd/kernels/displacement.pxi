# How far atoms have moved, which decides when a pair list is out of date.

cdef class Displacement:
    """Remembers where some atoms were."""

    cdef const int[::1] atoms
    cdef double[:, ::1] marked
    cdef int span, threads, blocks
    cdef Buffer sums

    def __init__(self, const int[::1] atoms, int threads):
        self.atoms = atoms
        self.span = atoms_spanned(atoms)
        self.marked = np.zeros((atoms.shape[0], 3))
        self.blocks = (atoms.shape[0] + 1023) // 1024
        self.threads = min(threads, self.blocks)
        self.sums = buffer(self.blocks, 2 * sizeof(double))

    @property
    def positions(self):
        return np.asarray(self.marked)

    def mark(self, const double[:, ::1] positions):
        cdef const double* now = vectors(positions, self.span)
        cdef int member, axis
        for member in prange(self.atoms.shape[0], nogil=True, num_threads=team(self.threads)):
            for axis in range(3):
                self.marked[member, axis] = now[3 * self.atoms[member] + axis]

    def measure(self, const double[:, ::1] positions):
        """The largest and the root-mean-square distance from the marks."""
        cdef const double* now = vectors(positions, self.span)
        cdef double largest = 0, total = 0
        cdef int block
        for block in prange(self.blocks, nogil=True, num_threads=team(self.threads)):
            self.measure_block(now, block)
        for block in range(self.blocks):
            largest = max(largest, (<double*>self.sums.part(block))[0])
            total += (<double*>self.sums.part(block))[1]
        return sqrt(largest), sqrt(total / self.atoms.shape[0])

    cdef void measure_block(self, const double* positions, int block) noexcept nogil:
        cdef int count = self.atoms.shape[0]
        cdef double dx, dy, dz, moved2, largest = 0, total = 0
        cdef const double* now
        cdef int member
        for member in range(cut(count, block, self.blocks), cut(count, block + 1, self.blocks)):
            now = &positions[3 * self.atoms[member]]
            dx = now[0] - self.marked[member, 0]
            dy = now[1] - self.marked[member, 1]
            dz = now[2] - self.marked[member, 2]
            moved2 = dx * dx + dy * dy + dz * dz
            largest = max(largest, moved2)
            total += moved2
        (<double*>self.sums.part(block))[0] = largest
        (<double*>self.sums.part(block))[1] = total
