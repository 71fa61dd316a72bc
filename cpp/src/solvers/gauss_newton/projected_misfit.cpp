#include "solvers/gauss_newton/projected_misfit.hpp"

#include "solvers/gauss_newton/tuning.hpp"

namespace lrcore {
namespace {

using Row = Eigen::Map<const SmallVector>;

// lower += weight x x'
void add_outer(Matrix<double>& lower, double weight, const double* x) {
  for (Index i = 0; i < lower.rows(); ++i) {
    double* row = &lower(i, 0);
    for (Index j = 0; j <= i; ++j) row[j] += weight * x[i] * x[j];
  }
}

}  // namespace

void LineInverses::set(Index line, Matrix<double>& L) {
  // A line with fewer observations than the rank is singular. The floor outweighs rounding.
  Eigen::Map<Matrix<double>> root(&roots_[line * rank_ * rank_], rank_, rank_);
  for (Index i = 0; i < rank_; ++i) {
    const double floor = tuning::kPivotFloor * rank_ * L(i, i) + tuning::kAbsoluteFloor;
    for (Index j = 0; j < i; ++j)
      L(i, j) = (L(i, j) - L.row(i).head(j).dot(L.row(j).head(j))) * root(j, j);
    root(i, i) = 1 / std::sqrt(std::max(L(i, i) - L.row(i).head(i).squaredNorm(), 0.0) + floor);
    for (Index j = 0; j < i; ++j) {
      double sum = 0;
      for (Index k = j; k < i; ++k) sum += L(i, k) * root(k, j);
      root(i, j) = -sum * root(i, i);
    }
  }
}

void LineInverses::whiten(Index line, const double* x, double* out) const {
  const double* root = &roots_[line * rank_ * rank_];
  for (Index i = 0; i < rank_; ++i, root += rank_) {
    double sum = 0;
    for (Index j = 0; j <= i; ++j) sum += root[j] * x[j];
    out[i] = sum;
  }
}

void LineInverses::solve(Factor<double>& sides) const {
  Blocks(sides.rows(), 4 * rank_ * rank_, 128).for_each([&](Index first, Index count) {
    SmallVector white(rank_);
    for (Index line = first; line < first + count; ++line) {
      double* x = sides.row(line);
      whiten(line, x, white.data());
      const double* root = &roots_[line * rank_ * rank_];
      for (Index i = 0; i < rank_; ++i, root += rank_) {
        x[i] = 0;
        for (Index j = 0; j <= i; ++j) x[j] += root[j] * white[i];
      }
    }
  });
}

ProjectedMisfit::ProjectedMisfit(const Problem<double>& problem, const LineData& rows,
                                 Factor<double> Q, Ridges ridges)
    : problem_(&problem),
      rows_(&rows),
      ridges_(std::move(ridges)),
      x_{{}, std::move(Q)},
      inverses_(problem.A.rows(), x_.right.cols()) {
  const Index rank = x_.right.cols();
  const Adjacency& lines = rows.lines;
  LineBlocks(lines, rank * rank, 32).for_each([&](Index first, Index count) {
    Matrix<double> G(rank, rank);
    for (Index i = first; i < first + count; ++i) {
      G.setZero();
      for (Index k = lines.offsets[i]; k < lines.offsets[i + 1]; ++k)
        add_outer(G, 1, x_.right.row(lines.indices[k]));
      // Without this, a short line's solution would depend on the order of the components.
      G.diagonal().array() +=
          ridges_.left.array() + (rows.count(i) < rank ? tuning::kShortLineRidge * G.trace() : 0);
      inverses_.set(i, G);
    }
  });
  x_.left = problem.A.adjoint(problem.b)->times(x_.right);
  inverses_.solve(x_.left);
  square_ = problem.A.residual(problem.b, x_, e_);
}

double ProjectedMisfit::value() const {
  return square_ + x_.left.eigen().colwise().squaredNorm().dot(ridges_.left) +
         ridges_.right * x_.right.eigen().squaredNorm();
}

Factor<double> ProjectedMisfit::descent() const {
  Factor<double> g = problem_->A.adjoint(e_)->adjoint_times(x_.left);
  combine(1.0, g, -ridges_.right, x_.right);
  return g;
}

// What d does to the observations, less what P can undo.
Factor<double> ProjectedMisfit::times(const Factor<double>& d) const {
  const Operator<double>& A = problem_->A;
  Measurements<double> moved, left_over;
  A.forward({x_.left, d}, moved);
  FactorPair<double> undone{A.adjoint(moved)->times(x_.right), x_.right};
  inverses_.solve(undone.left);
  A.residual(moved, undone, left_over);
  Factor<double> out = A.adjoint(left_over)->adjoint_times(x_.left);
  combine(1.0, out, ridges_.right, d);
  return out;
}

// Each task fills the rows of H that belong to one column of the mask.
Matrix<double> ProjectedMisfit::matrix() const {
  const Index rank = x_.rank(), n = x_.right.rows();
  const Adjacency &by_row = rows_->lines, &by_col = pattern_of(problem_->A).by_col();
  Matrix<double> H = Matrix<double>::Zero(n * rank, n * rank);
  Matrix<double> white(by_row.indices.size(), rank);
  for (Index i = 0; i < by_row.lines(); ++i) {
    for (Index k = by_row.offsets[i]; k < by_row.offsets[i + 1]; ++k)
      inverses_.whiten(i, x_.right.row(by_row.indices[k]), &white(k, 0));
  }

  parallel_for(n, [&](Index j) {
    Matrix<double> blocks = Matrix<double>::Zero(j + 1, rank * rank), outer(rank, rank);
    for (Index k = by_col.offsets[j]; k < by_col.offsets[j + 1]; ++k) {
      const Index i = by_col.indices[k], first = by_row.offsets[i];
      const std::int32_t* cols = by_row.indices.data() + first;
      const Index own = std::lower_bound(cols, cols + rows_->count(i), j) - cols;
      outer.noalias() = Row(x_.left.row(i), rank) * Row(x_.left.row(i), rank).transpose();
      for (Index other = 0; other <= own; ++other) {
        const double weight = (other == own) - white.row(first + own).dot(white.row(first + other));
        blocks.row(cols[other]) += weight * Row(outer.data(), rank * rank);
      }
    }
    for (Index l = 0; l <= j; ++l)
      H.block(j * rank, l * rank, rank, rank) =
          Eigen::Map<Matrix<double>>(&blocks(l, 0), rank, rank);
  });
  H.diagonal().array() += ridges_.right;
  return H;
}

LineInverses ProjectedMisfit::diagonal_blocks(const SmallVector& damping) const {
  const Index rank = x_.rank();
  const Adjacency& by_col = pattern_of(problem_->A).by_col();
  LineInverses blocks(by_col.lines(), rank);
  LineBlocks(by_col, 2 * rank * rank, 32).for_each([&](Index first, Index count) {
    Matrix<double> block(rank, rank);
    SmallVector white(rank);
    for (Index j = first; j < first + count; ++j) {
      block = (damping.array() + ridges_.right).matrix().asDiagonal();
      for (Index k = by_col.offsets[j]; k < by_col.offsets[j + 1]; ++k) {
        const Index i = by_col.indices[k];
        inverses_.whiten(i, x_.right.row(j), white.data());
        add_outer(block, std::max(1 - white.squaredNorm(), tuning::kLeastFreedom), x_.left.row(i));
      }
      blocks.set(j, block);
    }
  });
  return blocks;
}

}  // namespace lrcore
