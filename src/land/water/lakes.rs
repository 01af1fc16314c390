//! Lakes: level water in the depressions of the eroded grid.
//!
//! The grid's own points hold a lake in, but the detail added between them might not. So each lake
//! stores a distance field to its depression, in cells of the grid. At a distance of 1, where the
//! grid's own rim is, ground that is too low is raised. The lake's water ends just beyond that.

use bevy::math::{DVec2, I64Vec2, IVec2};

use super::{
    cross_section::freeboard,
    depressions::{Depression, depressions},
};
use crate::{
    land::erosion::{ErosionDomain, FlowGraph},
    lattice::{
        BinGridLayout, LatticeRect, SampleWindow,
        blend::{mix, smoothstep},
        overlap, points_between,
    },
};

/// The height of a lake's rim above the water, as a multiple of the height of a river's bank.
const RIM_HEIGHT: f32 = 1.5;
/// The grid cells over which a lake's rim fades into the lake's bed, and into the land outside.
const RIM_FADES: [f32; 2] = [0.5, 1.5];
/// The width of the top of a lake's rim in finest samples: enough to include every neighbour of a
/// wet sample.
const RIM_SAMPLES: f32 = 2.0;
/// A lake of at least this many cells gets an outflowing river, however little drains into the
/// lake.
const CELLS_FOR_A_RIVER: usize = 16;
/// The spatial index of lakes has square bins of `2^BIN_LEVELS` grid cells a side.
const BIN_LEVELS: u32 = 5;

/// The lakes of a world or of one eroded tile, with a spatial index to find those near a window.
pub(crate) struct LakeIndex {
    lattice: ErosionDomain,
    all: Vec<Lake>,
    bins: BinGridLayout,
    /// The indices of the lakes that overlap each bin.
    by_bin: Vec<Vec<usize>>,
}

#[derive(Clone, Debug)]
struct Lake {
    level: f32,
    /// The grid cell at which the lake's outflowing river starts, if the lake has such a river.
    source: Option<usize>,
    /// The rectangle of finest samples that the lake's distance field covers.
    area: LatticeRect,
    /// The distance field: cells from each grid point to the lake's depression, row by row.
    distances: Vec<f32>,
    width: usize,
}

impl LakeIndex {
    /// Puts a lake in every depression that is deep enough, including the outlet cells in `brims`,
    /// which fill to the heights given there. `finished` maps a height of the grid to its final
    /// world height, as after terracing.
    pub(crate) fn new(
        lattice: ErosionDomain,
        (heights, drainage): (&[f32], &FlowGraph),
        brims: &[(usize, f32)],
        sea_level: f32,
        finished: &dyn Fn(f32) -> f32,
    ) -> Self {
        let mut lakes = Self::none(lattice);
        let (rim, reach) = (lakes.rim_height(), lakes.shore() + RIM_FADES[1]);
        for depression in depressions(lattice.grid, heights, drainage, brims) {
            let level = finished(depression.sill) - rim;
            let holds_water = level > sea_level.max(finished(heights[depression.bottom])) + rim;
            if holds_water && let Some(lake) = Lake::new(lattice, &depression, level, reach) {
                lakes.add(lake);
            }
        }
        lakes
    }

    /// Adds the lakes that reach this lattice from another part of an endless world with the same
    /// cell size. `finished` maps their water levels.
    pub(crate) fn gather(&mut self, other: &Self, finished: &dyn Fn(f32) -> f32) {
        let (shift, own) = (other.lattice.corner() - self.lattice.corner(), self.lattice.window());
        for lake in &other.all {
            let area = lake.area.map(|corner| corner + shift);
            if overlap(area, own.rect(), None) {
                self.add(Lake { level: finished(lake.level), source: None, area, ..lake.clone() });
            }
        }
    }

    fn add(&mut self, lake: Lake) {
        for bin in self.bins.covering(lake.area) {
            self.by_bin[self.bins.index(bin)].push(self.all.len());
        }
        self.all.push(lake);
    }

    pub(crate) fn none(lattice: ErosionDomain) -> Self {
        let bins = BinGridLayout::new(lattice.extent, lattice.levels + BIN_LEVELS);
        Self { lattice, all: Vec::new(), bins, by_bin: vec![Vec::new(); bins.len()] }
    }

    fn rim_height(&self) -> f32 {
        RIM_HEIGHT * freeboard(self.lattice)
    }

    /// The distance from a lake's depression at which its water ends, in grid cells.
    fn shore(&self) -> f32 {
        1.0 + RIM_SAMPLES / (1 << self.lattice.levels) as f32
    }

    /// The grid cells at which rivers flow out of lakes.
    pub(super) fn sources(&self) -> impl Iterator<Item = usize> {
        self.all.iter().filter_map(|lake| lake.source)
    }

    /// The centre and the half-size of each lake's bounding rectangle, in metres.
    pub(crate) fn outlines(&self) -> impl Iterator<Item = [DVec2; 2]> {
        let metres = |point: I64Vec2| point.as_dvec2() * self.lattice.cell_size / 2.0;
        let areas = self.all.iter().map(|lake| lake.area);
        areas.map(move |[min, max]| [min + max, max - min].map(metres))
    }

    pub(super) fn level(&self, lake: usize) -> f32 {
        self.all[lake].level
    }

    /// Lowers a lake to `level` if it is higher, and returns whether it was higher.
    pub(super) fn lower(&mut self, lake: usize, level: f32) -> bool {
        let own = &mut self.all[lake].level;
        std::mem::replace(own, own.min(level)) > level
    }

    /// The index of the highest lake whose water ends within `margin` metres of a position.
    pub(super) fn near(&self, metres: DVec2, margin: f32) -> Option<usize> {
        let point = (metres / self.lattice.cell_size).round().as_i64vec2();
        let reach = self.shore() + (margin / self.lattice.grid.cell()).min(RIM_FADES[1]);
        let mut found: Option<usize> = None;
        self.for_each(SampleWindow::single(point), |lake, _, distance| {
            if distance < reach && found.is_none_or(|other| self.level(other) < self.level(lake)) {
                found = Some(lake);
            }
        });
        found
    }

    /// An upper bound on the height of the lake rims in a rectangle of finest samples, or `None` if
    /// no lake is near.
    pub(crate) fn top(&self, area: LatticeRect) -> Option<f32> {
        let levels = self.touching(area).into_iter().map(|lake| self.level(lake));
        levels.reduce(f32::max).map(|level| level + self.rim_height())
    }

    /// Raises the ground around each lake, where it is too low to hold the water.
    pub(super) fn raise_rims(&self, window: SampleWindow, heights: &mut [f32]) {
        let ([inner, outer], shore, rim) = (RIM_FADES, self.shore(), self.rim_height());
        self.for_each(window, |lake, index, distance| {
            let share = smoothstep(1.0 - (1.0 - distance) / inner)
                * smoothstep(1.0 - (distance - shore) / outer);
            let height = &mut heights[index];
            *height = height.max(mix(*height, self.level(lake) + rim, share));
        });
    }

    /// Raises each of a window's water `levels` to the level of the lake there, over the lake's
    /// water and its shore.
    pub(crate) fn raise_levels(&self, window: SampleWindow, levels: &mut [f32]) {
        /// A river up to this many metres above a lake is snapped to the lake's level, so that
        /// rounding does not show as a step.
        const SAME_LEVEL: f32 = 0.01;
        let shore = self.shore();
        self.for_each(window, |lake, index, distance| {
            if distance <= shore && levels[index] < self.level(lake) + SAME_LEVEL {
                levels[index] = self.level(lake);
            }
        });
    }

    /// The sorted indices of the lakes that overlap a rectangle of finest samples.
    fn touching(&self, area: LatticeRect) -> Vec<usize> {
        if self.all.is_empty() {
            return Vec::new();
        }
        let extent = self.lattice.extent;
        let area = area.map(|point| extent.clamp(point));
        let bins = ((area[1] - area[0]) >> self.bins.levels) + 2;
        let mut lakes: Vec<usize> = if bins.x.saturating_mul(bins.y) > self.all.len() as i64 {
            (0..self.all.len()).collect()
        } else {
            self.bins
                .covering(area)
                .flat_map(|bin| &self.by_bin[self.bins.index(bin)])
                .copied()
                .collect()
        };
        lakes.sort_unstable();
        lakes.dedup();
        lakes.retain(|&lake| overlap(self.all[lake].area, area, extent.period()));
        lakes
    }

    /// Calls `visit(lake, sample index, distance)` for each sample of a window near each lake. The
    /// distance is to the lake's depression, in grid cells.
    fn for_each(&self, window: SampleWindow, mut visit: impl FnMut(usize, usize, f32)) {
        let ErosionDomain { extent, levels, .. } = self.lattice;
        for id in self.touching(window.rect()) {
            let Lake { area: [first, last], ref distances, width, .. } = self.all[id];
            // For each column and row of the window that crosses the lake: its index, the grid line
            // before it, and the fraction of a cell past that grid line.
            let [columns, rows] = [0, 1].map(|axis| {
                let lines = (0..window.size[axis]).filter_map(|line| {
                    let way = extent.clamp(window.point(line, line)) - first;
                    let way = extent.period().map_or(way, |period| way & (period - 1))[axis];
                    let part = (way & ((1 << levels) - 1)) as f32 / (1 << levels) as f32;
                    let is_inside = (0..last[axis] - first[axis]).contains(&way);
                    is_inside.then_some((line as usize, (way >> levels) as usize, part))
                });
                lines.collect::<Vec<_>>()
            });
            for &(row, z, down) in &rows {
                for &(column, x, across) in &columns {
                    let along = |at: usize| mix(distances[at], distances[at + 1], across);
                    let distance = mix(along(z * width + x), along((z + 1) * width + x), down);
                    visit(id, row * window.width() + column, distance);
                }
            }
        }
    }
}

impl Lake {
    /// A lake whose distance field extends `reach` cells from its depression. `None` if the lake is
    /// so large that it would overlap itself in a wrapping world.
    fn new(lattice: ErosionDomain, pit: &Depression, level: f32, reach: f32) -> Option<Self> {
        let margin = reach.ceil() as i32 + 1;
        let first = pit.points.iter().copied().reduce(IVec2::min)? - margin;
        let last = pit.points.iter().copied().reduce(IVec2::max)? + margin;
        let (size, grid) = ((last - first + 1).as_usizevec2(), lattice.grid);
        if grid.wraps && (size.x > grid.width || size.y > grid.depth) {
            return None;
        }
        let mut distances = vec![margin as f32; size.element_product()];

        for &point in &pit.points {
            for step in points_between(IVec2::splat(-margin), IVec2::splat(margin)) {
                let place = (point + step - first).as_usizevec2();
                let distance = &mut distances[place.y * size.x + place.x];
                *distance = distance.min(step.as_vec2().length());
            }
        }
        Some(Self {
            level,
            source: (pit.points.len() >= CELLS_FOR_A_RIVER).then_some(pit.bottom),
            area: [first, last].map(|point| point.as_i64vec2() << lattice.levels),
            distances,
            width: size.x,
        })
    }
}
