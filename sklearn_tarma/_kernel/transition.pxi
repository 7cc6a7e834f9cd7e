# A smooth transition, for the sweep. _core/model/transition.py has the equations.
#
# The slope γ and the threshold c follow the other inputs. The value of each is ∂m/∂γ or ∂m/∂c at
# fixed lags, so that G takes it up as it does any other input's.

cdef inline void find_weight(const Problem* problem, const Work* work, Regime* r) noexcept nogil:
    """Set the upper regime's weight, and its derivatives."""
    cdef const Input* own = work.inputs + work.n_inputs
    cdef vec slope = own[0].lower, decay, rate
    cdef vec distance = r.variable - (own[1].lower if problem.terms.has_location else r.low)
    if problem.terms.transition == LOGISTIC:
        decay = vexpm1(-vabs(slope * distance)) + 1.0
        r.weight = where_le(distance, splat(0.0), decay, splat(1.0)) / (1.0 + decay)
        rate = r.weight * (1.0 - r.weight)
        r.by_slope, r.by_variable = rate * distance, rate * slope
    else:
        r.weight = -vexpm1(-vabs(slope * distance * distance))
        rate = (1.0 - r.weight) * distance
        r.by_slope, r.by_variable = rate * distance, 2.0 * rate * slope


cdef inline void differentiate_weight(
    const Problem* problem, Work* work, const Regime* r
) noexcept nogil:
    """Add to the inputs what moves the prediction through the weight."""
    cdef Input* inputs = work.inputs
    cdef Input* own = inputs + work.n_inputs
    cdef vec contrast = splat(0.0)
    cdef int j
    for j in range(work.n_inputs):
        contrast = contrast + (inputs[j].upper - inputs[j].lower) * inputs[j].value
    cdef vec by_variable = contrast * r.by_variable
    own[0].value, own[1].value = contrast * r.by_slope + OFF, OFF - by_variable
    if problem.threshold_variable != NULL:
        return
    inputs[work.delayed[0]].active = inputs[work.delayed[0]].active + by_variable
    if problem.momentum:
        inputs[work.delayed[1]].active = inputs[work.delayed[1]].active - by_variable
