#include "operators/regressions/line_regressions.hpp"

#include "kernels/dispatch.hpp"
#include "kernels/line_blocks.hpp"
#include "linalg/across.hpp"

namespace lrcore {
namespace {

using Row = Eigen::Map<FloatRow, Eigen::Aligned16>;
static_assert(kProbes == kernels::kProbeWidth);

// The regressors' variances only add a ridge, so on a long line so many of them stand for all.
// With weights no sample would do, since a few observations may make most of the sum.
constexpr Index kSampledVariances = 32;
constexpr Index kLinesPerBlock = 8;

kernels::Regression line_of(const LineList<float>& data, Index line,
                            const ConstView<float>& table) {
  const Index first = data.lines.offsets[line];
  return {data.lines.indices.data() + first,
          data.values.data() + first,
          data.count_here(line),
          data.lines.offsets.back() - first,
          table.row(0),
          table.stride(),
          data.is_weighted() ? data.weights.data() + first : nullptr};
}

// One line's update, in four phases. Between two, what was summed over the observations may be
// summed over the shards as well. With G = sum t_j t_j', the system is G + diag(ridge).
class LineUpdate {
 public:
  static constexpr int kPhases = 4;

  // What lasts from phase to phase: so many vectors, and then one of single numbers.
  enum Part {
    descent,
    squares,
    spread,
    sums,
    image,
    image_sums,
    ridge,
    inverse,
    rest,
    p,
    step,
    numbers,
    kParts
  };

  // The parts that a phase has summed.
  static std::pair<Index, Index> summed_in(int phase) {
    return phase == 0 ? std::pair(descent, image)
                      : std::pair(phase == 1 ? image : image_sums, ridge);
  }

  LineUpdate(const LineList<float>& data, const DiagonalRegressors& other,
             const DiagonalPrior& prior, const SmallVector& noise, Factor<float>& means,
             Factor<float>& variances, LineErrors& errors)
      : data_(data),
        spread_share_(other.ridge_share),
        table_(other.means()),
        spreads_(other.variances()),
        prior_(prior),
        noise_(noise),
        means_(means),
        variances_(variances),
        errors_(errors),
        width_(means.stride()),
        kernels_(kernels::active_kernels().regression(means.cols())),
        precision_(FloatRow::Ones(width_)),
        pull_(FloatRow::Zero(width_)) {}

  void run(int phase, Index line, float* state) {
    state_ = state;
    const kernels::Regression observed = line_of(data_, line, table_);
    if (phase == 0) return gather(line, observed);
    if (phase == 1) return begin_first_step(line, observed);
    if (phase == 2) return begin_second_step(observed);
    finish(line);
  }

 private:
  Row part(Part which) const { return {state_ + which * width_, width_}; }
  static float ratio(float a, float b) { return b > 0 ? a / b : 0; }

  void gather(Index line, const kernels::Regression& observed) {
    const Index stride = observed.weights ? 1 : observed.count / kSampledVariances + 1;
    kernels_.add_rows(line_of(data_, line, spreads_), stride, part(spread).data());
    if (stride > 1)
      part(spread) *= static_cast<float>(observed.count) /
                      ((observed.count - stride / 2 + stride - 1) / stride);
    part(sums)[0] =
        kernels_.descend(observed, means_.row(line), part(descent).data(), part(squares).data());
  }

  void begin_first_step(Index line, const kernels::Regression& observed) {
    const auto noise = static_cast<float>(noise_[line]);
    prior_(line, precision_, pull_);
    part(ridge) = spread_share_ * part(spread) + noise * precision_;
    part(inverse) = (part(squares) + part(ridge)).inverse();
    part(inverse)[0] = 0;  // The 1 stays as it is.
    part(rest) = part(descent) + noise * pull_ - part(ridge) * Row(means_.row(line), width_);
    part(p) = part(rest) * part(inverse);
    part(image_sums)[0] = kernels_.multiply(observed, part(p).data(), part(image).data());
  }

  void begin_second_step(const kernels::Regression& observed) {
    Row kept = part(numbers);
    const float slope = (part(rest) * part(p)).sum(), bend = part(image_sums)[0];
    const float t = ratio(slope, bend + (part(ridge) * part(p).square()).sum());
    part(step) = t * part(p);
    part(rest) -= t * part(image) + part(ridge) * part(step);
    const float next_slope = (part(rest).square() * part(inverse)).sum();
    part(p) = part(rest) * part(inverse) + ratio(next_slope, slope) * part(p);
    kept.head<3>() << next_slope, t * t * bend, t * (part(image) * part(p)).sum();
    part(image_sums)[0] = kernels_.curvature(observed, part(p).data());
  }

  void finish(Index line) {
    const Row kept = part(numbers);
    const float bend = part(image_sums)[0],
                t = ratio(kept[0], bend + (part(ridge) * part(p).square()).sum());
    part(step) += t * part(p);
    Row mean(means_.row(line), width_), variance(variances_.row(line), width_);
    mean += part(step);
    variance.head(means_.cols()) =
        static_cast<float>(noise_[line]) * part(inverse).head(means_.cols());

    const double moved = std::max(0.0f, kept[1] + 2 * t * kept[2] + t * t * bend);  // step' G step
    // The difference cancels, and is known only to the rounding of its first term.
    const double before = part(sums)[0],
                 after = before - 2 * (part(step) * part(descent)).sum() + moved;
    errors_.squares[line] = std::max(after, 16 * epsilon<float> * before);
    errors_.expected[line] =
        errors_.squares[line] +
        (variance * (part(squares) + part(spread)) + mean.square() * part(spread)).sum();
  }

  const LineList<float>& data_;
  const float spread_share_;
  const ConstView<float> table_, spreads_;
  const DiagonalPrior& prior_;
  const SmallVector& noise_;
  Factor<float>&means_, &variances_;
  LineErrors& errors_;
  const Index width_;
  const kernels::RegressionKernels kernels_;
  FloatRow precision_, pull_;
  float* state_ = nullptr;
};

}  // namespace

void DiagonalRegressors::assign(const Factor<float>& means, const Factor<float>& variances,
                                const SmallVector& noise) {
  if (means_.cols() != means.cols() || variances_.rows() != means.rows()) {
    means_ = Factor<float>(means.rows() + 1, means.cols());
    variances_ = Factor<float>(means.rows(), means.cols());
  }
  const Index width = means.stride();
  Blocks(means.rows(), 4 * width).for_each([&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      const auto weight = static_cast<float>(1 / noise[i]);
      Row mean(means_.row(i + 1), width), variance(variances_.row(i), width);
      mean = std::sqrt(weight) * Row(means.row(i), width);
      variance = weight * Row(variances.row(i), width);
      std::swap(mean[0], mean[1]);
      std::swap(variance[0], variance[1]);
    }
  });
}

void update_diagonal_posteriors(const LineList<float>& data, Turn turn,
                                const DiagonalRegressors& other, const DiagonalPrior& prior,
                                const SmallVector& noise, Factor<float>& means,
                                Factor<float>& variances, LineErrors& errors) {
  const Index width = means.stride(), size = LineUpdate::kParts * width;
  const LineBlocks blocks(data.lines, 2 * width, kLinesPerBlock);
  const auto make = [&] { return LineUpdate(data, other, prior, noise, means, variances, errors); };

  // A line is finished while its regressors are in cache, unless peers hold some of them.
  if (!data.others.peers) {
    return blocks.for_each_run([&](Index first, Index end) {
      LineUpdate update = make();
      Buffer<float> state(size);
      for (Index line = turn.from(first); line < end; line += turn.stride) {
        if (line % 64 < turn.stride) poll_interrupt();
        for (int phase = 0; phase < LineUpdate::kPhases; ++phase)
          update.run(phase, line, state.data());
      }
    });
  }
  const Factor<float> states(means.rows(), size);
  for (int phase = 0; phase < LineUpdate::kPhases; ++phase) {
    blocks.for_each_run([&](Index first, Index end) {
      LineUpdate update = make();
      for (Index line = turn.from(first); line < end; line += turn.stride)
        update.run(phase, line, states.row(line));
    });
    if (phase + 1 == LineUpdate::kPhases) break;
    const auto [first, end] = LineUpdate::summed_in(phase);
    add_up(data.others, states.columns(first * width, (end - first - 1) * width + 1));
  }
}

Factor<float> residual_times(const LineList<float>& data, const Factor<float>& means,
                             const DiagonalRegressors& other, const Factor<float>& probe) {
  const auto project = kernels::active_kernels().regression(means.cols()).project;
  const ConstView<float> table = other.means();
  Factor<float> out(means.height(), kProbes);
  LineBlocks(data.lines, means.stride(), kLinesPerBlock).for_each([&](Index first, Index count) {
    for (Index line = first; line < first + count; ++line) {
      project(line_of(data, line, table), means.row(line), probe.row(0), out.row(line));
    }
  });
  add_up(data.others, out);
  return out;
}

}  // namespace lrcore
