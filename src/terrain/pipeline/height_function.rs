//! The height function before rivers are carved: diamond-square, then shaping, guides, rock detail
//! and terraces.

use std::sync::{Arc, OnceLock};

use bevy::math::{DVec2, I64Vec2};

use crate::{
    generator::TerrainGenerator,
    land::{
        diamond_square::{self, Amplitude, BaseLattice, DiamondSquare, FlatLandDamping, Stencil},
        edit::WorldResolution,
        erosion::RockDetailNoise,
        guides::{FittedGuides, GuideContext},
        shape::{TerraceCurve, TerrainShaper},
    },
    lattice::{Extent, HeightRange, RngStream, SampleWindow, union},
};

/// The first amplitude of the diamond-square detail added to a base lattice on steep ground, as a
/// fraction of the lattice's spacing.
const DETAIL_AMPLITUDE: f32 = 0.1;
/// The fraction of the full detail amplitude that level ground gets.
const LEVEL_DETAIL: f32 = 0.1;
/// The slope (rise over run) from which ground gets the full detail amplitude.
const ROCK_SLOPE: f32 = 1.0;

/// The stages that give the height at any lattice point, before river beds are carved.
pub(super) struct HeightPipeline {
    pub(super) kernel: DiamondSquare,
    pub(super) shaper: Option<TerrainShaper>,
    /// `None` in an eroded world, where the guides are already baked into the eroded lattice.
    pub(super) guides: Option<Arc<FittedGuides>>,
    pub(super) rock_detail: Option<RockDetailNoise>,
    pub(super) terraces: Option<TerraceCurve>,
    pub(super) cell_size: DVec2,
    sea_level: f32,
    /// The cached result of [`estimated_range`](Self::estimated_range) for seeded land.
    seeded_range: OnceLock<HeightRange>,
}

impl HeightPipeline {
    /// Fits the generator's guides to these heights, or gives `None` if it has no guides. `shift`
    /// is the lattice point of this height function that becomes the world's zero.
    pub(super) fn fit_guides(
        &self,
        generator: &TerrainGenerator,
        shift: I64Vec2,
    ) -> Option<Arc<FittedGuides>> {
        if generator.guides.is_empty() {
            return None;
        }
        let Self { kernel: DiamondSquare { extent, .. }, cell_size, sea_level, terraces, .. } =
            *self;
        let relief = self.estimated_range(generator);
        let cells = generator.erosion_levels(extent).map_or(0.0, |levels| f64::from(1 << levels));
        let eroded_cell = (cells * cell_size.max_element()) as f32;
        let seed = generator.seed;
        let context = GuideContext { seed, extent, cell_size, eroded_cell, sea_level, relief };
        let natural = |point: I64Vec2| self.unguided(SampleWindow::single(point + shift))[0];
        let unterraced = |height| terraces.map_or(height, |terraces| terraces.before(height));
        Some(Arc::new(FittedGuides::new(&generator.guides, context, natural, unterraced)))
    }

    /// The height function of the settings, before any guides or erosion.
    pub(super) fn new(generator: &TerrainGenerator) -> Self {
        let (sea_level, cell_size) = (generator.sea_level, generator.sample_grid().cell_size);
        let (kernel, shaper, terraces) = if let Some(map) = &generator.base_map {
            let base = BaseLattice::Lattice(map.heights.clone());
            (detail_kernel(generator, base, generator.base_levels()), None, None)
        } else {
            let kernel = generator.kernel();
            let shaper = TerrainShaper::new(&generator.shape, generator.raw_terrain(), &kernel);
            (kernel, shaper, TerraceCurve::new(&generator.shape, sea_level))
        };
        let (guides, rock_detail, seeded_range) = (None, None, OnceLock::new());
        Self { kernel, shaper, guides, rock_detail, terraces, cell_size, sea_level, seeded_range }
    }

    /// Replaces the shaped heights with a base lattice, such as the result of erosion, whose points
    /// are `2^levels` cells apart. Diamond-square then only adds detail between the points.
    pub(super) fn rebase(
        &mut self,
        generator: &TerrainGenerator,
        lattice: BaseLattice,
        levels: u32,
    ) {
        self.kernel = detail_kernel(generator, lattice, levels);
        self.shaper = None;
    }

    /// A kernel that smoothly interpolates `base` and adds no noise. `base` is another field, such
    /// as moisture, at the same spacing as the heights' base lattice.
    pub(super) fn interpolating(&self, base: BaseLattice) -> DiamondSquare {
        let amplitudes = vec![Amplitude { centre: 0.0, edge: 0.0 }; self.kernel.amplitudes.len()];
        DiamondSquare { base, amplitudes, stencil: Stencil::Smooth, damping: None, ..self.kernel }
    }

    /// A height function on the same grid that has no stage but `kernel`.
    #[cfg(feature = "mesh")]
    pub(super) fn only(&self, kernel: DiamondSquare) -> Self {
        let (shaper, guides, rock_detail, terraces, seeded_range) = Default::default();
        Self { kernel, shaper, guides, rock_detail, terraces, seeded_range, ..*self }
    }

    /// Writes the window's shaped heights, before guides, rock detail and terraces.
    fn fill_unguided(&self, window: SampleWindow, out: &mut [f32]) {
        self.kernel.fill(window, out);
        if let Some(shaper) = &self.shaper {
            shaper.apply(window, out);
        }
    }

    /// Like [`fill_unguided`](Self::fill_unguided), into a new list.
    pub(super) fn unguided(&self, window: SampleWindow) -> Vec<f32> {
        window.filled(|window, out| self.fill_unguided(window, out))
    }

    pub(super) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        self.fill_unguided(window, out);
        if let Some(guides) = &self.guides {
            guides.apply(window, out);
        }
        if let Some(rock_detail) = &self.rock_detail {
            rock_detail.add(window, out);
        }
        if let Some(terraces) = self.terraces {
            terraces.apply(out);
        }
    }

    /// The height of the finest sample nearest to each position in world metres. Consecutive
    /// positions that lie close together share one window, which is faster.
    pub(super) fn heights_near(&self, positions: &[DVec2]) -> Vec<f32> {
        /// The most samples in a shared window. At this size a window costs about twice as much to
        /// fill as a single sample.
        const SHARED: i64 = 2048;
        let points: Vec<_> =
            positions.iter().map(|metres| (metres / self.cell_size).round().as_i64vec2()).collect();
        let (mut heights, mut samples) = (Vec::with_capacity(points.len()), Vec::new());
        while let Some(&start) = points.get(heights.len()) {
            let (rest, mut area) = (&points[heights.len()..], [start; 2]);
            let fits = |point: &&I64Vec2| {
                let [first, last] = union(area, [**point; 2]);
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

    /// Conservative bounds on the heights in the window's rectangle, or in the whole world if
    /// `window` is `None`.
    pub(super) fn bounds(&self, window: Option<SampleWindow>) -> HeightRange {
        let mut range = window.map_or_else(|| self.kernel.range(), |w| self.kernel.bounds(w));
        if let Some(shaper) = &self.shaper {
            range = widened_for_rounding(shaper.bounds(window, range), self.sea_level);
        }
        if let Some(guides) = &self.guides {
            range = widened_for_rounding(guides.bounds(window, range), self.sea_level);
        }
        if let Some(reach) = self.rock_detail.as_ref().map(|rock_detail| rock_detail.reach(window))
        {
            range = widened_for_rounding(range.widened(reach), 0.0);
        }
        if let Some(terraces) = self.terraces {
            range = widened_for_rounding(terraces.bounds(range), self.sea_level);
        }
        range
    }

    /// An estimate of the heights of the deepest ground and the high summits, guides included.
    pub(super) fn nominal_range(&self, generator: &TerrainGenerator) -> HeightRange {
        let range = self.estimated_range(generator);
        let range = self.terraces.map_or(range, |terraces| terraces.bounds(range));
        let guided = generator.guides.iter().map(|guide| guide.range(self.sea_level));
        let HeightRange { min, max } = guided.fold(range, HeightRange::union);
        // A single guided peak must not move the snow line of a whole endless world.
        HeightRange::new(min, if self.kernel.extent == Extent::Endless { range.max } else { max })
    }

    /// An estimate of the range of the heights before guides and terraces. Seeded land is sampled
    /// only once, so an endless world keeps the range that was measured before its erosion.
    pub(super) fn estimated_range(&self, generator: &TerrainGenerator) -> HeightRange {
        if let BaseLattice::Lattice(lattice) = &self.kernel.base {
            return lattice.range();
        }
        let survey = || HeightRange::of(&self.unguided(generator.raw_terrain().survey()));
        *self.seeded_range.get_or_init(survey)
    }
}

/// The diamond-square kernel that adds `levels` levels of detail to a base lattice of heights:
/// rough on steep ground, and gentle on level ground.
fn detail_kernel(generator: &TerrainGenerator, base: BaseLattice, levels: u32) -> DiamondSquare {
    let WorldResolution { extent, cell_size } = generator.sample_grid();
    let (stencil, cell) = (generator.stencil, cell_size.element_product().sqrt() as f32);
    let first = generator.detail * DETAIL_AMPLITUDE * cell * (1 << levels) as f32;
    let amplitudes = diamond_square::amplitudes(stencil, levels, first, generator.roughness);
    let damping =
        Some(FlatLandDamping { floor: LEVEL_DETAIL, per_slope: 1.0 / (ROCK_SLOPE * cell) });
    DiamondSquare {
        key: RngStream::Detail.key(generator.seed),
        extent,
        stencil,
        base,
        amplitudes,
        damping,
    }
}

/// Widens a range to cover the `f32` rounding error of a few operations on its heights and
/// `operand`.
pub(super) fn widened_for_rounding(range: HeightRange, operand: f32) -> HeightRange {
    range.widened(64.0 * f32::EPSILON * (range.min.abs().max(range.max.abs()) + operand.abs()))
}
