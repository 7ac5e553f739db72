#include "field/coupling.hpp"

#include <algorithm>
#include <cmath>

#include "support/interrupt.hpp"
#include "support/memory.hpp"

namespace hotspice {
namespace {

/// A table takes 8 N^2 bytes per component.
constexpr int kMostTabulated = 20'000;

void check_tabulated(const Extent& extent, const std::string& what) {
  if (extent.basis <= kMostTabulated) return;
  throw std::invalid_argument(
      what + " needs a table of all pairs, which a free-form array has for at most " +
      std::to_string(kMostTabulated) + " magnets, and this has " + std::to_string(extent.basis));
}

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
  const std::string obstacle = lattice_->tree ? Cloud::obstacle(*lattice_, models_) : "";
  scattered_ = lattice_->scattered && obstacle.empty();
  if (lattice_->scattered && !scattered_) check_tabulated(extent(), obstacle);
  require_memory(bytes_needed(extent(), lattice_->in_plane() ? 2 : 1, scattered_),
                 "the coupling table");
  if (lattice_->tree && obstacle.empty())
    cloud_ = std::make_unique<Cloud>(*lattice_, models_, kernels, threads);
  if (scattered_) {
    for (const int components : {1, 2}) {
      convolution_costs_[components - 1] = cloud_->can_defer()
                                               ? cloud_->mesh_cost(components)
                                               : extent().sites() * cloud_->near_cost(components);
    }
    profile(1);  // This meets any magnets or charges that coincide.
    return;
  }
  if (transform_pays(extent())) convolution_.emplace(extent(), kernels);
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

double Coupling::bytes_needed(const Extent& extent, int components, bool scattered) {
  constexpr double kPerScattered = 500;
  if (scattered) return kPerScattered * extent.sites();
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
  if (table) return *table;
  if (scattered_) {
    check_tabulated(extent(), "a GPU");
    require_memory(bytes_needed(extent(), 2, false), "the coupling table of a GPU");
  }
  const bool by_mesh = lattice_->boundary == Boundary::kEwald;
  return table.emplace(*lattice_, models_, component, threads_, by_mesh ? cloud_.get() : nullptr);
}

double Coupling::between(Site site, Site other) const {
  if (scattered_) return cloud_->coupling(site.column, other.column);
  const int cell = extent().cell(site.column);
  // The constructor has built it, so no lock is needed.
  const CouplingTable& along = *tables_[kAlong];  // NOLINT(bugprone-unchecked-optional-access)
  return along.at(site.column - cell * extent().basis, other.row - site.row, -cell)[other.column];
}

double Coupling::self_coupling(int q) const {
  return scattered_ ? cloud_->self_coupling(q) : table(kAlong).self_couplings()[q];
}

std::shared_ptr<const TreeStamps> Coupling::tree_stamps(int reach) const {
  const std::scoped_lock lock(building_);
  // They are large, so only those in use are kept.
  std::erase_if(tree_stamps_, [&](const auto& kept) {
    return tree_stamps_.size() > 2 && kept.first != reach && kept.second.use_count() <= 1;
  });
  std::shared_ptr<const TreeStamps>& stamps = tree_stamps_[reach];
  if (!stamps) stamps = std::make_shared<TreeStamps>(*cloud_, reach, threads_);
  return stamps;
}

RangeProfile Coupling::cloud_profile() const {
  RangeProfile profile;
  std::mutex merging;
  interruptible_ranges(
      threads_, extent().sites(), 600.0 * extent().sites(), [&](int begin, int end) {
        double largest = 0;
        for (int site = begin; site < end; ++site) {
          cloud_->for_each_neighbour(site, 1.1, [&](int /*other*/, double along, double across) {
            largest = std::max({largest, std::abs(along), std::abs(across)});
          });
        }
        const std::scoped_lock lock(merging);
        profile.strongest = std::max(profile.strongest, largest);
      });
  if (!cloud_->ends() && profile.strongest == 0)
    profile.strongest = cloud_->bound(cloud_->usual_radius(1));
  profile.support = cloud_->ends() ? 1 : kEverywhere;
  for (int reach = 0; reach < 128; ++reach) {
    const double radius = cloud_->usual_radius(std::max(reach, 1));
    profile.strongest_beyond.push_back(cloud_->bound(radius));
    profile.total_beyond.push_back(2 * kPi * std::pow(radius / cloud_->spacing(), 2) *
                                   cloud_->bound(radius));
  }
  return profile;
}

Coupling::Patch Coupling::patch(int reach) const {
  if (!scattered_) {
    const Window near = window(reach);
    const double rows = near.y.covered();
    return {rows, rows * near.x.covered() * extent().basis, near.covers_all()};
  }
  const double radius = cloud_->ends() ? cloud_->cutoff() : cloud_->usual_radius(reach);
  const double width = radius / cloud_->spacing() + std::sqrt(SiteTree::kLeaf) / 2;
  const double sites = extent().sites();
  if (reach == kEverywhere || !(cloud_->can_defer() || cloud_->ends()) ||
      kPi * width * width > sites)
    return {1, sites, true};
  return {width, kPi * width * width, false};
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
  std::optional<RangeProfile>& cached = profiles_[scattered_ ? 0 : components - 1];
  if (cached) return *cached;
  if (scattered_) return cached.emplace(cloud_profile());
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
      has_cutoff() || !lattice_->flat || scattered_) {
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
        spectrum
            ? &*spectrum
            : &spectrum.emplace(convolution_->spectrum_of(
                  [&](int source, int dy) { return table(component).at(source, dy, 0); }, threads));
  }
  convolution_->apply(fields[0], {spectra, fields.size()}, fields, work, threads);
}

double Coupling::source_cost(int reach, int components) const {
  const auto [rows, sites, covers_all] = patch(reach);
  if (!scattered_) return components * (20 + 3 * rows + streaming_cost(sites));
  if (covers_all || cloud_->ends()) return cloud_->adding_cost(1, components);
  // A window is seldom in the cache. Settling adds the near part in its place.
  return 2 * (500 + 30 * rows + sites * cloud_->pair_cost(PairPart::kWindow, components)) +
         cloud_->near_cost(components);
}

}  // namespace hotspice
