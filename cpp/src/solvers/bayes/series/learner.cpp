#include "solvers/bayes/series/learner.hpp"

#include "solvers/bayes/series/conditional.hpp"
#include "solvers/bayes/series/deviations.hpp"
#include "solvers/bayes/series/learning.hpp"

namespace lrcore::series {

Learner::Learner(const Matrix<float>& known, const Matrix<float>& guess,
                 const std::vector<Index>& periods, Index rank, std::uint64_t seed)
    : Learner(known, guess, {dictionary(known.rows(), periods), {}, {}, {}, {}}, seed) {
  process_ = first_process(circle_, process_.kernels, spectrum_of(draw_), rank, random_);
}

Learner::Learner(const Matrix<float>& known, const Matrix<float>& guess, Process process,
                 std::uint64_t seed)
    : process_(std::move(process)),
      period_(periods_in(process_.kernels).shortest),
      circle_(padded_length(known, process_.kernels), process_.kernels),
      random_(seed),
      draw_(start_from(known, guess)),
      mean_(draw_) {}

Process for_series(const Process& process, const std::vector<Index>& places) {
  const auto taken = [&](const Matrix<double>& by_series) {
    const Eigen::RowVectorXd typical = by_series.colwise().mean();
    Matrix<double> found(places.size(), by_series.cols());
    for (Index j = 0; j < found.rows(); ++j)
      found.row(j) = places[j] < 0 ? typical : Eigen::RowVectorXd(by_series.row(places[j]));
    return found;
  };
  return {process.kernels, taken(process.loadings), process.factor_mix,
          taken(process.own_mix.transpose()).transpose(), taken(process.loading_covariances)};
}

Estimate Learner::fit(const Matrix<float>& known, const Matrix<float>& excess, Index sweeps) {
  const Index steps = known.rows();
  for (Matrix<float>* x : {&draw_, &mean_})
    x->topRows(steps) = known.array().isNaN().select(x->topRows(steps), known);
  Conditional gaps(circle_, known, excess);
  for (Index sweep = 0; sweep < sweeps; ++sweep) {
    Matrix<float> spectrum;
    for (int step = 0; step < tuning::kStepsPerDraw; ++step) {
      const ProcessPrecision precision(circle_, process_);
      if (step == 0) {
        gaps.move_to_draw(precision, tuning::kDraw, random_, draw_);
        spectrum = spectrum_of(draw_);
      }
      improve(circle_, precision, spectrum, process_);
    }
  }

  const ProcessPrecision precision(circle_, process_);
  gaps.move_to_mean(precision,
                    mean_.size() < tuning::kSmallGrid ? tuning::kThorough : tuning::kMean, mean_);
  const GapShapes shapes(known);
  const Eigen::RowVectorXf white = process_.own_mix.row(0).cast<float>();
  return {mean_.topRows(steps) -
              known.array().isNaN().select(0, gaps.pull().topRows(steps)) * white.asDiagonal(),
          deviations(circle_, precision, known, shapes, gaps.pull(), period_), shapes};
}

Matrix<float> Learner::factors() const {
  Matrix<float> spectrum = spectrum_of(mean_), scratch;
  Matrix<float> means = ProcessPrecision(circle_, process_).split(spectrum);
  circle_.fourier().backward(means, scratch);
  return means;
}

// The guess is bent to meet the observations.
Matrix<float> Learner::start_from(const Matrix<float>& known, const Matrix<float>& guess) const {
  Matrix<float> filled = first_fill(circle_, known, period_);
  const Matrix<float> bent = guess + first_fill(circle_, known - guess, 1).topRows(known.rows());
  filled.topRows(known.rows()) = guess.array().isNaN().select(filled.topRows(known.rows()), bent);
  return filled;
}

Matrix<float> Learner::spectrum_of(const Matrix<float>& values) const {
  Matrix<float> spectrum, scratch;
  circle_.fourier().forward(values, spectrum, scratch);
  return spectrum;
}

}  // namespace lrcore::series
