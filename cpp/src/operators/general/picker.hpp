#pragma once

#include <algorithm>
#include <vector>

#include "operators/general/shapes.hpp"

namespace lrcore {

// Between all of an operator's measurements and those that a selection keeps.
class Picker {
 public:
  Picker(Index all, const Selection& keep) : all_(all) {
    for (Index k = 0; k < all; ++k) {
      if (keep(k)) kept_.push_back(k);
    }
  }

  Index size() const { return kept_.size(); }

  template <class T>
  Measurements<T> pick(const Measurements<T>& all) const {
    require(static_cast<Index>(all.size()) == all_, kOneValueEach);
    Measurements<T> y(kept_.size());
    std::transform(kept_.begin(), kept_.end(), y.begin(), [&](Index k) { return all[k]; });
    return y;
  }

  // The adjoint: zeros for the rest.
  template <class T>
  Measurements<T> spread(const Measurements<T>& y) const {
    require(y.size() == kept_.size(), kOneValueEach);
    Measurements<T> all(all_, T{0});
    for (std::size_t k = 0; k < kept_.size(); ++k) all[kept_[k]] = y[k];
    return all;
  }

 private:
  Index all_;
  std::vector<Index> kept_;
};

}  // namespace lrcore
