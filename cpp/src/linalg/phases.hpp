#pragma once

#include "lrcore/matrix.hpp"

namespace lrcore {

// An SVD leaves the phase of each term free. This makes the entry of largest magnitude in each
// column of U real and positive, and turns V to match.
template <class T>
void fix_phases(const View<T>& U, const View<T>& V);

}  // namespace lrcore
