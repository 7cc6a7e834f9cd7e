# The profile of the objective over thresholds: equation (6) of the paper.
#
# A few evenly spaced anchors are solved from cold starts. The gaps between solved candidates are
# then filled in, level by level, from the solutions on both sides. The exhaustive search fills
# every gap, and the refining search only those beside the best candidates so far. The descents of
# a batch are independent, so they fill the vector lanes and can be shared among workers in any way.

cdef enum:
    N_ANCHORS = 16
    STARTS_PER_ANCHOR = 3
    SPLIT = 4  # each level cuts a gap into this many
    N_LEADERS = 6  # the refining search fills the gaps beside this many candidates
    N_CHALLENGED = 3  # the leaders that get every cold start, where the loss is rough
    ROUGH_UP_TO = 1000  # rows. Among more, one row hardly sets neighbouring candidates apart
    WIDTH = 8  # of a batch of leaders, which fills the widest vector

cdef double SAME_MINIMUM = 0.3  # coefficients this close, in standard units, share a minimum
cdef double NOTABLE = 0.05  # in log-likelihood: a gain worth passing on to the neighbours


@cython.final
cdef class Search:
    """The best solution so far at each solved candidate, for one problem."""

    cdef Lanes whole, trimmed, pilot
    cdef Points solved, batch, aside
    cdef const double[::1] thresholds, origin
    cdef const double[:, ::1] fixed_starts
    cdef double cold_scale, notable
    cdef Goal screening, polishing
    cdef bint exhaustive, is_shared, is_told
    cdef object share, tell

    def __cinit__(self, build, profile, cancelled, share, tell):
        self.whole = Lanes(build, profile.problem, cancelled)
        if profile.trimmed is not None:
            self.trimmed = Lanes(build, profile.trimmed, cancelled)
        pilot = profile.pilot
        if pilot is not None:
            self.pilot = Lanes(build, pilot, cancelled)
        size = self.whole.problem.terms.count
        self.solved, self.batch, self.aside = Points(size), Points(size), Points(size)
        self.thresholds, self.origin = profile.thresholds, profile.origin
        self.fixed_starts, self.cold_scale = profile.fixed_starts
        self.notable = NOTABLE / self.whole.problem.n_counted
        self.screening = Goal(profile.screening[0], profile.screening[1], INFINITY)
        self.polishing = Goal(profile.plan.tol, profile.plan.max_iter, INFINITY)
        self.exhaustive = profile.plan.exhaustive
        self.share, self.is_shared = share, share is not None
        self.tell, self.is_told = tell, tell is not None

    cdef int run(self) except -1 nogil:
        cdef Py_ssize_t[N_ANCHORS] anchors
        cdef Py_ssize_t n_candidates = self.thresholds.shape[0]
        cdef int i, count = min(N_ANCHORS, n_candidates)
        for i in range(count):
            anchors[i] = <Py_ssize_t>rint(i * ((n_candidates - 1.0) / max(count - 1, 1)))
        self.start_cold(anchors, count)
        self.pass_on()
        while not self.whole.cancelled[0] and self.fill_gaps():
            pass
        if n_candidates > 1:
            self.challenge_leaders()
        return self.polish()

    cdef int start_cold(self, const Py_ssize_t* positions, int count) except -1 nogil:
        """Solve these candidates from the trimmed fit, and from fixed starts in turn."""
        cdef int i, turn, n_fixed = <int>self.fixed_starts.shape[0]
        cdef int n_each = n_fixed if count < WIDTH else min(STARTS_PER_ANCHOR, n_fixed)
        if self.trimmed is not None:
            for i in range(count):
                self.propose(positions[i], &self.origin[0], 1.0)
            self.solve(self.trimmed, Goal(0.02, 10, INFINITY))
            if count >= WIDTH:
                self.descend()  # which sets a bar for the fixed starts
            self.aside.absorb(self.batch)
        for turn in range(count * n_each):
            self.propose(
                positions[turn // n_each], &self.fixed_starts[turn % n_fixed, 0], self.cold_scale
            )
        if self.pilot is not None:
            self.solve(self.pilot, self.screening)
            self.batch.keep_best()
        self.aside.absorb(self.batch)
        self.batch.absorb(self.aside)
        return self.descend()

    cdef int pass_on(self) except -1 nogil:
        """Restart anchors from their neighbours' solutions, for as long as that helps."""
        cdef double[N_ANCHORS] before
        cdef bint[N_ANCHORS] has_news
        cdef Py_ssize_t i, count = self.solved.count
        for i in range(count):
            has_news[i] = True
        for _ in range(N_ANCHORS):
            for i in range(count - 1):
                if has_news[i] and self.are_apart(i):
                    self.restart(self.solved.at(i + 1), self.solved.at(i))
                if has_news[i + 1] and self.are_apart(i):
                    self.restart(self.solved.at(i), self.solved.at(i + 1))
            if not self.batch.count:
                break
            for i in range(count):
                before[i] = self.solved.at(i).log_objective
            self.descend()
            for i in range(count):
                has_news[i] = self.solved.at(i).log_objective < before[i] - self.notable
        return 0

    cdef bint are_apart(self, Py_ssize_t i) noexcept nogil:
        """Whether a solved candidate and the next may lie in different minima."""
        cdef const double* left = params_of(self.solved.at(i))
        cdef const double* right = params_of(self.solved.at(i + 1))
        cdef int k
        for k in range(self.solved.size):
            if fabs(left[k] - right[k]) > SAME_MINIMUM:
                return True
        return False

    cdef int fill_gaps(self) except -1 nogil:
        """Solve the next level, and say whether there was one."""
        cdef Py_ssize_t i, count = self.solved.count
        cdef Point* last = NULL  # of the leaders
        if not self.exhaustive:
            last = self.solved.ranked()[min(N_LEADERS, count) - 1]
        for i in range(count - 1):
            if last == NULL or leads(self.solved.at(i), last) or leads(self.solved.at(i + 1), last):
                self.cut_gap(i)
        if not self.batch.count:
            return False
        self.descend()
        return True

    cdef int cut_gap(self, Py_ssize_t i) except -1 nogil:
        """Between like neighbours start from a blend, and between unlike ones from each."""
        cdef Point* left = self.solved.at(i)
        cdef Point* right = self.solved.at(i + 1)
        cdef Point* blend
        cdef Py_ssize_t cut, offset, width = right.position - left.position
        cdef bint apart = width > 1 and self.are_apart(i)
        cdef double share
        cdef int k
        for cut in range(1, SPLIT):
            offset = cut * width // SPLIT
            if offset == (cut - 1) * width // SPLIT:
                continue
            blend = self.propose(left.position + offset, params_of(left), left.scale)
            if apart:
                self.propose(left.position + offset, params_of(right), right.scale)
                continue
            share = <double>offset / width
            blend.scale += share * (right.scale - left.scale)
            for k in range(self.solved.size):
                params_of(blend)[k] += share * (params_of(right)[k] - params_of(left)[k])
        return 0

    cdef int challenge_leaders(self) except -1 nogil:
        """Give the best candidates every cold start, and the runners-up the best solution."""
        cdef Py_ssize_t[N_CHALLENGED] positions
        cdef Point** leaders = self.solved.ranked()
        cdef int i, count = min(N_CHALLENGED, self.solved.count)
        if self.whole.problem.n_counted > ROUGH_UP_TO:
            count = 1
        for i in range(count):
            positions[i] = leaders[i].position
        self.start_cold(positions, count)
        leaders = self.solved.ranked()
        for i in range(1, min(WIDTH + 1, self.solved.count)):
            self.restart(leaders[i], leaders[0])
        return self.descend()

    cdef int polish(self) except -1 nogil:
        """Solve in full the candidates that screening could not tell from the best."""
        cdef (Point*)[WIDTH] rough
        cdef Point** leaders
        cdef Py_ssize_t i
        cdef double bar = NAN
        for i in range(self.solved.count if self.screening.tol == self.polishing.tol else 0):
            self.solved.at(i).polished = self.solved.at(i).converged
        while not (self.solved.best().polished or self.whole.cancelled[0]):
            leaders = self.solved.ranked()
            # Screening can flatter under the filter. Then all that lead the best polished are due.
            for i in range(self.solved.count):
                if leaders[i].log_objective > self.notable + (
                    leaders[0].log_objective if isnan(bar) else bar
                ):
                    break
                if not leaders[i].polished and self.batch.count < WIDTH:
                    rough[self.batch.count] = leaders[i]
                    self.restart(leaders[i], leaders[i])
            self.solve(self.whole, self.polishing)
            for i in range(self.batch.count):
                self.batch.at(i).n_iter += rough[i].n_iter
                memcpy(rough[i], self.batch.at(i), self.batch.stride)
                rough[i].polished, bar = True, fmin(bar, rough[i].log_objective)
            self.batch.count = 0
        return 0

    cdef Point* propose(
        self, Py_ssize_t position, const double* params, double scale
    ) except NULL nogil:
        return self.batch.add(position, self.thresholds[position], params, scale)

    cdef Point* restart(self, const Point* target, const Point* source) except NULL nogil:
        return self.propose(target.position, params_of(source), source.scale)

    cdef int descend(self) except -1 nogil:
        """Screen the batch, and keep the best solution at each candidate."""
        cdef Py_ssize_t i
        cdef Goal goal = self.screening
        cdef const Problem* p = &self.whole.problem
        # Least squares without MA terms is exact after one step, and has nothing to save.
        if self.solved.count and (p.loss != SQUARES or longest_lag(&p.terms, MA)):
            goal.bar = self.solved.best().log_objective
        for i in range(self.batch.count if p.scale == FIXED_SCALE else 0):
            self.batch.at(i).scale = self.cold_scale
        self.solve(self.whole, goal)
        self.solved.absorb(self.batch)
        self.solved.keep_best()
        if self.is_told:
            with gil:
                self.tell(self.solved.count)
        return 0

    cdef int solve(self, Lanes lanes, Goal goal) except -1 nogil:
        if not self.is_shared or self.batch.count <= lanes.sweep.lanes:
            return lanes.descend(self.batch, goal)
        with gil:
            self.batch.adopt(self.share(lanes.arrays, self.batch.columns()[1:4], **<object>goal))
        return 0


cdef inline bint leads(const Point* point, const Point* last) noexcept nogil:
    return point == last or by_objective(&point, &last) < 0


def search(build, profile, cancelled, share=None, tell=None):
    """Returns the positions of the solved candidates, and the fields of their `Solutions`.

    `share` solves a batch on other workers, and `tell` is given the number solved so far.
    """
    cdef Search own = Search(build, profile, cancelled, share, tell)
    with nogil:
        own.run()
    positions, _, *solutions = own.solved.columns()
    return positions, solutions
