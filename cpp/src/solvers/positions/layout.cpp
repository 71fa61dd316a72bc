#include "solvers/positions/layout.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <queue>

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

using Point = Eigen::RowVectorXd;

// The stress of some of one point's edges.
class OnePoint {
 public:
  struct Minimum {
    Point place;
    double stress;
  };

  OnePoint(const Graph& graph, const Eigen::ArrayXd& weights, const Points& x, const Nodes& edges)
      : around_(edges.size(), x.cols()), lengths_(edges.size()), shares_(edges.size()) {
    for (Index k = 0; k < around_.rows(); ++k) {
      around_.row(k) = x.row(graph.ends[edges[k]]);
      lengths_[k] = graph.lengths[edges[k]], shares_[k] = weights[edges[k]];
    }
    shares_ /= shares_.sum();
    centre_ = (around_.array().colwise() * shares_).colwise().sum();
    around_.rowwise() -= centre_;
  }

  double stress_at(const Point& place) const {
    Point next;
    return majorise(place - centre_, next);
  }

  // The minima on the two sides of the plane that best fits the neighbours. The lower is first.
  std::array<Minimum, 2> minima() const {
    const Points weighted = around_.array().colwise() * shares_;
    const SmallEigen spread = semidefinite_eigen(inner_of(weighted, around_));

    // Along the plane, differences of the equations |p - a_k|^2 = d_k^2 are linear in p. Their mean
    // then gives the height above it.
    const Eigen::ArrayXd excess = around_.rowwise().squaredNorm().array() - lengths_.square();
    const Point pull = (weighted.array().colwise() * excess).colwise().sum() / 2;
    Point foot = Point::Zero(pull.size()), next;
    Index axis = 0;
    for (; axis + 1 < foot.size() && spread.values[axis] > tuning::kLeastAxis * spread.values[0];
         ++axis) {
      const Point along = spread.vectors.col(axis);
      foot += pull.dot(along) / spread.values[axis] * along;
    }
    const double height = std::sqrt(std::abs((shares_ * excess).sum() + foot.squaredNorm()));

    std::array<Minimum, 2> found;
    for (const int side : {0, 1}) {
      Point p = foot + (side ? height : -height) * spread.vectors.col(axis).transpose();
      for (int step = 0; step < tuning::kRelocationSteps; ++step) majorise(p, next), p.swap(next);
      found[side] = {p + centre_, majorise(p, next)};
    }
    if (found[1].stress < found[0].stress) std::swap(found[0], found[1]);
    return found;
  }

 private:
  // Returns the stress at p, and sets `next` to a place where it is no higher.
  double majorise(const Point& p, Point& next) const {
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
  Point centre_;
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
    if (value > tuning::kLeastAxis * shift)
      placing.col(c) = axes.vectors.col(c) / -std::sqrt(4 * value);
  }
  Points jitter(n, dim);
  random.fill(View<double>(jitter));
  return inner_of(squares, placing) + tuning::kJitter * graph.lengths.mean() * jitter;
}

Points by_trilateration(const Graph& graph, const Eigen::ArrayXd& weights, Index dim) {
  const Index n = graph.size();
  Points x = Points::Zero(n, dim), sums = x;  // Of each point's neighbours that are placed.
  Nodes links(n), edges;
  std::vector<bool> is_placed(n);
  Index first = 0, arrivals = 0;
  for (Index i = 1; i < n; ++i) first = graph.degree(i) > graph.degree(first) ? i : first;
  std::priority_queue<std::array<Index, 3>> waiting;  // Links, then the earlier, then the point.
  for (waiting.push({0, 0, first}); !waiting.empty();) {
    const Index i = waiting.top()[2];
    waiting.pop();
    if (is_placed[i]) continue;
    poll_interrupt();
    edges.clear();
    Point behind = Point::Zero(dim);  // The middle of what is placed nearby.
    for (Index k = graph.offsets[i]; k < graph.offsets[i + 1]; ++k) {
      const Index j = graph.ends[k];
      if (is_placed[j])
        edges.push_back(k), behind += (sums.row(j) + x.row(j)) / (links[j] + 1) / links[i];
    }
    if (!edges.empty()) {
      // If both sides fit, it is on the one where it would not have had more neighbours.
      const auto [best, other] = OnePoint(graph, weights, x, edges).minima();
      const bool both_fit = links[i] <= dim || other.stress < tuning::kClearSide * best.stress;
      const bool is_farther = (other.place - behind).norm() > (best.place - behind).norm();
      x.row(i) = both_fit && is_farther ? other.place : best.place;
    }
    is_placed[i] = true;
    for (Index k = graph.offsets[i]; k < graph.offsets[i + 1]; ++k) {
      const Index j = graph.ends[k];
      sums.row(j) += x.row(i);
      ++links[j];
      if (!is_placed[j]) waiting.push({links[j], --arrivals, j});
    }
  }
  return x;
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
    Nodes edges(graph.degree(i));
    std::iota(edges.begin(), edges.end(), graph.offsets[i]);
    const OnePoint point(graph, weights, x, edges);
    const OnePoint::Minimum best = point.minima()[0];
    if (best.stress < tuning::kRelocationGain * point.stress_at(x.row(i)))
      x.row(i) = best.place, ++moved;
  }
  return moved;
}

}  // namespace lrcore::positions
