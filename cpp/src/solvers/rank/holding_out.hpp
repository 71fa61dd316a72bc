#pragma once

#include "linalg/random.hpp"
#include "lrcore/operator.hpp"

namespace lrcore {

// One of every `group` consecutive measurements is held out, so that no row loses many.
template <class T>
struct Split {
  Split(const Operator<T>& A, const Measurements<T>& b, Index group, const Random& random) {
    const auto is_held_out = [&](Index k) {
      return static_cast<Index>(random.integer_at(k / group) % group) == k % group;
    };
    kept = A.subset(b, [&](Index k) { return !is_held_out(k); });
    held_out = A.subset(b, is_held_out);
  }

  Subset<T> kept, held_out;
};

}  // namespace lrcore
