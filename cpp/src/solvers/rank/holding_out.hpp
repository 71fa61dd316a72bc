#pragma once

#include "linalg/random.hpp"
#include "lrcore/operator.hpp"

namespace lrcore {

// One of every `group` consecutive measurements is held out, so that no row loses many. With a
// group of zero, none is.
class HeldOutChoice {
 public:
  HeldOutChoice(Index group, const Random& random) : group_(group), random_(random) {}

  Index count_before(Index k) const {
    return group_ > 0 ? k / group_ + (chosen_in(k / group_) < k) : 0;
  }
  Index first_from(Index k) const {
    return group_ > 0 ? chosen_in(count_before(k)) : std::numeric_limits<Index>::max();
  }

 private:
  Index chosen_in(Index run) const { return run * group_ + random_.integer_at(run) % group_; }

  Index group_;
  Random random_;
};

template <class T>
struct Split {
  Split(const Operator<T>& A, const Measurements<T>& b, const HeldOutChoice& choice)
      : kept(A.subset(b, those(choice, false))), held_out(A.subset(b, those(choice, true))) {}

  Subset<T> kept, held_out;

 private:
  // Operators ask in order, so it remembers a run of kept measurements, and the one that ends it.
  static Selection those(const HeldOutChoice& choice, bool are_held_out) {
    return [=, first = Index{0}, end = Index{-1}](Index k) mutable {
      if (k < first || k > end) end = choice.first_from(first = k);
      return (k == end) == are_held_out;
    };
  }
};

}  // namespace lrcore
