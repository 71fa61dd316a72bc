#include "solvers/bayes/series/grid.hpp"

#include "linalg/quantile.hpp"
#include "solvers/bayes/series/tuning.hpp"

namespace lrcore::series {

Grid::Grid(const Table& table, Timeline given, Index stride) : timeline(std::move(given)) {
  const Cells& cells = table.cells();
  const CompressedRows& at = cells.positions;
  const Index steps = timeline.length(),
              series = ((timeline.along_rows ? at.cols : at.rows) + stride - 1) / stride;
  // The table's units come first, so that no square overflows.
  const Units& units = table.units();
  centre.setZero(series);
  scale.setConstant(series, units.scale.maxCoeff());
  for (Index j = 0; timeline.along_rows && j < series; ++j) scale[j] = units.scale[j * stride];

  const auto for_each_value = [&](const auto& visit) {
    for (Index i = 0; i < at.rows; i += timeline.along_rows ? 1 : stride) {
      poll_interrupt();
      for (Index k = at.offsets[i]; k < at.offsets[i + 1]; ++k) {
        const auto [t, of_all] = spot_of(i, at.indices[k]);
        const Index j = stride == 1 ? of_all : of_all / stride;
        if (t >= 0 && j * stride == of_all && scale[j] > 0 && !cells.is_set_aside(k))
          visit(t, j, (cells.values[k] - centre[j]) / scale[j]);
      }
    }
  };
  Eigen::ArrayXd counts = Eigen::ArrayXd::Zero(series), sums = counts, squares = counts;
  for_each_value([&](Index, Index j, double z) { counts[j] += 1, sums[j] += z; });
  centre = scale.array() * sums / counts.max(1.0);
  for_each_value([&](Index, Index j, double z) { squares[j] += z * z; });

  // The median variance counts as one more value, for a series that is flat or hardly observed.
  std::vector<double> variances;
  for (Index j = 0; j < series; ++j) {
    if (squares[j] > 0) variances.push_back(squares[j] / counts[j]);
  }
  const double typical = variances.empty() ? 1 : quantile(variances, 0.5);
  const double thin = std::min(tuning::kThinValues, tuning::kThinShare * counts.mean());
  scale.array() *= (counts > thin).select(((squares + typical) / (counts + 1)).sqrt(), 0);

  Matrix<float> repeats = Matrix<float>::Zero(steps, series);
  values = repeats;
  for_each_value([&](Index t, Index j, double z) { values(t, j) += z, repeats(t, j) += 1; });
  values.array() /= repeats.array();
}

}  // namespace lrcore::series
