// The record of what `complete` chose, and of what it skipped and why.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "lrcore/index.hpp"

namespace lrcore {

struct Plan {
  struct Trial {
    std::string name;
    double score = NAN;  // The root mean square of its standardised held-out errors.
    bool is_chosen = false;
    std::string skipped = {};  // Why it has no score.
  };

  std::vector<Trial> trials;
  bool orders_rows = false, orders_cols = false;
  Index series_axis = -1;  // 0 if a series runs down the rows, and 1 if along the columns.
  std::vector<Index> periods;
  bool uses_mask = false, has_idle_weights = false;
  std::vector<std::string> unmet;  // What the caller asked for in vain.

  void skip(std::string name, std::string why) {
    trials.push_back({std::move(name), NAN, false, std::move(why)});
  }
};

}  // namespace lrcore
