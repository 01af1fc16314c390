//! [`Terrain`], the snapshot of a built world: its generated land, its edits and the queries on
//! both.

mod building;
mod cache;
mod diff;
mod editing;
pub(crate) mod features;
mod fingerprint;
mod holes;
pub(crate) mod journal;
mod outcrops;
mod overlay;
mod palette;
#[cfg(feature = "mesh")]
mod patch;
mod pipeline;
mod preparation;
mod query;
mod raycast;
pub(crate) mod regions;
mod scatter;
mod search;
#[cfg(feature = "mesh")]
mod sky_visibility;
mod surface;
mod water;
mod whole_heightmap;

use std::{fmt, sync::Arc};

use bevy::{
    ecs::resource::Resource,
    math::{DVec2, I64Vec2, Vec2},
};

use self::{
    cache::QueryCache,
    journal::ChangeJournal,
    outcrops::Outcrops,
    palette::BiomeAndColorRules,
    pipeline::GeneratedLand,
    regions::{Backing, PageFaults},
};
pub(crate) use self::{
    diff::{TerrainDiff, TrackedTerrain},
    editing::{DetachedEdits, WeakTerrainSnapshot},
    scatter::{ScatterChanges, ScatterInstances},
    surface::{BaseSurfaceSamples, SurfaceSamples},
};
#[cfg(feature = "mesh")]
pub(crate) use self::{patch::GroundPatch, water::WaterPatch};
pub use self::{
    preparation::Preparation,
    query::Ground,
    raycast::RayHit,
    scatter::NearbyInstance,
    water::{Water, WaterKind},
};
pub use crate::lattice::{HeightRange, Heightmap, SampleWindow};
use crate::{
    error::{Cancelled, SettingsError, TerrainError, check_sample_count},
    generator::TerrainGenerator,
    job::Job,
    land::{edit::Floods, history::UndoHistory, world_edits::WorldEdits},
    lattice::Extent,
};

/// A built world: the ground that meshes, queries and colliders all describe.
///
/// Queries work anywhere, loaded or not, from any thread. A clone is cheap, and is a snapshot:
/// editing or moving one `Terrain` never changes another.
///
/// Positions as `Vec2` (X and Z) or `Vec3` are in the space of your `Transform`s, whose zero lies
/// at [`origin`](Self::origin). Positions as `DVec2` or `DVec3` are in world metres, which never
/// shift.
///
/// As a resource it always exists. Until the first world is built it is
/// [empty](Self::is_empty), and every query gives `None`.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
/// fn keep_on_the_ground(terrain: Res<Terrain>, mut player: Single<&mut Transform, With<Player>>) {
///     if let Some(height) = terrain.height_at(player.translation.xz()) {
///         player.translation.y = height;
///     }
/// }
/// # #[derive(Component)] struct Player;
/// ```
#[derive(Resource, Clone)]
pub struct Terrain {
    generator: Arc<TerrainGenerator>,
    land: Arc<GeneratedLand>,
    palette: Arc<BiomeAndColorRules>,
    /// `None` in a world without outcrops.
    outcrops: Option<Arc<Outcrops>>,
    edits: WorldEdits,
    /// The water levels of placed ponds, and of dug ground that has been flooded.
    floods: Floods,
    /// Is shared by the snapshots whose edits descend from one another, and so share most tiles.
    pub(crate) lineage: Arc<()>,
    pub(crate) backing: Backing,
    /// Where a change in progress notes the regions that it needs.
    faults: Option<PageFaults>,
    history: Arc<UndoHistory>,
    journal: ChangeJournal,
    /// The original edits, if `edits` were resampled from another grid and have not changed since.
    resampled_from: Option<DetachedEdits>,
    /// The queued save that is about to replace this world.
    pub(crate) loading: Option<DetachedEdits>,
    /// Whether a save is being read, which will then be queued.
    pub(crate) is_reading: bool,
    cache: Arc<QueryCache>,
    /// The zero of `Transform` space, in world metres (a floating origin).
    origin: DVec2,
    empty: bool,
}

impl Terrain {
    /// Samples in the band of rows that one thread fills at a time. Each band recomputes a margin
    /// on every coarser diamond-square level, so small bands would waste work.
    const BAND_SAMPLES: u32 = 1 << 20;

    /// Whether there is no land at all, as before the first world is built.
    pub fn is_empty(&self) -> bool {
        self.empty
    }

    /// The settings that this world was built from.
    pub fn generator(&self) -> &TerrainGenerator {
        &self.generator
    }

    /// The world's size in cells, and whether it wraps, is bounded or is endless. A world on a base
    /// map is bounded, and its size need not be a power of two.
    pub fn extent(&self) -> Extent {
        self.land.extent()
    }

    /// Metres between the finest samples along X and along Z.
    pub fn cell_size(&self) -> DVec2 {
        self.land.cell_size()
    }

    /// The height of the sea in metres.
    pub fn sea_level(&self) -> f32 {
        self.generator.sea_level
    }

    /// Conservative bounds on the height of all ground, in metres. The real lowest and highest
    /// points may lie well inside them.
    pub fn height_bounds(&self) -> HeightRange {
        let stored = self.backing.as_stored().map(|it| it.source.offsets());
        self.land
            .range()
            .plus(stored.into_iter().fold(self.edits.offsets.summary(), HeightRange::union))
    }

    /// Where the zero of `Transform` space lies, in world metres.
    pub fn origin(&self) -> DVec2 {
        self.origin
    }

    /// Moves the floating origin: puts the zero of `Transform` space at `origin`, in world metres,
    /// so that `f32` positions stay precise far out. A value that is not finite is ignored.
    ///
    /// Chunks, colliders and scatter follow without being rebuilt. Move your own entities the
    /// opposite way in the same system.
    ///
    /// ```
    /// # use {bevy::{math::DVec2, prelude::*}, bevy_diamond_square::prelude::*};
    /// # let mut terrain = TerrainGenerator::default().build()?;
    /// let height = terrain.height_at(vec2(3000.0, 0.0));
    /// terrain.set_origin(DVec2::new(3000.0, 0.0));
    /// assert_eq!(terrain.height_at(Vec2::ZERO), height);
    /// # Ok::<(), BevyError>(())
    /// ```
    pub fn set_origin(&mut self, origin: DVec2) {
        if origin.is_finite() {
            self.origin = origin;
        }
    }

    /// Converts X and Z from `Transform` space to world metres.
    pub fn to_world(&self, position: Vec2) -> DVec2 {
        self.origin + position.as_dvec2()
    }

    /// Converts X and Z from world metres to `Transform` space.
    pub fn to_local(&self, position: DVec2) -> Vec2 {
        (position - self.origin).as_vec2()
    }

    /// The heights of a window in metres, with edits. Past the border of a bounded world, the
    /// border's heights continue. A hole has the heights of the ground that was cut out.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// // Every 16th sample of a whole default world.
    /// let map = terrain.heightmap(SampleWindow::new(256, 256).with_lod(4))?;
    /// assert_eq!(map.get(1, 0), terrain.height_at(vec2(16.0, 0.0)));
    /// # Ok::<(), BevyError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the terrain is empty, or the window is empty or beyond the limits of [`SampleWindow`]. In
    /// an endless world with erosion, it may span 4,096 cells of the eroded lattice.
    pub fn heightmap(&self, window: SampleWindow) -> Result<Heightmap, SettingsError> {
        self.check_window(window)?;
        let mut map = Heightmap::zeroed(window.size);
        self.fill_in_bands(window, map.heights_mut(), &Job::default());
        Ok(map)
    }

    /// Like [`heightmap`](Self::heightmap), into your own buffer, row by row, with progress,
    /// cancellation and a choice of threads.
    ///
    /// # Errors
    ///
    /// If the terrain is empty, the window is invalid, `heights` is not exactly its size, or the
    /// job is cancelled.
    pub fn fill_heights(
        &self,
        window: SampleWindow,
        heights: &mut [f32],
        job: &Job,
    ) -> Result<(), TerrainError> {
        self.check_window(window)?;
        check_sample_count("heights.len()", heights.len(), window.samples())?;
        self.fill_in_bands(window, heights, job);
        Ok(job.report(1.0)?)
    }

    fn fill_in_bands(&self, window: SampleWindow, heights: &mut [f32], job: &Job) {
        let terrain = self.covering(window.rect());
        // An endless world is eroded one strip of rows at a time, which bounds the memory used.
        let strip_rows =
            self.land.endless().map_or(window.size.y, |endless| endless.rows_in_tile(window));
        let (rows, mut _held) = ((Self::BAND_SAMPLES / window.size.x).max(64), None);
        let part = |first: u32, heights: &[f32]| {
            window.rows(first, (heights.len() / window.width()) as u32)
        };
        for (index, strip) in (0..).zip(heights.chunks_mut(strip_rows as usize * window.width())) {
            let start = index * strip_rows;
            let Ok(held) = self.prepare_now(part(start, strip), job) else { return };
            _held = Some(held);
            let bands = strip.chunks_mut(rows as usize * window.width()).enumerate();
            job.for_each(bands, |(index, band)| {
                let first = start + index as u32 * rows;
                if job.report(first as f32 / window.size.y as f32) != Err(Cancelled) {
                    terrain.fill(part(first, band), band);
                }
            });
        }
    }

    /// Writes the edited heights of a window on this thread. The caller has validated the window.
    pub(crate) fn fill(&self, window: SampleWindow, heights: &mut [f32]) {
        self.land.fill(window, heights);
        self.edits.offsets.add_to(window, self.extent(), heights);
    }

    /// Like [`fill`](Self::fill), into a new list.
    pub(crate) fn heights(&self, window: SampleWindow) -> Vec<f32> {
        window.filled(|window, out| self.fill(window, out))
    }

    pub(crate) fn land(&self) -> &GeneratedLand {
        &self.land
    }

    pub(crate) fn check_built(&self) -> Result<(), SettingsError> {
        if self.empty {
            return Err(SettingsError::of_terrain(
                "empty",
                "built first: wait for `TerrainGenerated`",
            ));
        }
        Ok(())
    }

    /// Converts a lattice point to world metres.
    pub(crate) fn metres(&self, point: I64Vec2) -> DVec2 {
        point.as_dvec2() * self.cell_size()
    }

    /// The minimum and maximum corners, as lattice points, of the area that has ground.
    pub(crate) fn limits(&self) -> [I64Vec2; 2] {
        self.extent().limits()
    }

    /// Whether both terrains come from the same build, whatever their edits and origins.
    pub(crate) fn is_same_build(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.generator, &other.generator)
    }

    /// Whether both terrains come from the same build and have the same edits.
    pub(crate) fn is_same_ground(&self, other: &Self) -> bool {
        self.is_same_build(other) && self.has_edits_of(other)
    }

    fn has_edits_of(&self, other: &Self) -> bool {
        self.edits.is_same(&other.edits) && self.floods.is_same(&other.floods)
    }
}

/// The coarsest LOD whose samples are at most `cells` finest cells apart, or 0 if `cells` is 0.
pub(crate) fn lod_within(cells: u64) -> u8 {
    cells.max(1).ilog2() as u8
}

impl fmt::Debug for Terrain {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Terrain")
            .field("empty", &self.empty)
            .field("seed", &self.generator.seed)
            .field("extent", &self.extent())
            .field("origin", &self.origin)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{generator::Preset, lattice::simd::assert_same_on_every_instruction_set};

    #[test]
    fn every_simd_path_gives_the_same_heights_and_biomes_on_every_preset() {
        for &preset in Preset::ALL {
            let mut generator = TerrainGenerator::from_preset(preset);
            generator.erosion = generator.erosion.map(|erosion| erosion.with_resolution(64));
            assert_same_on_every_instruction_set(preset, || {
                let terrain = generator.build_with(&Job::default().with_threads(1)).unwrap();
                [0, 4, 7].map(|lod| {
                    let window = SampleWindow::new(201, 150).at(4096, -1024).with_lod(lod);
                    let surface =
                        BaseSurfaceSamples::new(&terrain, window, 1).into_surface(&terrain);
                    (surface.biomes(&terrain), surface.heights, surface.water_levels)
                })
            });
        }
    }
}
