#include "protocols/stimulus.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace hotspice {

Stimulus::Stimulus(Engine& engine, const Request& request, std::vector<Stage> stages,
                   std::vector<size_t> ends, std::vector<Value> patterns,
                   std::vector<ReadoutTerm> readout, size_t nodes)
    : engine_(engine),
      request_(request),
      stages_(std::move(stages)),
      ends_(std::move(ends)),
      patterns_(std::move(patterns)),
      readout_(std::move(readout)),
      nodes_(nodes) {
  const int sites = engine.simulation().parameters().extent().sites();
  const auto lacks_pattern = [&](const Stage& stage) {
    return stage.pattern >= static_cast<int>(patterns_.size());
  };
  const auto outside = [&](const ReadoutTerm& term) {
    return term.site < 0 || term.site >= sites || static_cast<size_t>(term.node) >= nodes;
  };
  if (ends_.empty() || ends_.front() == 0 || ends_.back() != stages_.size() ||
      std::ranges::adjacent_find(ends_, std::greater_equal()) != ends_.end()) {
    throw std::invalid_argument("the inputs of a stimulus must divide its stages among them");
  }
  if (std::any_of(stages_.begin(), stages_.end(), lacks_pattern) ||
      std::any_of(readout_.begin(), readout_.end(), outside)) {
    throw std::invalid_argument("a stimulus names a pattern, a site or a node that does not exist");
  }
  for (const Value& pattern : patterns_) engine.grid().check(pattern);
}

bool Stimulus::advance(Slice& slice) {
  const double sites = engine_.simulation().parameters().extent().sites();
  while (done_ < stages_.size()) {
    if (!run_) {
      apply(stages_[done_]);
      run_.emplace(request_);
    }
    const int64_t before = run_->switches;
    const bool finished = engine_.simulation().advance(*run_, slice);
    switches_ += run_->switches - before;
    if (!finished) return false;
    frozen_ = frozen_ || run_->frozen;
    cut_short_ = cut_short_ || (!run_->frozen && run_->elapsed < request_.duration);
    run_.reset();
    if (++done_ == ends_[inputs_done_]) {
      ++inputs_done_;
      if (nodes_ > 0) read();
    }
    if (slice.spend(1000 + 5 * sites)) break;
  }
  return done_ == stages_.size();
}

void Stimulus::apply(const Stage& stage) {
  const auto angle = std::isnan(stage.angle) ? std::nullopt : std::optional<Value>(stage.angle);
  if (stage.pattern < 0) return engine_.change_field(stage.magnitude, angle);
  const Grid& grid = engine_.grid();
  const Value& pattern = patterns_[stage.pattern];
  scaled_.resize(grid.size());
  for (size_t cell = 0; cell < scaled_.size(); ++cell)
    scaled_[cell] = stage.magnitude * pattern[cell];
  engine_.change_field(Value({grid.rows, grid.columns}, scaled_), angle);
}

void Stimulus::read() {
  const int8_t* spins = engine_.simulation().system().spins().data();
  readouts_.resize(readouts_.size() + nodes_, 0.0);
  double* sums = &readouts_[readouts_.size() - nodes_];
  for (const auto& [site, node, weight] : readout_) sums[node] += weight * spins[site];
}

}  // namespace hotspice
