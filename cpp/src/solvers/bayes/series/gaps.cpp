#include "solvers/bayes/series/gaps.hpp"

#include "solvers/bayes/series/tuning.hpp"

namespace lrcore::series {
namespace {

using Counts = Eigen::Array<Index, 1, Eigen::Dynamic>;

Counts observed_counts(const Matrix<float>& known) {
  return (!known.array().isNaN()).colwise().count();
}

Eigen::ArrayXf missing_shares(const Matrix<float>& known) {
  const float series = std::max<Index>((observed_counts(known) > 0).count(), 1);
  return 1 - (!known.array().isNaN()).rowwise().count().cast<float>() / series;
}

// A step at which so few are seen, beside what is usual.
Eigen::Array<bool, Eigen::Dynamic, 1> blackouts(const Eigen::ArrayXf& missing) {
  return 1 - missing <= tuning::kBlackout * (1 - missing.mean());
}

double uniform_at(const Random& random, Index k) { return (random.integer_at(k) >> 11) * 0x1p-53; }

// Flags about this share of the blackouts, each whole. There may be few, so what luck leaves of
// half that share is made up from the first.
std::vector<bool> some_of(const std::vector<bool>& is_dark, double share, const Random& luck) {
  const Index steps = is_dark.size();
  std::vector<bool> is_drawn(steps);
  double owed = 0;
  for (Index t = 0, start = 0; t < steps; ++t) {
    if (!is_dark[t]) start = t + 1;
    is_drawn[t] = is_dark[t] && uniform_at(luck, start) < share;
    owed += is_dark[t] * share / 2 - is_drawn[t];
  }
  for (Index t = 0; t < steps && owed >= 1; ++t) {
    if (is_dark[t] && !is_drawn[t]) is_drawn[t] = true, --owed;
  }
  return is_drawn;
}

}  // namespace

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

// A copy that would hold out too much is thinned by whole runs, and by whole blackouts.
Matrix<bool> like_the_gaps(const Matrix<float>& known, const std::vector<bool>& is_asked,
                           const Random& random) {
  const Index steps = known.rows(), series = known.cols();
  const Counts counts = observed_counts(known);
  const auto is_blackout = blackouts(missing_shares(known));
  const auto is_gap = [&](Index t, Index j) {
    return std::isnan(known(t, j)) && is_asked[t] && counts[j] > 0;
  };
  Matrix<bool> held = Matrix<bool>::Zero(steps, series);
  Counts spare = counts / 2;
  Index taken = 0, gaps = 0;
  const auto hold = [&](Index t, Index j) {
    if (std::isnan(known(t, j)) || held(t, j) || spare[j] == 0) return;
    held(t, j) = true, --spare[j], ++taken;
  };
  std::vector<bool> is_dark(steps);
  for (Index t = 0; t < steps; ++t) {
    is_dark[t] = is_blackout[t] && is_asked[t];
    for (Index j = 0; j < series; ++j) gaps += is_gap(t, j);
  }

  const double observed = counts.sum(), wanted = tuning::kHeldLikeGaps * observed;
  const double by_copy = gaps * observed / known.size();
  for (Index copy = 0; copy < tuning::kMostCopies && gaps > 0 && taken < wanted / 2; ++copy) {
    const Random luck(random.integer_at(copy));
    const double share = (wanted - taken) / by_copy;
    const Index later = luck.integer_at(-1) % steps, across = luck.integer_at(-2) % series;
    std::vector<bool> is_copied(series, false);
    const std::vector<bool> as_blackout = some_of(is_dark, share, Random(luck.integer_at(-3)));
    for (Index t = 0; t < steps; ++t) {
      for (Index j = 0; j < series; ++j) {
        if (!is_gap(t, j)) continue;
        if (t == 0 || !is_gap(t - 1, j)) is_copied[j] = uniform_at(luck, t * series + j) < share;
        if (is_blackout[t] ? as_blackout[t] : is_copied[j])
          hold((t + later) % steps, (j + across) % series);
      }
    }
  }
  const Random luck(random.integer_at(-1));
  const double single = std::max(tuning::kHeldSingly, (wanted / 2 - taken) / observed);
  for (Index k = 0; k < known.size(); ++k) {
    if (uniform_at(luck, k) < single) hold(k / series, k % series);
  }
  return held;
}

}  // namespace lrcore::series
