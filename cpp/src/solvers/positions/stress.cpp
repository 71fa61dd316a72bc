#include "solvers/positions/stress.hpp"

#include "runtime/parallel.hpp"
#include "solvers/positions/tuning.hpp"

namespace lrcore::positions {
namespace {

constexpr int kLevelBits = 2;  // A run holds 2^this of the level below.

double dot(const Points& a, const Points& b) { return a.cwiseProduct(b).sum(); }

// For points `first` to `end`. With Dim known, their coordinates stay in registers.
template <int Dim>
void add_edges(const Graph& graph, const double* weights, const Points& x, Index first, Index end,
               Points& gradient, Eigen::Array2d& sums) {
  using Point = Eigen::Matrix<double, 1, Dim>;
  const Index dim = Dim > 0 ? Dim : x.cols();
  const auto point = [&](Index i) { return Eigen::Map<const Point>(x.data() + i * dim, dim); };
  Point own(dim), apart(dim), pull(dim);
  double stress = 0, misfit = 0;
  for (Index i = first; i < end; ++i) {
    own = point(i);
    pull.setZero();
    for (Index k = graph.offsets[i]; k < graph.offsets[i + 1]; ++k) {
      apart = own - point(graph.ends[k]);
      const double length = std::sqrt(apart.squaredNorm() + std::numeric_limits<double>::min());
      const double e = length - graph.lengths[k];
      stress += weights[k] * e * e, misfit += e * e;
      pull += weights[k] * e / length * apart;
    }
    gradient.row(i) = pull;
  }
  sums += Eigen::Array2d(stress, misfit);
}

}  // namespace

StressDescent::StressDescent(const Graph& graph, const Eigen::ArrayXd& weights,
                             const Eigen::ArrayXd& freedom, Points& x, double least_decrease)
    : graph_(graph),
      weights_(weights),
      freedom_(freedom),
      x_(x),
      least_decrease_(least_decrease),
      squared_lengths_(graph.lengths.square().sum()),
      rounding_(std::pow(epsilon<double> * x.cwiseAbs().maxCoeff(), 2) * weights.sum()) {
  for (Index runs = graph.size(); runs > 1; runs = ((runs - 1) >> kLevelBits) + 1)
    compliances_.emplace_back(Eigen::ArrayXd::Zero(runs));
  for (Index i = 0; i < graph.size(); ++i) {
    for (Index k = graph.offsets[i]; k < graph.offsets[i + 1] && freedom[i] > 0; ++k) {
      Index own = i, other = freedom[graph.ends[k]] > 0 ? graph.ends[k] : -1;
      for (auto level = compliances_.begin(); level != compliances_.end() && own != other;
           ++level) {
        (*level)[own] += weights[k];
        own >>= kLevelBits, other = other < 0 ? other : other >> kLevelBits;
      }
    }
  }
  for (Eigen::ArrayXd& level : compliances_) level = (level > 0).select(level.inverse(), 0);
  sums_ = evaluate(x_, gradient_);
}

Eigen::Array2d StressDescent::evaluate(const Points& x, Points& gradient) const {
  const auto add = x.cols() == 2   ? add_edges<2>
                   : x.cols() == 3 ? add_edges<3>
                                   : add_edges<Eigen::Dynamic>;
  gradient.resize(x.rows(), x.cols());
  const Eigen::Array2d sums =
      Blocks(x.rows(), 4 * x.cols() * graph_.lengths.size() / x.rows(), 128)
          .sum(Eigen::Array2d(0, 0), [&](Index first, Index count, Eigen::Array2d& partial) {
            add(graph_, weights_.data(), x, first, first + count, gradient, partial);
          });
  gradient.array().colwise() *= freedom_;
  return sums;
}

Points StressDescent::preconditioned(const Points& g) const {
  const Index dim = g.cols();
  std::vector<Points> forces{g};
  for (std::size_t level = 1; level < compliances_.size(); ++level) {
    Points sums = Points::Zero(compliances_[level].size(), dim);
    for (Index i = 0; i < forces.back().rows(); ++i) {
      for (Index c = 0; c < dim; ++c) sums(i >> kLevelBits, c) += forces.back()(i, c);
    }
    forces.push_back(std::move(sums));
  }
  for (Index level = forces.size() - 1, top = level; level >= 0; --level) {
    Points& move = forces[level];
    for (Index i = 0; i < move.rows(); ++i) {
      for (Index c = 0; c < dim; ++c) {
        move(i, c) *= compliances_[level][i];
        if (level < top) move(i, c) += forces[level + 1](i >> kLevelBits, c);
        if (level == 0) move(i, c) *= freedom_[i];
      }
    }
  }
  return std::move(forces[0]);
}

Points StressDescent::direction() const {
  Points d = -gradient_;
  std::vector<double> shares;
  for (const Move& move : moves_)
    d -= shares.emplace_back(dot(move.step, d) / move.curvature) * move.change;
  d = scale_ * preconditioned(d);
  for (Index k = moves_.size() - 1; k >= 0; --k)
    d += (shares[k] - dot(moves_[k].change, d) / moves_[k].curvature) * moves_[k].step;
  return d;
}

void StressDescent::step() {
  Points d = direction(), next, gradient;
  for (int halving = 0; halving < tuning::kMostHalvings; ++halving, d /= 2) {
    const Eigen::Array2d sums = evaluate(next = x_ + d, gradient);
    const double gain = sums_[0] - sums[0];
    if (!(gain > 0)) continue;
    still_steps_ = gain <= least_decrease_ * sums_[0] + rounding_ ? still_steps_ + 1 : 0;
    sums_ = sums;
    x_.swap(next);
    gradient_.swap(gradient);
    Points change = gradient_ - gradient;
    if (const double curvature = dot(d, change); curvature > 0) {
      scale_ = curvature / dot(change, preconditioned(change));
      moves_.push_front({std::move(d), std::move(change), curvature});
      if (moves_.size() > tuning::kRememberedMoves) moves_.pop_back();
    }
    return;
  }
  stuck_ = moves_.empty();
  moves_.clear();
}

Progress StressDescent::progress() const {
  return {sums_[1] > 0 && squared_lengths_ > 0 ? std::sqrt(sums_[1] / squared_lengths_) : 0,
          stuck_ || still_steps_ >= tuning::kStillSteps, stuck_};
}

LowRank<double> StressDescent::iterate() const {
  const Factor<double> points{ConstView<double>(x_)};
  return {points, SmallVector::Ones(x_.cols()), points};
}

}  // namespace lrcore::positions
