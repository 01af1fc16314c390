//! Drawn rivers as line segments, for the ribbons that show far rivers.

use bevy::math::Vec3Swizzles;

use crate::{
    land::{
        feature::{Feature, River},
        road::Station,
        water::{RiverPoint, RiverSegment},
    },
    lattice::LatticeRect,
    terrain::Terrain,
};

impl Terrain {
    /// The segments of the drawn rivers that may lie in a rectangle of samples, in every repeat.
    /// Like those of generated rivers, their levels and depths leave out the height offsets.
    pub(crate) fn drawn_rivers_in(&self, area: LatticeRect) -> Vec<RiverSegment> {
        let (store, grid, mut segments) = (&self.edits.features, self.patch_grid(), Vec::new());
        for (id, shift) in store.stacks.repeats_in(area, grid) {
            let Some(laid) = store.get(id) else { continue };
            let Feature::River(river) = &laid.feature else { continue };
            segments.extend(laid.line.stations().array_windows().map(|ends @ [from, to]| {
                let across =
                    (to.position - from.position).xz().as_vec2().normalize_or_zero().perp();
                let point = |it: Station| {
                    let position = it.position.xz() - self.metres(shift);
                    let offset = self.edits.offsets.at(self.sample_at(position));
                    let level = River::level_under(it.position.y) as f32 - offset.min(0.0);
                    RiverPoint::drawn(
                        position,
                        level,
                        across,
                        [river.half_width(grid.cell_size), river.depth + offset.max(0.0)],
                    )
                };
                RiverSegment { ends: ends.map(point) }
            }));
        }
        segments
    }
}
