#include "field/table/table_coupling.hpp"

#include <algorithm>
#include <cmath>

#include "field/table/table_backend.hpp"
#include "support/parallel.hpp"

namespace hotspice {
namespace {

double streaming_cost(double values) { return values * (values > 6e4 ? 0.8 : 0.3); }

bool fft_is_quicker(const Extent& extent) {
  return Convolution::cost(extent, 1) < extent.sites() * streaming_cost(extent.sites());
}

}  // namespace

TableCoupling::TableCoupling(std::shared_ptr<const Lattice> lattice, std::vector<PairModel> models,
                             const Kernels& kernels, int threads)
    : Coupling(std::move(lattice), std::move(models), kernels, threads) {
  if (lattice_->tree && lattice_->boundary == Boundary::kEwald &&
      ParticleMesh::obstacle(*lattice_, models_).empty()) {
    image_solver_ = std::make_unique<ParticleMesh>(*lattice_, models_, kernels, threads);
  }
  if (fft_is_quicker(extent())) convolution_.emplace(extent(), kernels);
  for (const int components : {1, 2}) {
    convolution_costs_[components - 1] =
        convolution_ ? Convolution::cost(extent(), components)
                     : extent().sites() * source_cost(kEverywhere, components);
  }
  // Bad geometry is reported now, not at the first step.
  table(kAlong);
  const auto has_test_charges = [](const PairModel& model) { return !model.lengths.empty(); };
  if (std::any_of(models_.begin(), models_.end(), has_test_charges)) table(kAcross);
}

double TableCoupling::bytes_needed(const Extent& extent, int components) {
  double values = CouplingTable::entries(extent) * components;
  if (fft_is_quicker(extent)) {
    values +=
        Convolution::points(extent, 8) * extent.basis * ((extent.basis + 1.0) * components + 2);
  }
  return sizeof(double) * values;
}

std::unique_ptr<FieldBackend> TableCoupling::make_backend() const {
  return std::make_unique<TableBackend>(*this);
}

const CouplingTable& TableCoupling::table(int component) const {
  const std::scoped_lock lock(building_);
  std::optional<CouplingTable>& table = tables_[component];
  return table ? *table
               : table.emplace(*lattice_, models_, component, kernels_, threads_,
                               image_solver_.get());
}

const CompactTable* TableCoupling::compact_table(int components) const {
  const std::scoped_lock lock(building_);
  std::optional<CompactTable>& compact = compact_tables_[components - 1];
  return compact ? &*compact
                 : &compact.emplace(extent(), table(kAlong),
                                    components == 2 ? &table(kAcross) : nullptr);
}

double TableCoupling::between(Site site, Site other) const {
  const int cell = extent().cell(site.column);
  // The constructor has built this table, so no lock is needed.
  const CouplingTable& along = *tables_[kAlong];  // NOLINT(bugprone-unchecked-optional-access)
  return along.at(site.column - cell * extent().basis, other.row - site.row, -cell)[other.column];
}

void TableCoupling::for_each_near_pair(bool across, const PairVisitor& visit) const {
  constexpr int kSearchedCells = 3;
  const CouplingTable& first = table(kAlong);
  const CouplingTable& second = table(across ? kAcross : kAlong);
  for (int source = 0; source < extent().basis; ++source) {
    for_each_offset(extent(), kSearchedCells, [&](int dy, int dx) {
      for (int target = 0; target < extent().basis; ++target) {
        visit({target, -dy, -dx, source}, first.at(source, dy, dx)[target],
              second.at(source, dy, dx)[target]);
      }
    });
  }
}

Coupling::Patch TableCoupling::patch(int reach) const {
  const Window near = window(reach);
  const double rows = near.y.covered();
  return {rows, rows * near.x.covered() * extent().basis, near.covers_all()};
}

std::vector<const CouplingTable*> TableCoupling::tables(int components) const {
  if (components == 1) return {&table(kAlong)};
  return {&table(kAlong), &table(kAcross)};
}

double TableCoupling::strongest(int dy, int dx,
                                std::span<const CouplingTable* const> tables) const {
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

const RangeProfile& TableCoupling::profile(int components) const {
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

std::shared_ptr<const BoundTable> TableCoupling::bound_table(int reach, int components) const {
  const std::scoped_lock lock(building_);
  std::shared_ptr<const BoundTable>& kept = bound_tables_[{reach, components}];
  if (!kept) {
    const auto all = tables(components);
    kept = std::make_shared<BoundTable>(extent(), window(reach), reach, profile(components),
                                        [&](int dy, int dx) { return strongest(dy, dx, all); });
  }
  return kept;
}

std::optional<DipoleLaw> TableCoupling::dipole_law() const {
  const PairModel& model = models_.front();
  if (models_.size() > 1 || extent().periodic || !model.lengths.empty() || model.exponent != -3 ||
      has_cutoff() || !lattice_->flat) {
    return std::nullopt;
  }
  return DipoleLaw{model.prefactor * kMu0Over4Pi, model.inertia, lattice_->in_plane()};
}

void TableCoupling::add_source(const CouplingTable& table, const Window& window, Site site,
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

void TableCoupling::convolve(std::span<double* const> fields, PaddedVector<double>& work,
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
        spectrum
            ? &*spectrum
            : &spectrum.emplace(convolution_->spectrum_of(
                  [&](int source, int dy) { return table(component).at(source, dy, 0); }, threads));
  }
  convolution_->apply(fields[0], {spectra, fields.size()}, fields, work, threads);
}

double TableCoupling::source_cost(int reach, int components) const {
  const Patch near = patch(reach);
  return components * (20 + 3 * near.rows + streaming_cost(near.sites));
}

double TableCoupling::watched_pair_cost(int components, bool computes_pairs) const {
  if (computes_pairs) return 2;
  const double entries = CouplingTable::entries(extent()) * components;
  return components * (entries > 4e6 ? 5 : entries > 2e5 ? 2 : 0.8);
}

}  // namespace hotspice
