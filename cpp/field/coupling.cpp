#include "field/coupling.hpp"

#include <algorithm>
#include <cmath>

#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace hotspice {
namespace {

double streaming_cost(double values) { return values * (values > 6e4 ? 0.8 : 0.3); }

bool transform_pays(const Extent& extent) {
  return Convolution::cost(extent, 1) < extent.sites() * streaming_cost(extent.sites());
}

}  // namespace

Coupling::Coupling(std::shared_ptr<const Lattice> lattice, std::vector<PairModel> models,
                   const Kernels& kernels, int threads)
    : lattice_(std::move(lattice)),
      models_(std::move(models)),
      kernels_(kernels),
      threads_(threads) {
  for (const PairModel& model : models_) {
    if (model.lengths.empty()) continue;
    if (!lattice_->in_plane() || model.lengths.size() != lattice_->positions.size()) {
      throw std::invalid_argument("dumbbells need in-plane magnets, and a length for each site");
    }
  }
  require_memory(bytes_needed(extent(), lattice_->in_plane() ? 2 : 1), "the coupling table");
  if (transform_pays(extent())) convolution_.emplace(extent(), kernels);
  for (const int components : {1, 2}) {
    convolution_costs_[components - 1] =
        convolution_ ? Convolution::cost(extent(), components)
                     : extent().sites() * source_cost(window(kEverywhere), components);
  }
  // Bad geometry is reported now, not at the first step.
  table(kAlong);
  const auto has_test_charges = [](const PairModel& model) { return !model.lengths.empty(); };
  if (std::any_of(models_.begin(), models_.end(), has_test_charges)) table(kAcross);
}

double Coupling::bytes_needed(const Extent& extent, int components) {
  double values = CouplingTable::entries(extent) * components;
  if (transform_pays(extent)) {
    values +=
        Convolution::points(extent, 8) * extent.basis * ((extent.basis + 1.0) * components + 2);
  }
  return sizeof(double) * values;
}

const CouplingTable& Coupling::table(int component) const {
  const std::scoped_lock lock(building_);
  std::optional<CouplingTable>& table = tables_[component];
  return table ? *table : table.emplace(*lattice_, models_, component, threads_);
}

std::vector<const CouplingTable*> Coupling::tables(int components) const {
  if (components == 1) return {&table(kAlong)};
  return {&table(kAlong), &table(kAcross)};
}

double Coupling::strongest(int dy, int dx, std::span<const CouplingTable* const> tables) const {
  double largest = 0;
  for (const CouplingTable* table : tables) {
    for (int source = 0; source < extent().basis; ++source) {
      const double* couplings = table->at(source, dy, dx);
      for (int target = 0; target < extent().basis; ++target) {
        largest = std::max(largest, std::abs(couplings[target]));
      }
    }
  }
  return largest;
}

const RangeProfile& Coupling::profile(int components) const {
  const std::scoped_lock lock(building_);
  std::optional<RangeProfile>& cached = profiles_[components - 1];
  if (cached) return *cached;
  const auto all = tables(components);
  const int distances = std::max(extent().cells_x, extent().cells_y);
  RangeProfile profile{std::vector(distances, 0.0), std::vector(distances, 0.0)};
  for_each_offset(extent(), kEverywhere, [&](int dy, int dx) {
    const double coupling = strongest(dy, dx, all);
    const int distance = std::max(std::abs(dy), std::abs(dx));
    profile.strongest = std::max(profile.strongest, coupling);
    if (coupling == 0 || distance == 0) return;
    profile.support = std::max(profile.support, distance);
    double& ring_strongest = profile.strongest_beyond[distance - 1];
    ring_strongest = std::max(ring_strongest, coupling);
    profile.total_beyond[distance - 1] += coupling * extent().basis;
  });
  for (int distance = distances - 2; distance >= 0; --distance) {
    profile.strongest_beyond[distance] =
        std::max(profile.strongest_beyond[distance], profile.strongest_beyond[distance + 1]);
    profile.total_beyond[distance] += profile.total_beyond[distance + 1];
  }
  return cached.emplace(std::move(profile));
}

std::shared_ptr<const BoundStamps> Coupling::stamps(int reach, int components) const {
  const std::scoped_lock lock(building_);
  std::shared_ptr<const BoundStamps>& stamps = stamps_[{reach, components}];
  if (!stamps) {
    const auto all = tables(components);
    stamps = std::make_shared<BoundStamps>(extent(), window(reach), reach, profile(components),
                                           [&](int dy, int dx) { return strongest(dy, dx, all); });
  }
  return stamps;
}

bool Coupling::has_cutoff() const {
  const auto ends = [](const PairModel& model) { return std::isfinite(model.cutoff); };
  return std::all_of(models_.begin(), models_.end(), ends);
}

std::optional<DipoleLaw> Coupling::dipole_law() const {
  const PairModel& model = models_.front();
  if (models_.size() > 1 || extent().periodic || !model.lengths.empty() || model.exponent != -3 ||
      has_cutoff() || !lattice_->flat) {
    return std::nullopt;
  }
  return DipoleLaw{model.prefactor * kMu0Over4Pi, model.inertia, lattice_->in_plane()};
}

void Coupling::add_source(const CouplingTable& table, const Window& window, Site site,
                          double moment, double* field, int threads) const {
  const int basis = extent().basis;
  const ptrdiff_t row_length = extent().row_length();
  const int cell = extent().cell(site.column);
  const double* corner = table.at(site.column - cell * basis, -window.y.reach, -window.x.reach);
  window.for_each_block(site.row, cell, basis, [&](const Block& block, int row, int column) {
    parallel_ranges(threads, block.rows, 0.4 * block.rows * block.columns, [&](int begin, int end) {
      kernels_.add_block(field + (block.row + begin) * row_length + block.column, row_length,
                         corner + (row + begin) * table.row_stride() + column, table.row_stride(),
                         end - begin, block.columns, moment);
    });
  });
}

void Coupling::convolve(std::span<double* const> fields, PaddedVector<double>& work,
                        int threads) const {
  const auto components = static_cast<int>(fields.size());
  const int sites = extent().sites();
  if (!convolution_) {
    work.assign(fields[0], fields[0] + sites);
    for (int component = 0; component < components; ++component) {
      const CouplingTable& couplings = table(component);
      std::fill_n(fields[component], sites, 0.0);
      for (int index = 0; index < sites; ++index) {
        if (work[index] == 0) continue;
        add_source(couplings, window(kEverywhere), extent().site(index), work[index],
                   fields[component], 1);
      }
    }
    return;
  }
  const Convolution::Spectrum* spectra[2] = {};
  for (int component = 0; component < components; ++component) {
    const std::scoped_lock lock(building_);
    std::optional<Convolution::Spectrum>& spectrum = spectra_[component];
    spectra[component] =
        spectrum ? &*spectrum
                 : &spectrum.emplace(convolution_->spectrum_of(table(component), threads));
  }
  convolution_->apply(fields[0], {spectra, fields.size()}, fields, work, threads);
}

double Coupling::source_cost(const Window& window, int components) const {
  const double rows = window.y.covered();
  return components * (20 + 3 * rows + streaming_cost(rows * window.x.covered() * extent().basis));
}

}  // namespace hotspice
