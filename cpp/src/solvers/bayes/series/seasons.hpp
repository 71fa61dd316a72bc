// Whether standardised series are in order, and which periods they have.
#pragma once

#include <vector>

#include "lrcore/matrix.hpp"

namespace lrcore::series {

// The correlation of values one step apart, and by how many standard errors it exceeds zero.
struct Persistence {
  double correlation, errors;
};

// `own` first takes out of each step what all the series share.
Persistence persistence(const Matrix<float>& values, bool own);

// How well the series repeat themselves, from their pooled autocovariance.
class Seasons {
 public:
  explicit Seasons(const Matrix<float>& values);

  // Whether they have a season, by so many standard errors, that is evidence of order by itself.
  bool come_back(double errors) const;
  // Periods, each of which divides the next. They are the `likely` ones, such as a calendar's, if
  // nothing else is plainly better, and any multiples that explain more.
  std::vector<Index> periods(const std::vector<Index>& likely) const;
  std::vector<Index> with_multiples(std::vector<Index> periods) const;

 private:
  // The variance of a mean cycle, the whole variance within one, and their ratio's standard error.
  struct Season {
    double variance, within, error;

    double share() const { return variance / within; }
  };
  Season season(Index period) const;
  // The shortest period that explains about as much as any, by so many standard errors; or zero.
  Index strongest(double errors) const;

  Index series_, steps_;
  SmallVector step_pairs_, covariances_;  // By lag.
  SmallVector sums_, sums_of_squares_;    // Of the covariances up to each lag.
};

}  // namespace lrcore::series
