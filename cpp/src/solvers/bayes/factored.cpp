// A fitted table as an SVD. Nothing else in a fit needs one.
#include <numeric>

#include "solvers/bayes/fitted.hpp"
#include "solvers/bayes/table_svd.hpp"

namespace lrcore {

// A bound bends its column only if some entry reaches it.
std::vector<Index> FittedTable::bent_columns(Hold hold) const {
  std::vector<Index> bent;
  const Index work = model->components() + 8;
  Buffer<std::uint8_t> is_bent(cols);
  std::vector<Index> distinct;  // Empty rows are all alike, and may be most.
  const auto left = model->linear().left.eigen();
  for (Index i = 0; i < rows && model->is_linear() && of_matrix(hold) != Hold::nothing; ++i) {
    if (i == 0 || pieces.count > 1 || left.row(i) != left.row(i - 1)) distinct.push_back(i);
  }
  Blocks(cols, (distinct.size() + 1) * work, 1).for_each([&](Index col, Index) {
    const Index j = layout.latent(col);
    is_bent[col] = j < 0 || !model->is_linear() || columns[j].is_logged;
    if (is_bent[col] || of_matrix(hold) == Hold::nothing) return;
    const Column& column = columns[j];
    for (const Index i : distinct) {
      if (is_bent[col] || !column.has_bounds()) break;
      const double value = column.value(mean(i, j), Hold::nothing);
      is_bent[col] = value < column.low || value > column.high;
    }
  });
  for (Index col = 0; col < cols; ++col) {
    if (is_bent[col]) bent.push_back(col);
  }
  return bent;
}

// Each piece has terms of its own, beside the one that they share.
Index FittedTable::linear_terms() const {
  return 1 + pieces.count * (model->linear().left.cols() - 1);
}

Index FittedTable::terms(const std::vector<Index>& bent) const {
  const Index most = model->is_linear() ? cols : most_terms + layout.categories().size();
  return std::min<Index>({rows, cols, most, linear_terms() + Index(bent.size())});
}

LowRank<double> FittedTable::svd(const std::vector<Index>& bent, Hold hold,
                                 const Height& height) const {
  std::vector<Index> all(rows);
  std::iota(all.begin(), all.end(), 0);
  const Index shared = linear_terms(), count = shared + bent.size();
  if (!bent.empty() && count >= std::min(rows, cols)) {
    Matrix<double> whole(rows, cols);
    write_rows(all.data(), hold, View<double>(whole));
    return svd_by_columns(std::move(whole), terms(bent));
  }

  // Each row counts from the unseen one, which is what the other pieces see of it.
  const auto [of_rows, of_cols] = model->linear();
  const Index size = of_rows.cols() - 1;
  const auto unseen = of_rows.eigen().row(rows);
  const auto own = [&](const std::vector<Index>& piece, Index line) {
    return Eigen::seqN(1 + (pieces.count > 1 ? piece[line] * size : 0), size);
  };
  Factor<double> left(height, count);
  Matrix<double> right = Matrix<double>::Zero(cols, count);
  left.eigen().col(0).setOnes();
  for (Index i = 0; i < rows; ++i)
    left.eigen().row(i)(own(pieces.of_rows, i)) = (of_rows.eigen().row(i) - unseen).tail(size);
  for (Index j = 0; j < layout.numbers(); ++j) {
    auto line = right.row(layout.origins()[j]);
    line[0] = columns[j].centre + columns[j].scale * of_cols.eigen().row(j).dot(unseen);
    line(own(pieces.of_cols, j)) = columns[j].scale * of_cols.eigen().row(j).tail(size);
  }
  for (Index k = 0; k < count - shared; ++k) {
    auto values = left.eigen().col(shared + k);
    for (Index i = 0; i < rows; ++i) values[i] = entry(i, bent[k], hold);
    right.row(bent[k]).setZero();
    values /= right(bent[k], shared + k) =
        std::max(values.cwiseAbs().maxCoeff(), std::numeric_limits<double>::min());
  }
  return svd_by_columns(std::move(left), right);
}

}  // namespace lrcore
