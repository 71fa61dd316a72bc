// The fit gains the strong atoms of its residual's Hankel matrix, and descends, for as long as they
// remove more than atoms of noise would. Then it sheds those that it can do without.
#include "solvers/hankel/recover.hpp"

#include "linalg/tall_qr.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/hankel/tuning.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore::hankel {
namespace {

struct Stage {
  Takagi x;
  Signal y;
  Status status;
  double residual;

  Index rank() const { return x.rank(); }
  bool is_final() const { return status == Status::tolerance || ends_the_solve(status); }
};

class Search {
 public:
  // It borrows them all.
  Search(const Samples& samples, const Fft& fft, Driver<Complex>& driver)
      : samples_(samples),
        H_((samples.values.size() + 1) / 2, fft),
        count_(samples.seen.sum()),
        driver_(driver),
        random_(driver.controls().seed) {}

  Stage origin() const {
    return {{Columns(H_.side(), 0), {}}, Signal::Zero(H_.length()), Status::running, 1};
  }

  // The best stage with a rank from `least` on. It adds no atoms once it has `limit` of them.
  Stage grow(Stage now, Index least, Index limit) {
    Stage best = now;
    for (int failures = 0; failures < tuning::kHankelFailures && now.rank() < limit;) {
      const Index room = (now.rank() < least ? least : limit) - now.rank();
      now = roughly(join(now.x.Z, atoms(now, room).Z), now);
      if (now.status == Status::stalled && least == 0) {  // Spare terms make descent crawl.
        Stage fewer = pruned(now);
        if (fewer.is_final()) return fewer;
      }
      if (now.is_final()) return now;
      const bool helped = best.rank() < least || cost(now) < cost(best);
      if (helped) best = now;
      failures = helped ? 0 : failures + 1;
    }
    return best;
  }

  // Without the weak terms that do not pay their way. It tries all that may be noise at once, and
  // then fewer.
  Stage pruned(Stage now) {
    for (Index cut = count_doubtful(now); cut > 0 && !ends_the_solve(now.status);) {
      Stage trial = cut_to(now, now.rank() - cut);
      const bool stands = trial.is_final() || (!now.is_final() && cost(trial) < cost(now));
      if (stands) now = std::move(trial);
      cut = stands ? count_doubtful(now) : cut / 2;
    }
    return now;
  }

  Stage cut_to(const Stage& now, Index rank) { return roughly(now.x.leading(rank).Z, now); }

  // Under noise the samples weigh less, which holds X closer to a Hankel matrix.
  Stage polished(const Stage& now) {
    const Goal goal = final_goal(driver_.controls());
    return descend(now.x.Z, tuning::kNoisyWeight * weights_at(now), 0, goal);
  }

 private:
  // An entry of X each would weigh a sample by c_t, and so all but ignore both ends. That is where
  // a damped signal lives, so the weights level off at the mean c_t of the signal's energy.
  Eigen::ArrayXd weights_at(const Stage& now) const {
    const Eigen::ArrayXd energy = (now.rank() > 0 ? now.y : samples_.values).abs2();
    const double level = energy.sum() > 0 ? (energy * H_.counts()).sum() / energy.sum() : 1;
    return samples_.seen * H_.counts().min(level) * (H_.length() / count_);
  }

  Stage descend(Columns Z, Eigen::ArrayXd weights, double ridge_share, Goal goal) {
    HankelDescent method(H_, samples_, std::move(weights), std::move(Z), ridge_share,
                         goal.least_decrease);
    const Status status = driver_.run(method, goal.residual, goal.patience).status;
    return {takagi_of(method.factor()), method.signal(), status, method.progress().residual};
  }

  Stage roughly(Columns Z, const Stage& from) {
    return descend(
        std::move(Z), weights_at(from), tuning::kHankelRidge,
        {exact_residual(driver_.controls()), tuning::kHankelDecrease, tuning::kHankelPatience});
  }

  // By subspace iteration.
  Takagi leading_terms(const Signal& h, Index count) {
    const Spectra spectrum = H_.spectrum_of(h);
    Columns Q(H_.side(), count);
    random_.fill(Q);
    for (int step = 0; step < tuning::kHankelPowerSteps; ++step) {
      Q = H_.times_conjugate(spectrum, H_.spectra_of(Q));
      tall_qr(Q);
    }
    return takagi_of(Q, inner(Q, H_.times_conjugate(spectrum, H_.spectra_of(Q))));
  }

  // Those above what the same residual gives with random signs, or else the first.
  Takagi atoms(const Stage& now, Index room) {
    Signal h = weights_at(now) / H_.counts() * (samples_.values - now.y);
    const Index stride = std::max(tuning::kLeastHankelStride, now.rank() / 2);
    const Takagi found = leading_terms(h, std::min({stride, room + 2, H_.side()}));
    for (Index t = 0; t < h.size(); ++t) h[t] *= random_.integer_at(t) % 2 ? 1 : -1;
    const double edge = tuning::kHankelClearance * leading_terms(h, 1).values[0];
    const double top = found.values[0];
    const double least =
        std::min(std::max(tuning::kStrongHankelShare * top, edge), tuning::kTwinShare * top);
    Index count = std::clamp<Index>((found.values > least).count(), 1, room);
    if (top < edge) count = std::min<Index>(count, samples_.are_real ? 2 : 1);
    return found.leading(count);
  }

  // A term of noise is the best of about `length` frequencies, so it lowers count log |e|^2 by
  // about log length. Each term also uses up two samples.
  double cost(const Stage& stage) const {
    const double spare = std::max(count_ - 2 * stage.rank(), 1.0);
    return count_ * std::log(stage.residual * stage.residual / spare) +
           stage.rank() * (std::log(H_.length()) + tuning::kTermCost);
  }

  // How many terms are so small that the residual could hide them. The weakest is always in doubt.
  Index count_doubtful(const Stage& now) const {
    const Eigen::ArrayXd& s = now.x.values;
    const double share = now.status == Status::stalled ? tuning::kCrawlingShare : 0;
    const double least = std::max(tuning::kDoubtfulTerm * now.residual, share) * s.matrix().norm();
    return std::min(std::max<Index>((s < least).count(), 1), now.rank() - 1);
  }

  const Samples& samples_;
  const HankelProducts H_;
  const double count_;
  Driver<Complex>& driver_;
  Random random_;
};

}  // namespace

Recovered recover(const Samples& samples, Index rank, bool choose_rank, const Fft& fft,
                  const Controls<Complex>& controls) {
  const Index length = samples.values.size(), side = (length + 1) / 2;
  require(length % 2 == 1 && samples.seen.size() == length, "the samples must be odd in number");
  require_option(rank >= 1 && rank <= side, "rank", rank, "from 1 to half the length");
  Driver<Complex> driver(controls);
  Search search(samples, fft, driver);
  Stage fit = search.origin();
  if (samples.values.isZero(0)) {
    fit.status = Status::tolerance, fit.residual = 0;
  } else if (choose_rank) {
    fit = search.pruned(search.grow(std::move(fit), 0, rank));
  } else {
    // A false atom may hold a true one's place. Then one more round of them makes the cost fall.
    fit = search.grow(std::move(fit), rank, rank);
    for (int exchange = 0; exchange < tuning::kMostExchanges && !fit.is_final(); ++exchange) {
      const Stage wider = search.grow(fit, 0, std::min(rank + tuning::kExchangedAtoms, side));
      if (ends_the_solve(wider.status)) fit.status = wider.status;
      if (wider.rank() <= rank && wider.status == Status::tolerance) fit = wider;
      if (wider.rank() <= rank || fit.is_final()) break;
      Stage trial = search.cut_to(wider, rank);
      if (ends_the_solve(trial.status)) fit.status = trial.status;
      if (!(trial.residual < (1 - tuning::kGrowthGain) * fit.residual)) break;
      fit = std::move(trial);
    }
  }
  if (fit.rank() > 0 && !ends_the_solve(fit.status) && fit.residual > controls.tolerance)
    fit = search.polished(fit);
  if (fit.status == Status::running) fit.status = Status::stalled;
  if (choose_rank && fit.rank() == rank && fit.status == Status::stationary)
    fit.status = Status::rank_limit;

  Columns conjugate = fit.x.Z;
  conjugate.eigen() = fit.x.Z.eigen().conjugate();
  const LowRank<Complex> x{std::move(fit.x.Z), SmallVector::Ones(fit.rank()), std::move(conjugate)};
  return {driver.finish({x, fit.status, fit.residual}, fit.rank()), std::move(fit.y)};
}

}  // namespace lrcore::hankel
