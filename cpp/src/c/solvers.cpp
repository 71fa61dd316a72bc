// Each makes the calls that its namesake in python/lrcore/_solvers does. The tests compare bits.
#include "c/callbacks.hpp"
#include "c/entries.hpp"
#include "c/fit.hpp"
#include "lrcore/admira.hpp"
#include "lrcore/lrmc.hpp"
#include "lrcore/svds.hpp"
#include "operators/robust/dense_path.hpp"
#include "operators/robust/seeded_sample.hpp"
#include "operators/shortfall.hpp"
#include "solvers/admira/defaults.hpp"
#include "solvers/bayes/selection.hpp"
#include "solvers/engine/defaults.hpp"

namespace lrcore::c {
namespace {

using Form = lrcore_data::Form;

template <class T>
Controls<T> controls_from(const Settings& settings, const defaults::Stopping& usual) {
  const bool is_single = std::is_same_v<T, Narrow<T>>;
  return {settings.tolerance.value_or(is_single ? usual.single_tolerance : usual.tolerance),
          settings.max_iter.value_or(usual.max_iter), settings.seed,
          [&settings](double residual, const auto&) { return settings.observer(residual); }};
}

void require_entries(const char* solver, const lrcore_data& data) {
  if (data.form == Form::dense || data.form == Form::sparse) return;
  refuse(solver, " cannot take data from ",
         data.form == Form::measured ? "lrcore_data_measured; that is for lrcore_admira"
                                     : "lrcore_data_implicit; that is for lrcore_svds");
}

void require_observations(Index size) {
  if (size == 0) refuse("data has no observations: every entry is missing");
}

// ---- admira ----

template <class T>
class AdmiraJob {
 public:
  AdmiraJob(const lrcore_data& data, Index size, Index rank, const Settings& settings)
      : type_(data.type), usual_{rank}, controls_(controls_from<T>(settings, defaults::kExact)) {
    require_observations(size);
    options_.choose_rank = rank == 0;
    options_.rank = usual_.rank_limit({data.rows, data.cols, size});
    options_.stop_at_noise = !settings.tolerance;
    controls_.max_iter = settings.max_iter.value_or(usual_.max_iter());
  }

  Index likely_rank() const { return usual_.likely_rank(options_.rank); }

  lrcore_fit solve(const Operator<T>& A, Measurements<T> b) const {
    return fit_of(lrcore::admira(A, std::move(b), options_, controls_), type_);
  }

 private:
  lrcore_type type_;
  AdmiraDefaults usual_;
  AdmiraOptions<T> options_;
  Controls<T> controls_;
};

template <class T>
lrcore_fit admira_on_entries(const lrcore_data& data, Index rank, const Settings& settings) {
  std::optional<Entries<T>> entries(std::in_place, data);
  const AdmiraJob<T> job(data, entries->size(), rank, settings);
  const Mask<T> mask(entries->positions(), job.likely_rank());
  Measurements<T> b = mask.arrange(entries->values());
  entries.reset();
  lrcore_fit fit = job.solve(mask, std::move(b));
  judge_coverage(fit, mask.coverage(), fit.s.size());
  return fit;
}

template <class T>
lrcore_fit admira_on_measurements(const lrcore_data& data, Index rank, const Settings& settings) {
  const T* values = finite_values<T>(data, data.count);
  const AdmiraJob<T> job(data, data.count, rank, settings);
  const CallbackTransform<T> transform(data, job.likely_rank());
  lrcore_fit fit = job.solve(FormedOperator<T>(transform, data.rows, data.cols, data.count),
                             transform.weighted({values, values + data.count}));
  fit.underdetermined = has_too_few(data.count, fit, fit.s.size());
  return fit;
}

// ---- complete ----

template <class T>
lrcore_fit complete_as(const lrcore_data& data, Index max_rank, const Settings& settings) {
  const Entries<T> entries(data);
  require_observations(entries.size());
  Buffer<double> widened;
  Cells cells{};
  cells.positions = entries.positions();
  cells.height = data.rows;
  if constexpr (std::is_same_v<T, double>) {
    cells.values = entries.values();
  } else {
    widened.resize(entries.size());
    std::copy_n(entries.values(), entries.size(), widened.begin());
    cells.values = widened.data();
  }

  TableOptions options;
  if (max_rank > 0) options.max_rank = std::min({max_rank, data.rows, data.cols});
  options.stop_at_noise = !settings.tolerance;
  options.need = TableOptions::factors;
  TableSolution found =
      fit_table(cells, options, controls_from<double>(settings, defaults::kComplete),
                [&](double residual, const auto&) { return settings.observer(residual); });
  const FittedTable& table = found.fit;
  const LowRank<double> x = table.svd(table.bent_columns(Hold::bounds), Hold::bounds, data.rows);
  lrcore_fit fit =
      fit_of<T>({convert<T>(x), found.status, found.residual, std::move(found.history)}, data.type);
  // Priors see to what is undetermined, so that is no warning.
  fit.undetermined_rows = std::move(found.undetermined_rows);
  fit.undetermined_cols = std::move(found.undetermined_cols);
  return fit;
}

// ---- lrmc ----

template <class T>
ObservedCells observed_cells(const lrcore_data& dense) {
  return [&dense, seen = Eigen::ArrayX<bool>()](Index first, Index count) mutable {
    seen.resize(count * dense.cols);
    for (Index i = 0; i < count; ++i) {
      for (Index j = 0; j < dense.cols; ++j)
        seen[i * dense.cols + j] = !is_gap(entry_of<T>(dense, first + i, j));
    }
    return seen.data();
  };
}

// Returns whether there are any.
template <class T>
bool add_swamped(std::vector<Index>& lines, const Buffer<T>& support,
                 const std::vector<Index>& counts, Index rank) {
  const std::vector<Index> swamped = swamped_lines(counts, {support.begin(), support.end()}, rank),
                           others = std::exchange(lines, {});
  std::set_union(others.begin(), others.end(), swamped.begin(), swamped.end(),
                 std::back_inserter(lines));
  return !swamped.empty();
}

template <class T>
lrcore_fit lrmc_as(const lrcore_data& data, Index rank, const Settings& settings) {
  const auto solve = [&](const RobustData<T>& loaded, const Coverage& coverage) {
    RobustSolution<T> found =
        lrcore::lrmc(loaded, rank, controls_from<T>(settings, defaults::kExact));
    lrcore_fit fit = fit_of(std::move(found.fit), data.type);
    judge_coverage(fit, coverage, fit.s.size());
    if (!fit.converged) return fit;
    const Index terms = std::count_if(fit.s.begin(), fit.s.end(), [](double s) { return s > 0; });
    fit.underdetermined |=
        add_swamped(fit.undetermined_rows, found.support.left, coverage.row_counts, terms);
    fit.underdetermined |=
        add_swamped(fit.undetermined_cols, found.support.right, coverage.col_counts, terms);
    return fit;
  };
  const auto sample = [&](Index size) { return seeded_sample(size, settings.seed); };

  const Index size = data.form == Form::dense ? count_observed<T>(data) : 0;
  if (is_dense_enough(size, static_cast<double>(data.rows) * data.cols)) {
    const bool by_columns = data.col_stride != 1 || (data.cols == 1 && data.row_stride == 1);
    const DenseArray array{data.values, Stored::working_type, by_columns,
                           (by_columns ? data.col_stride : data.row_stride) * Index{sizeof(T)}};
    Survey<T> survey = survey_of<T>(array, data.rows, data.cols, sample(size));
    const auto& [by_row, by_col] = survey.counts;
    const Coverage coverage =
        one_piece({by_row.begin(), by_row.end()}, {by_col.begin(), by_col.end()});
    if (is_plainly_connected(data.rows, coverage.col_counts, observed_cells<T>(data)))
      return solve(*dense_data(array, std::move(survey), data.rows), coverage);
  }

  std::optional<Entries<T>> entries(std::in_place, data);
  require_observations(entries->size());
  const Mask<T> mask(entries->positions(),
                     rank > 0 ? rank : std::min(defaults::kLikelyRank, data.cols));
  Measurements<T> values = mask.arrange(entries->values());
  entries.reset();
  Survey<T> survey = survey_of(mask, values, sample(mask.size()));
  return solve(MaskedData<T>(mask, std::move(values), std::move(survey)), mask.coverage());
}

// ---- svds ----

template <class T>
Solution<T> svds_as(const lrcore_data& data, Index k, const Settings& settings) {
  const Controls<T> controls = controls_from<T>(settings, defaults::kSvds);
  if (data.form == Form::implicit) return lrcore::svds(CallbackMap<T>(data), k, controls);
  if (data.form == Form::sparse) {
    const Entries<T> entries(data);
    return lrcore::svds(*sparse_map(entries.positions(), entries.values()), k, controls);
  }

  const ConstView<T> lines = lines_of<T>(data);
  check_values(lines, Gaps::refused, "svds needs every entry finite; for gaps use lrcore_admira");
  Solution<T> found = lrcore::svds(DenseMap<T>(lines), k, controls);
  if (data.col_stride != 1) {  // That was the SVD of the transpose.
    std::swap(found.x.U, found.x.V);
    for (Factor<T>* vectors : {&found.x.U, &found.x.V}) {
      vectors->eigen() = vectors->eigen().conjugate();
    }
  }
  return found;
}

}  // namespace

lrcore_fit admira(const lrcore_data& data, Index rank, const Settings& settings) {
  in_range("rank", rank, 0, std::min(data.rows, data.cols));
  return by_type(data.type, [&](auto scalar) {
    using T = decltype(scalar);
    if (data.form == Form::measured) return admira_on_measurements<T>(data, rank, settings);
    require_entries("lrcore_admira", data);
    return admira_on_entries<T>(data, rank, settings);
  });
}

lrcore_fit complete(const lrcore_data& data, Index max_rank, const Settings& settings) {
  require_entries("lrcore_complete", data);
  in_range("max_rank", max_rank, 0);
  if (data.type == LRCORE_FLOAT32) return complete_as<float>(data, max_rank, settings);
  if (data.type == LRCORE_FLOAT64) return complete_as<double>(data, max_rank, settings);
  refuse("lrcore_complete needs real data; lrcore_admira takes complex ones");
}

lrcore_fit lrmc(const lrcore_data& data, Index rank, const Settings& settings) {
  require_entries("lrcore_lrmc", data);
  in_range("rank", rank, 0, std::min(data.rows, data.cols));
  return by_type(data.type,
                 [&](auto scalar) { return lrmc_as<decltype(scalar)>(data, rank, settings); });
}

lrcore_fit svds(const lrcore_data& data, Index k, const Settings& settings) {
  if (data.form != Form::implicit) require_entries("lrcore_svds", data);
  in_range("k", k, 1, std::min(data.rows, data.cols));
  return by_type(data.type, [&](auto scalar) {
    return fit_of(svds_as<decltype(scalar)>(data, k, settings), data.type);
  });
}

}  // namespace lrcore::c
