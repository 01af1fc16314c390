//! Resamples edits when a world's cell size or extent changes, so that the edits keep their
//! positions in metres. Heights are interpolated bilinearly, and all other data takes its nearest
//! sample.

use bevy::{
    math::{DVec2, FloatExt, I64Vec2},
    platform::collections::HashSet,
};

use super::{
    DensityScale, EditLayers, PaintSample, ScatterDensityEdits, SparseTiles, TILE_SIDE, TileValue,
    WaterLevel, WorldRepeatTiles,
};
use crate::{
    error::{SettingsError, check_range},
    lattice::{Extent, SampleWindow, between},
};

/// The border, in samples, that is read around each old tile for interpolation.
const MARGIN: u32 = 2;
/// The rows of resampled values that are written at a time. This bounds memory, since one old tile
/// may become very many new tiles.
const BAND: u32 = 64;

/// The layout of a world's finest samples: the world's extent and its cell size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct WorldResolution {
    pub extent: Extent,
    /// Metres between samples along X and along Z.
    pub cell_size: DVec2,
}

impl WorldResolution {
    /// The size of a wrapping world, in metres.
    pub fn period(self) -> Option<DVec2> {
        self.extent.period().map(|cells| cells.as_dvec2() * self.cell_size)
    }

    /// The extent by which edits are addressed. A bounded world counts as endless, so that edits
    /// beyond its border are kept for when the world grows again.
    fn storage(self) -> Extent {
        if self.extent.period().is_some() { self.extent } else { Extent::Endless }
    }
}

/// Converts a world's edits from one sample grid to another.
#[derive(Clone, Copy)]
pub(crate) struct EditResampler {
    pub from: WorldResolution,
    pub to: WorldResolution,
}

/// The values of one tile on the old grid, with a margin around them.
struct PreResampleTile<S> {
    window: SampleWindow,
    values: Vec<S>,
}

impl<S: TileValue> PreResampleTile<S> {
    /// The value at a lattice point of the old grid. A coarse new cell may start beyond the margin,
    /// where the value counts as blank.
    fn at(&self, point: I64Vec2) -> S {
        if point.clamp(self.window.origin, self.window.last()) != point {
            return S::BLANK[0];
        }
        let place = (point - self.window.origin).as_usizevec2();
        self.values[place.y * self.window.width() + place.x]
    }

    fn nearest(&self, position: DVec2) -> S {
        self.at((position + 0.5).floor().as_i64vec2())
    }
}

impl EditResampler {
    /// Whether stored samples have the same positions in metres on both grids, so that no
    /// resampling is needed.
    pub fn changes_nothing(self) -> bool {
        (self.from.cell_size, self.from.storage()) == (self.to.cell_size, self.to.storage())
    }

    /// The size of a new cell in old cells, along X and Z.
    fn ratio(self) -> DVec2 {
        self.to.cell_size / self.from.cell_size
    }

    /// An upper bound on the number of tiles that `tiles` become on the new grid. Counting stops
    /// once the limit for that kind of tile is passed.
    fn size<S: TileValue>(self, tiles: &SparseTiles<S>, repeats: &WorldRepeatTiles) -> usize {
        let (side, count) = (TILE_SIDE as f64, tiles.tile_count());
        let each = ((side + 2.0) / side / self.ratio() + 2.0).element_product();
        let most = if self.ratio() == DVec2::ONE { count } else { (count as f64 * each) as usize };
        if most <= S::MAX_TILES {
            return most;
        }
        // The estimate is too high where neighbouring old tiles map to the same new tiles, so count
        // the distinct new tiles.
        let mut new = HashSet::new();
        let mut covered = tiles.tiles().into_iter().flat_map(|(first, _)| {
            let first = first + repeats.shift(first, self.from.storage());
            let ends = [first - 1, first + TILE_SIDE];
            between(ends.map(|end| (end.as_dvec2() / self.ratio() / side).floor().as_i64vec2()))
        });
        covered.find(|&tile| new.insert(tile) && new.len() > S::MAX_TILES);
        new.len()
    }

    /// For each kind of edit data, an upper bound on its tiles on the new grid, and its limit.
    fn sizes(self, edits: &EditLayers) -> [(usize, usize); 5] {
        let EditLayers { offsets, paint, growth, ponds, holes, repeats, .. } = edits;
        let growth = growth.layers().values().map(|tiles| self.size(tiles, repeats));
        [
            (self.size(offsets, repeats), f32::MAX_TILES),
            (self.size(paint, repeats), PaintSample::MAX_TILES),
            (growth.sum(), DensityScale::MAX_TILES),
            (self.size(ponds, repeats), WaterLevel::MAX_TILES),
            (self.size(holes, repeats), bool::MAX_TILES),
        ]
    }

    /// An upper bound on the number of tiles that resampling `edits` has to write.
    pub fn work(self, edits: &EditLayers) -> usize {
        let tiles = self.sizes(edits).into_iter().map(|(tiles, _)| tiles);
        if self.changes_nothing() { 0 } else { tiles.fold(0, usize::saturating_add) }
    }

    /// Refuses a new grid so fine that the resampled edits might exceed their tile limits.
    pub fn check(self, edits: &EditLayers) -> Result<(), SettingsError> {
        let field = "the tiles that the world's edits may need at this `cell_size`";
        self.sizes(edits)
            .into_iter()
            .try_for_each(|(tiles, most)| check_range(field, tiles, 0..=most))
    }

    /// Resamples `edits` on to the new grid. The ids of removed scatter instances are copied
    /// unchanged.
    pub fn apply(self, edits: &EditLayers) -> EditLayers {
        if self.changes_nothing() {
            return edits.clone();
        }
        let (old, repeats) = (&edits.repeats, &mut WorldRepeatTiles::default());
        let mut grown = |tiles| self.tiles(tiles, old, repeats, PreResampleTile::nearest);
        let growth = edits.growth.layers().iter().map(|(&layer, tiles)| (layer, grown(tiles)));
        EditLayers {
            growth: ScatterDensityEdits::new(growth.collect()),
            offsets: self.tiles(&edits.offsets, old, repeats, bilinear),
            paint: self.tiles(&edits.paint, old, repeats, PreResampleTile::nearest),
            ponds: self.tiles(&edits.ponds, old, repeats, PreResampleTile::nearest),
            holes: self
                .tiles(&edits.holes, old, repeats, |source, corner| self.is_hole(source, corner)),
            rivers: self.tiles(&edits.rivers, old, repeats, PreResampleTile::nearest),
            removals: edits.removals.clone(),
            repeats: repeats.clone(),
        }
    }

    /// Whether the new cell that starts at `corner`, in old cells, is a hole. It is if the old cell
    /// under its centre is a hole, or if it covers the centre of any old hole, so that small holes
    /// survive a coarser grid.
    fn is_hole(self, source: &PreResampleTile<bool>, corner: DVec2) -> bool {
        let (end, window) = (corner + self.ratio(), source.window);
        let first = (corner - 0.5).ceil().as_i64vec2().max(window.origin);
        let last = ((end - 0.5).ceil().as_i64vec2() - 1).min(window.last());
        let middle = corner.midpoint(end).floor().as_i64vec2();
        source.at(middle) || between([first, last]).any(|cell| source.at(cell))
    }

    /// Resamples one layer of edits. Each new sample on or beside an old tile gets the value that
    /// `read` finds at the sample's position, in old cells. `repeats` records where the new tiles
    /// lie.
    fn tiles<S: TileValue>(
        self,
        tiles: &SparseTiles<S>,
        old_repeats: &WorldRepeatTiles,
        repeats: &mut WorldRepeatTiles,
        read: impl Fn(&PreResampleTile<S>, DVec2) -> S,
    ) -> SparseTiles<S> {
        let (ratio, mut resampled) = (self.ratio(), SparseTiles::default());
        for (first, _) in tiles.tiles() {
            // A save of an older release may have tiles outside of the first repeat.
            let extent = Some(self.from.storage()).filter(|extent| extent.fold(first) == first);
            let extent = extent.unwrap_or(Extent::Endless);
            let side = extent.period().unwrap_or(I64Vec2::MAX).min(I64Vec2::splat(TILE_SIDE));
            let first = first + old_repeats.shift(first, extent);
            let window = SampleWindow::spanning(first, first + side - 1, 0).grown(MARGIN);
            let mut source =
                PreResampleTile { window, values: vec![S::BLANK[0]; window.samples()] };
            tiles.for_each(window, extent, |index, value| source.values[index] = value);

            let reach = I64Vec2::splat(SampleWindow::MAX_REACH / 2);
            let in_new_cells = |point: I64Vec2| point.as_dvec2() / ratio;
            let start = in_new_cells(first).floor().min(in_new_cells(first - 1).floor() + 1.0);
            let end = in_new_cells(first + side).ceil() - 1.0;
            let (start, end) = (start.as_i64vec2().max(-reach), end.as_i64vec2().min(reach));
            if start.cmpgt(end).any() {
                continue;
            }
            let target = SampleWindow::spanning(start, end, 0);
            for band in target.bands(BAND) {
                resampled = resampled.changed(band, self.to.storage(), |was, index| {
                    let point = band.point_at(index);
                    let value = read(&source, point.as_dvec2() * ratio);
                    // Two old tiles may write the same new sample. The tile that the sample lies on
                    // takes priority.
                    let is_on_tile = (point.as_dvec2() * ratio).cmpge(first.as_dvec2()).all();
                    let replaces = value != S::BLANK[0] && (is_on_tile || was == S::BLANK[0]);
                    if replaces { value } else { was }
                });
            }
            *repeats = repeats.with_edit_at(target, self.to.extent);
        }
        resampled
    }
}

fn bilinear(source: &PreResampleTile<f32>, position: DVec2) -> f32 {
    let (corner, part) = (position.floor().as_i64vec2(), position.fract_gl().as_vec2());
    let at = |x, z| source.at(corner + I64Vec2::new(x, z));
    at(0, 0).lerp(at(1, 0), part.x).lerp(at(0, 1).lerp(at(1, 1), part.x), part.y)
}
