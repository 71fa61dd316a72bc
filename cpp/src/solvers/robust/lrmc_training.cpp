// Reverse-mode differentiation of the steps in lrmc_direction.hpp, in its notation. A name that
// ends in _bar is the derivative of the loss by that quantity.
#include "lrcore/lrmc.hpp"
#include "solvers/robust/lrmc_method.hpp"

namespace lrcore {
namespace {

using Tall = Factor<double>;
using Pair = FactorPair<double>;
using Square = Small<double>;
using Values = Buffer<double>;
using Direction = LrmcDirection<double>;

Square times(const Square& a, const Square& b) { return lrcore::times<double>(a, b); }

Tall column(const Values& values) {
  return Tall(ConstView<double>(values.data(), values.size(), 1, 1));
}

// One factor L of a layer, with R the other.
struct Half {
  const Tall &L, &R, &D;
  const Direction::Gram &L_gram, &R_gram;
  const Values &inverse_curvature, &counts, &v;
  Index worst_line;
  double log_worst_bar;  // Zero, unless that line is worse than any of R's.
  Tall &L_bar, &R_bar;
};

// What passes from a half to the entries: the derivatives by C R and by the sums of W v.
struct SumsBar {
  Tall descent, curvature;
};

// Back through the update of L and the scaling of D. Adds to L_bar, R_bar and step_bar.
SumsBar undo_update(const Half& half, const Tall& next_bar, double step, double& step_bar) {
  const Tall &L = half.L, &R = half.R, &D = half.D;
  Tall &L_bar = half.L_bar, &R_bar = half.R_bar;
  const Square &L_inverse = half.L_gram.inverse, &R_inverse = half.R_gram.inverse;
  const Square overlap = inner(L, next_bar);
  const Square A = times(L_inverse, inner(L, D)), B = times(L_inverse, overlap);
  step_bar += inner(next_bar, D).trace() - overlap.cwiseProduct(A).sum() / 2;

  const Square AB = times(A, B.transpose());
  add_product(next_bar, Square(-step / 2 * A.transpose()), L_bar);
  add_product(D, Square(-step / 2 * B.transpose()), L_bar);
  add_product(L, Square(step / 2 * (AB + AB.transpose())), L_bar);
  Tall D_bar = product(L, Square(-step / 2 * B));
  D_bar.eigen() += step * next_bar.eigen();

  // The worst error has the factor |D_i R'|.
  const Square worst = D.eigen().row(half.worst_line), image = times(worst, half.R_gram.matrix);
  const double square = worst.cwiseProduct(image).sum();
  const double weight = square > 0 ? half.log_worst_bar / square : 0;
  D_bar.eigen().row(half.worst_line) += weight * image;

  // D = diag(1 / h) C R (R'R)^-1
  const Square gram_bar =
      weight / 2 * times(worst.transpose(), worst) - times(inner(D, D_bar), R_inverse);
  add_product(R, Square(gram_bar + gram_bar.transpose()), R_bar);
  scale_rows(D_bar, half.inverse_curvature);
  Tall curvature_bar(L.rows(), 1);
  for (Index i = 0; i < L.rows(); ++i) {
    curvature_bar.row(i)[0] = -curvature_spread(half.counts[i], R.rows(), L.cols()) *
                              D_bar.eigen().row(i).dot(D.eigen().row(i));
  }
  return {product(D_bar, R_inverse), std::move(curvature_bar)};
}

// Back through v_j = R_j (R'R)^-1 R_j' / rank. The worst error has the factor |v| too.
void undo_leverage(const Half& half, const Tall& v_bar) {
  const Tall dual = product(half.R, half.R_gram.inverse);
  const double weight = half.log_worst_bar / dot(half.v, half.v);
  Tall weighted = dual;
  for (Index j = 0; j < dual.rows(); ++j) {
    weighted.eigen().row(j) *= 2 * (v_bar.row(j)[0] + weight * half.v[j]) / dual.cols();
  }
  half.R_bar.eigen() += weighted.eigen();
  add_product(half.R, Square(-inner(dual, weighted)), half.R_bar);
}

// Takes x_bar from after a layer to before it, for the data's values Y. Returns the derivatives by
// its threshold and step.
Layer undo_layer(const MaskedData<double>& data, const Values& Y, const Pair& x,
                 const Direction& direction, Layer layer, double log_worst_bar, Pair& x_bar) {
  const TiledMask<double>& mask = data.mask().tiled();
  const Pair next_bar = x_bar;
  const bool a_row_is_worst = direction.worst_row.error >= direction.worst_col.error;
  const Half left{x.left,
                  x.right,
                  direction.D.left,
                  direction.left,
                  direction.right,
                  direction.inverse_curvature.left,
                  data.counts().left,
                  direction.leverage.right,
                  direction.worst_row.line,
                  a_row_is_worst ? log_worst_bar : 0,
                  x_bar.left,
                  x_bar.right};
  const Half right{x.right,
                   x.left,
                   direction.D.right,
                   direction.right,
                   direction.left,
                   direction.inverse_curvature.right,
                   data.counts().right,
                   direction.leverage.left,
                   direction.worst_col.line,
                   a_row_is_worst ? 0 : log_worst_bar,
                   x_bar.right,
                   x_bar.left};
  Layer bar{0, 0};
  const SumsBar rows = undo_update(left, next_bar.left, layer.step, bar.step);
  const SumsBar cols = undo_update(right, next_bar.right, layer.step, bar.step);

  Values C, W(mask.size()), C_bar, W_bar;
  mask.forward({join(rows.descent, x.left), join(x.right, cols.descent)}, C_bar);
  mask.forward({join(rows.curvature, column(direction.leverage.left)),
                join(column(direction.leverage.right), cols.curvature)},
               W_bar);
  mask.residual(Y, x, C);
  Values& minus_E_bar = C_bar;
  bar.threshold =
      Blocks(mask.size(), 8, 1 << 12).sum(0.0, [&](Index first, Index count, double& sum) {
        for (Index k = first; k < first + count; ++k) {
          const double e = C[k];
          if (std::abs(e) <= layer.threshold) {
            W[k] = 1;
            minus_E_bar[k] = -C_bar[k];
          } else {
            C[k] = std::copysign(layer.threshold, e);
            W[k] = C[k] / e;
            sum += (C_bar[k] * C[k] + W_bar[k] * W[k]) / layer.threshold;
            minus_E_bar[k] = W_bar[k] * W[k] / e;
          }
        }
      });

  const auto add_products = [&](const Values& values, const Tall& for_rows, const Tall& for_cols) {
    mask.adjoint(values)->add_product(for_cols, x_bar.left);
    mask.adjoint(values)->add_adjoint_product(for_rows, x_bar.right);
  };
  add_products(C, rows.descent, cols.descent);
  add_products(minus_E_bar, x.left, x.right);
  undo_leverage(left, mask.adjoint(W)->adjoint_times(rows.curvature));
  undo_leverage(right, mask.adjoint(W)->times(cols.curvature));
  return bar;
}

// The logarithm of x's relative error, and its gradient.
double log_error(const Pair& x, const LowRank<double>& truth, Pair& x_bar) {
  SmallVector weights(x.rank() + truth.rank());
  weights << SmallVector::Ones(x.rank()), -truth.s;
  const LowRank<double> error =
      svd_of_product(join(x.left, truth.U), weights, join(x.right, truth.V), weights.size());
  const double square =
      std::pow(error.norm(), 2) + std::pow(tuning::kLeastLearnedError * truth.norm(), 2);
  const SmallVector scales = error.s / square;
  x_bar = {product(error.U, Square(scales.asDiagonal() * inner(error.V, x.right))),
           product(error.V, Square(scales.asDiagonal() * inner(error.U, x.left)))};
  return std::log(std::sqrt(square) / truth.norm());
}

}  // namespace

UnrolledLrmc::UnrolledLrmc(std::shared_ptr<const MaskedData<double>> given, LowRank<double> truth,
                           Index rank, std::uint64_t seed)
    : data_(std::move(given)), truth_(std::move(truth)) {
  const MaskedData<double>& data = *data_;
  check_rank(data, rank);
  require(!data.height().peers, "training needs the whole of the data, not a shard");
  truth_.s = times_power_of_two(truth_.s, -data.exponent());
  if (truth_.rows() != data.rows() || truth_.cols() != data.cols()) {
    throw std::invalid_argument("the truth must have the data's shape");
  }
  Random random(seed);
  Lrmc<double> method(data, Pair::zeros(data.rows(), data.cols(), 0), rank, {}, random);
  const Controls<double> controls;
  Driver<double> driver(controls);
  std::optional<Outcome<double>> early;
  if (!reach_rank(method, driver, early)) {
    throw std::invalid_argument("lrmc ends at rank " + std::to_string(early->x.rank()) +
                                " on one of the problems; train at that rank");
  }
  start_ = method.factors();
  first_threshold_ = method.threshold();
}

UnrolledLrmc::Evaluation UnrolledLrmc::evaluate(const std::vector<Layer>& schedule) const {
  check_schedule(schedule);
  const Index layers = schedule.size();
  Evaluation result{std::numeric_limits<double>::infinity(), Matrix<double>::Zero(layers, 2)};
  std::vector<Pair> x{start_};
  std::vector<Direction> directions(layers);
  std::vector<Layer> taken;  // The thresholds and steps themselves.
  for (Index k = 0; k < layers; ++k) {
    const double unit = k == 0 ? first_threshold_ : directions[k - 1].worst_error();
    taken.push_back({above_rounding<double>(schedule[k].threshold * unit),
                     schedule[k].step * default_step(*data_, start_.rank(), k)});
    if (!directions[k].find(*data_, x[k], taken[k].threshold)) return result;
    x.push_back(x[k]);
    directions[k].advance(x.back(), taken[k].step);
  }

  Pair x_bar;
  result.loss = log_error(x.back(), truth_, x_bar);
  for (Index k = layers - 1; k >= 0; --k) {
    // The next threshold is a multiple of this layer's worst error.
    const double log_worst_bar = k + 1 < layers ? result.gradient(k + 1, 0) : 0;
    const Layer bar =
        undo_layer(*data_, data_->values_, x[k], directions[k], taken[k], log_worst_bar, x_bar);
    result.gradient.row(k) << bar.threshold * taken[k].threshold, bar.step * taken[k].step;
  }
  return result;
}

}  // namespace lrcore
