#include "solvers/positions/layout.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/small.hpp"
#include "solvers/positions/tuning.hpp"

namespace lrcore::positions {
namespace {

Points centred(const Points& x) { return x.rowwise() - x.colwise().mean(); }

// a' b
Points inner_of(const Points& a, const Points& b) { return times<double>(a.transpose(), b); }

void order_run(const Points& x, Index* first, Index count) {
  if (count <= 2) return;
  Index axis = 0, half = 1;
  double widest = 0;
  for (Index c = 0; c < x.cols(); ++c) {
    const auto [low, high] = std::minmax_element(
        first, first + count, [&](Index i, Index j) { return x(i, c) < x(j, c); });
    if (x(*high, c) - x(*low, c) > widest) widest = x(*high, c) - x(*low, c), axis = c;
  }
  while (2 * half < count) half *= 2;
  std::nth_element(first, first + half, first + count,
                   [&](Index i, Index j) { return x(i, axis) < x(j, axis); });
  order_run(x, first, half);
  order_run(x, first + half, count - half);
}

// The stress of one point's own edges.
class OnePoint {
 public:
  OnePoint(const Graph& graph, const Eigen::ArrayXd& weights, const Points& x, Index i)
      : around_(graph.degree(i), x.cols()),
        lengths_(graph.lengths.segment(graph.offsets[i], graph.degree(i))),
        shares_(weights.segment(graph.offsets[i], graph.degree(i))) {
    for (Index k = 0; k < around_.rows(); ++k) around_.row(k) = x.row(graph.ends[graph.offsets[i] + k]);
    shares_ /= shares_.sum();
    centre_ = (around_.array().colwise() * shares_).colwise().sum();
    around_.rowwise() -= centre_;
  }

  // The better of `place` and the minima near the two guesses. Returns whether it has changed.
  bool improve(Eigen::RowVectorXd& place) const {
    const Eigen::RowVectorXd own = place - centre_;
    const Points weighted = around_.array().colwise() * shares_;
    const SmallEigen spread = semidefinite_eigen(inner_of(weighted, around_));
    const Eigen::RowVectorXd normal = spread.vectors.rightCols(1).transpose();

    // Differences of the equations |p - a_k|^2 = d_k^2 are linear in p.
    const Eigen::ArrayXd excess = around_.rowwise().squaredNorm().array() - lengths_.square();
    const Eigen::RowVectorXd pull = (weighted.array().colwise() * excess).colwise().sum() / 2;
    Eigen::RowVectorXd meeting = Eigen::RowVectorXd::Zero(own.size());
    for (Index c = 0; c < own.size(); ++c) {
      if (!(spread.values[c] > epsilon<double> * spread.values[0])) break;
      meeting += pull.dot(spread.vectors.col(c)) / spread.values[c] * spread.vectors.col(c).transpose();
    }

    Eigen::RowVectorXd next, mirrored = own - 2 * own.dot(normal) * normal;
    double least = tuning::kRelocationGain * majorise(own, next);
    bool has_changed = false;
    for (Eigen::RowVectorXd* guess : {&mirrored, &meeting}) {
      for (int step = 0; step < tuning::kRelocationSteps; ++step) majorise(*guess, next), guess->swap(next);
      if (const double stress = majorise(*guess, next); stress < least)
        least = stress, place = *guess + centre_, has_changed = true;
    }
    return has_changed;
  }

 private:
  // Returns the stress at p, and sets `next` to a place where it is no higher.
  double majorise(const Eigen::RowVectorXd& p, Eigen::RowVectorXd& next) const {
    double stress = 0;
    next.setZero(p.size());
    for (Index k = 0; k < around_.rows(); ++k) {
      const double length = (p - around_.row(k)).norm();
      stress += shares_[k] * std::pow(length - lengths_[k], 2);
      if (length > 0) next += shares_[k] * lengths_[k] / length * (p - around_.row(k));
    }
    return stress;
  }

  Points around_;  // The neighbours, about their weighted centre.
  Eigen::RowVectorXd centre_;
  Eigen::ArrayXd lengths_, shares_;
};

}  // namespace

Points from_shortest_paths(const Graph& graph, Index dim, Random& random) {
  const Index n = graph.size(), count = std::min(n, tuning::kLandmarksPerAxis * (dim + 1));
  Points squares(count, n), among(count, count);
  Eigen::ArrayXd nearest = Eigen::ArrayXd::Constant(n, HUGE_VAL);
  Nodes landmarks{static_cast<Index>(random.integer_at(0) % n)};
  for (Index l = 0; l < count; ++l) {
    const Eigen::ArrayXd paths = paths_from(graph, landmarks[l]);
    squares.row(l) = paths.square();
    nearest = nearest.min(paths);
    nearest.maxCoeff(&landmarks.emplace_back());
  }
  for (Index l = 0; l < count; ++l) among.col(l) = squares.col(landmarks[l]);
  squares.colwise() -= among.rowwise().mean();

  // Paths are not quite distances, so the Gram matrix is shifted to be definite.
  Points gram = centred(centred(among).transpose()) / -2;
  const double shift = gram.norm();
  gram.diagonal().array() += shift;
  const SmallEigen axes = semidefinite_eigen(std::move(gram));
  Points placing = Points::Zero(count, dim);
  for (Index c = 0; c < std::min(dim, count); ++c) {
    const double value = axes.values[c] - shift;
    if (value > tuning::kLeastAxis * shift) placing.col(c) = axes.vectors.col(c) / -std::sqrt(4 * value);
  }
  Points jitter(n, dim);
  random.fill(View<double>(jitter));
  return inner_of(squares, placing) + tuning::kJitter * graph.lengths.mean() * jitter;
}

Nodes order_by_place(const Points& x) {
  Nodes order(x.rows());
  std::iota(order.begin(), order.end(), 0);
  order_run(x, order.data(), x.rows());
  return order;
}

Points flattened(const Points& x, Index dim) {
  const Points about = centred(x);
  return times<double>(about, semidefinite_eigen(inner_of(about, about)).vectors.leftCols(dim));
}

void align(Points& x, const Nodes& rows, const Points& targets) {
  const Points own = x(rows, Eigen::all);
  const auto svd = small_svd(inner_of(centred(own), centred(targets)));
  x = times<double>(x.rowwise() - own.colwise().mean(), times<double>(svd.U, svd.V.transpose()));
  x.rowwise() += targets.colwise().mean();
}

Index relocate(const Graph& graph, const Eigen::ArrayXd& weights, const Eigen::ArrayXd& freedom,
               Points& x) {
  Eigen::ArrayXd stresses(graph.size());
  for (Index i = 0; i < graph.size(); ++i) {
    double sum = 0;
    for (Index k = graph.offsets[i]; k < graph.offsets[i + 1]; ++k)
      sum += weights[k] * std::pow((x.row(i) - x.row(graph.ends[k])).norm() - graph.lengths[k], 2);
    stresses[i] = sum / std::max<Index>(graph.degree(i), 1);
  }
  const double suspect = tuning::kSuspectStress * stresses.mean();
  Index moved = 0;
  for (Index i = 0; i < graph.size(); ++i) {
    if (!(stresses[i] > suspect && freedom[i] > 0)) continue;
    poll_interrupt();
    Eigen::RowVectorXd place = x.row(i);
    if (OnePoint(graph, weights, x, i).improve(place)) x.row(i) = place, ++moved;
  }
  return moved;
}

}  // namespace lrcore::positions
