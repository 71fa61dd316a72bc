// With S = sum_j E[z_j z_j'] / v_j and h = sum_j y_j E[z_j] / v_j over a line's observations, its
// expected squared error at z is z' S z - 2 h' z + sum_j y_j^2 / v_j. Those three are formed line
// by line, and then a batch of lines is solved together, one in each lane of a vector. An
// observation's weight, if it has one, divides its v_j.
#include "operators/regressions/line_posteriors.hpp"

#include "kernels/dispatch.hpp"
#include "kernels/line_blocks.hpp"
#include "linalg/across.hpp"

namespace lrcore {
namespace {

using Row = Eigen::Map<const SmallVector>;

class LineSums {
 public:
  LineSums(const LineList<double>& data, const Regressors& other)
      : data_(data), other_(other), sums_(std::max<Index>(other.moments.stride(), 8)) {
    for_each_packed(other.side, [&](Index, Index i, Index j) {
      partners_.push_back(partner_position(other.side, i, j));
    });
  }

  static Index length(Index side) { return packed_size(side) + side + 1; }

  // S, h and the last sum, end to end.
  void form(Index line, double* out) {
    const Index first = data_.lines.offsets[line], count = data_.count_here(line);
    const Index side = other_.side, size = packed_size(side);
    const std::int32_t* indices = data_.lines.indices.data() + first;
    const double* y = data_.values.data() + first;
    weights_.resize(count);
    const auto sum_rows = [&](Index width) {
      std::fill_n(sums_.begin(), (width + 7) / 8 * 8, 0.0);
      add_weighted_rows_(
          {other_.moments.row(0), other_.moments.stride(), indices, weights_.data(), count}, width,
          sums_.data());
    };

    for (Index k = 0; k < count; ++k)
      weights_[k] = data_.weight(first + k) / other_.noise[indices[k]];
    sum_rows(size);
    for (Index k = 0; k < size; ++k) out[k] = sums_[partners_[k]];

    double square = 0;
    for (Index k = 0; k < count; ++k) square += (weights_[k] *= y[k]) * y[k];
    sum_rows(side);
    for (Index i = 0; i < side; ++i) out[size + i] = sums_[partner(i)];
    out[size + side] = square;
  }

 private:
  const LineList<double>& data_;
  const Regressors& other_;
  void (*add_weighted_rows_)(kernels::WeightedRows, Index,
                             double*) = kernels::active_kernels().moments.add_weighted_rows;
  Buffer<double> sums_, weights_;
  std::vector<Index> partners_;
};

class PosteriorBatch {
 public:
  PosteriorBatch(Index side, const Matrix<double>& precision)
      : precision_(precision),
        side_(side),
        size_(packed_size(side_)),
        kernels_(kernels::active_kernels().moments),
        systems_((size_ + side_) * kernels_.lanes) {}

  Index lanes() const { return kernels_.lanes; }

  // The prior adds `strength` times the precision to the system, and `pull` to its right side.
  void load(Index lane, const double* sums, double noise, double strength, const double* pull) {
    const double *S = sums, *h = sums + size_, weight = 1 / noise;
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
  double store(Index lane, const double* sums, double* z) const {
    const double *system = systems_.data() + lane, *S = sums, *h = sums + size_;
    z[0] = 1;
    for (Index i = 1; i < side_; ++i) z[i] = system[i * lanes()];
    double diagonal = S[0];
    for (Index j = 1, k = side_; j < side_; ++j) {
      const Index start = k;
      for (Index i = j; i < side_; ++i, ++k) z[k] = z[i] * z[j] - system[k * lanes()];
      diagonal += z[start] * S[start];
    }
    const double quadratic = 2 * Row(z, size_).dot(Row(S, size_)) - diagonal;
    return std::max(0.0, quadratic - 2 * Row(z, side_).dot(Row(h, side_)) + h[side_]);
  }

 private:
  const Matrix<double>& precision_;
  const Index side_, size_;
  const kernels::MomentKernels kernels_;
  Buffer<double> systems_;
};

}  // namespace

void solve_posteriors(const LineList<double>& data, Turn turn, const Regressors& other,
                      const Matrix<double>& precision, const PriorOfLine& prior,
                      const SmallVector& noise, const View<double>& moments, SmallVector& squares) {
  const LineBlocks blocks(data.lines, packed_size(other.side), 8);
  const bool is_shared = data.others.peers;
  const Factor<double> shared(is_shared ? moments.rows() : 0, LineSums::length(other.side));
  if (is_shared) {
    blocks.for_each_run([&](Index first, Index end) {
      LineSums sums(data, other);
      for (Index line = turn.from(first); line < end; line += turn.stride)
        sums.form(line, shared.row(line));
    });
    add_up(data.others, shared);
  }

  blocks.for_each_run([&](Index first, Index end) {
    LineSums sums(data, other);
    PosteriorBatch batch(other.side, precision);
    const Factor<double> own(batch.lanes(), shared.cols());
    SmallVector pull;
    for (Index top = turn.from(first); top < end; top += batch.lanes() * turn.stride) {
      poll_interrupt();
      const Index height = std::min(batch.lanes(), (end - top - 1) / turn.stride + 1);
      const auto line_in = [&](Index lane) {
        return top + std::min(lane, height - 1) * turn.stride;
      };
      const auto sums_in = [&](Index lane) {
        return is_shared ? shared.row(line_in(lane)) : own.row(std::min(lane, height - 1));
      };
      for (Index lane = 0; lane < batch.lanes(); ++lane) {
        const Index line = line_in(lane);
        if (!is_shared && lane < height) sums.form(line, sums_in(lane));
        const double strength = prior(line, pull);
        batch.load(lane, sums_in(lane), noise[line], strength, pull.data());
      }
      batch.solve();
      for (Index lane = 0; lane < height; ++lane) {
        squares[line_in(lane)] = batch.store(lane, sums_in(lane), moments.row(line_in(lane)));
      }
    }
  });
}

}  // namespace lrcore
