#include "solvers/bayes/series/model.hpp"

#include "solvers/bayes/series/new_rows.hpp"

namespace lrcore::series {
namespace {

void keep_process(Store& store, Process& process, Index series) {
  const auto kernels = [&](const char* name, double Kernel::* member, Index size) {
    store.field(std::string("kernel_") + name, process.kernels, size,
                [=](Kernel& kernel) -> double& { return kernel.*member; });
  };
  kernels("length", &Kernel::length, Store::kAny);
  const Index size = process.kernels.size();
  kernels("order", &Kernel::order, size);
  kernels("period", &Kernel::period, size);
  kernels("cycles", &Kernel::cycles, size);
  store.matrix("series_loadings", process.loadings, series, Store::kAny);
  const Index rank = process.loadings.cols();
  store.matrix("series_loading_covariances", process.loading_covariances, series,
               rank * (rank + 1) / 2);
  store.matrix("series_factor_mix", process.factor_mix, size, rank);
  store.matrix("series_own_mix", process.own_mix, size, series);
  Store::check(size * rank > 0 && process.factor_mix.minCoeff() > 0, "series_factor_mix");
  Store::check(process.own_mix.minCoeff() > 0, "series_own_mix");

  double longest = 1;
  for (const Kernel& kernel : process.kernels) {
    if (!(kernel.cycles > 0)) continue;
    Store::check(kernel.period >= 2 && std::fmod(kernel.period, longest) == 0, "kernel_period");
    longest = kernel.period;
  }
}

}  // namespace

void SeriesModel::means(const Index* rows, const View<double>& out) const {
  for (Index i = 0; i < out.rows(); ++i) {
    for (Index j = 0; j < out.cols(); ++j) out.row(i)[j] = mean(rows[i], j);
  }
}

Forecast SeriesModel::forecast(Index row, Index col, double noise) const {
  if (!has(row, col) || kinds(row, col) == kKinds)
    return {mean(row, col), plain.forecast(row, col, noise).variance, kKinds};
  const double deviation = deviations(row, col) * (scale[along_rows ? col : row] / unit_scale[col]);
  return {estimate(row, col), deviation * deviation + excess(row, col, noise), kinds(row, col),
          worths.size() > 0 ? worths(row, col) : 1};
}

Matrix<double> SeriesModel::condition(const NewRows& given) const {
  return given.steps.empty() ? plain.condition(given) : condition_in_order(*this, given);
}

void SeriesModel::keep(Store& store, Index rows, Index cols) {
  plain.keep(store, rows, cols);
  store.number("series_precise", precise);
  store.number("series_along_rows", along_rows);
  const Index series = along_rows ? cols : rows;
  store.vector("series_unit_centre", unit_centre, cols);
  store.vector("series_unit_scale", unit_scale, cols);
  store.vector("series_centre", centre, series);
  store.vector("series_scale", scale, series);
  store.vector("series_slope", slope, series);
  keep_process(store, process, series);
  store.matrix("series_factors", factors, along_rows ? 0 : Store::kAny,
               along_rows ? Store::kAny : process.loadings.cols());
  store.vector("series_shares", shares, kKinds);
  store.matrix("series_estimate", estimate, rows, cols);
  store.matrix("series_deviations", deviations, rows, cols);
  store.matrix("series_kinds", kinds, rows, cols);
  Store::check(kinds.maxCoeff() <= kKinds, "series_kinds");

  store.vector("series_steps", steps, along_rows ? rows : cols);
  const double last = *std::max_element(steps.begin(), steps.end());
  const Periods periods = periods_in(process.kernels);
  Store::check(last < (along_rows ? 0x1p53 : factors.rows()) && periods.longest <= last + 1 &&
                   factors.rows() % periods.longest == 0,
               "series_steps");
}

}  // namespace lrcore::series
