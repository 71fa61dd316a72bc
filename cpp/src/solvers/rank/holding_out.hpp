#pragma once

#include "linalg/across.hpp"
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

// Whether x has a smaller squared error than `other` on these measurements, by so many standard
// errors of the differences.
template <class T>
bool predicts_better(const Operator<T>& A, const Measurements<T>& b, const LowRank<T>& x,
                     const LowRank<T>& other, double errors) {
  const auto squares = [&](const LowRank<T>& fit) -> Eigen::ArrayXd {
    Measurements<T> e;
    A.residual(b, balance(fit), e);
    return Eigen::Map<const Eigen::ArrayX<T>>(e.data(), e.size()).abs2().template cast<double>();
  };
  const Eigen::ArrayXd gains = squares(other) - squares(x);
  const double sum = total(A.height(), gains.sum());
  return sum > errors * std::sqrt(total(A.height(), (gains - sum / A.size()).square().sum()));
}

}  // namespace lrcore
