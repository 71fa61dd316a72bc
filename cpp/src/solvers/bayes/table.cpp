#include "solvers/bayes/table.hpp"

#include "operators/coverage.hpp"
#include "runtime/checks.hpp"
#include "solvers/bayes/tuning.hpp"
#include "solvers/bayes/weights.hpp"

namespace lrcore {

Table::Table(Cells cells, std::optional<bool> shared_units) : cells_(std::move(cells)) {
  const CompressedRows& at = cells_.positions;
  const SmallVector counts = find_units_and_counts(shared_units);

  // If every column is constant they are all modelled, as zeros.
  const bool any_varies = (counts.array() > 0 && units_.scale.array() > 0).any();
  bool drops_cells = !cells_.set_aside.empty();
  numbers_.assign(at.cols, -1);
  for (Index j = 0; j < at.cols; ++j) {
    if (counts[j] == 0) continue;
    if (any_varies && units_.scale[j] == 0) {
      drops_cells = true;
      continue;
    }
    numbers_[j] = static_cast<std::int32_t>(cols_.places.size());
    cols_.places.push_back(j);
  }
  cols_.all = at.cols;
  cols_.modelled = static_cast<Index>(cols_.places.size());

  offsets_.assign(1, 0);
  for (Index i = 0; i < at.rows; ++i) {
    Index count = at.offsets[i + 1] - at.offsets[i];
    for (Index k = at.offsets[i]; drops_cells && k < at.offsets[i + 1]; ++k)
      count -= !is_modelled(k);
    if (count == 0) continue;
    rows_.places.push_back(i);
    offsets_.push_back(offsets_.back() + count);
  }
  const Height& all = rows_.all = cells_.height;
  const auto here = static_cast<Index>(rows_.places.size());
  rows_.modelled = {here, total_before(all, here),
                    static_cast<Index>(total(all, static_cast<double>(here))), all.peers};
  size_before_ = total_before(all, offsets_.back());
  size_ = static_cast<Index>(total(all, static_cast<double>(offsets_.back())));
}

SmallVector Table::find_units_and_counts(std::optional<bool> shared_units) {
  Cells judged{cells_.positions, cells_.values, cells_.height, {}};
  Buffer<double> calmed;
  if (is_weighted()) {
    require(!cells_.height.peers, "weights need the whole table, not a shard");
    for (Index k = 0; k < cells_.size_here(); ++k) {
      require(std::isfinite(cells_.values[k]) && std::isfinite(cells_.weights[k]) &&
                  cells_.weights[k] > 0,
              "every value must be finite, and every weight finite and positive; leave what is "
              "missing out of the mask");
    }
    calmed = calmed_values(cells_);
    judged.values = calmed.data();
  }
  ColumnScales found = find_units(judged, shared_units);
  units_ = std::move(found.units);
  cells_.set_aside = std::move(judged.set_aside);
  if (is_weighted()) precise_weights_ = lrcore::precise_weights(cells_, units_.scale);
  return found.counts;
}

Coverage Table::coverage() const {
  if (offsets_.back() == cells_.size_here()) return coverage_of(cells_.positions);
  const CompressedRows& at = cells_.positions;
  Adjacency modelled{Buffer<Index>(at.rows + 1, 0), {}};
  for (Index i = 0; i < at.rows; ++i) {
    for (Index k = at.offsets[i]; k < at.offsets[i + 1]; ++k) {
      if (is_modelled(k)) modelled.indices.push_back(at.indices[k]);
    }
    modelled.offsets[i + 1] = modelled.indices.size();
  }
  return coverage_of(positions_of(modelled, at.cols));
}

void Table::for_each_modelled(const std::function<void(Index, Index, Index, double)>& visit) const {
  const CompressedRows& at = cells_.positions;
  for (Index i = 0, place = size_before_; i < at.rows; ++i) {
    poll_interrupt();
    for (Index k = at.offsets[i]; k < at.offsets[i + 1]; ++k) {
      if (is_modelled(k)) visit(place++, i, at.indices[k], cells_.values[k]);
    }
  }
}

template <class T>
LineLists<T> Table::lists(const Withheld& choice, std::vector<HeldOutCell>* held_out) const {
  const CompressedRows& at = cells_.positions;
  const auto held_before = [&](Index place) {
    return choice.count_before(size_before_ + place) - choice.count_before(size_before_);
  };
  const Index rows = rows_.modelled.here, held = held_before(offsets_.back());
  Adjacency kept{Buffer<Index>(rows + 1, 0), Buffer<std::int32_t>(offsets_.back() - held)};
  Buffer<T> values(kept.indices.size()), variances(is_weighted() ? values.size() : 0);
  if (held_out) held_out->resize(held);
  const SmallVector divisors = (units_.scale.array() > 0).select(units_.scale, 1);

  Blocks(rows, 8 * (offsets_.back() / std::max<Index>(rows, 1)), 64)
      .for_each([&](Index first, Index count) {
        Index taken = held_before(offsets_[first]), place = offsets_[first];
        Index next_held = choice.first_from(size_before_ + place) - size_before_;
        for (Index row = first; row < first + count; ++row) {
          const Index i = rows_.places[row];
          for (Index k = at.offsets[i], end = at.offsets[i + 1]; k < end; ++k) {
            if (!is_modelled(k)) continue;
            const Index j = at.indices[k];
            double value = (cells_.values[k] - units_.centre[j]) / divisors[j], variance = 1;
            if (is_weighted()) {
              value = std::clamp(value, -tuning::kNoisiestValue, tuning::kNoisiestValue);
              variance = variance_of(cells_.weights[k], precise_weights_[j]);
            }
            if (place++ == next_held) {
              if (held_out) (*held_out)[taken] = {row, numbers_[j], value, variance};
              ++taken;
              next_held = choice.first_from(size_before_ + place) - size_before_;
            } else {
              kept.indices[place - 1 - taken] = numbers_[j];
              values[place - 1 - taken] = static_cast<T>(value);
              if (is_weighted()) variances[place - 1 - taken] = static_cast<T>(variance);
            }
          }
          kept.offsets[row + 1] = place - taken;
        }
      });
  return {std::move(kept), std::move(values), rows_.modelled, cols_.modelled.all,
          std::move(variances)};
}

#define LRCORE_INSTANTIATE(T) \
  template LineLists<T> Table::lists(const Withheld&, std::vector<HeldOutCell>*) const;
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
