// The two ways to find the leading singular triplets of a TallMap B.
#pragma once

#include "linalg/krylov.hpp"
#include "linalg/lanczos.hpp"
#include "linalg/symmetric_lanczos.hpp"
#include "solvers/svds/tall_map.hpp"

namespace lrcore {

struct Estimates {
  Eigen::ArrayXd values, residuals;
  Eigen::ArrayXd floors;  // What squaring may add to each residual, unseen.
  bool exact;             // Whether the whole matrix was factorised.
};

template <class T>
class Search {
 public:
  virtual ~Search() = default;

  // Takes at least one step. Gives nothing if B's scale is beyond this search.
  virtual std::optional<Estimates> advance() = 0;
  // U may have no rows, unless it is wanted.
  virtual LowRank<T> triplets(bool wants_left) const = 0;
};

// Lanczos on B'B, in the precision of Work. Its basis lies on the shorter side alone, and U is B V
// / s. For real T.
template <class T, class Work>
class GramSearch final : public Search<T> {
 public:
  // By products with B.
  GramSearch(const TallMap<T>& B, Index count, Index block, Random& random)
      : B_(B),
        lanczos_({B.cols(), [&B](auto& x, auto& z) { B.add_gram_product(x, z); }, B.work()}, count,
                 block, random) {}

  // On a formed matrix, which it borrows.
  GramSearch(const TallMap<T>& B, const FormedGram& gram, Index count, Index block,
             double tolerance, Random& random)
      : B_(B),
        formed_(&gram),
        tolerance_(tolerance),
        lanczos_({B.cols(),
                  [G = ConstView<double>(gram.matrix)](auto& x, auto& z) { add_product(G, x, z); },
                  static_cast<double>(gram.matrix.size())},
                 count, block, random) {
    const Index widest = tuning::kDirectSide + tuning::kDirectSidePerTriplet * count;
    if (B.cols() <= std::min(widest, tuning::kWidestDirect)) lanczos_.factorise(gram.matrix);
  }

  std::optional<Estimates> advance() override {
    const double aim = std::is_same_v<T, float> ? tolerance_ : tuning::kFormedResidual;
    for (int round = 1;; ++round) {
      if (!lanczos_.advance()) return {};
      Estimates found = estimates();
      if (!formed_) return found;
      const bool is_settled = (found.residuals <= found.floors.max(aim * found.values)).all();
      if (is_settled && !measured_error_ && formed_->precision > epsilon<double> &&
          (found.floors > tolerance_ * found.values).any()) {
        measured_error_ = measure_error();
        return estimates();
      }
      if (is_settled || round == tuning::kFormedRounds) return found;
    }
  }

  LowRank<T> triplets(bool wants_left) const override {
    const SmallVector s = lanczos_.values().cwiseSqrt();
    Factor<T> V(lanczos_.vectors());
    if (!wants_left) return {Factor<T>(0, s.size()), s, std::move(V)};

    // B magnifies the rounding of a later v along the earlier u. Gram-Schmidt takes that out again.
    Factor<T> U = B_.times(V);
    const int exponent = krylov::exponent_to_remove(s[0]);
    scale_by_power_of_two(U, -exponent);
    if (orthonormalise_in_order(U)) return {std::move(U), s, std::move(V)};
    const SmallVector weights = SmallVector::Constant(s.size(), std::ldexp(1.0, exponent));
    return svd_of_product(std::move(U), weights, std::move(V), s.size());
  }

 private:
  // A residual of B'B is s times that of B. Rounding adds to it in the products, and in the small
  // eigenproblem. A formed matrix has all of its rounding from the start.
  Estimates estimates() const {
    const Eigen::ArrayXd s = lanczos_.values().cwiseSqrt();
    const Eigen::ArrayXd inverses = s.max(epsilon<double> * s[0]).inverse();
    const double bound = (formed_ ? formed_->precision : epsilon<double>)*s[0] * s[0];
    Eigen::ArrayXd errors =
        Eigen::ArrayXd::Constant(s.size(), std::min(bound, measured_error_.value_or(bound)));
    if (!formed_) {
      errors = errors.max(epsilon<T> * (s[0] + B_.cancelled_norm()) *
                          lanczos_.exposures().array().sqrt());
    }
    return {s, lanczos_.residuals().array() * inverses,
            tuning::kSquaringRoundings * errors * inverses, lanczos_.exact()};
  }

  // The bound on a formed matrix's rounding is often a hundred times too high. This is the largest
  // |B'B v - G v| among the last vectors, which it harms most.
  double measure_error() const {
    const Factor<Work> V = lanczos_.vectors();
    const Index count = std::min(tuning::kWideBlock, V.cols());
    const Factor<T> last(V.columns(V.cols() - count, count));
    Factor<T> image(last.rows(), count);
    B_.add_gram_product(last, image);
    const Matrix<double> error =
        image.eigen().template cast<double>() -
        times<double>(formed_->matrix, last.eigen().template cast<double>());
    return error.allFinite() ? error.colwise().norm().maxCoeff() : HUGE_VAL;
  }

  const TallMap<T>& B_;
  const FormedGram* formed_ = nullptr;
  double tolerance_ = 0;
  std::optional<double> measured_error_;
  SymmetricLanczos<Work> lanczos_;
};

// Lanczos on B itself. It keeps a basis on each side, and is accurate to the rounding of |B|.
template <class T>
class BidiagonalSearch final : public Search<T> {
 public:
  BidiagonalSearch(const TallMap<T>& B, Index count, Index block, double tolerance, Random& random)
      : count_(count),
        tolerance_(tolerance),
        is_long_(B.cols() > tuning::kShortestWatched),
        lanczos_(B, count, block, random) {}

  std::optional<Estimates> advance() override {
    lanczos_.advance();
    const SmallVector values = lanczos_.values();
    const double loss = std::min(tuning::kMostLoss,
                                 tuning::kLossShare * tolerance_ * values[count_ - 1] / values[0]);
    const bool repays = is_long_ && loss > tuning::kLeastLossRoundings * epsilon<T>;
    lanczos_.allow_loss(repays ? loss : 0);
    lossy_ |= repays;
    return Estimates{values, lanczos_.residuals(), Eigen::ArrayXd::Zero(count_), lanczos_.exact()};
  }

  LowRank<T> triplets(bool) const override {
    LowRank<T> x = lanczos_.triplets(count_);
    return lossy_ ? svd_of_product(std::move(x.U), x.s, std::move(x.V), count_) : x;
  }

 private:
  Index count_;
  double tolerance_;
  bool is_long_, lossy_ = false;
  Lanczos<T> lanczos_;
};

}  // namespace lrcore
