//! Turns the rivers and lakes of a coarse grid into height limits for eroding a finer grid. Heights
//! are relative to sea level.

use bevy::math::Vec2;

use crate::{
    job::Job,
    land::{
        erosion::{ErosionDomain, FlowGraph, WaterHeightLimits},
        water::{BANK_WIDTH, LakeIndex, RiverSegment, freeboard},
    },
    lattice::{
        blend::{mix, saturate},
        points_between,
    },
};

/// The minimum half width, in cells, of the strip along a river that is pinned to the height of its
/// banks. From 0.5 up, the pinned cells form an unbroken chain.
const FLOOR: f32 = 0.6;
/// The distance, in cells beyond a river's pinned strip, within which the river limits the ground's
/// height.
const SIDES: f32 = 3.0;
/// The steepest slope at which the ground may rise from a river's pinned strip (`.0`), and the
/// increase in that slope per cell of distance (`.1`).
const RISE: (f32, f32) = (0.25, 0.4);
/// The cells beside a river's pinned strip within which the ground may not be lower than the bank
/// (`.0`), and the downward slope that each further cell allows (`.1`).
const FALL: (f32, f32) = (1.0, 0.2);
/// The minimum depth of the sea bed at a river's mouth, as a multiple of the bank height.
const MOUTH_DEPTH: f32 = 4.0;
/// How far erosion may raise or lower a lake's shore, as a fraction of the shore's height above the
/// lake.
const SHORE_TOLERANCE: f32 = 0.7;
/// The radius in cells (`.0`) and the gain (`.1`) of the mask that suppresses the domain warp
/// around pinned water.
const WARP_MASK: (i32, f32) = (3, 4.0);

/// The height limits that hold rivers and lakes in place on one grid, and the data to undo them
/// after erosion.
pub(super) struct WaterConstraints {
    lattice: ErosionDomain,
    pub pins: WaterHeightLimits,
    /// The index and bed height of each cell under a lake. During erosion these cells are pinned at
    /// the lake's surface, so that no stream cuts below the water level.
    beds: Vec<(usize, f32)>,
    /// The index and flow direction of each cell in a river.
    ways: Vec<(usize, Vec2)>,
}

impl WaterConstraints {
    /// Computes the height limits for `rivers` and `lakes`. `smooth` holds the coarse grid's
    /// heights, interpolated to `lattice`.
    pub fn new(
        lattice: ErosionDomain,
        smooth: &[f32],
        rivers: &[RiverSegment],
        lakes: &LakeIndex,
    ) -> Self {
        let (grid, side, bank) = (lattice.grid, lattice.grid.cell(), freeboard(lattice));
        let heights = vec![WaterHeightLimits::FREE; grid.len()];
        let mut pins = WaterHeightLimits { heights, areas: vec![0.0; grid.len()] };
        let (mut beds, mut ways) = (Vec::new(), Vec::new());
        for (cell, nearest) in nearest(lattice, rivers).into_iter().enumerate() {
            let Some(NearestRiver { river, along, beyond }) = nearest else { continue };
            let [upper, lower] = river.ends;
            let level = mix(upper.level, lower.level, along);
            let top =
                if level > 0.0 { level + bank } else { smooth[cell].min(-MOUTH_DEPTH * bank) };
            let (out, far) = (beyond.max(0.0), (beyond - FALL.0).max(0.0));
            // Where a river runs beside the sea, raise only the sea cells directly under the river.
            let is_bank = level > 0.0 && smooth[cell] > 0.0 || out == 0.0;
            let low = if is_bank { top - FALL.1 * far * far * side } else { f32::NEG_INFINITY };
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
                    [-1.0, 1.0].map(|way| smooth[cell] + bank + way * SHORE_TOLERANCE * above);
                let by_river = pins.heights[cell];
                pins.heights[cell] = [low.min(by_river[1]), high.min(by_river[1])];
            }
        }
        Self { lattice, pins, beds, ways }
    }

    /// A mask that is 0 in and beside pinned rivers and lakes, and 1 well away from them.
    pub fn warp_mask(&self, job: &Job) -> Vec<f32> {
        let grid = self.lattice.grid;
        let outlets = grid.by_cells(job, |cell| f32::from(self.pins.is_outlet(cell)));
        grid.clearance(job, &outlets, WARP_MASK)
    }

    /// Undoes the pinning after erosion: restores the lake beds, and makes river cells drain
    /// downstream instead of being outlets.
    pub fn release(&self, heights: &mut [f32], drainage: &mut FlowGraph) {
        let grid = self.lattice.grid;
        self.beds.iter().for_each(|&(cell, bed)| heights[cell] = bed);
        for &(cell, way) in self.ways.iter().filter(|&&(cell, _)| heights[cell] >= 0.0) {
            let step = (way / way.abs().max_element()).round().as_ivec2();
            drainage.receivers[cell] = grid.index(grid.point(cell) + step) as u32;
        }
    }
}

/// The river segment that is nearest to a grid cell, and the cell's position relative to that
/// segment.
#[derive(Clone, Copy)]
struct NearestRiver<'a> {
    river: &'a RiverSegment,
    /// The position of the nearest point along the segment, from 0 (upstream) to 1 (downstream).
    along: f32,
    /// The signed distance in cells from the edge of the river's pinned strip, negative inside the
    /// strip.
    beyond: f32,
}

fn nearest(lattice: ErosionDomain, rivers: &[RiverSegment]) -> Vec<Option<NearestRiver<'_>>> {
    let grid = lattice.grid;
    let mut all: Vec<Option<NearestRiver>> = vec![None; grid.len()];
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
                *known = Some(NearestRiver { river, along, beyond });
            }
        }
    }
    all
}
