// Each connected piece starts from shortest paths, descends, and is repaired where it has folded.
// Then it learns how errors grow with distance, and descends under those weights.
#include "solvers/positions/locate.hpp"

#include <algorithm>

#include "solvers/engine/driver.hpp"
#include "solvers/positions/layout.hpp"
#include "solvers/positions/loose.hpp"
#include "solvers/positions/stress.hpp"
#include "solvers/positions/tuning.hpp"

namespace lrcore::positions {
namespace {

Eigen::ArrayXd lengths_among(const Graph& graph, const Points& x) {
  Eigen::ArrayXd lengths(graph.lengths.size());
  for (Index i = 0; i < graph.size(); ++i) {
    for (Index k = graph.offsets[i]; k < graph.offsets[i + 1]; ++k)
      lengths[k] = (x.row(i) - x.row(graph.ends[k])).norm();
  }
  return lengths;
}

// For errors in proportion to length + offset.
Eigen::ArrayXd weights_for(const Eigen::ArrayXd& lengths, double offset) {
  return (lengths / offset + 1).square().inverse();
}

// The offset under which Gaussian errors would most likely leave these misfits.
double likeliest_offset(const Graph& graph, const Eigen::ArrayXd& fitted) {
  const Index stride = fitted.size() / tuning::kEnoughMisfits + 1;
  const auto sample = Eigen::seq(0, fitted.size() - 1, stride);
  const Eigen::ArrayXd lengths = fitted(sample),
                       squares = (lengths - graph.lengths(sample)).square();
  double best = HUGE_VAL, least = std::log(squares.mean());
  for (const double share : tuning::kErrorOffsets) {
    const double offset = share * graph.lengths.mean();
    const Eigen::ArrayXd w = weights_for(lengths, offset);
    const double cost = std::log((w * squares).mean()) - w.log().mean();
    if (cost < least) least = cost, best = offset;
  }
  return best;
}

// The anchors' own distances join them, so that they guide the start. A few from each are enough.
void join_anchors(const Anchors& anchors, std::vector<Edge>& edges) {
  const Index count = anchors.nodes.size();
  Eigen::ArrayXd nearest = Eigen::ArrayXd::Constant(count, HUGE_VAL);
  for (Index l = 0, hub = 0; l < std::min(count, 2 * (anchors.places.cols() + 1)); ++l) {
    const Eigen::ArrayXd lengths =
        (anchors.places.rowwise() - anchors.places.row(hub)).rowwise().norm();
    nearest[hub] = -1;
    for (Index a = 0; a < count; ++a) {
      if (nearest[a] >= 0) edges.push_back({anchors.nodes[hub], anchors.nodes[a], lengths[a]});
    }
    nearest = nearest.min(lengths);
    nearest.maxCoeff(&hub);
  }
}

class PieceFit {
 public:
  // It borrows them all, and moves x.
  PieceFit(Points& x, Driver<double>& driver, Random& random)
      : x_(x), driver_(driver), random_(random), freedom_(Eigen::ArrayXd::Ones(x.rows())) {}

  void unfold(const Graph& graph) {
    weights_ = weights_for(graph.lengths, graph.lengths.mean());
    double stress = settle(graph);
    if (goes_on()) stress = try_from(by_trilateration(graph, weights_, x_.cols()), graph, stress);
    for (int lift = 0; lift < tuning::kMostLifts && goes_on(); ++lift) {
      const double before = stress;
      stress = try_through_higher_dimension(graph, stress);
      if (stress > tuning::kUnfoldingGain * before) break;
    }
  }

  void pin(const Nodes& nodes, const Points& places) {
    align(x_, nodes, places);
    x_(nodes, Eigen::all) = places;
    freedom_(nodes) = 0;
  }

  // The weights come from fitted lengths. Those from measured ones would favour the errors that
  // shorten a distance, and so shrink the whole.
  Status finish(const Graph& graph) {
    if (!(graph.lengths > 0).any()) return status_;  // Only the anchors are apart.
    weights_ = weights_for(graph.lengths, graph.lengths.mean());
    if (!ends_the_solve(status_) && (freedom_ == 0).any()) settle(graph);
    for (int round = 0; round < tuning::kWeightRounds && goes_on(); ++round) {
      const Eigen::ArrayXd fitted = lengths_among(graph, x_);
      weights_ = weights_for(fitted, offset_ = likeliest_offset(graph, fitted));
      if (round + 1 < tuning::kWeightRounds) settle(graph);
    }
    if (ends_the_solve(status_)) return status_;
    StressDescent method(graph, weights_, freedom_, x_, least_decrease_for(driver_.controls()));
    return driver_.advance(method, driver_.controls().tolerance);
  }

  double error_offset() const { return offset_; }

 private:
  bool goes_on() const { return status_ == Status::stationary; }

  // Descends roughly, with relocations in between. Returns the stress.
  double settle(const Graph& graph, Points& x, Driver<double>& driver, Status& status) const {
    for (int round = 0;; ++round) {
      StressDescent method(graph, weights_, freedom_, x, tuning::kRoughDecrease);
      status = driver.advance(method, exact_residual(driver.controls()));
      if (status != Status::stationary || round == tuning::kMostRelocations ||
          relocate(graph, weights_, freedom_, x) == 0)
        return method.stress();
    }
  }
  double settle(const Graph& graph) { return settle(graph, x_, driver_, status_); }

  // With one more axis, a part that is folded over can swing back.
  double try_through_higher_dimension(const Graph& graph, double stress) {
    Driver<double> aside = driver_.aside();
    Points lifted(x_.rows(), x_.cols() + 1);
    random_.fill(View<double>(lifted));
    lifted *= tuning::kLift * graph.lengths.mean();
    lifted.leftCols(x_.cols()) = x_;
    StressDescent method(graph, weights_, freedom_, lifted, tuning::kLiftedDecrease);
    aside.advance(method, exact_residual(aside.controls()));
    return try_from(flattened(lifted, x_.cols()), graph, stress);
  }

  // Moves to the minimum below `trial` if that has less stress. Returns the lesser.
  double try_from(Points trial, const Graph& graph, double stress) {
    Driver<double> aside = driver_.aside();
    Status status;
    const double found = settle(graph, trial, aside, status);
    if (!(found < (1 - tuning::kRoughDecrease) * stress)) return stress;
    x_ = std::move(trial);
    return found;
  }

  Points& x_;
  Driver<double>& driver_;
  Random& random_;
  Eigen::ArrayXd freedom_, weights_;
  double offset_ = HUGE_VAL;
  Status status_ = Status::running;
};

}  // namespace

Located locate(Index nodes, std::vector<Edge> edges, const Anchors& anchors,
               const Controls<double>& controls) {
  const Index dim = anchors.places.cols();
  const Graph measured(nodes, edges);
  if (anchors.nodes.size() > 1) join_anchors(anchors, edges);
  const Graph joined(nodes, std::exchange(edges, {}));
  const std::vector<Nodes> pieces = pieces_of(joined);

  Points all = Points::Zero(nodes, dim), x;
  all(anchors.nodes, Eigen::all) = anchors.places;
  Nodes piece, places(nodes, -1);
  const auto with_piece = [&] {
    Points shown = all;
    shown(piece, Eigen::all) = x;
    const Factor<double> points{ConstView<double>(shown)};
    return LowRank<double>{points, SmallVector::Ones(dim), points};
  };
  const auto number_piece = [&] {
    for (std::size_t k = 0; k < piece.size(); ++k) places[piece[k]] = k;
  };
  Controls<double> watched = controls;
  if (controls.observer)
    watched.observer = [&](double residual, auto&) {
      return controls.observer(residual, with_piece);
    };
  Driver<double> driver(watched);

  // Only the largest piece is observed and counted.
  Located found{{}, loose_points(measured, dim, anchors.nodes), 0, HUGE_VAL};
  Status status = Status::tolerance;
  for (const Nodes& next : pieces) {
    if (next.size() == 1) continue;
    const bool is_largest = found.pieces++ == 0;
    piece = next;
    number_piece();
    const Graph unordered(joined, piece, places);
    const bool is_anchored =
        !anchors.nodes.empty() && std::count(next.begin(), next.end(), anchors.nodes[0]) > 0;
    if (!(unordered.lengths > 0).any()) {  // All are in one place.
      if (is_anchored) all(piece, Eigen::all).rowwise() = anchors.places.row(0);
      continue;
    }
    Random random(controls.seed);
    x = from_shortest_paths(unordered, dim, random);
    const Nodes order = order_by_place(x);
    x = x(order, Eigen::all).eval();
    for (std::size_t k = 0; k < order.size(); ++k) piece[k] = next[order[k]];
    number_piece();

    Driver<double> aside({controls.tolerance, controls.max_iter, controls.seed, {}});
    PieceFit fit(x, is_largest ? driver : aside, random);
    fit.unfold(Graph(joined, piece, places));
    if (is_anchored) {
      Nodes pinned;
      for (const Index anchor : anchors.nodes) pinned.push_back(places[anchor]);
      fit.pin(pinned, anchors.places);
    }
    const Status end = fit.finish(Graph(measured, piece, places));
    all(piece, Eigen::all) = is_anchored ? x : flattened(x, dim);
    if (is_largest) found.error_offset = fit.error_offset();
    if (status == Status::tolerance || (status == Status::stationary && end != Status::tolerance))
      status = end;
  }
  piece.clear();
  x.resize(0, dim);
  const double misfit = (lengths_among(measured, all) - measured.lengths).matrix().norm();
  found.solution = driver.finish(
      {with_piece(), status, misfit > 0 ? misfit / measured.lengths.matrix().norm() : 0}, dim);
  return found;
}

}  // namespace lrcore::positions
