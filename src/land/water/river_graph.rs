//! Extracts a graph of smooth rivers, which only ever run downhill, from the flow directions and
//! the flow accumulation of the eroded grid.

mod confluence;
mod levels;
mod meanders;

use bevy::math::{DVec2, Vec2};

pub(crate) use self::{
    confluence::ConfluenceRule,
    levels::{RiverProfiles, RiverSegmentLods},
};
use super::LakeIndex;
use crate::land::erosion::{Erosion, ErosionDomain, FlowGraph};

/// A river's half-width divided by the square root of its catchment area. It makes a river 3 m wide
/// at 1 km², and 30 m wide at 100 km².
const WIDTH_PER_ROOT_AREA: f32 = 0.0015;
/// The least half-width of a river past its spring, in finest cells, so that its bed shows.
const MIN_HALF_WIDTH: f32 = 1.25;
/// The greatest half-width of a river, in cells of the eroded grid, so that the river stays on its
/// valley floor.
const MAX_HALF_WIDTH: f32 = 0.75;
/// The fraction of its normal width that a river has at its spring.
const SPRING_WIDTH: f32 = 0.4;
/// The rounds of Laplacian smoothing that take the grid's corners out of a river's course.
const SMOOTHING_ROUNDS: usize = 3;
/// The number of segments into which each step of a river's course is subdivided.
const SUBDIVISIONS: usize = 3;

/// The rivers as a graph in which each node points downstream. Nodes are in topological order: each
/// comes before the node that it flows to.
pub(crate) struct RiverGraph {
    lattice: ErosionDomain,
    nodes: Vec<RiverNode>,
}

#[derive(Clone, Copy, Debug)]
struct RiverNode {
    /// The node's X and Z in metres. A wrapping world's nodes lie in or just outside its first
    /// repeat.
    position: DVec2,
    half_width: f32,
    /// The area that drains through the node, in square metres.
    catchment: f32,
    /// The height of the valley floor at the node, on the eroded grid.
    floor: f32,
    /// The index of the next node downstream, or the node's own index at a mouth.
    next: usize,
    /// The index of the upstream neighbour with the largest catchment (the main stream), or the
    /// node's own index at a spring.
    main: usize,
    in_sea: bool,
}

impl RiverGraph {
    /// Traces the rivers of a finite world: every course that drains at least `min_catchment`
    /// square metres, or that leaves a large lake.
    pub(crate) fn trace(
        lattice: ErosionDomain,
        (heights, drainage): (&[f32], &FlowGraph),
        sea_level: f32,
        min_catchment: f32,
        lakes: &LakeIndex,
    ) -> Self {
        let grid = lattice.grid;
        let threshold =
            (min_catchment / grid.spacing.element_product()).max(Erosion::MIN_CATCHMENT_CELLS);
        let widest = MAX_HALF_WIDTH * grid.spacing.min_element();
        let (mut graph, cells) =
            Self::on_cells(lattice, (heights, drainage), sea_level, (threshold, widest), lakes);
        let place = |node: usize| (grid.point(cells[node]), Vec2::ZERO, heights[cells[node]]);
        graph.meander(heights, [grid.cell(); 2], &place);
        graph.smooth();
        graph.subdivided()
    }

    /// Traces the rivers that drain at least `threshold` cells of a coarse grid, for an endless
    /// world. `finest` is the cell size, in metres, of the finest eroded grid. Heights are relative
    /// to sea level.
    pub(crate) fn trace_coarse(
        lattice: ErosionDomain,
        (heights, drainage): (&[f32], &FlowGraph),
        threshold: f32,
        finest: f32,
        lakes: &LakeIndex,
    ) -> Self {
        let (grid, limits) = (lattice.grid, (threshold, MAX_HALF_WIDTH * finest));
        let (coarse, _) = Self::on_cells(lattice, (heights, drainage), 0.0, limits, lakes);
        let mut graph = coarse.subdivided();
        let in_cells = |node: &RiverNode| (node.position / lattice.spacing()).as_vec2();
        let places: Vec<_> = graph.nodes.iter().map(in_cells).collect();
        graph.meander(heights, [finest, grid.cell() / SUBDIVISIONS as f32], &|node| {
            let (point, part) = (places[node].as_ivec2(), places[node].fract());
            (point, part, grid.sample(heights, point, part))
        });
        graph.smooth();
        graph.subdivided()
    }

    /// Builds a graph with a node for each cell that drains at least `threshold` cells or lies
    /// downstream of a large lake, and returns each node's cell too. No half-width exceeds `widest`
    /// metres.
    fn on_cells(
        lattice: ErosionDomain,
        (heights, drainage): (&[f32], &FlowGraph),
        sea_level: f32,
        (threshold, widest): (f32, f32),
        lakes: &LakeIndex,
    ) -> (Self, Vec<usize>) {
        let grid = lattice.grid;
        let mut has_river: Vec<bool> =
            drainage.areas.iter().map(|&area| area >= threshold).collect();
        for mut cell in lakes.sources() {
            while !std::mem::replace(&mut has_river[cell], true) {
                cell = drainage.receivers[cell] as usize;
            }
        }
        let flowing = || drainage.downstream().filter(|&(cell, _)| has_river[cell]);
        let is_outlet = |cell: usize| drainage.receivers[cell] as usize == cell;
        let mut mouths: Vec<_> = flowing().map(|(_, to)| to).filter(|&to| is_outlet(to)).collect();
        mouths.sort_unstable();
        mouths.dedup();
        let cells: Vec<usize> = flowing().map(|(cell, _)| cell).chain(mouths).collect();
        let mut node_of = vec![0_u32; grid.len()];
        (0..).zip(&cells).for_each(|(node, &cell)| node_of[cell] = node);

        let narrowest = MIN_HALF_WIDTH * lattice.cell_size.max_element() as f32;
        let node = |(index, &cell): (usize, &usize)| {
            let natural = WIDTH_PER_ROOT_AREA * drainage.areas[cell].sqrt() * grid.cell();
            RiverNode {
                position: grid.point(cell).as_dvec2() * lattice.spacing(),
                half_width: natural.max(narrowest).min(widest),
                catchment: drainage.areas[cell] * grid.spacing.element_product(),
                floor: heights[cell],
                next: node_of[drainage.receivers[cell] as usize] as usize,
                main: index,
                in_sea: heights[cell] < sea_level,
            }
        };
        let mut nodes: Vec<RiverNode> = cells.iter().enumerate().map(node).collect();
        for index in 0..nodes.len() {
            if nodes[index].main == index {
                nodes[index].half_width *= SPRING_WIDTH;
            }
            let (next, area) = (nodes[index].next, |node: usize| drainage.areas[cells[node]]);
            let rival = nodes[next].main;
            if next != index && (rival == next || area(index) > area(rival)) {
                nodes[next].main = index;
            }
        }
        let mut graph = Self { lattice, nodes };
        (0..SMOOTHING_ROUNDS).for_each(|_| graph.smooth());
        (graph, cells)
    }

    /// The offset in metres from one node to a nearby node, across the seam of a wrapping world if
    /// that is shorter.
    fn between(&self, from: usize, to: usize) -> DVec2 {
        let (way, size) =
            (self.nodes[to].position - self.nodes[from].position, self.lattice.size());
        if self.lattice.grid.wraps { way - (way / size).round() * size } else { way }
    }

    /// The horizontal unit vector at right angles to the river at a node.
    fn across(&self, index: usize) -> Vec2 {
        let RiverNode { main, next, .. } = self.nodes[index];
        right_angle(self.between(main, index) + self.between(index, next))
    }
}

fn right_angle(way: DVec2) -> Vec2 {
    way.as_vec2().normalize_or(Vec2::X).perp()
}
