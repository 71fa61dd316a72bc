#include "c/fit.hpp"

#include <numeric>

#include "c/arguments.hpp"
#include "linalg/phases.hpp"
#include "operators/shortfall.hpp"
#include "solvers/engine/defaults.hpp"

namespace lrcore::c {
namespace {

template <class T>
std::shared_ptr<const void> without_padding(const Factor<T>& factor) {
  const auto matrix = std::make_shared<const Matrix<T>>(factor.eigen());
  return {matrix, matrix->data()};
}

void check_indices(const char* name, const Index* indices, Index count, Index side) {
  array_of<Index>(name, indices);
  for (Index k = 0; k < count; ++k) {
    if (indices[k] >= 0 && indices[k] < side) continue;
    refuse(name, "[", k, "] is ", indices[k], "; it must be from 0 to ", side - 1);
  }
}

}  // namespace

template <class T>
lrcore_fit fit_of(Solution<T> solution, lrcore_type type) {
  LowRank<T>& x = solution.x;
  if (!(x.s.array() <= std::numeric_limits<Real<T>>::max()).all()) {
    refuse("the largest singular value overflows the type; divide the data by a constant");
  }
  if (x.s[0] > 0 && static_cast<Real<T>>(x.s[0]) == 0) {
    refuse("the result underflows the type; multiply the data by a constant");
  }
  fix_phases<T>(x.U, x.V);

  lrcore_fit fit;
  fit.type = type;
  fit.rows = x.rows();
  fit.cols = x.cols();
  fit.U = without_padding(x.U);
  fit.V = without_padding(x.V);
  for (const double value : x.s) fit.s.push_back(static_cast<Real<T>>(value));
  fit.status = name(solution.status);
  fit.converged = solution.status == Status::tolerance || solution.status == Status::stationary;
  fit.residual = solution.residual;
  fit.iterations = solution.history.size();
  return fit;
}

bool has_too_few(Index measurements, const lrcore_fit& fit, Index rank) {
  return measurements < unknowns(Sizes{fit.rows, fit.cols, measurements}, rank);
}

void judge_coverage(lrcore_fit& fit, const Coverage& coverage, Index rank) {
  Shortfall found = shortfall_of(coverage, rank);
  const std::vector<Index>& counts = coverage.col_counts;
  fit.underdetermined =
      !found.rows.empty() || !found.cols.empty() ||
      has_too_few(std::accumulate(counts.begin(), counts.end(), Index{0}), fit, rank);
  fit.undetermined_rows = std::move(found.rows);
  fit.undetermined_cols = std::move(found.cols);
}

void predict(const lrcore_fit& fit, Index count, const Index* rows, const Index* cols,
             void* values) {
  if (in_range("count", count, 0) == 0) return;
  check_indices("rows", rows, count, fit.rows);
  check_indices("cols", cols, count, fit.cols);
  by_type(fit.type, [&](auto scalar) {
    using T = decltype(scalar);
    const Index rank = fit.s.size();
    entries_of_product<T>({static_cast<const T*>(fit.U.get()), fit.rows, rank, rank},
                          Eigen::Map<const SmallVector>(fit.s.data(), rank),
                          {static_cast<const T*>(fit.V.get()), fit.cols, rank, rank}, rows, cols,
                          count, writable_array_of<T>("values", values));
  });
}

#define LRCORE_INSTANTIATE(T) template lrcore_fit fit_of(Solution<T>, lrcore_type);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore::c
