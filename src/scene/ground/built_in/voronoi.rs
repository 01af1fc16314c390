//! Tiling Voronoi (Worley) cells on a jittered grid, for the blocks of fractured rock.

use bevy::math::{IVec2, Vec2};

use super::canvas::SIDE;
use crate::scene::rng::SeededRng;

pub(super) struct VoronoiPattern {
    counts: IVec2,
    /// The cells, row by row, with a border of wrapped copies so that neighbour lookups need not
    /// wrap.
    cells: Vec<VoronoiCell>,
}

#[derive(Clone, Copy)]
pub(super) struct VoronoiCell {
    /// The cell's feature point, relative to the corner of its grid square, from 0 to 1 on each
    /// axis.
    site: Vec2,
    /// A random height offset for the cell, from -1 to 1.
    pub lift: f32,
    /// A random lightness offset for the cell, from -1 to 1.
    pub tone: f32,
    /// A random slope for the cell, as a vector of length 1 or less.
    pub tilt: Vec2,
}

/// The Voronoi cell that contains a point, and the point's position in that cell.
pub(super) struct VoronoiSample {
    pub cell: VoronoiCell,
    /// The offset from the cell's feature point to the point, in texels.
    pub offset: Vec2,
    /// The distance from the point to the cell's nearest edge, in texels.
    pub to_edge: f32,
    /// A random value from 0 to 1 for the nearest edge, which is the same in the cells on both its
    /// sides.
    pub edge: f32,
}

impl VoronoiPattern {
    /// Creates a pattern that is `across` cells wide and `down` cells high.
    pub fn new(across: i32, down: i32, rng: &mut SeededRng) -> Self {
        let cell = |_| VoronoiCell {
            site: Vec2::new(rng.between(0.0..1.0), rng.between(0.0..1.0)),
            lift: rng.between(-1.0..1.0),
            tone: rng.between(-1.0..1.0),
            tilt: rng.direction_2d() * rng.between(0.0..1.0),
        };
        let own: Vec<VoronoiCell> = (0..across * down).map(cell).collect();
        let at =
            |x: i32, y: i32| own[(y.rem_euclid(down) * across + x.rem_euclid(across)) as usize];
        let cells = (-1..=down).flat_map(|y| (-1..=across).map(move |x| at(x, y))).collect();
        Self { counts: IVec2::new(across, down), cells }
    }

    /// Finds the cell that contains `place`, which is in texels and at most four canvases below
    /// zero.
    #[inline]
    pub fn find(&self, place: Vec2) -> VoronoiSample {
        let (size, place) = (SIDE as f32 / self.counts.as_vec2(), place / SIDE as f32 + 4.0);
        let place = (place - place.as_ivec2().as_vec2()) * self.counts.as_vec2();
        let square = place.as_ivec2().min(self.counts - 1);
        let within = place - square.as_vec2();
        let neighbour = |which: u32| {
            let step = IVec2::new(which as i32 % 3, which as i32 / 3);
            let cell = &self.cells
                [((square.y + step.y) * (self.counts.x + 2) + square.x + step.x) as usize];
            (cell, within - (step - 1).as_vec2() - cell.site)
        };
        // Find the two nearest feature points. The bits of a positive float sort like its value, so
        // the lowest four bits can be replaced by the neighbour's index.
        let (mut first, mut second) = (u32::MAX, u32::MAX);
        for which in 0..9 {
            let rank = neighbour(which).1.length_squared().to_bits() & !15 | which;
            (first, second) = (first.min(rank), second.min(first.max(rank)));
        }
        let ((cell, offset), (other, to_other)) = (neighbour(first & 15), neighbour(second & 15));
        let gap = 0.5 * (to_other.length_squared() - offset.length_squared());
        VoronoiSample {
            cell: *cell,
            offset: offset * size,
            to_edge: gap / ((to_other - offset) / size).length(),
            edge: (cell.site.x + other.site.x + cell.site.y + other.site.y) * 0.25,
        }
    }
}
