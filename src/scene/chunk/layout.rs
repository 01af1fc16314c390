//! The stateless geometry of the CDLOD quadtree: where chunks lie, and the distances at which they
//! split, merge and geomorph.
//!
//! Distances are multiples of a chunk's side `s`. A chunk splits when its nearest point is within
//! `split_ratio × s` of a viewer, and lasts until `2 × split_ratio × s`, where its parent takes
//! over. A split must not pop, so at that moment the children must be fully morphed, while the
//! chunk must not have begun to morph even at its far corner, about `(split_ratio + 1.7) × s` away.
//! Both hold when `split_ratio` is at least 2.5.

use bevy::math::{DVec2, I64Vec2, Vec3Swizzles};

use crate::{
    error::SettingsError,
    lattice::{HeightRange, LatticeRect, SampleWindow, between},
    scene::{
        lifecycle::{DrawLimits, LodView},
        streaming::{Coverage, TerrainStreaming},
    },
    terrain::{Terrain, lod_within},
};

/// The least split distance, in chunk sides, at which geomorphing hides every change of LOD.
const MIN_SPLIT_RATIO: f64 = 2.5;
/// The distance from a viewer, in a chunk's own cells, within which the chunk splits at quality 1.
const CELLS_TO_SPLIT: f64 = 80.0;
/// Geomorphing ends at this fraction of the distance at which the parent chunk takes over. The
/// margin leaves time to build a chunk.
const MORPH_END_SHARE: f64 = 0.96;
/// Geomorphing starts at this fraction of the distance at which it ends.
pub(crate) const MORPH_START_SHARE: f32 = 0.86;
/// A split chunk merges again only at this multiple of its split distance, so that a jittering
/// viewer causes no rebuilds.
const MERGE_HYSTERESIS: f64 = 1.05;
/// Viewers beyond this multiple of a root's split distance are ignored when its LODs are selected.
const NEAR_RANGE: f64 = 1.25;
/// The cells along a chunk's side under [`Coverage::Fixed`].
const FIXED_CELLS: u32 = 64;
/// How many LODs coarser than an endless world's eroded lattice a fixed area may be. The limit
/// exists because all the land under a chunk must be eroded.
const MAX_FIXED_LODS: u8 = 3;

/// A chunk's address in the quadtree: its LOD, and its column and row among the chunks of that LOD.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct ChunkId {
    pub index: I64Vec2,
    pub lod: u8,
}

/// The chunk size, root LOD and distances that the streaming settings give for one terrain.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct ChunkLayout {
    /// The cells along a chunk's side, at every LOD. A power of two.
    cells: u32,
    cell_size: DVec2,
    root_lod: u8,
    /// The first and the last lattice point that any chunk covers.
    pub outline: LatticeRect,
    /// `None` under [`Coverage::Fixed`], where chunks never split.
    range: Option<StreamingDistances>,
}

/// The distances that control loading and LOD selection around viewers.
#[derive(Clone, Copy, Debug, PartialEq)]
struct StreamingDistances {
    /// The horizontal distance from a viewer, in metres, within which land is loaded.
    view_distance: f64,
    /// A chunk splits when a viewer is within this many times the chunk's side.
    split_ratio: f64,
}

impl ChunkLayout {
    pub fn new(terrain: &Terrain, settings: &TerrainStreaming) -> Self {
        let (cell_size, [first, last]) = (terrain.cell_size(), terrain.limits());
        match settings.coverage {
            Coverage::Around { view_distance } => {
                let cells_to_split = CELLS_TO_SPLIT * f64::from(settings.quality);
                let cells = 1 << ((cells_to_split / MIN_SPLIT_RATIO) as u32).ilog2();
                let split_ratio = cells_to_split / f64::from(cells);
                // Roots are no larger than the chunks at the edge of the view, or than the world.
                let finest = f64::from(cells) * cell_size.min_element();
                let world = terrain.metres(last - first).max_element() / 2.0;
                let view_distance = f64::from(view_distance).min(terrain.max_radius());
                // In an endless eroded world, smaller roots erode less land beyond the view.
                let share = if terrain.land().endless().is_some() { 0.75 } else { 1.5 };
                let side = (view_distance / split_ratio * share).min(world);
                let root_lod = lod_within((side / finest) as u64).min(SampleWindow::MAX_LOD - 1);
                // This limit applies only if cells are so tiny that the coarsest LOD cannot span
                // the view.
                let furthest = 16.0 * finest * f64::from(1 << (SampleWindow::MAX_LOD - 1));
                let view_distance = view_distance.min(furthest);
                let range = Some(StreamingDistances { view_distance, split_ratio });
                Self { cells, cell_size, root_lod, outline: [first, last], range }
            }
            Coverage::Fixed { min, max, lod } => {
                let lod = lod.min(terrain.lod_above_eroded(MAX_FIXED_LODS));
                let side = i64::from(FIXED_CELLS) << lod;
                let snap = |metres: DVec2, round: fn(DVec2) -> DVec2| {
                    let point = (metres / cell_size).clamp(first.as_dvec2(), last.as_dvec2());
                    round(point / side as f64).as_i64vec2() * side
                };
                let low = snap(min, DVec2::floor);
                let high = snap(max.min(min + 2.0 * terrain.max_radius()), DVec2::ceil)
                    .min(low + (i64::from(Coverage::MAX_FIXED_CELLS) << lod));
                let outline = [low, high.min(last)];
                Self { cells: FIXED_CELLS, cell_size, root_lod: lod, outline, range: None }
            }
        }
    }

    /// Returns an error if the terrain's limits make [`Self::new`] load less than `settings` ask
    /// for.
    pub fn check(terrain: &Terrain, settings: &TerrainStreaming) -> Result<(), SettingsError> {
        match settings.coverage {
            Coverage::Around { view_distance } => {
                terrain.check_radius("coverage.view_distance", view_distance.into())
            }
            Coverage::Fixed { min, max, lod } => {
                terrain.check_lod("coverage.lod", lod, MAX_FIXED_LODS)?;
                let most = terrain.cell_size()
                    * f64::from(Coverage::MAX_FIXED_CELLS)
                    * f64::from(1 << lod);
                terrain.check_radius(
                    "half a side of `coverage`",
                    (max - min).min(most).max_element() / 2.0,
                )
            }
        }
    }

    /// The area, distance and resolution that chunks are drawn to, which scatter and picking
    /// follow.
    pub fn draw_limits(&self) -> DrawLimits {
        DrawLimits {
            area: self.outline.map(|point| point.as_dvec2() * self.cell_size),
            distance: self.range.map_or(f32::INFINITY, |range| range.view_distance as f32),
            finest_cell: if self.is_fixed() {
                self.cell_size.min_element() * f64::from(1 << self.root_lod)
            } else {
                0.0
            },
        }
    }

    pub fn is_fixed(&self) -> bool {
        self.range.is_none()
    }

    pub fn window(&self, id: ChunkId) -> SampleWindow {
        let side = i64::from(self.cells) << id.lod;
        SampleWindow::spanning(id.index * side, (id.index + 1) * side, id.lod)
    }

    /// A chunk's low and high corner in world metres, clipped to the border of the world.
    pub fn area(&self, id: ChunkId) -> [DVec2; 2] {
        let side = i64::from(self.cells) << id.lod;
        let corners = [id.index * side, ((id.index + 1) * side).min(self.outline[1])];
        corners.map(|point| point.as_dvec2() * self.cell_size)
    }

    /// The root chunks within `scale` times the view distance of a viewer, or all the roots of a
    /// fixed area. A root near several viewers is listed once for each.
    pub fn roots(&self, viewers: &[LodView], scale: f64) -> Vec<ChunkId> {
        let bits = self.cells.ilog2() + u32::from(self.root_lod);
        let (first, last) = (self.outline[0] >> bits, (self.outline[1] - 1) >> bits);
        let roots_between = |low: I64Vec2, high: I64Vec2| {
            between([low.max(first), high.min(last)])
                .map(|index| ChunkId { index, lod: self.root_lod })
        };
        let Some(range) = self.range else { return roots_between(first, last).collect() };

        let radius = range.view_distance * scale;
        let index = |metres: DVec2| (metres / self.cell_size).floor().as_i64vec2() >> bits;
        let around = |viewer: &LodView| {
            let position = viewer.position.xz();
            roots_between(index(position - radius), index(position + radius))
                .filter(move |&id| self.is_within(id, position, radius))
        };
        viewers.iter().flat_map(around).collect()
    }

    /// Whether a chunk is within a horizontal `radius` of a position, both in metres.
    fn is_within(&self, id: ChunkId, position: DVec2, radius: f64) -> bool {
        let [min, max] = self.area(id);
        position.distance_squared(position.clamp(min, max)) <= radius * radius
    }

    /// Whether a chunk is within the view distance of any viewer.
    pub fn is_in_view(&self, id: ChunkId, viewers: &[LodView]) -> bool {
        let radius = self.range.map_or(f64::INFINITY, |range| range.view_distance);
        viewers.iter().any(|viewer| self.is_within(id, viewer.position.xz(), radius))
    }

    /// Whether a viewer is near enough to a root to affect the LODs or priorities in it.
    pub fn is_near(&self, root: ChunkId, viewer: &LodView) -> bool {
        let Some(range) = self.range.filter(|_| viewer.beam.is_none()) else { return true };
        let radius = range.view_distance.max(range.split_ratio * self.side(root.lod));
        self.is_within(root, viewer.position.xz(), NEAR_RANGE * radius)
    }

    /// Chunks that cover the view distance and `metres` beyond it, for prefetching erosion. They
    /// are at least as coarse as the roots, and coarse enough to be few however short the view is.
    pub fn ahead(&self, viewers: &[LodView], metres: f64) -> Vec<ChunkId> {
        let Some(range) = self.range else { return Vec::new() };
        let lod = lod_within((metres / 2.0 / self.side(0)) as u64);
        let root_lod = lod.clamp(self.root_lod, SampleWindow::MAX_LOD - 1);
        Self { root_lod, ..self.clone() }.roots(viewers, 1.0 + metres / range.view_distance)
    }

    /// The quarters of a chunk that lie within the outline.
    pub fn children(&self, id: ChunkId) -> impl Iterator<Item = ChunkId> {
        between([id.index * 2, id.index * 2 + 1])
            .map(move |index| ChunkId { index, lod: id.lod - 1 })
            .filter(|&child| self.window(child).origin.cmplt(self.outline[1]).all())
    }

    /// The apparent distance from the nearest viewer to a chunk's bounding box, divided by the
    /// chunk's side. Without `heights`, the distance is horizontal.
    pub fn relative_distance(
        &self,
        id: ChunkId,
        heights: Option<HeightRange>,
        viewers: &[LodView],
    ) -> f64 {
        let [min, max] = self.area(id);
        let distance = |viewer: &LodView| {
            let [low, high] =
                heights.map_or([viewer.position.y; 2], |h| [h.min.into(), h.max.into()]);
            viewer.distance_to(min.extend(low).xzy(), max.extend(high).xzy())
        };
        viewers.iter().map(distance).fold(f64::MAX, f64::min) / self.side(id.lod)
    }

    /// Whether a chunk at this [relative distance](Self::relative_distance) should be replaced by
    /// its children. Hysteresis applies if the chunk `is_split` already.
    pub fn splits(&self, id: ChunkId, distance: f64, is_split: bool) -> bool {
        let hysteresis = if is_split { MERGE_HYSTERESIS } else { 1.0 };
        id.lod > 0 && self.range.is_some_and(|range| distance < range.split_ratio * hysteresis)
    }

    /// How many metres every viewer can move before [`splits`](Self::splits) changes its answer.
    pub fn slack(&self, id: ChunkId, distance: f64, is_split: bool) -> f64 {
        let Some(range) = self.range.filter(|_| id.lod > 0) else { return f64::INFINITY };
        // A viewer that was ignored for not being near may be just beyond `NEAR_RANGE`.
        let share = (distance / range.split_ratio).min(NEAR_RANGE);
        let slack = if is_split { MERGE_HYSTERESIS - share } else { share - 1.0 };
        slack * range.split_ratio * self.side(id.lod)
    }

    /// The build priority (lowest first) of a parent chunk that is to replace its children.
    ///
    /// The queue is sorted by relative distance, and a merging parent is always further off than
    /// the chunks that are splitting. It would come last for as long as the viewer moves, and fine
    /// chunks would pile up behind. So its distance is mirrored about the split distance: the
    /// further the viewer has left the parent behind, the sooner it is built.
    pub fn merge_priority(&self, distance: f64) -> f64 {
        self.range.map_or(distance, |range| (2.0 * range.split_ratio - distance).max(0.0))
    }

    /// The distance in metres at which a chunk of this LOD has fully morphed into its parent.
    pub fn morph_end(&self, lod: u8) -> f32 {
        let range = self.range.filter(|_| lod < self.root_lod);
        range.map_or(f32::MAX, |range| {
            (2.0 * range.split_ratio * self.side(lod) * MORPH_END_SHARE) as f32
        })
    }

    /// The longer side, in metres, of a chunk of this LOD.
    fn side(&self, lod: u8) -> f64 {
        f64::from(self.cells) * f64::from(1 << lod) * self.cell_size.max_element()
    }
}
