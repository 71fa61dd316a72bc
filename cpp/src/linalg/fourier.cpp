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

}  // namespace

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
  return static_cast<double>(per_value) * length;
}

void Fourier::Stage::apply(char op, const Matrix<float>& in, Matrix<float>& out) const {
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
