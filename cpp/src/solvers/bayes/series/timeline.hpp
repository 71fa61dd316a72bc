// Finding how time runs through a table, if it does, and its periods.
#pragma once

#include <optional>

#include "solvers/bayes/order.hpp"
#include "solvers/bayes/series/grid.hpp"

namespace lrcore::series {

// What the caller knows of time.
struct Hints {
  std::optional<Timeline> timeline;  // As from time stamps.
  std::vector<Index> calendar;       // Likely periods, each of which divides the next.
  std::optional<Index> period;       // One that is certain. Zero is none at all.
  bool is_known = false;             // That there is an order: along the timeline, if there is one.
  bool is_wanted = false;            // A series, whatever the values show.
};

// The uses that may be made of order, where it is known or plain.
struct Ordering {
  Chains chains;
  std::optional<Timeline> timeline;
  const char* obstacle = "the order is not used";  // Why there is no timeline, or null.
  Hints hints;
  bool has_open_ends = false;  // Some of the series begin late or end early.
};
// A grid may have at most so many spots.
Ordering find_ordering(const Table& table, const Hints& hints, double most_spots);

// Each divides the next.
std::vector<Index> find_periods(const Table& table, const Ordering& ordering);

}  // namespace lrcore::series
