# Charge densities ρ(k) = Σ q exp(ik·r), and their forces, by direct summation.
#
# Modes come in quartets (m_x, ±m_y, ±m_z), in the order ++, +−, −+, −−. The four share eight
# real sums Σ q X Y Z, where each factor is the cosine or the sine along its axis; bits 4, 2 and 1
# of a sum's index say which are sines. The factors come from tables, built by recurrence.

cdef enum:
    CHUNK = 64  # atoms whose tables stay in the first-level cache
    VECTORS = CHUNK // LANES
    SEGMENT = 1024  # quartets summed in one pass, which bounds the memory


cdef struct Wave:  # cos mθ and sin mθ, for a chunk of atoms
    vreal cos[VECTORS]
    vreal sin[VECTORS]


cdef struct Pull:  # one quartet's potential: the weights of its eight products
    real weight[8]
    real m[3]
    int wave[3]  # its entries in the table
    bint ends_row  # the next quartet has another m_x or m_y


cdef inline double sign_in(int mode, int product) noexcept nogil:
    """A product enters ρ times i^sines, and changes sign with each flipped axis of a sine."""
    cdef int sines = (product >> 2) + (product >> 1 & 1) + (product & 1)
    cdef int flipped = product & mode
    return -1.0 if ((sines >> 1) + (flipped >> 1) + flipped) & 1 else 1.0


cdef inline int part_of(int product) noexcept nogil:
    """0 if the product is in the real part of ρ, and 1 if in the imaginary part."""
    return (product >> 2 ^ product >> 1 ^ product) & 1


cdef inline void first_wave(const real* turns, Wave* wave) noexcept nogil:
    """cos and sin of 2π·turns, for |turns| ≤ ½: Taylor's series of the half angle, doubled."""
    cdef vreal half, square, cosine, sine
    cdef int v, n, term
    cdef int terms = 6 if sizeof(real) == 4 else 11
    for v in range(VECTORS):
        half = splat(M_PI) * load(&turns[v * LANES])
        square = half * half
        cosine = sine = splat(1)
        for term in range(terms):
            n = 2 * (terms - term)
            cosine = fnmadd(square * splat(1.0 / (n * (n - 1))), cosine, splat(1))
            sine = fnmadd(square * splat(1.0 / (n * (n + 1))), sine, splat(1))
        sine = sine * half
        wave.cos[v] = fnmadd(sine, sine, cosine * cosine)
        wave.sin[v] = (sine + sine) * cosine


cdef inline void tabulate(
    const Wave* first, const real* charges, const int* start, Wave* table
) noexcept nogil:
    """Each axis's waves, from table[start[axis]] on. Those along x carry the charge."""
    cdef vreal cosine, sine
    cdef int axis, m, v
    for axis in range(3):
        for v in range(VECTORS):
            table[start[axis]].cos[v] = load(&charges[v * LANES]) if axis == 0 else splat(1)
            table[start[axis]].sin[v] = splat(0)
        for m in range(start[axis] + 1, start[axis + 1]):
            for v in range(VECTORS):
                cosine, sine = table[m - 1].cos[v], table[m - 1].sin[v]
                table[m].cos[v] = fnmadd(sine, first[axis].sin[v], cosine * first[axis].cos[v])
                table[m].sin[v] = fmadd(cosine, first[axis].sin[v], sine * first[axis].cos[v])


cdef inline void add_products(
    const Wave* x, const Wave* y, const Wave* z, vreal* sums
) noexcept nogil:
    cdef vreal running[8]
    cdef vreal xy[4]
    cdef int v, n
    for n in range(8):
        running[n] = sums[n]
    for v in range(VECTORS):
        xy[0], xy[1] = x.cos[v] * y.cos[v], x.cos[v] * y.sin[v]
        xy[2], xy[3] = x.sin[v] * y.cos[v], x.sin[v] * y.sin[v]
        for n in range(4):
            running[2 * n] = fmadd(xy[n], z.cos[v], running[2 * n])
            running[2 * n + 1] = fmadd(xy[n], z.sin[v], running[2 * n + 1])
    for n in range(8):
        sums[n] = running[n]


cdef inline vreal along(vreal a, vreal b, const Wave* wave, int v) noexcept nogil:
    """a cos θ + b sin θ."""
    return fmadd(a, wave.cos[v], b * wave.sin[v])


cdef inline vreal across(vreal a, vreal b, const Wave* wave, int v) noexcept nogil:
    """Its derivative by θ."""
    return fnmadd(a, wave.sin[v], b * wave.cos[v])


cdef inline void gradient(
    const Pull* pulls, int count, const Wave* table, int v, vreal* out
) noexcept nogil:
    """The potential's derivatives by the three angles. Quartets in a row share X and Y."""
    cdef vreal value[4]
    cdef vreal slope[4]
    cdef vreal cosine, sine, m_cosine, m_sine, a, b
    cdef vreal dx = splat(0), dy = splat(0), dz = splat(0)
    cdef const Pull* pull
    cdef const Wave* x
    cdef const Wave* y
    cdef int index, n
    for n in range(4):
        value[n] = slope[n] = splat(0)
    for index in range(count):
        pull = &pulls[index]
        cosine, sine = table[pull.wave[2]].cos[v], table[pull.wave[2]].sin[v]
        m_cosine, m_sine = splat(pull.m[2]) * cosine, splat(pull.m[2]) * sine
        for n in range(4):
            a, b = splat(pull.weight[2 * n]), splat(pull.weight[2 * n + 1])
            value[n] = fmadd(b, sine, fmadd(a, cosine, value[n]))
            slope[n] = fmadd(b, m_cosine, fnmadd(a, m_sine, slope[n]))
        if pull.ends_row:
            x, y = &table[pull.wave[0]], &table[pull.wave[1]]
            a, b = along(value[0], value[1], y, v), along(value[2], value[3], y, v)
            dx = fmadd(splat(pull.m[0]), across(a, b, x, v), dx)
            a, b = across(value[0], value[1], y, v), across(value[2], value[3], y, v)
            dy = fmadd(splat(pull.m[1]), along(a, b, x, v), dy)
            a, b = along(slope[0], slope[1], y, v), along(slope[2], slope[3], y, v)
            dz = dz + along(a, b, x, v)
            for n in range(4):
                value[n] = slope[n] = splat(0)
    out[0], out[1], out[2] = dx, dy, dz


cdef class ModeSum:
    """The Fourier sum in two calls: `densities`, and then `add_forces` for the same quartets."""

    cdef const int[::1] atoms
    cdef const int[:, ::1] quartets
    cdef int span, threads, blocks, chunks
    cdef int start[4]
    cdef double box[3]
    cdef Buffer charges, first_waves, tables, running, sums, pulls

    def __init__(self, const int[::1] atoms, const double[::1] charges, int blocks, int threads):
        self.atoms = atoms
        self.span = atoms_spanned(atoms)
        if charges.shape[0] < self.span:
            raise ValueError("expected a charge for every atom")
        self.chunks = (atoms.shape[0] + CHUNK - 1) // CHUNK
        self.blocks = max(blocks, 1)
        self.threads = min(threads, self.blocks)
        self.charges = buffer(1, self.chunks * CHUNK * sizeof(real))
        for member in range(atoms.shape[0]):
            (<real*>self.charges.part(0))[member] = charges[atoms[member]]
        self.first_waves = buffer(1, self.chunks * 3 * sizeof(Wave))
        self.tables, self.running = Buffer(self.threads), Buffer(self.threads)
        self.sums, self.pulls = Buffer(self.blocks), Buffer(1)
        self.quartets = np.empty((0, 3), dtype=np.int32)

    def densities(
        self, const double[:, ::1] positions, const double[::1] box, const int[:, ::1] quartets
    ):
        """ρ for each of the (quartets, 4) modes."""
        cdef const double* xyz = vectors(positions, self.span)
        cdef int total = quartets.shape[0], first = 0, count, block
        result = np.zeros((total, 4), dtype=np.complex128)
        cdef double complex[:, ::1] out = result
        self.take_quartets(quartets, box)
        while first < total:
            count = min(total - first, <int>SEGMENT)
            self.running.reserve(count * 8 * sizeof(vreal))
            self.sums.reserve(count * 8 * sizeof(double))
            for block in prange(self.blocks, nogil=True, num_threads=team(self.threads)):
                self.sum_block(xyz, block, first, count)
            self.combine_blocks(count, <double*>&out[first, 0])
            first += count
        return result

    def add_forces(
        self, const double complex[:, ::1] densities, const double[:, ::1] strengths,
        double[:, ::1] forces,
    ):
        """Add −∇E, where E = Σ strength·|ρ|², and return E."""
        cdef double* out = vectors(forces, self.span)
        cdef int count = self.quartets.shape[0], index, block
        cdef double energy = 0
        if not (
            densities.shape[0] == strengths.shape[0] == count
            and densities.shape[1] == strengths.shape[1] == 4
        ):
            raise ValueError("expected four densities and four strengths for each quartet")
        self.pulls.reserve(count * sizeof(Pull))
        for index in range(count):
            energy += self.weigh(index, <const double*>&densities[index, 0], &strengths[index, 0])
        if count:
            for block in prange(self.blocks, nogil=True, num_threads=team(self.threads)):
                self.pull_block(block, count, out)
        return energy

    cdef int take_quartets(self, const int[:, ::1] quartets, const double[::1] box) except -1:
        cdef int axis, index, highest
        if quartets.shape[1] != 3 or box.shape[0] != 3:
            raise ValueError("expected three integers for each quartet, and three lengths")
        for axis in range(3):
            highest = 0
            for index in range(quartets.shape[0]):
                if quartets[index, axis] < 0:
                    raise ValueError("a quartet is named by its non-negative member")
                highest = max(highest, quartets[index, axis])
            self.start[axis + 1] = self.start[axis] + highest + 1
            self.box[axis] = box[axis]
        self.tables.reserve(self.start[3] * sizeof(Wave))
        self.quartets = quartets
        return 0

    cdef void start_chunk(self, const double* positions, int chunk) noexcept nogil:
        cdef Wave* first = &(<Wave*>self.first_waves.part(0))[3 * chunk]
        cdef int filled = min(self.atoms.shape[0] - chunk * CHUNK, <int>CHUNK)
        cdef const int* atoms = &self.atoms[chunk * CHUNK]
        cdef real turns[CHUNK]
        cdef double per_length
        cdef int axis, place
        memset(turns, 0, sizeof(turns))
        for axis in range(3):
            per_length = 1 / self.box[axis]
            for place in range(filled):
                turns[place] = <real>off_whole(positions[3 * atoms[place] + axis] * per_length)
            first_wave(turns, &first[axis])

    cdef const Wave* table_of(self, int chunk) noexcept nogil:
        cdef Wave* table = <Wave*>self.tables.part(threadid())
        tabulate(
            &(<Wave*>self.first_waves.part(0))[3 * checked(chunk, self.chunks)],
            &(<real*>self.charges.part(0))[chunk * CHUNK], self.start, table,
        )
        return table

    cdef void sum_block(
        self, const double* positions, int block, int first, int count
    ) noexcept nogil:
        cdef vreal* running = <vreal*>self.running.part(threadid())
        cdef double* sums = <double*>self.sums.part(block)
        cdef const int* m = &self.quartets[first, 0]
        cdef int y = self.start[1], z = self.start[2], end = self.start[3]
        cdef const Wave* table
        cdef int chunk, index
        for chunk in range(
            cut(self.chunks, block, self.blocks), cut(self.chunks, block + 1, self.blocks)
        ):
            if first == 0:
                self.start_chunk(positions, chunk)
            table = self.table_of(chunk)
            for index in range(count):
                add_products(
                    &table[checked(m[3 * index], y)], &table[checked(y + m[3 * index + 1], z)],
                    &table[checked(z + m[3 * index + 2], end)], &running[8 * index],
                )
        for index in range(8 * count):
            sums[index] = sum_of_lanes(running[index])
            running[index] = splat(0)

    cdef void combine_blocks(self, int count, double* densities) noexcept nogil:
        cdef double* total = <double*>self.sums.part(0)
        cdef const double* sums
        cdef int block, index, mode, product
        for block in range(1, self.blocks):
            sums = <double*>self.sums.part(block)
            for index in range(8 * count):
                total[index] += sums[index]
        for index in range(count):
            for mode in range(4):
                for product in range(8):
                    densities[8 * index + 2 * mode + part_of(product)] += (
                        sign_in(mode, product) * total[8 * index + product]
                    )

    cdef double weigh(self, int index, const double* rho, const double* strength) noexcept nogil:
        """Set a quartet's weights to ∂E/∂(each sum), and return its energy."""
        cdef Pull* pull = &(<Pull*>self.pulls.part(0))[index]
        cdef double weight, energy = 0
        cdef int axis, mode, product
        for product in range(8):
            weight = 0
            for mode in range(4):
                weight += strength[mode] * sign_in(mode, product) * rho[2 * mode + part_of(product)]
            pull.weight[product] = <real>(2 * weight)
            energy += strength[product // 2] * rho[product] * rho[product]
        for axis in range(3):
            pull.m[axis] = self.quartets[index, axis]
            pull.wave[axis] = self.start[axis] + self.quartets[index, axis]
        pull.ends_row = (
            index + 1 == self.quartets.shape[0]
            or self.quartets[index + 1, 0] != self.quartets[index, 0]
            or self.quartets[index + 1, 1] != self.quartets[index, 1]
        )
        return energy

    cdef void pull_block(self, int block, int count, double* forces) noexcept nogil:
        cdef const Pull* pulls = <Pull*>self.pulls.part(0)
        cdef const Wave* table
        cdef vreal slopes[3]
        cdef int chunk, v, first, place, axis
        for chunk in range(
            cut(self.chunks, block, self.blocks), cut(self.chunks, block + 1, self.blocks)
        ):
            table = self.table_of(chunk)
            for v in range(VECTORS):
                gradient(pulls, count, table, v, slopes)
                first = chunk * CHUNK + v * LANES
                for axis in range(3):
                    slopes[axis] = slopes[axis] * splat(2 * M_PI / self.box[axis])
                for place in range(min(self.atoms.shape[0] - first, <int>LANES)):
                    for axis in range(3):
                        forces[3 * self.atoms[first + place] + axis] -= (
                            (<real*>&slopes[axis])[place]
                        )
