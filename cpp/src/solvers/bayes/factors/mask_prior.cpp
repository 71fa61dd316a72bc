#include "solvers/bayes/factors/mask_prior.hpp"

#include "linalg/subspace.hpp"
#include "operators/coverage.hpp"
#include "solvers/bayes/factors/sweeps.hpp"

namespace lrcore {
namespace {

Matrix<double> inverse_of(const Matrix<double>& gram) {
  return invert_semidefinite(gram, tuning::kLeastVariance);
}

// The sum of the squared canonical correlations between the first columns and the rest.
double pillai_trace(Factor<double> both, Index first) {
  both.eigen().rowwise() -= both.eigen().colwise().mean().eval();
  const Matrix<double> gram = inner(both, both);
  const Index rest = both.cols() - first;
  const Matrix<double> cross = gram.topRightCorner(first, rest);
  return times(inverse_of(gram.topLeftCorner(first, first)), cross)
      .cwiseProduct(times(cross, inverse_of(gram.bottomRightCorner(rest, rest))))
      .sum();
}

}  // namespace

MaskPrior::MaskPrior(const SmallVector& counts, const ConstView<double>& directions)
    : features_(directions.height(), 1 + directions.cols()), fewest_(counts.minCoeff()) {
  auto f = features_.eigen();
  for (Index i = 0; i < f.rows(); ++i) {
    f(i, 0) = std::log1p(counts[i]);
    f.row(i).tail(directions.cols()) = directions.eigen().row(i).normalized();
  }
  centres_ = f.colwise().mean();
  f.rowwise() -= centres_.transpose();
  const Eigen::ArrayXd variances = f.colwise().squaredNorm().transpose() / f.rows();
  scales_ = (variances > tuning::kLeastVariance).select(variances.rsqrt(), 0);
  scale_columns(features_, scales_);
  gram_ = inner(features_, features_);
  // A ridge of one line for each feature supposes that they explain about as much as they leave.
  set_ridges(f.cols(), f.cols());
}

void MaskPrior::set_ridges(double of_count, double of_directions) {
  Matrix<double> ridged = gram_;
  ridged(0, 0) += of_count;
  ridged.diagonal().tail(gram_.rows() - 1).array() += of_directions;
  inverse_ = inverse_of(ridged);
}

MaskPrior::Regression MaskPrior::regress(const ConstView<double>& z) const {
  const Matrix<double> products = inner(features_, z).rightCols(z.cols() - 1);
  Matrix<double> slopes = times(inverse_, products);
  Matrix<double> explained = times<double>(products.transpose(), slopes) / z.rows();
  return {std::move(slopes), std::move(explained)};
}

Factor<double> MaskPrior::shifts(const Regression& regression) const {
  return product(features_, regression.slopes);
}

// A slope's prior covariance is the lines' own, over its ridge.
void MaskPrior::learn_ridges(const Regression& regression, const Matrix<double>& precision) {
  const Matrix<double>& slopes = regression.slopes;
  const SmallVector squares =
      times(slopes, precision).cwiseProduct(slopes).rowwise().sum() / slopes.cols() +
      inverse_.diagonal();
  set_ridges(1 / squares[0], 1 / squares.tail(squares.size() - 1).mean());
}

RowGuide MaskPrior::guide(const Beliefs& beliefs, Matrix<double> axes) const {
  const auto [slopes, explained] = regress(means(beliefs));
  RowGuide guide{std::move(axes), scales_.asDiagonal() * slopes, beliefs.prior.covariance, centres_,
                 fewest_};
  if (beliefs.diagonal) {
    guide.covariance.diagonal() -= explained.diagonal();
  } else {
    guide.covariance -= explained;
  }
  return guide;
}

// The slopes need a few lines each, and a mask that is mostly full tells no lines apart.
bool MaskPriors::suit(const Table& table) {
  const Index shorter = std::min(table.rows().modelled.all, table.cols().modelled.all);
  return !table.rows().all.peers && shorter > 3 * tuning::kMaskDirections && table.density() <= 0.5;
}

bool MaskPriors::are_promising(const Table& table, const Sweeps& model) {
  const Index m = table.rows().modelled.all;
  const Index size = model.rank() + 1, rows = std::min(m, tuning::kMaskTestRows);
  Factor<double> both(rows, 2 * size + 1);
  for (Index taken = 0; taken < rows; ++taken) {
    const Index row = m * taken / rows, i = table.rows().places[row];
    const Index count = table.cells().count_in(i), some = std::min(count, tuning::kEnoughLines);
    auto line = both.eigen().row(taken);
    line.head(size) = model.row_mean(row);
    Index passed = 0, next = 0;
    table.cells().in_row(i, [&](Index, Index j) {
      if (passed++ < count * next / some) return;
      ++next;
      if (const Index col = table.cols().numbers[j]; col >= 0)
        line.segment(size, size) += model.col_mean(col) / some;
    });
    line[2 * size] = std::log1p(count);
  }
  const double chance = size * (size + 1);  // The statistic is chi-squared, with this mean.
  return rows * pillai_trace(std::move(both), size) >
         chance + tuning::kMaskTestErrors * std::sqrt(2 * chance);
}

// Each line is divided by the root of its count, or a few long ones would make all the leading
// vectors; and of a little more, or a few short ones would.
MaskPriors MaskPriors::of(const Table& table, Random& random) {
  LineLists<float> lists = table.lists<float>(Use::all);
  const auto weights = [](const SmallVector& counts) -> SmallVector {
    return (counts.array() + counts.mean()).rsqrt();
  };
  const SmallVector of_rows = weights(lists.rows.counts), of_cols = weights(lists.cols.counts);
  const Adjacency& lines = lists.rows.lines;
  Measurements<float> scaled(lines.indices.size());
  for (Index i = 0; i < lines.lines(); ++i) {
    for (Index k = lines.offsets[i]; k < lines.offsets[i + 1]; ++k)
      scaled[k] = static_cast<float>(of_rows[i] * of_cols[lines.indices[k]]);
  }
  const Index count = tuning::kMaskDirections;
  const Mask<float> mask(positions_of(lines, of_cols.size()), count);
  const auto matrix = mask.adjoint(scaled);
  const LowRank<float> leading = rough_truncation(*matrix, count, random);

  // The rows' directions are formed as a new row's will be.
  const Eigen::ArrayXd s = leading.s;
  Factor<float> right = leading.V;
  scale_columns(right, (s.square() > 8 * epsilon<float> * s[0] * s[0]).select(s.inverse(), 0));
  Matrix<double> axes = Matrix<double>::Zero(table.cols().all.all, count);
  for (Index j = 0; j < of_cols.size(); ++j)
    axes.row(table.cols().places[j]) = of_cols[j] * right.eigen().row(j).cast<double>();
  return {{lists.rows.counts, Factor<double>(matrix->times(right))},
          {lists.cols.counts, Factor<double>(leading.V)},
          std::move(axes)};
}

Factor<double> shifts_of(const Adjacency& rows, const RowGuide& guide) {
  Factor<double> features(rows.lines(), guide.centres.size());
  for (Index i = 0; i < rows.lines(); ++i) {
    auto f = features.eigen().row(i);
    auto direction = f.tail(guide.axes.cols());
    for (Index k = rows.offsets[i]; k < rows.offsets[i + 1]; ++k)
      direction += guide.axes.row(rows.indices[k]);
    direction.normalize();
    const double count = rows.offsets[i + 1] - rows.offsets[i],
                 enough = std::max({count, guide.fewest, 1.0});
    f[0] = std::log1p(enough);
    f = (f - guide.centres.transpose()) * (count / enough);
  }
  return product(features, guide.slopes);
}

}  // namespace lrcore
