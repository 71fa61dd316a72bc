#include "linalg/across.hpp"
#include "lrcore/robust_data.hpp"
#include "operators/robust/dense_pass.hpp"
#include "runtime/checks.hpp"

namespace lrcore {
namespace {

using kernels::Loss;

template <class T>
class DenseData final : public RobustData<T> {
 public:
  using Values = LineValues<Real<T>>;

  DenseData(const DenseArray& array, Survey<T> survey, const Height& height, ConstView<T> kept = {})
      : RobustData<T>(std::move(survey), height), array_(array), kept_(std::move(kept)) {
    require(array.values, "the array is null");
  }

  double sweep(const FactorPair<T>& x, double threshold, const Values& leverage,
               FactorPair<T>& descent, Values& curvature) const override {
    return sweep_by(Loss::huber, x, threshold, leverage, descent, curvature);
  }
  double cauchy_sweep(const FactorPair<T>& x, double width, const Values& leverage,
                      FactorPair<T>& descent, Values& curvature) const override {
    return sweep_by(Loss::cauchy, x, width, leverage, descent, curvature);
  }

  std::unique_ptr<LinearMap<T>> clipped(const FactorPair<T>& x, double threshold) const override {
    return std::make_unique<Weighted>(*this, x, Loss::huber, threshold);
  }
  std::unique_ptr<LinearMap<T>> cauchy_weighted(const FactorPair<T>& x,
                                                double width) const override {
    return std::make_unique<Weighted>(*this, x, Loss::cauchy, width);
  }

  double clipped_squares(const FactorPair<T>& x, double threshold) const override {
    return total(this->height(), pass({&x.left}, {&x.right}, Loss::huber, threshold));
  }

  Values support(const FactorPair<T>& x, double threshold) const override {
    const Buffer<Real<T>> ones(std::max(x.left.rows(), x.right.rows()), 1);
    Values sums{Buffer<Real<T>>(x.left.rows(), 0), Buffer<Real<T>>(x.right.rows(), 0)};
    pass({&x.left, nullptr, nullptr, ones.data(), sums.left.data()},
         {&x.right, nullptr, nullptr, ones.data(), sums.right.data()}, Loss::huber, threshold);
    add_up(this->height(), sums.right.data(), this->cols());
    return sums;
  }

 private:
  // The matrix C, formed anew in each product.
  class Weighted final : public LinearMap<T> {
   public:
    Weighted(const DenseData& data, const FactorPair<T>& x, Loss loss, double threshold)
        : data_(data), x_(x), loss_(loss), threshold_(threshold) {}

    Height height() const override { return data_.height(); }
    Index rows() const override { return data_.rows(); }
    Index cols() const override { return data_.cols(); }
    void add_product(const Factor<T>& x, Factor<T>& y) const override {
      data_.pass({&x_.left, nullptr, &y}, {&x_.right, &x}, loss_, threshold_);
    }
    void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const override {
      add_all_terms(height(), x, [&] {
        data_.pass({&x_.left, &y}, {&x_.right, nullptr, &x}, loss_, threshold_);
      });
    }

   private:
    const DenseData& data_;
    const FactorPair<T>& x_;
    Loss loss_;
    double threshold_;
  };

  double sweep_by(Loss loss, const FactorPair<T>& x, double threshold, const Values& leverage,
                  FactorPair<T>& descent, Values& curvature) const {
    this->clear(x.rank(), descent, curvature);
    const double squares =
        pass({&x.left, &x.left, &descent.left, leverage.left.data(), curvature.left.data()},
             {&x.right, &x.right, &descent.right, leverage.right.data(), curvature.right.data()},
             loss, threshold);
    return this->finish(squares, descent, curvature);
  }

  double pass(PassSide<T> rows, PassSide<T> cols, Loss loss, double threshold) const {
    return dense_pass(array_, this->exponent(), rows, cols, loss, threshold);
  }

  DenseArray array_;
  ConstView<T> kept_;  // The same array, if that may be a temporary.
};

}  // namespace

template <class T>
std::unique_ptr<RobustData<T>> dense_data(const DenseArray& array, Survey<T> survey,
                                          const Height& height) {
  return std::make_unique<DenseData<T>>(array, std::move(survey), height);
}

template <class T>
std::unique_ptr<RobustData<T>> dense_data(const ConstView<T>& matrix) {
  const DenseArray array{matrix.row(0), Stored::working_type, false,
                         matrix.stride() * Index{sizeof(T)}};
  return std::make_unique<DenseData<T>>(array, survey_of<T>(array, matrix.height(), matrix.cols()),
                                        matrix.height(), matrix);
}

#define LRCORE_INSTANTIATE(T)                                              \
  template std::unique_ptr<RobustData<T>> dense_data(const ConstView<T>&); \
  template std::unique_ptr<RobustData<T>> dense_data(const DenseArray&, Survey<T>, const Height&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
