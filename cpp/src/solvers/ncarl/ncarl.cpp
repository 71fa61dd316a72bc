// Alternating minimisation of tr(X (D + alpha L) X'), over X that fit the observations, the
// Laplacian L of a graph of like columns, and D with tr(D^-1) = 1. The best D is
//
//     D = tr(B^(1/2)) B^(-1/2),    B = X'X + eps^2 lambda_max(X'X) I.
//
// The paper takes a pseudo-inverse instead of eps, which leaves unpenalised the very directions
// that should vanish.
#include "lrcore/ncarl.hpp"

#include "linalg/inverse_root.hpp"
#include "linalg/symmetric.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/ncarl/conditional_rows.hpp"
#include "solvers/ncarl/neighbour_graph.hpp"

namespace lrcore {
namespace {

// In place of a residual, it reports the relative change of X.
class Ncarl final : public Method<double> {
 public:
  Ncarl(const ConditionalRows& rows, const NcarlOptions& options, double tolerance)
      : rows_(rows),
        options_(options),
        tolerance_(tolerance),
        X_(rows.zero_filled()),
        Q_(X_.cols(), X_.cols()),
        gram_(Q_) {
    if (X_.eigen().isZero(0)) progress_ = {0};
  }

  void step() override {
    const double eps =
        std::max(tuning::kLeastSmoothing,
                 tuning::kFirstSmoothing * std::pow(tuning::kSmoothingDecay, steps_++));
    assign_gram(X_, gram_);
    if (options_.graph_weight > 0) graph_ = nearest_neighbours(gram_, options_.neighbours);

    const double trace = inverse_root(gram_, eps * eps, Q_);
    scale_columns(Q_, SmallVector::Constant(Q_.cols(), trace));
    add_laplacian(graph_, options_.graph_weight, Q_);

    const Eigen::Array2d squares = rows_.update(Q_, gram_, X_);
    const double change = squares[1] > 0 ? std::sqrt(squares[0] / squares[1]) : 0;
    progress_ = {change, change < tolerance_ && eps <= tuning::kSettledSmoothing};
  }

  Progress progress() const override { return progress_; }
  bool latest_is_best() const override { return true; }

  LowRank<double> iterate() const override {
    LowRank<double> x = svd_of(X_);
    if (options_.link_rows) std::swap(x.U, x.V);
    return x;
  }

  double squared_misfit() const { return rows_.squared_misfit(X_); }
  const NeighbourGraph& graph() const { return graph_; }

 private:
  const ConditionalRows& rows_;
  const NcarlOptions options_;
  const double tolerance_;
  Factor<double> X_, Q_, gram_;
  NeighbourGraph graph_;
  Index steps_ = 0;
  Progress progress_{1};
};

}  // namespace

template <class T>
NcarlSolution<T> ncarl(const Mask<T>& mask, Measurements<T> b, const NcarlOptions& options,
                       const Controls<T>& controls) {
  const TiledPattern& pattern = mask.pattern();
  const Index linked = options.link_rows ? mask.rows() : mask.cols();
  require_not_negative("graph_weight", options.graph_weight);
  require_not_negative("gamma", options.gamma);
  require_option(
      options.graph_weight == 0 || (options.neighbours >= 2 && options.neighbours < linked),
      "neighbours", options.neighbours, "at least 2, and fewer than the lines that are linked");
  const Problem<T> problem = pose(mask, b, 1);
  Driver<T> driver(controls, problem.exponent);
  const Buffer<T> values =
      options.link_rows ? pattern.in_column_major_order(b) : pattern.in_row_major_order(b);
  const ConditionalRows rows(options.link_rows ? pattern.by_col() : pattern.by_row(),
                             Buffer<double>(values.begin(), values.end()), linked, options.gamma);

  Ncarl method(rows, options, controls.tolerance);
  Outcome<T> outcome = driver.run_to_rest(method);
  outcome.residual = problem.relative(method.squared_misfit());
  return {driver.finish(std::move(outcome), 1), method.graph()};
}

#define LRCORE_INSTANTIATE(T)                                                           \
  template NcarlSolution<T> ncarl(const Mask<T>&, Measurements<T>, const NcarlOptions&, \
                                  const Controls<T>&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
