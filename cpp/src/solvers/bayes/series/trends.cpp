#include "solvers/bayes/series/trends.hpp"

#include "solvers/bayes/series/tuning.hpp"

namespace lrcore::series {

// A random walk seems to have a slope too. Over a span n, with a mean square s about its line, that
// slope has the variance 18 s / n^2. Here s is taken of the means of a few stretches, which have
// lost the noise and the seasons, and the slope is shrunk by James and Stein's rule.
SmallVector take_out_trends(Grid& grid, Matrix<float>& known, const SmallVector& times) {
  SmallVector slopes = SmallVector::Zero(known.cols());
  Blocks(known.cols(), 20 * known.rows(), 16).for_each([&](Index first, Index count) {
    Eigen::ArrayXd all_t(known.rows()), all_y(known.rows());
    for (Index j = first; j < first + count; ++j) {
      Index size = 0;
      for (Index step = 0; step < known.rows(); ++step)
        all_t[size] = times[step], all_y[size] = known(step, j),
        size += !std::isnan(known(step, j));
      if (size < tuning::kStretches) continue;
      const double middle = all_t.head(size).mean(), level = all_y.head(size).mean();
      const Eigen::ArrayXd t = all_t.head(size) - middle, y = all_y.head(size) - level;
      const double fitted = (t * y).sum() / t.square().sum();
      const Eigen::ArrayXd rest = y - fitted * t;
      double squares = 0;
      for (Index k = 0; k < tuning::kStretches; ++k) {
        const Index from = size * k / tuning::kStretches, to = size * (k + 1) / tuning::kStretches;
        squares += std::pow(rest.segment(from, to - from).mean(), 2) / tuning::kStretches;
      }
      const double variance = 18 * squares / std::pow(t[size - 1] - t[0], 2);
      const double kept = std::fmax(1 - tuning::kTrendErrors * variance / (fitted * fitted), 0);
      const double slope = kept * fitted,
                   spread = std::sqrt((y - slope * t).square().mean() + tuning::kLeastWhite);

      // A flat series keeps the scale that it has borrowed.
      const double unit = slope == 0 ? 1 : spread;
      const Eigen::VectorXd line = (level + slope * (times.array() - middle)).matrix();
      for (Matrix<float>* values : {&grid.values, &known})
        values->col(j) = ((values->col(j).cast<double>() - line) / unit).cast<float>();
      slopes[j] = grid.scale[j] * slope;
      grid.centre[j] += grid.scale[j] * (level - slope * middle);
      grid.scale[j] *= unit;
    }
  });
  return slopes;
}

}  // namespace lrcore::series
