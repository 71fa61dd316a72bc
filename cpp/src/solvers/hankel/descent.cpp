#include "solvers/hankel/descent.hpp"

#include "linalg/small.hpp"
#include "linalg/tall.hpp"
#include "linalg/vectors.hpp"
#include "solvers/engine/quartic.hpp"
#include "solvers/hankel/tuning.hpp"

namespace lrcore::hankel {
namespace {

// <P1 Q1^T, P2 Q2^T> = paired(P1' P2, Q1' Q2)
double paired(const Matrix<Complex>& a, const Matrix<Complex>& b) {
  return a.cwiseProduct(b).sum().real();
}

double real_product(Complex a, Complex b) { return a.real() * b.real() + a.imag() * b.imag(); }

}  // namespace

HankelDescent::HankelDescent(const HankelProducts& H, const Samples& samples,
                             Eigen::ArrayXd weights, Columns Z, double ridge_share,
                             double least_decrease)
    : H_(H),
      samples_(samples),
      w_(std::move(weights)),
      ridge_share_(ridge_share),
      least_decrease_(least_decrease),
      Z_(std::move(Z)),
      direction_(Z_.rows(), Z_.cols()),
      preconditioned_(direction_),
      spectra_(H.spectra_of(Z_)),
      y_(means(spectra_).first),
      progress_{samples.residual_of(y_)} {}

std::pair<Signal, Signal> HankelDescent::means(const Spectra& D) const {
  auto both = H_.means(spectra_, D);
  if (samples_.are_real) both.first.imag() = both.second.imag() = Eigen::ArrayXd::Zero(H_.length());
  return both;
}

// Polak and Ribiere's rule, clipped at zero. Minus half the gradient is 2 ((H(h) - X) conj(Z) -
// ridge Z).
double HankelDescent::update_direction(const Signal& h, const Matrix<Complex>& gram, double ridge) {
  Columns descent = H_.times_conjugate(H_.spectrum_of(h), spectra_);
  Matrix<Complex> system = gram.conjugate();
  system.diagonal().array() += ridge;
  add_product(Z_, Matrix<Complex>(-system), descent);
  const double overlap = dot(descent, preconditioned_);
  system.diagonal().array() +=
      tuning::kHankelDamping * progress_.residual * gram.trace().real() / gram.rows();
  assign_product(descent, invert_semidefinite(system, epsilon<double>), preconditioned_);
  const double old_square = std::exchange(descent_square_, dot(descent, preconditioned_));
  const double beta = old_square > 0 ? std::max(0.0, (descent_square_ - overlap) / old_square) : 0;
  combine(beta, direction_, 1.0, preconditioned_);
  return 2 * dot(descent, direction_);
}

// X moves by t A + t^2 C, with A = Z D^T + D Z^T and C = D D^T, and y by t a + t^2 c.
void HankelDescent::step() {
  const Eigen::ArrayXd& counts = H_.counts();
  const Signal h = y_ + w_ / counts * (samples_.values - y_);
  const Matrix<Complex> G = inner(Z_, Z_);
  // As a share of the typical singular value of the residual's Hankel matrix.
  const double ridge = ridge_share_ * std::sqrt((counts * (h - y_).abs2()).sum() / H_.side());
  const double slope = update_direction(h, G, ridge);
  const Matrix<Complex> M = inner(Z_, direction_), N = inner(direction_, direction_);
  const Spectra D = H_.spectra_of(direction_);
  auto [a, c] = means(D);
  a *= 2;

  double aa = 2 * (paired(G, N) + paired(M, M.adjoint()) + ridge * N.trace().real()),
         ec = -paired(M, M), ac = 2 * paired(M, N), cc = paired(N, N), misfit = 0;
  for (Index t = 0; t < H_.length(); ++t) {
    const double excess = w_[t] - counts[t];
    aa += excess * real_product(a[t], a[t]), ec += counts[t] * real_product(h[t], c[t]);
    ac += excess * real_product(a[t], c[t]), cc += excess * real_product(c[t], c[t]);
    const Complex e = samples_.values[t] - y_[t];
    misfit += w_[t] * real_product(e, e);
  }
  const Quartic change = quartic_from_line_sums(slope, aa, ec, ac, cc);
  const double t = downhill_minimum(change);

  combine(1.0, Z_, t, direction_);
  *spectra_ += t * *D;
  y_ += t * (a + t * c);
  const double rounding = std::pow(tuning::kReachableRoundings * epsilon<double>, 2) * paired(G, G);
  progress_ = {samples_.residual_of(y_),
               -value_at(change, t) <= least_decrease_ * misfit + rounding, t == 0};
}

LowRank<Complex> HankelDescent::iterate() const {
  Columns conjugate = Z_;
  conjugate.eigen() = Z_.eigen().conjugate();
  return {Z_, SmallVector::Ones(Z_.cols()), std::move(conjugate)};
}

}  // namespace lrcore::hankel
