#include "solvers/bayes/series/grid.hpp"

#include "linalg/quantile.hpp"

namespace lrcore::series {

Grid::Grid(const Table& table, const Timeline& timeline, Index stride) {
  const Cells& cells = table.cells();
  const CompressedRows& at = cells.positions;
  const Index steps = timeline.length(),
              series = ((timeline.along_rows ? at.cols : at.rows) + stride - 1) / stride;
  // The table's units come first, so that no square overflows.
  const Columns& columns = table.columns();
  double widest = 0;
  for (const Column& column : columns) widest = std::max(widest, column.scale);
  centre.setZero(series);
  scale.setConstant(series, widest);
  for (Index j = 0; timeline.along_rows && j < series; ++j) scale[j] = columns[j * stride].scale;

  const auto for_each_value = [&](const auto& visit) {
    for (Index i = 0; i < at.rows; i += timeline.along_rows ? 1 : stride) {
      poll_interrupt();
      cells.in_row(i, [&](Index k, Index col) {
        const auto [t, of_all] = timeline.spot_of(i, col);
        const Index j = stride == 1 ? of_all : of_all / stride;
        if (t >= 0 && j * stride == of_all && scale[j] > 0 && table.is_credible(k, col))
          visit(t, j, (columns[col].on_scale(cells.values[k]) - centre[j]) / scale[j]);
      });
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
  // The process takes a series' mean and spread as known, which a very thin record does not give.
  const double thin =
      std::min(2 * lrcore::tuning::kFewValues, lrcore::tuning::kThinShare / 2 * counts.mean());
  scale.array() *= (counts > thin).select(((squares + typical) / (counts + 1)).sqrt(), 0);

  Matrix<float> repeats = Matrix<float>::Zero(steps, series);
  values = repeats;
  for_each_value([&](Index t, Index j, double z) { values(t, j) += z, repeats(t, j) += 1; });
  values.array() /= repeats.array();
}

}  // namespace lrcore::series
