#include "operators/line_posteriors.hpp"

#include "kernels/dispatch.hpp"

namespace lrcore {
namespace {

using Row = Eigen::Map<const SmallVector>;

// With S = sum_j E[z_j z_j'] / v_j and h = sum_j y_j E[z_j] / v_j over a line's observations, its
// expected squared error at z is z' S z - 2 h' z + sum_j y_j^2 / v_j. This forms those sums for a
// batch of lines, and then solves the batch together.
class PosteriorBatch {
 public:
  PosteriorBatch(const LineData& data, const Regressors& other, const Matrix<double>& precision)
      : data_(data),
        other_(other),
        precision_(precision),
        side_(other.side),
        size_(packed_size(side_)),
        kernels_(kernels::active_kernels().moments),
        S_(kernels_.lanes, size_),
        h_(kernels_.lanes, side_),
        sums_(std::max<Index>(other.moments.stride(), 8)),
        squares_(kernels_.lanes),
        systems_((size_ + side_) * kernels_.lanes) {
    for_each_packed(side_, [&](Index, Index i, Index j) {
      partners_.push_back(partner_position(side_, i, j));
    });
  }

  Index lanes() const { return kernels_.lanes; }

  // The prior adds `strength` times the precision to the system, and `pull` to its right side.
  void load(Index lane, Index line, double noise, double strength, const double* pull) {
    gather(lane, line);
    const double *S = S_.row(lane), *h = h_.row(lane), weight = 1 / noise;
    double* system = systems_.data() + lane;
    system[0] = 0;
    for (Index i = 1; i < side_; ++i) system[i * lanes()] = weight * (h[i] - S[i]) + pull[i - 1];
    for (Index j = 1, k = side_; j < side_; ++j) {
      const Index diagonal = k;
      for (Index i = j; i < side_; ++i, ++k)
        system[k * lanes()] = weight * S[k] + strength * precision_(j - 1, i - 1);
      system[diagonal * lanes()] *= 1 + 1e-14;  // Keeps the pivots positive.
    }
  }

  void solve() { kernels_.sweep(side_, systems_.data(), systems_.data() + size_ * lanes()); }

  // Returns the expected squared error.
  double store(Index lane, double* z) const {
    const double *system = systems_.data() + lane, *S = S_.row(lane);
    z[0] = 1;
    for (Index i = 1; i < side_; ++i) z[i] = system[i * lanes()];
    double diagonal = S[0];
    for (Index j = 1, k = side_; j < side_; ++j) {
      const Index start = k;
      for (Index i = j; i < side_; ++i, ++k) z[k] = z[i] * z[j] - system[k * lanes()];
      diagonal += z[start] * S[start];
    }
    const double quadratic = 2 * Row(z, size_).dot(Row(S, size_)) - diagonal;
    return std::max(0.0,
                    quadratic - 2 * Row(z, side_).dot(Row(h_.row(lane), side_)) + squares_[lane]);
  }

 private:
  void gather(Index lane, Index line) {
    const Index first = data_.lines.offsets[line], count = data_.count(line);
    const std::int32_t* indices = data_.lines.indices.data() + first;
    const double* y = data_.values.data() + first;
    weights_.resize(count);
    const auto sum_rows = [&](Index width) {
      std::fill_n(sums_.begin(), (width + 7) / 8 * 8, 0.0);
      kernels_.add_weighted_rows(
          {other_.moments.row(0), other_.moments.stride(), indices, weights_.data(), count}, width,
          sums_.data());
    };

    for (Index k = 0; k < count; ++k) weights_[k] = 1 / other_.noise[indices[k]];
    sum_rows(size_);
    for (Index k = 0; k < size_; ++k) S_.row(lane)[k] = sums_[partners_[k]];

    double square = 0;
    for (Index k = 0; k < count; ++k) square += (weights_[k] *= y[k]) * y[k];
    squares_[lane] = square;
    sum_rows(side_);
    for (Index i = 0; i < side_; ++i) h_.row(lane)[i] = sums_[partner(i)];
  }

  const LineData& data_;
  const Regressors& other_;
  const Matrix<double>& precision_;
  const Index side_, size_;
  const kernels::MomentKernels kernels_;
  Factor<double> S_, h_;
  Buffer<double> sums_, squares_, systems_, weights_;
  std::vector<Index> partners_;
};

}  // namespace

SmallVector solve_posteriors(const LineData& data, const Regressors& other,
                             const Matrix<double>& precision, const PriorOfLine& prior,
                             const SmallVector& noise, const View<double>& moments) {
  SmallVector squares(moments.rows());
  LineBlocks(data.lines, packed_size(other.side), 32).for_each([&](Index first, Index count) {
    PosteriorBatch batch(data, other, precision);
    SmallVector pull;
    for (Index top = first; top < first + count; top += batch.lanes()) {
      poll_interrupt();
      const Index height = std::min(batch.lanes(), first + count - top);
      for (Index lane = 0; lane < batch.lanes(); ++lane) {
        const Index line = top + std::min(lane, height - 1);
        const double strength = prior(line, pull);
        batch.load(lane, line, noise[line], strength, pull.data());
      }
      batch.solve();
      for (Index lane = 0; lane < height; ++lane)
        squares[top + lane] = batch.store(lane, moments.row(top + lane));
    }
  });
  return squares;
}

}  // namespace lrcore
