// Each line's prior during one update of a side. Its precision is a multiple of the common one, P,
// and it pulls with P times a vector. Exchangeable lines have 1 and the common mean. A chain adds
// the neighbours to both, and the features of the mask add to the vector.
#pragma once

#include "solvers/bayes/factors/chain.hpp"
#include "solvers/bayes/factors/mask_prior.hpp"

namespace lrcore {

// What a side's prior may draw on. The mask takes the place of the order.
struct PriorSources {
  const Axis* chain = nullptr;
  std::optional<MaskPrior> mask = {};

  // The part of the lines' covariance that the mask explains, given their E[z].
  template <class T>
  Matrix<double> explained(const ConstView<T>& z) const {
    if (!mask) return Matrix<double>::Zero(z.cols() - 1, z.cols() - 1);
    return mask->regress(Factor<double>(z)).explained;
  }
};

// It borrows the lines' E[z], and follows them as they change.
template <class T>
class LinePriors {
 public:
  LinePriors(const ConstView<T>& z, const SmallVector& mean, Factor<T> shifts = {})
      : z_(z), mean_(mean.transpose().cast<T>()), shifts_(std::move(shifts)) {}

  // It takes one step in learning the sources.
  LinePriors(const ConstView<T>& z, const SmallVector& mean, const Matrix<double>& precision,
             PriorSources& sources)
      : LinePriors(z, mean) {
    if (sources.mask) {
      const MaskPrior::Regression regression = sources.mask->regress(Factor<double>(z));
      shifts_ = Factor<T>(sources.mask->shifts(regression));
      sources.mask->learn_ridges(regression, precision);
    } else if (sources.chain) {
      const double rho = order_correlation(*sources.chain, z, mean, precision);
      if (rho > 0) chain_.emplace(*sources.chain, rho);
    }
  }

  bool are_exchangeable() const { return !chain_ && shifts_.rows() == 0; }
  std::vector<Turn> turns() const {
    return chain_ ? std::vector<Turn>{{0, 2}, {1, 2}} : std::vector<Turn>(1);
  }

  // Sets the vector, which is a row, and returns the multiple.
  template <class Row>
  T at(Index line, Row&& vector) const {
    vector = mean_;
    if (shifts_.rows() > 0) vector += shifts_.eigen().row(line);
    if (!chain_) return 1;
    const Links links = chain_->links(line);
    const auto deviation = [&](Index i) { return z_.eigen().row(i).tail(mean_.size()) - mean_; };
    vector *= static_cast<T>(links.strength);
    if (line > 0) vector += static_cast<T>(links.before) * deviation(line - 1);
    if (line + 1 < z_.rows()) vector += static_cast<T>(links.after) * deviation(line + 1);
    return static_cast<T>(links.strength);
  }

 private:
  ConstView<T> z_;
  Eigen::RowVectorX<T> mean_;
  Factor<T> shifts_;
  std::optional<Chain> chain_;
};

}  // namespace lrcore
