#include "linalg/fourier.hpp"

#include <algorithm>
#include <complex>

#include "linalg/gemm.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

// A larger radix costs more arithmetic than the pass over the data that it saves.
constexpr Index kLargestRadix = 12;
// A pass costs about as much as so many multiply-adds for each value.
constexpr Index kPassCost = 12;
// Beyond it, a convolution of twice the length costs less than a dense matrix.
constexpr Index kLargestPrime = 500;
// Of the columns that one product takes, so that its operands stay in cache.
constexpr Index kChunk = 256;

// Descending, since the first stage is real and costs half as much.
std::vector<Index> radices_of(Index length) {
  std::vector<Index> primes, radices;
  for (Index p = 2; length > 1; p = p * p > length ? length : p + 1) {
    for (; length % p == 0; length /= p) primes.push_back(p);
  }
  for (auto p = primes.rbegin(); p != primes.rend(); ++p) {
    const auto room = std::find_if(radices.begin(), radices.end(),
                                   [&](Index radix) { return radix * *p <= kLargestRadix; });
    (room == radices.end() ? radices.emplace_back(1) : *room) *= *p;
  }
  std::sort(radices.rbegin(), radices.rend());
  return radices.empty() ? std::vector<Index>{1} : radices;
}

bool is_real(Index frequency, Index modulus) { return 2 * frequency % modulus == 0; }

// With no factor but 2 and 3.
Index length_to_convolve(Index prime) {
  Index best = 4 * prime;
  for (Index odd = 1; odd < best; odd *= 3) {
    Index length = odd;
    while (length < 2 * prime) length *= 2;
    best = std::min(best, length);
  }
  return best;
}

// The powers of a generator of the numbers from 1 to prime - 1.
std::vector<Index> powers_modulo(Index prime) {
  for (Index generator = 2;; ++generator) {
    std::vector<Index> powers{1};
    while (powers.back() * generator % prime != 1)
      powers.push_back(powers.back() * generator % prime);
    if (Index(powers.size()) == prime - 1) return powers;
  }
}

}  // namespace

// Hartley's transform H, with cas = cos + sin, is its own inverse. With g a generator,
// H(g^k) = x(0) + sum_m x(g^-m) cas(2 pi g^(k - m) / p), which is a cyclic convolution.
class Fourier::LargePrime {
 public:
  explicit LargePrime(Index prime)
      : p_(prime), powers_(powers_modulo(prime)), inner_(length_to_convolve(prime)) {
    Matrix<float> kernel = Matrix<float>::Zero(inner_.length(), 1), scratch;
    for (Index k = 2 - p_; k < p_ - 1; ++k) {
      const double angle = 2 * kPi * power(k) / p_;
      kernel((k + kernel.rows()) % kernel.rows(), 0) = std::cos(angle) + std::sin(angle);
    }
    inner_.forward(kernel, filter_, scratch);
    filter_ *= std::sqrt(1.0f * inner_.length());
  }

  // The data are seen as p long rows.
  void apply(char op, const Matrix<float>& in, Matrix<float>& out) const {
    Matrix<float> x = Eigen::Map<const Matrix<float>>(in.data(), p_, in.size() / p_),
                  y(p_, x.cols());
    if (op == 'N') hartley(x);
    y.row(0) = x.row(0);
    for (Index f = 1; 2 * f < p_; ++f) {  // Between H(f) and H(p - f), and the cosine and the sine.
      const Index from[] = {op == 'N' ? p_ - f : 2 * f - 1, op == 'N' ? f : 2 * f},
                  to[] = {op == 'N' ? 2 * f - 1 : p_ - f, op == 'N' ? 2 * f : f};
      y.row(to[0]) = std::sqrt(0.5f) * (x.row(from[0]) + x.row(from[1]));
      y.row(to[1]) = std::sqrt(0.5f) * (x.row(from[0]) - x.row(from[1]));
    }
    if (op != 'N') hartley(y);
    out = Eigen::Map<const Matrix<float>>(y.data(), in.rows(), in.cols());
  }

 private:
  Index power(Index k) const { return powers_[(k + p_ - 1) % (p_ - 1)]; }

  void hartley(Matrix<float>& x) const {
    Matrix<float> padded = Matrix<float>::Zero(inner_.length(), x.cols()), z, scratch;
    for (Index m = 0; m < p_ - 1; ++m) padded.row(m) = x.row(power(-m));
    inner_.forward(padded, z, scratch);
    Eigen::RowVectorXf kept = x.row(0);
    const Eigen::RowVectorXf first = kept;
    for (Index i = 0; i < z.rows(); ++i) {
      if (is_real(inner_.frequencies()[i], z.rows())) {
        z.row(i) *= filter_(i, 0);
        continue;
      }
      const float a = std::sqrt(0.5f) * filter_(i, 0), b = std::sqrt(0.5f) * filter_(i + 1, 0);
      kept = z.row(i);
      z.row(i) = a * kept - b * z.row(i + 1);
      ++i, z.row(i) = b * kept + a * z.row(i);
    }
    inner_.backward(z, scratch);
    const float scale = 1 / std::sqrt(1.0f * p_);
    x.row(0) = scale * x.colwise().sum().eval();
    for (Index k = 0; k < p_ - 1; ++k) x.row(power(k)) = scale * (first + z.row(k));
  }

  const Index p_;
  const std::vector<Index> powers_;
  const Fourier inner_;
  Matrix<float> filter_;
};

// Once radices with the product L are done, the data hold z_f(t) = sum_u x(u N / L + t) w^(f u),
// with w = exp(-2 pi i / L), for one f of each conjugate pair. A complex z_f is two runs of rows.
Fourier::Fourier(Index length) {
  std::vector<std::complex<float>> roots(length);
  for (Index t = 0; t < length; ++t) roots[t] = std::polar(1.0, -2 * kPi * t / length);

  std::vector<Index> parents{0};
  Index done = 1;
  for (const Index radix : radices_of(length)) {
    const Index modulus = done * radix;
    Stage& stage = stages_.emplace_back(Stage{length / modulus, {}});
    std::vector<Index> children;
    Index first_row = 0;
    if (done == 1 && radix > kLargestPrime) {
      stage.prime = std::make_shared<LargePrime>(radix);
      for (Index f = 0; 2 * f < radix; ++f) children.push_back(f);
      parents.clear();
    }
    for (const Index parent : parents) {
      const bool from_real = is_real(parent, done);
      const Index side = from_real ? radix : 2 * radix;
      Matrix<float> matrix(side, side);
      for (Index f = parent, row = 0; row < side; f += done) {
        const bool to_real = is_real(f, modulus);
        const auto scale = std::sqrt((from_real && !to_real ? 2.0f : 1.0f) / radix);
        for (Index t = 0; t < side; ++t) {
          const std::complex<float> w = scale * roots[f * (t % radix) % modulus * stage.run];
          matrix(row, t) = t < radix ? w.real() : -w.imag();
          if (!to_real) matrix(row + 1, t) = t < radix ? w.imag() : w.real();
        }
        row += to_real ? 1 : 2;
        children.push_back(f);
      }
      stage.blocks.push_back({first_row, std::move(matrix)});
      first_row += side * stage.run;
    }
    parents = std::move(children);
    done = modulus;
  }
  for (const Index f : parents)
    frequencies_.insert(frequencies_.end(), is_real(f, length) ? 1 : 2, std::min(f, length - f));
}

double Fourier::cost(Index length) {
  const std::vector<Index> radices = radices_of(length);
  Index per_value = -radices[0];
  for (const Index radix : radices) per_value += 2 * radix + kPassCost;
  if (radices[0] <= kLargestPrime) return static_cast<double>(per_value) * length;
  return length * (per_value - radices[0] + 2 * cost(length_to_convolve(radices[0])) / radices[0]);
}

void Fourier::Stage::apply(char op, const Matrix<float>& in, Matrix<float>& out) const {
  if (prime) return prime->apply(op, in, out);
  out.resize(in.rows(), in.cols());
  const Index width = run * in.cols(), chunks = (width + kChunk - 1) / kChunk;
  const Index work = blocks.back().matrix.size() * width / chunks;
  Blocks(blocks.size() * chunks, work, 1 + 16384 / work).for_each([&](Index first, Index count) {
    for (Index task = first; task < first + count; ++task) {
      const auto& [first_row, matrix] = blocks[task / chunks];
      const Index col = task % chunks * kChunk, cols = std::min(kChunk, width - col);
      const Index at = first_row * in.cols() + col, side = matrix.rows();
      gemm<float>(op, ConstView<float>(matrix), {in.data() + at, side, cols, width}, 0,
                  {out.data() + at, side, cols, width});
    }
  });
}

void Fourier::forward(const Matrix<float>& signals, Matrix<float>& spectrum,
                      Matrix<float>& scratch) const {
  stages_[0].apply('N', signals, spectrum);
  for (auto stage = stages_.begin() + 1; stage != stages_.end(); ++stage) {
    stage->apply('N', spectrum, scratch);
    spectrum.swap(scratch);
  }
}

void Fourier::backward(Matrix<float>& data, Matrix<float>& scratch) const {
  for (auto stage = stages_.rbegin(); stage != stages_.rend(); ++stage) {
    stage->apply('C', data, scratch);
    data.swap(scratch);
  }
}

}  // namespace lrcore
