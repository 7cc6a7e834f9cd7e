# A list of points: each is the start of a descent, and after it the solution.

cdef struct Point:  # the coefficients follow it in memory
    Py_ssize_t position  # of its threshold among the candidates
    Py_ssize_t age  # the older wins a tie
    double threshold
    double scale
    double log_objective
    int n_iter
    bint converged
    bint on_boundary
    bint polished


cdef inline double* params_of(const Point* point) noexcept nogil:
    return <double*>(point + 1)


cdef int by_objective(const void* first, const void* second) noexcept nogil:
    cdef const Point* a = (<const Point**>first)[0]
    cdef const Point* b = (<const Point**>second)[0]
    if a.log_objective != b.log_objective:
        return -1 if a.log_objective < b.log_objective else 1
    return -1 if a.age < b.age else 1


cdef int by_position(const void* first, const void* second) noexcept nogil:
    cdef const Point* a = (<const Point**>first)[0]
    cdef const Point* b = (<const Point**>second)[0]
    if a.position != b.position:
        return -1 if a.position < b.position else 1
    return by_objective(first, second)


@cython.final
cdef class Points:
    """Pointers into the list hold until the next point is added."""

    cdef int size  # the number of coefficients
    cdef Py_ssize_t count, capacity, stride
    cdef char* memory
    cdef char* spare
    cdef Point** order

    def __cinit__(self, int size):
        self.size, self.stride = size, sizeof(Point) + size * sizeof(double)

    def __dealloc__(self):
        free(self.memory)
        free(self.spare)
        free(self.order)

    cdef inline Point* at(self, Py_ssize_t i) noexcept nogil:
        return <Point*>(self.memory + i * self.stride)

    cdef Point* add(
        self, Py_ssize_t position, double threshold, const double* params, double scale
    ) except NULL nogil:
        self.reserve(self.count + 1)
        cdef Point* point = self.at(self.count)
        memset(point, 0, sizeof(Point))
        point.position, point.threshold, point.scale = position, threshold, scale
        point.log_objective = INFINITY
        memcpy(params_of(point), params, self.size * sizeof(double))
        self.count += 1
        return point

    cdef int absorb(self, Points other) except -1 nogil:
        """Move the other list's points to the end of this one."""
        if other.count:
            self.reserve(self.count + other.count)
            memcpy(self.at(self.count), other.memory, other.count * self.stride)
            self.count, other.count = self.count + other.count, 0
        return 0

    cdef void keep_best(self) noexcept nogil:
        """Keep the best point at each position, in the order of the positions."""
        cdef Py_ssize_t i, kept = 0
        self.list_all()
        qsort(self.order, self.count, sizeof(Point*), by_position)
        for i in range(self.count):
            if i == 0 or self.order[i].position != self.order[i - 1].position:
                memcpy(self.spare + kept * self.stride, self.order[i], self.stride)
                kept += 1
        self.memory, self.spare, self.count = self.spare, self.memory, kept

    cdef Point** ranked(self) noexcept nogil:
        """The points, the best first. The `age` of each is its place in the list."""
        self.list_all()
        qsort(self.order, self.count, sizeof(Point*), by_objective)
        return self.order

    cdef Point* best(self) noexcept nogil:
        cdef Py_ssize_t i, best = 0
        for i in range(self.count):
            if self.at(i).log_objective < self.at(best).log_objective:
                best = i
        return self.at(best)

    cdef void list_all(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.count):
            self.order[i] = self.at(i)
            self.order[i].age = i

    cdef int reserve(self, Py_ssize_t count) except -1 nogil:
        if count > self.capacity:
            count = max(2 * count, 16)
            self.memory = <char*>resized(self.memory, count * self.stride)
            self.spare = <char*>resized(self.spare, count * self.stride)
            self.order = <Point**>resized(self.order, count * sizeof(Point*))
            self.capacity = count
        return 0

    cdef tuple columns(self):
        """The positions, the thresholds, and the fields of `Solutions`."""
        cdef Py_ssize_t i, n = self.count
        positions, numbers = np.empty(n, np.intp), np.empty((3, n))
        params, n_iter = np.empty((n, self.size)), np.empty(n, np.intc)
        flags = np.empty((2, n), np.uint8)
        cdef Py_ssize_t[::1] position = positions
        cdef double[:, ::1] number = numbers, coefficients = params
        cdef int[::1] passes = n_iter
        cdef unsigned char[:, ::1] flag = flags
        cdef Point* point
        for i in range(n):
            point = self.at(i)
            position[i], passes[i] = point.position, point.n_iter
            number[0, i], number[1, i] = point.threshold, point.scale
            number[2, i] = point.log_objective
            flag[0, i], flag[1, i] = point.converged, point.on_boundary
            memcpy(&coefficients[i, 0], params_of(point), self.size * sizeof(double))
        return positions, numbers[0], params, numbers[1], numbers[2], n_iter, *flags.view(bool)

    cdef adopt(self, solutions):
        """Take the `Solutions` of these points, which were found elsewhere."""
        cdef const double[:, ::1] params = solutions.params
        cdef const double[::1] scales = solutions.scales, log_objectives = solutions.log_objectives
        cdef const int[::1] n_iter = solutions.n_iter
        cdef const unsigned char[::1] converged = solutions.converged.view("B")
        cdef const unsigned char[::1] on_boundary = solutions.on_boundary.view("B")
        cdef Py_ssize_t i
        cdef Point* point
        for i in range(self.count):
            point = self.at(i)
            point.scale, point.log_objective, point.n_iter = scales[i], log_objectives[i], n_iter[i]
            point.converged, point.on_boundary = converged[i], on_boundary[i]
            memcpy(params_of(point), &params[i, 0], self.size * sizeof(double))


cdef void* resized(void* memory, size_t size) except NULL nogil:
    memory = realloc(memory, size)
    if memory == NULL:
        with gil:
            raise MemoryError()
    return memory
