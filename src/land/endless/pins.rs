//! The ground that a province's rivers and lakes call for, on a finer grid. Heights count from the sea.

use bevy::math::Vec2;

use crate::{
    job::Job,
    land::{
        erosion::{Drainage, ErodedLattice, Pins, points_between},
        water::{BANK_WIDTH, Lakes, RiverSegment, freeboard},
    },
    lattice::blend::{mix, saturate},
};

/// Cells from a river's middle that are level with its banks. At a half, they form an unbroken chain.
const FLOOR: f32 = 0.6;
/// Cells beyond those over which it has a say.
const SIDES: f32 = 3.0;
/// The steepest that the ground rises from the floor, and what each cell adds to that slope.
const RISE: (f32, f32) = (0.25, 0.4);
/// Cells for which it does not fall away, and what each further cell adds to the slope at which it may.
const FALL: (f32, f32) = (1.0, 0.2);
/// The least depth of a river's mouth, in heights of its banks.
const MOUTH_DEPTH: f32 = 4.0;
/// The share of its height over a lake by which a shore may be worn or raised.
const SHORE_PLAY: f32 = 0.7;
/// Cells around a pin in which refining does not push the land aside, and how surely.
const CALM: (i32, f32) = (3, 4.0);

pub(super) struct Pinning {
    lattice: ErodedLattice,
    pub pins: Pins,
    /// The cells under lakes, with the heights of their beds. They are pinned at the surface, so that no
    /// stream cuts below it.
    beds: Vec<(usize, f32)>,
    /// The cells in rivers, with the way that those run.
    ways: Vec<(usize, Vec2)>,
}

impl Pinning {
    /// `smooth` is the provinces' ground on the lattice.
    pub fn new(
        lattice: ErodedLattice,
        smooth: &[f32],
        rivers: &[RiverSegment],
        lakes: &Lakes,
    ) -> Self {
        let (grid, side, bank) = (lattice.grid, lattice.grid.cell(), freeboard(lattice));
        let mut pins = Pins { heights: vec![Pins::FREE; grid.len()], areas: vec![0.0; grid.len()] };
        let (mut beds, mut ways) = (Vec::new(), Vec::new());
        for (cell, nearest) in nearest(lattice, rivers).into_iter().enumerate() {
            let Some(Nearest { river, along, beyond }) = nearest else { continue };
            let [upper, lower] = river.ends;
            let level = mix(upper.level, lower.level, along);
            let top =
                if level > 0.0 { level + bank } else { smooth[cell].min(-MOUTH_DEPTH * bank) };
            let (out, far) = (beyond.max(0.0), (beyond - FALL.0).max(0.0));
            // A river that runs by the sea raises no more of it than it stands on.
            let is_bank = level > 0.0 && smooth[cell] > 0.0 || out == 0.0;
            let low = if is_bank { top - FALL.1 * far * far * side } else { Pins::FREE[0] };
            pins.heights[cell] = [low, top + (RISE.0 + RISE.1 * out) * out * side];
            if out == 0.0 {
                pins.areas[cell] = upper.catchment / grid.spacing.element_product();
                ways.push((cell, (lower.position - upper.position).as_vec2()));
            }
        }
        let mut levels = vec![f32::NEG_INFINITY; grid.len()];
        lakes.raise_levels(lattice.window(), &mut levels);
        for (cell, level) in levels.into_iter().enumerate().filter(|(_, level)| level.is_finite()) {
            let above = smooth[cell] - level;
            if above < 0.0 {
                pins.heights[cell] = [level + bank; 2];
                beds.push((cell, smooth[cell]));
            } else {
                let [low, high] =
                    [-1.0, 1.0].map(|way| smooth[cell] + bank + way * SHORE_PLAY * above);
                let by_river = pins.heights[cell];
                pins.heights[cell] = [low.min(by_river[1]), high.min(by_river[1])];
            }
        }
        Self { lattice, pins, beds, ways }
    }

    /// From 0 in and beside the water to 1 well away from it.
    pub fn freedom(&self, job: &Job) -> Vec<f32> {
        let grid = self.lattice.grid;
        let outlets = grid.by_cells(job, |cell| f32::from(self.pins.is_outlet(cell)));
        grid.clearance(job, &outlets, CALM)
    }

    /// Gives lakes their beds back, and lets rain run on down the rivers.
    pub fn release(&self, heights: &mut [f32], drainage: &mut Drainage) {
        let grid = self.lattice.grid;
        self.beds.iter().for_each(|&(cell, bed)| heights[cell] = bed);
        for &(cell, way) in self.ways.iter().filter(|&&(cell, _)| heights[cell] >= 0.0) {
            let step = (way / way.abs().max_element()).round().as_ivec2();
            drainage.receivers[cell] = grid.index(grid.point(cell) + step) as u32;
        }
    }
}

/// The river that has a say at a cell.
#[derive(Clone, Copy)]
struct Nearest<'a> {
    river: &'a RiverSegment,
    /// The share of the way down it.
    along: f32,
    /// Cells from the edge of its floor, which are negative on it.
    beyond: f32,
}

fn nearest(lattice: ErodedLattice, rivers: &[RiverSegment]) -> Vec<Option<Nearest<'_>>> {
    let grid = lattice.grid;
    let mut all: Vec<Option<Nearest>> = vec![None; grid.len()];
    for river in rivers {
        let [start, end] = river.ends.map(|end| (end.position / lattice.spacing()).as_vec2());
        let floor = FLOOR.max(BANK_WIDTH * river.ends[0].half_width() / grid.cell());
        let first = (start.min(end) - floor - SIDES).ceil().as_ivec2();
        let last = (start.max(end) + floor + SIDES).floor().as_ivec2();
        for point in points_between(first, last).filter(|&point| grid.contains(point)) {
            let (off, way) = (point.as_vec2() - start, end - start);
            let along = saturate(off.dot(way) / way.length_squared());
            let beyond = (off - along * way).length() - floor;
            let known = &mut all[grid.index(point)];
            if beyond < known.map_or(SIDES, |known| known.beyond) {
                *known = Some(Nearest { river, along, beyond });
            }
        }
    }
    all
}
