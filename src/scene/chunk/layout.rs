//! Where chunks lie and at what distances they split. No state lives here.
//!
//! Distances are multiples of a chunk's side `s`. A chunk splits when its nearest point is within
//! `reach × s` of a viewer, so it lives until `2 × reach × s`, where its parent takes over. At the
//! moment of a split the children must look just like the chunk, so they are fully morphed, while
//! the chunk must not have begun to morph even at its far corner, about `(reach + 1.7) × s` away.
//! Both hold when `reach` is at least 2.5.

use bevy::math::{DVec2, I64Vec2, Vec3Swizzles};

use crate::{
    error::SettingsError,
    lattice::{HeightRange, SampleWindow},
    scene::{
        lifecycle::{Drawn, Sight},
        streaming::{Coverage, TerrainStreaming},
    },
    terrain::Terrain,
};

const MIN_REACH: f64 = 2.5;
/// Cells from the viewer at which the next finer level takes over, at a quality of 1.
const CELLS_TO_SPLIT: f64 = 80.0;
/// Morphing ends a little before the parent takes over, which leaves time to build a chunk.
const MORPH_END_SHARE: f64 = 0.96;
/// Where morphing starts, as a share of the distance at which it ends.
pub(crate) const MORPH_START_SHARE: f32 = 0.86;
/// A split lasts until the viewer is this much further away, so that trembling rebuilds nothing.
const SLACK: f64 = 1.05;
/// Cells on a side of the chunks of a fixed area.
const FIXED_CELLS: u32 = 64;
/// The most levels from an endless eroded lattice up to those cells, since whole chunks are eroded.
const FIXED_LEVELS: u8 = 3;

/// A chunk's place in the quadtree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ChunkId {
    pub index: I64Vec2,
    pub lod: u8,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Layout {
    /// Cells on a side of a chunk.
    cells: u32,
    cell_size: DVec2,
    root_lod: u8,
    /// The first and the last lattice point that any chunk covers.
    pub outline: [I64Vec2; 2],
    /// `None` for a fixed area.
    range: Option<Range>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Range {
    view_distance: f64,
    reach: f64,
}

impl Layout {
    pub fn new(terrain: &Terrain, settings: &TerrainStreaming) -> Self {
        let (cell_size, [first, last]) = (terrain.cell_size(), terrain.limits());
        match settings.coverage {
            Coverage::Around { view_distance } => {
                let cells_to_split = CELLS_TO_SPLIT * f64::from(settings.quality);
                let cells = 1 << ((cells_to_split / MIN_REACH) as u32).ilog2();
                let reach = cells_to_split / f64::from(cells);
                // Roots are no larger than is drawn at the edge of the view, or than the world.
                let finest = f64::from(cells) * cell_size.min_element();
                let world = terrain.metres(last - first).max_element() / 2.0;
                let view_distance = f64::from(view_distance).min(terrain.max_radius());
                // Where land must be eroded first, smaller ones reach less far beyond the view.
                let share = if terrain.land().endless().is_some() { 0.75 } else { 1.5 };
                let side = (view_distance / reach * share).min(world);
                let root_lod = ((side / finest) as u64).max(1).ilog2() as u8;
                let root_lod = root_lod.min(SampleWindow::MAX_LOD - 1);
                // Only cells too tiny for the coarsest level to span the view can make it shrink.
                let furthest = 16.0 * finest * f64::from(1 << (SampleWindow::MAX_LOD - 1));
                let view_distance = view_distance.min(furthest);
                let range = Some(Range { view_distance, reach });
                Self { cells, cell_size, root_lod, outline: [first, last], range }
            }
            Coverage::Fixed { min, max, lod } => {
                let lod = lod.min(terrain.lod_above_eroded(FIXED_LEVELS));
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

    /// Says why `new` cuts the settings short, if the terrain is the cause.
    pub fn check(terrain: &Terrain, settings: &TerrainStreaming) -> Result<(), SettingsError> {
        match settings.coverage {
            Coverage::Around { view_distance } => {
                terrain.check_radius("coverage.view_distance", view_distance.into())
            }
            Coverage::Fixed { min, max, lod } => {
                terrain.check_lod("coverage.lod", lod, FIXED_LEVELS)?;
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

    pub fn drawn(&self) -> Drawn {
        Drawn {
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

    /// The corners of a chunk in world metres, which stop at the border of the world.
    pub fn area(&self, id: ChunkId) -> [DVec2; 2] {
        let side = i64::from(self.cells) << id.lod;
        let corners = [id.index * side, ((id.index + 1) * side).min(self.outline[1])];
        corners.map(|point| point.as_dvec2() * self.cell_size)
    }

    /// The roots within `stretch` times the view distance of a viewer. Some may come twice.
    pub fn roots(&self, viewers: &[Sight], stretch: f64) -> Vec<ChunkId> {
        let bits = self.cells.ilog2() + u32::from(self.root_lod);
        let (first, last) = (self.outline[0] >> bits, (self.outline[1] - 1) >> bits);
        let between = |low: I64Vec2, high: I64Vec2| {
            let (low, high) = (low.max(first), high.min(last));
            let indices = (low.y..=high.y).flat_map(move |z| (low.x..=high.x).map(move |x| [x, z]));
            indices.map(|index| ChunkId { index: index.into(), lod: self.root_lod })
        };
        let Some(range) = self.range else { return between(first, last).collect() };

        let radius = range.view_distance * stretch;
        let index = |metres: DVec2| (metres / self.cell_size).floor().as_i64vec2() >> bits;
        let around = |viewer: &Sight| {
            let position = viewer.position.xz();
            between(index(position - radius), index(position + radius)).filter(move |&id| {
                let [min, max] = self.area(id);
                position.distance(position.clamp(min, max)) <= radius
            })
        };
        viewers.iter().flat_map(around).collect()
    }

    /// Chunks that cover the views and so many metres beyond. They are no finer than the roots, and few
    /// however short the view is.
    pub fn ahead(&self, viewers: &[Sight], metres: f64) -> Vec<ChunkId> {
        let Some(range) = self.range else { return Vec::new() };
        let lod = ((metres / 2.0 / self.side(0)) as u64).max(1).ilog2() as u8;
        let root_lod = lod.clamp(self.root_lod, SampleWindow::MAX_LOD - 1);
        Self { root_lod, ..self.clone() }.roots(viewers, 1.0 + metres / range.view_distance)
    }

    pub fn children(&self, id: ChunkId) -> impl Iterator<Item = ChunkId> {
        let quarters = [I64Vec2::ZERO, I64Vec2::X, I64Vec2::Y, I64Vec2::ONE].into_iter();
        quarters
            .map(move |quarter| ChunkId { index: id.index * 2 + quarter, lod: id.lod - 1 })
            .filter(|&child| self.window(child).origin.cmplt(self.outline[1]).all())
    }

    /// The apparent distance from the nearest viewer to a chunk's box, in sides of the chunk. Without
    /// heights it is taken on the level.
    pub fn remoteness(&self, id: ChunkId, heights: Option<HeightRange>, viewers: &[Sight]) -> f64 {
        let [min, max] = self.area(id);
        let distance = |viewer: &Sight| {
            let [low, high] =
                heights.map_or([viewer.position.y; 2], |h| [h.min.into(), h.max.into()]);
            viewer.distance_to(min.extend(low).xzy(), max.extend(high).xzy())
        };
        viewers.iter().map(distance).fold(f64::MAX, f64::min) / self.side(id.lod)
    }

    /// Whether a chunk that is this remote should give way to its children.
    pub fn splits(&self, id: ChunkId, remoteness: f64, is_split: bool) -> bool {
        let slack = if is_split { SLACK } else { 1.0 };
        id.lod > 0 && self.range.is_some_and(|range| remoteness < range.reach * slack)
    }

    /// The place in the build queue of a parent that is to replace its children.
    ///
    /// The queue is sorted by remoteness, and such a parent is always further off than the chunks
    /// that are splitting. It would come last for as long as the viewer moves, and fine chunks would
    /// pile up behind. So its remoteness is mirrored about the distance at which chunks split: the
    /// further the viewer has left it behind, the sooner it is built.
    pub fn merge_priority(&self, remoteness: f64) -> f64 {
        self.range.map_or(remoteness, |range| (2.0 * range.reach - remoteness).max(0.0))
    }

    /// The distance in metres from which a chunk of this level looks exactly like its parent.
    pub fn morph_end(&self, lod: u8) -> f32 {
        let range = self.range.filter(|_| lod < self.root_lod);
        range
            .map_or(f32::MAX, |range| (2.0 * range.reach * self.side(lod) * MORPH_END_SHARE) as f32)
    }

    fn side(&self, lod: u8) -> f64 {
        f64::from(self.cells) * f64::from(1 << lod) * self.cell_size.max_element()
    }
}
