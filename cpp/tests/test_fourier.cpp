// The transform against the sums that define it.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <lrcore/runtime.hpp>

#include "linalg/fourier.hpp"

namespace {

using namespace lrcore;

// Powers of two, mixed radices, primes, and a prime times two.
constexpr Index kLengths[] = {1,   2,   3,   4,   7,    12,   16,  31,   60,  97,
                              128, 194, 243, 360, 1001, 1024, 503, 1042, 3054};
constexpr double kAccuracy = 1e-5;

Matrix<float> spectrum_of(const Fourier& fourier, const Matrix<float>& signals) {
  Matrix<float> spectrum, scratch;
  fourier.forward(signals, spectrum, scratch);
  return spectrum;
}

double power_at(const Matrix<float>& signals, Index col, Index frequency) {
  const Index length = signals.rows();
  std::complex<double> sum = 0;
  for (Index t = 0; t < length; ++t)
    sum += double{signals(t, col)} * std::polar(1.0, 2 * kPi * (frequency * t % length) / length);
  return std::norm(sum) / length * (2 * frequency % length == 0 ? 1 : 2);
}

}  // namespace

TEST_CASE("each frequency has two adjacent rows, but for zero and the highest") {
  for (const Index length : kLengths) {
    CAPTURE(length);
    const std::vector<Index> found = Fourier(length).frequencies();
    REQUIRE(static_cast<Index>(found.size()) == length);
    for (Index frequency = 0; frequency <= length / 2; ++frequency) {
      const Index rows = 2 * frequency % length == 0 ? 1 : 2;
      REQUIRE(std::count(found.begin(), found.end(), frequency) == rows);
      CHECK(std::find(found.begin(), found.end(), frequency)[rows - 1] == frequency);
    }
  }
}

TEST_CASE("a frequency's rows hold the power that the defining sum gives it") {
  for (const Index length : kLengths) {
    CAPTURE(length);
    const Fourier fourier(length);
    const Matrix<float> signals = Matrix<float>::Random(length, 3);
    const Matrix<float> spectrum = spectrum_of(fourier, signals);
    for (Index col = 0; col < signals.cols(); ++col) {
      std::vector<double> power(length / 2 + 1, 0);
      for (Index row = 0; row < length; ++row)
        power[fourier.frequencies()[row]] += std::pow(spectrum(row, col), 2);
      double worst = 0;
      for (Index frequency = 0; frequency <= length / 2; ++frequency)
        worst = std::max(worst, std::abs(power[frequency] - power_at(signals, col, frequency)));
      CHECK(worst < kAccuracy);
    }
  }
}

TEST_CASE("the backward transform is the forward one's inverse and its adjoint") {
  for (const Index length : kLengths) {
    CAPTURE(length);
    const Fourier fourier(length);
    const Matrix<float> x = Matrix<float>::Random(length, 5), y = Matrix<float>::Random(length, 5);
    const Matrix<float> spectrum = spectrum_of(fourier, x);
    Matrix<float> again = spectrum, adjoint = y, scratch;
    fourier.backward(again, scratch);
    fourier.backward(adjoint, scratch);
    CHECK((again - x).norm() < kAccuracy * x.norm());
    CHECK(std::abs(spectrum.cwiseProduct(y).sum() - x.cwiseProduct(adjoint).sum()) <
          kAccuracy * x.norm() * y.norm());
  }
}

TEST_CASE("a gain for each frequency filters as a circular convolution does") {
  for (const Index length : kLengths) {
    for (const int threads : {1, 3}) {
      CAPTURE(length);
      const ExecutionScope scope(threads);
      const Fourier fourier(length);
      const Matrix<float> x = Matrix<float>::Random(length, 70);
      Matrix<float> filtered = spectrum_of(fourier, x), expected = x, scratch;
      for (Index t = 0; t < length; ++t) {
        filtered.row(t) *= 2 * std::cos(2 * kPi * fourier.frequencies()[t] / length);
        expected.row(t) = x.row((t + 1) % length) + x.row((t + length - 1) % length);
      }
      fourier.backward(filtered, scratch);
      CHECK((filtered - expected).norm() < kAccuracy * x.norm());
    }
  }
}
