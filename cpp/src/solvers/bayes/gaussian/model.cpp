#include "solvers/bayes/gaussian/model.hpp"

#include "linalg/gemm.hpp"
#include "linalg/small.hpp"
#include "linalg/symmetric.hpp"
#include "solvers/bayes/gaussian/limits.hpp"
#include "solvers/bayes/gaussian/lines.hpp"
#include "solvers/bayes/gaussian/tuning.hpp"

namespace lrcore {
namespace {

// A byte holds a variance from 2^-22 to 2^10, to a sixteenth: its exponent and three bits more.
constexpr std::int32_t kLeastCode = (127 - 22) << 3;

std::uint8_t code_of(float variance) {
  const auto bits = Eigen::numext::bit_cast<std::int32_t>(variance);
  return static_cast<std::uint8_t>(std::clamp((bits >> 20) - kLeastCode, 0, 255));
}

float variance_of(std::uint8_t code) {
  return Eigen::numext::bit_cast<float>((code + kLeastCode) << 20 | 1 << 19);
}

}  // namespace

// A line's terms are (1, factors), and a variable's are (mean, loadings). In a wide table the
// variables are the rows, which must begin with a 1 too.
void GaussianModel::arrange(Index rows, Index cols) {
  rows_ = rows, cols_ = cols;
  numbers_.assign((is_wide ? rows : cols) + 1, -1);
  Matrix<double>& terms = is_wide ? left_ : right_;
  terms.setZero(numbers_.size(), is_wide + 1 + components());
  for (Index k = 0; k < gaussian.size(); ++k) {
    numbers_[variables[k]] = k;
    terms.row(variables[k]).tail(1 + components()) << gaussian.mean[k], form.loadings.row(k);
  }
  if (!is_wide) return;
  const Eigen::RowVectorXd typical = terms.colwise().sum() / gaussian.size();
  for (Index i = 0; i <= rows; ++i) {
    if (numbers_[i] < 0) terms.row(i) = typical;
  }
  terms.col(0).setOnes();
}

void GaussianModel::weigh(GapRows& lines) const {
  if (noise_unit == 0) return;
  for (float& trust : lines.trusts) trust /= static_cast<float>(noise_unit);
}

GapRows GaussianModel::lines_for(const NewRows& given, bool by_columns) const {
  const double precise = noise_unit > 0 ? (floor + 1) / (floor + usual) : HUGE_VAL;
  GapRows lines = lines_of(given, by_columns, numbers_, gaussian.size(), precise);
  for (float& trust : lines.trusts) trust /= static_cast<float>(floor + usual);
  weigh(lines);
  return lines;
}

template <class Take>
void GaussianModel::condition_lines(GapRows lines, bool for_the_table, const Mixtures* mixtures,
                                    const Take& take) const {
  meet_limits(lines, gaussian);
  const Index size = gaussian.size();
  const Matrix<float> scoring =
      is_low_rank || is_wide ? form.scoring().cast<float>() : Matrix<float>();
  const Eigen::RowVectorXf alone = partial_variances(gaussian).transpose().cast<float>();
  const auto of_observed = alone.unaryExpr([](float x) { return code_of(x); }).eval();
  const GapRows warped = mixtures ? mixtures->warp.applied_to(lines) : GapRows();
  for_each_block(lines, up_to(lines.size()), [&](GapBlock& block, const std::vector<Index>& some) {
    const Index count = some.size();
    const bool needs_variances = for_the_table || !lines.lows.empty();
    block.condition(some, gaussian, needs_variances ? GapBlock::variances : GapBlock::means);
    const ConstView<float> filled = block.deviations(count);
    Matrix<float> factors(count, scoring.cols()), means;
    if (scoring.size() > 0)
      gemm<float>('N', filled, ConstView<float>(scoring), 0, View<float>(factors));
    if (!is_low_rank) {  // With no noise to remove, an observed cell is what the rest would make
                         // it.
      means.resize(count, size);
      gemm<float>('N', filled, ConstView<float>(gaussian.precision).columns(0, size), 0,
                  View<float>(means));
      for (Index k = 0; k < count; ++k)
        means.row(k) = filled.eigen().row(k) - means.row(k).cwiseProduct(alone) + gaussian.mean;
    }
    Matrix<float> mixed, mixed_doubts;
    if (mixtures) {
      GapBlock own(warped);
      mixtures->predict(warped, own, some, mixed, mixed_doubts);
    }
    Eigen::Matrix<std::uint8_t, 1, Eigen::Dynamic> codes;
    for (Index k = 0; k < count; ++k) {
      codes = of_observed;
      for (Index at = lines.free.offsets[some[k]]; at < lines.free.offsets[some[k] + 1]; ++at) {
        const Index j = lines.free.indices[at];
        float mean = gaussian.mean[j] + block.deviation(k, j),
              variance = needs_variances ? block.variance(k, j) : 0;
        if (mixtures) mean = mixed(k, j), variance = mixed_doubts(k, j);
        if (Truncated::applies(lines, at)) mean = Truncated(lines, at, mean, variance).mean;
        if (!is_low_rank) means(k, j) = mean;
        codes[j] = code_of(variance);
      }
      take(some[k], factors.row(k), is_low_rank ? nullptr : &means(k, 0), codes.data());
    }
  });
}

void GaussianModel::take_lines(GapRows lines, const std::vector<Index>& places, Index rows,
                               Index cols, bool is_partial) {
  arrange(rows, cols);
  weigh(lines);
  const Index count = is_wide ? cols : rows;
  Matrix<double>& terms = is_wide ? right_ : left_;
  terms.setZero((is_low_rank || is_wide ? count : 0) + 1, is_wide + 1 + components());
  terms.col(is_wide).setOnes();
  deviations_.resize(rows, cols);
  if (!is_low_rank) estimate_.resize(rows, cols);
  const auto write = [&](Index line, const float* means, const std::uint8_t* codes) {
    if (!is_wide && gaussian.size() == cols) {
      std::copy_n(codes, cols, &deviations_(line, 0));
      if (!is_low_rank) std::copy_n(means, cols, &estimate_(line, 0));
      return;
    }
    for (Index other = 0; other < (is_wide ? rows : cols); ++other) {
      const Index at = is_wide ? other * cols + line : line * cols + other, k = numbers_[other];
      deviations_.data()[at] = k < 0 ? code_of(1) : codes[k];
      if (!is_low_rank) estimate_.data()[at] = k < 0 ? 0 : means[k];
    }
  };

  std::vector<bool> is_taken(count, false);
  for (const Index place : places) is_taken[place] = true;
  const auto unknown = variances.unaryExpr([](double x) { return code_of(x); }).eval();
  for (Index line = 0; line < count; ++line) {
    if (!is_taken[line] && !is_partial) write(line, gaussian.mean.data(), unknown.data());
  }
  condition_lines(std::move(lines), true, mixtures ? &*mixtures : nullptr,
                  [&](Index k, const auto& factors, const float* means, const std::uint8_t* codes) {
                    if (terms.rows() > 1)
                      terms.row(places[k]).tail(factors.size()) = factors.template cast<double>();
                    write(places[k], means, codes);
                  });
}

double GaussianModel::mean(Index row, Index col) const {
  const bool is_stored = row < rows_ && col < cols_ && numbers_[is_wide ? row : col] >= 0;
  if (!is_low_rank && is_stored) return estimate_(row, col);
  return left_.row(std::min(row, left_.rows() - 1)).dot(right_.row(col));
}

void GaussianModel::means(const Index* rows, const View<double>& out) const {
  if (is_low_rank) return Model::means(rows, out);
  for (Index i = 0; i < out.rows(); ++i) {
    const bool is_stored = rows[i] < rows_ && (!is_wide || numbers_[rows[i]] >= 0);
    const Index stored = is_stored ? std::min(cols_, out.cols()) : 0;
    if (is_stored)
      out.eigen().row(i).head(stored) = estimate_.row(rows[i]).head(stored).cast<double>();
    for (Index j = stored; j < out.cols(); ++j) out.row(i)[j] = mean(rows[i], j);
  }
}

Forecast GaussianModel::forecast(Index row, Index col, double noise) const {
  const Index k = numbers_[is_wide ? row : col];
  const double variance = row < rows_ && col < cols_ ? variance_of(deviations_(row, col))
                          : k < 0                    ? 1
                                                     : variances[k];
  return {mean(row, col),
          variance + noise_unit * std::max(noise * (floor + usual) - floor - 1, 0.0)};
}

Matrix<double> GaussianModel::condition(const NewRows& given) const {
  if (is_wide) return as_new_variables(given.cells);
  GapRows lines = lines_for(given, false);
  Matrix<double> found =
      Matrix<double>::Zero(lines.size(), is_low_rank ? right_.cols() : cols_ + 1);
  condition_lines(std::move(lines), false, mixtures && !given.may_be_rough ? &*mixtures : nullptr,
                  [&](Index i, const auto& factors, const float* means, auto) {
                    if (is_low_rank) found.row(i) << 1, factors.template cast<double>();
                    for (Index k = 0; !is_low_rank && k < gaussian.size(); ++k)
                      found(i, variables[k]) = means[k];
                  });
  return is_low_rank ? times<double>(found, right_.transpose()) : found;
}

// A new row of a wide table is a regression on the columns' factors, whose coefficients scatter as
// the fitted rows' do.
Matrix<double> GaussianModel::as_new_variables(const LineList<double>& rows) const {
  const Index size = right_.cols() - 1;
  const Eigen::RowVectorXd typical = left_.row(rows_).tail(size);
  const Matrix<double> apart = left_(variables, Eigen::lastN(size)).rowwise() - typical;
  Matrix<double> scatter = times<double>(apart.transpose(), apart) / apart.rows();
  scatter.diagonal().array() += tuning::kLeastNoise;
  const Matrix<double> prior = form.noise.mean() * invert_semidefinite(scatter, 0);
  Matrix<double> found(rows.lines.lines(), size + 1);
  Blocks(found.rows(), size * size * (rows.values.size() / found.rows() + size), 1)
      .for_each([&](Index i, Index) {
        const Index first = rows.lines.offsets[i], count = rows.count_here(i);
        Matrix<double> design(count, size), normal = prior;
        SmallVector pull = SmallVector::Zero(size);
        for (Index k = 0; k < count; ++k) {
          const auto line = right_.row(rows.lines.indices[first + k]).tail(size);
          design.row(k) = std::sqrt(rows.weight(first + k)) * line;
          pull += rows.weight(first + k) * (rows.values[first + k] - line.dot(typical)) * line;
        }
        if (count > 0)
          gemm<double>('C', ConstView<double>(design), ConstView<double>(design), 1,
                       View<double>(normal));
        if (!solve_definite(View<double>(normal), pull.data())) pull.setZero();
        found.row(i) << 1, typical + pull.transpose();
      });
  return times<double>(found, right_.transpose());
}

void GaussianModel::keep(Store& store, Index rows, Index cols) {
  store.number("is_wide", is_wide);
  store.number("is_low_rank", is_low_rank);
  store.number("gaussian_ridge", ridge);
  store.number("gaussian_noise_unit", noise_unit);
  store.number("gaussian_usual", usual);
  store.places("gaussian_variables", variables, Store::kAny, is_wide ? rows : cols);
  const Index size = variables.size();
  Store::check(size > 0 && !(mixtures && (is_wide || is_low_rank)), "gaussian_variables");
  lrcore::keep(store, "gaussian", gaussian, size);
  store.vector("gaussian_variances", variances, size);
  store.matrix("gaussian_loadings", form.loadings, size, Store::kAny);
  store.vector("gaussian_noise", form.noise, size);
  Store::check(form.noise.minCoeff() > 0, "gaussian_noise");
  if (mixtures) mixtures->keep(store, size);
  store.matrix("row_deviations", deviations_, rows, cols);
  if (!is_low_rank) store.matrix("row_estimate", estimate_, rows, cols);

  const Index count = is_wide ? cols : is_low_rank ? rows : 0;
  Matrix<double>& terms = is_wide ? right_ : left_;
  Matrix<double> factors;
  if (!store.is_reading()) factors = terms.topRightCorner(count, components());
  if (count > 0)
    store.matrix(is_wide ? "col_factors" : "row_factors", factors, count, components());
  if (!store.is_reading()) return;
  arrange(rows, cols);
  terms.setZero(count + 1, is_wide + 1 + components());
  terms.col(is_wide).setOnes();
  if (count > 0) terms.topRightCorner(count, components()) = factors;
}

}  // namespace lrcore
