#include "solvers/bayes/series/gaps.hpp"

#include "solvers/bayes/series/tuning.hpp"

namespace lrcore::series {

Eigen::ArrayXf missing_shares(const Matrix<float>& known) {
  const float series = std::max<Index>((!known.array().isNaN()).colwise().any().count(), 1);
  return 1 - (!known.array().isNaN()).rowwise().count().cast<float>() / series;
}

Eigen::Array<bool, Eigen::Dynamic, 1> blackouts(const Eigen::ArrayXf& missing) {
  return 1 - missing <= tuning::kBlackout * (1 - missing.mean());
}

Spans::Spans(const Matrix<float>& known)
    : firsts(known.cols(), 0), lasts(known.cols(), known.rows() - 1) {
  for (Index j = 0; j < known.cols(); ++j) {
    Index first = 0;
    while (first < known.rows() && std::isnan(known(first, j))) ++first;
    if (first == known.rows()) continue;
    for (firsts[j] = first; std::isnan(known(lasts[j], j));) --lasts[j];
  }
}

bool have_open_ends(const Matrix<float>& known) {
  const Spans spans(known);
  const Index last = known.rows() - 1;
  Index open = 0;
  for (Index j = 0; j < known.cols(); ++j)
    open += std::max(spans.beyond(0, j), spans.beyond(last, j)) > tuning::kOpenEnd * last;
  return open > 0 && 2 * open <= known.cols();
}

GapShapes::GapShapes(const Matrix<float>& known)
    : depths(known.rows(), known.cols()),
      missing(missing_shares(known)),
      kinds(known.rows(), known.cols()) {
  const auto is_blackout = blackouts(missing);
  Eigen::ArrayXf distance = Eigen::ArrayXf::Constant(known.cols(), INFINITY);
  const auto advance = [&](Index t, Index j) {
    return distance[j] = std::isnan(known(t, j)) ? distance[j] + 1 : 0;
  };
  for (Index t = 0; t < known.rows(); ++t) {
    for (Index j = 0; j < known.cols(); ++j) depths(t, j) = advance(t, j);
  }
  distance.setConstant(INFINITY);
  for (Index t = known.rows(); t-- > 0;) {
    for (Index j = 0; j < known.cols(); ++j) {
      const float after = advance(t, j);
      const float depth = depths(t, j) = after == 0 ? 1 : 2 / (1 / depths(t, j) + 1 / after);
      int kind = is_blackout[t] && after > 0 ? kDepthClasses : 0;
      for (const float least : tuning::kDepths) kind += depth >= least;
      kinds(t, j) = kind;
    }
  }
}

}  // namespace lrcore::series
