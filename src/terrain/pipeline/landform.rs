//! The ground before rivers cut their beds: a kernel, and the shaping of its heights.

use std::sync::Arc;

use bevy::math::{DVec2, I64Vec2};

use crate::{
    generator::TerrainGenerator,
    land::{
        diamond_square::{self, Amplitude, Base, Kernel, Relief, Stencil},
        edit::SampleGrid,
        erosion::{Crags, Erosion},
        guides::{Guides, Setting},
        shape::{Shaper, Terraces},
    },
    lattice::{Extent, HeightRange, SampleWindow, Stream},
};

/// The first offsets under a base lattice on steep ground, as a share of the lattice's spacing.
const DETAIL_AMPLITUDE: f32 = 0.1;
/// The share of that detail which level ground keeps.
const LEVEL_DETAIL: f32 = 0.1;
/// The slope from which ground gets all of it.
const ROCK_SLOPE: f32 = 1.0;

#[derive(Debug)]
pub(super) struct Landform {
    pub(super) kernel: Kernel,
    pub(super) shaper: Option<Shaper>,
    /// Only without erosion, whose lattice has them in it.
    pub(super) guides: Option<Arc<Guides>>,
    pub(super) crags: Option<Crags>,
    pub(super) terraces: Option<Terraces>,
    pub(super) cell_size: DVec2,
    sea_level: f32,
}

impl Landform {
    /// Fits the guides to this ground, whose finest sample `shift` is the world's zero.
    pub(super) fn fit_guides(
        &self,
        generator: &TerrainGenerator,
        shift: I64Vec2,
    ) -> Option<Arc<Guides>> {
        if generator.guides.is_empty() {
            return None;
        }
        let Self { kernel: Kernel { extent, .. }, cell_size, sea_level, terraces, .. } = *self;
        let relief = self.surveyed(generator);
        let levels = |erosion: &Erosion| match extent.cells() {
            Some(cells) => erosion.levels(cells),
            None => erosion.endless_levels(generator.cell_size, generator.feature_size),
        };
        let cells =
            generator.erosion.as_ref().map_or(0.0, |erosion| f64::from(1 << levels(erosion)));
        let eroded_cell = (cells * cell_size.max_element()) as f32;
        let setting =
            Setting { seed: generator.seed, extent, cell_size, eroded_cell, sea_level, relief };
        let natural = |point: I64Vec2| {
            let mut height = [0.0];
            self.fill_unguided(
                SampleWindow::spanning(point + shift, point + shift, 0),
                &mut height,
            );
            height[0]
        };
        let unterraced = |height| terraces.map_or(height, |terraces| terraces.before(height));
        Some(Arc::new(Guides::new(&generator.guides, setting, natural, unterraced)))
    }

    /// The ground before any guides or erosion.
    pub(super) fn new(generator: &TerrainGenerator) -> Self {
        let (sea_level, SampleGrid { extent, cell_size }) =
            (generator.sea_level, generator.sample_grid());
        let Some(map) = &generator.base_map else {
            let kernel = generator.kernel();
            return Self {
                shaper: Shaper::new(&generator.shape, generator.raw_land(), &kernel),
                guides: None,
                crags: None,
                terraces: Terraces::new(&generator.shape, sea_level),
                kernel,
                cell_size,
                sea_level,
            };
        };
        let levels = generator.base_levels();
        let kernel =
            detail_kernel(generator, extent, cell_size, Base::Lattice(map.heights.clone()), levels);
        Self {
            kernel,
            shaper: None,
            guides: None,
            crags: None,
            terraces: None,
            cell_size,
            sea_level,
        }
    }

    /// Puts a lattice whose points are `2^levels` cells apart in place of the shaped heights.
    pub(super) fn rebase(&mut self, generator: &TerrainGenerator, lattice: Base, levels: u32) {
        let extent = self.kernel.extent;
        self.kernel = detail_kernel(generator, extent, self.cell_size, lattice, levels);
        self.shaper = None;
    }

    /// Smooth interpolation of another field of the lattice that it stands on.
    pub(super) fn interpolating(&self, base: Base) -> Kernel {
        let amplitudes = vec![Amplitude { centre: 0.0, edge: 0.0 }; self.kernel.amplitudes.len()];
        Kernel { base, amplitudes, stencil: Stencil::Smooth, relief: None, ..self.kernel }
    }

    /// The heights before guides, erosion and terraces.
    pub(super) fn fill_unguided(&self, window: SampleWindow, out: &mut [f32]) {
        self.kernel.fill(window, out);
        if let Some(shaper) = &self.shaper {
            shaper.apply(window, out);
        }
    }

    pub(super) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        self.fill_unguided(window, out);
        if let Some(guides) = &self.guides {
            guides.apply(window, out);
        }
        if let Some(crags) = &self.crags {
            crags.add(window, out);
        }
        if let Some(terraces) = self.terraces {
            terraces.apply(out);
        }
    }

    /// The heights of the finest samples nearest to some positions. It is quickest when each is near the last.
    pub(super) fn heights_near(&self, positions: &[DVec2]) -> Vec<f32> {
        /// The samples of a window that costs about twice as much as one of a single sample.
        const SHARED: i64 = 2048;
        let points: Vec<_> =
            positions.iter().map(|metres| (metres / self.cell_size).round().as_i64vec2()).collect();
        let (mut heights, mut samples) = (Vec::with_capacity(points.len()), Vec::new());
        while let Some(&start) = points.get(heights.len()) {
            let (rest, mut area) = (&points[heights.len()..], [start; 2]);
            let fits = |point: &&I64Vec2| {
                let [first, last] = [area[0].min(**point), area[1].max(**point)];
                let is_small =
                    (last - first + 1).min(I64Vec2::splat(SHARED)).element_product() < SHARED;
                area = if is_small { [first, last] } else { area };
                is_small
            };
            let run = &rest[..rest.iter().take_while(fits).count()];
            let window = SampleWindow::spanning(area[0], area[1], 0);
            samples.resize(window.samples(), 0.0);
            self.fill(window, &mut samples);
            let places = run.iter().map(|point| (point - window.origin).as_usizevec2());
            heights.extend(places.map(|place| samples[place.y * window.width() + place.x]));
        }
        heights
    }

    /// A range that holds the heights in the window's rectangle, or else all of them.
    pub(super) fn bounds(&self, window: Option<SampleWindow>) -> HeightRange {
        let mut range = window.map_or_else(|| self.kernel.range(), |w| self.kernel.bounds(w));
        if let Some(shaper) = &self.shaper {
            range = with_rounding(shaper.bounds(window, range), self.sea_level);
        }
        if let Some(guides) = &self.guides {
            range = with_rounding(guides.bounds(window, range), self.sea_level);
        }
        if let Some(reach) = self.crags.as_ref().map(|crags| crags.reach(window)) {
            range = with_rounding(HeightRange::new(range.min - reach, range.max + reach), 0.0);
        }
        if let Some(terraces) = self.terraces {
            range = with_rounding(terraces.bounds(range), self.sea_level);
        }
        range
    }

    /// About where the deepest ground and the high summits are.
    pub(super) fn nominal_range(&self, generator: &TerrainGenerator) -> HeightRange {
        let range = match self.kernel.base {
            Base::Endless(_) => Self::new(generator).surveyed(generator),
            _ => self.surveyed(generator),
        };
        let range = self.terraces.map_or(range, |terraces| terraces.bounds(range));
        let guided = generator.guides.iter().map(|guide| guide.range(self.sea_level));
        let HeightRange { min, max } = guided.fold(range, HeightRange::union);
        // One mountain must not move the snow line of an endless world.
        HeightRange::new(min, if self.kernel.extent == Extent::Endless { range.max } else { max })
    }

    /// About the range of the heights before guides and terraces.
    pub(super) fn surveyed(&self, generator: &TerrainGenerator) -> HeightRange {
        if let Base::Lattice(lattice) = &self.kernel.base {
            return lattice.range();
        }
        let window = generator.raw_land().survey();
        let mut heights = vec![0.0; window.samples()];
        self.fill_unguided(window, &mut heights);
        HeightRange::of(&heights)
    }
}

/// Diamond-square under a lattice of heights: rough where it is steep, gentle where it is level.
fn detail_kernel(
    generator: &TerrainGenerator,
    extent: Extent,
    cell_size: DVec2,
    base: Base,
    levels: u32,
) -> Kernel {
    let cell = cell_size.element_product().sqrt() as f32;
    let first = generator.detail * DETAIL_AMPLITUDE * cell * (1 << levels) as f32;
    Kernel {
        key: Stream::Detail.key(generator.seed),
        extent,
        stencil: generator.stencil,
        base,
        amplitudes: diamond_square::amplitudes(
            generator.stencil,
            levels,
            first,
            generator.roughness,
        ),
        relief: Some(Relief { floor: LEVEL_DETAIL, per_slope: 1.0 / (ROCK_SLOPE * cell) }),
    }
}

/// Widens a range by the rounding of a few operations on its heights and on `operand`.
pub(super) fn with_rounding(range: HeightRange, operand: f32) -> HeightRange {
    let slack = 64.0 * f32::EPSILON * (range.min.abs().max(range.max.abs()) + operand.abs());
    HeightRange::new(range.min - slack, range.max + slack)
}
