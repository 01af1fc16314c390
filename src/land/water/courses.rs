//! From the drainage of a grid to smooth rivers that only ever run downhill.

mod levels;

use std::f32::consts::TAU;

use bevy::math::{DVec2, Vec2};

pub(crate) use self::levels::Network;
use super::Lakes;
use crate::{
    land::erosion::{Drainage, ErodedLattice, Erosion, catmull_rom},
    lattice::blend::mix,
};

/// Half a river's width over the square root of its catchment: 3 m wide at 1 km², 30 m at 100 km².
const WIDTH_PER_ROOT_AREA: f32 = 0.0015;
/// The least half-width of a river past its spring, in finest cells, so that its bed shows.
const MIN_HALF_WIDTH: f32 = 1.25;
/// The most half-width, in cells of the grid, so that a river stays on its valley floor.
const MAX_HALF_WIDTH: f32 = 0.75;
/// The share of its width that a river has at its spring.
const SPRING_WIDTH: f32 = 0.4;
/// Rounds of smoothing that take the grid's corners out of a course.
const SMOOTHING_ROUNDS: usize = 3;
/// The length of a pair of bends: in half-widths of the river, plus cells of the grid.
const MEANDER_LENGTH: (f32, f32) = (24.0, 5.0);
/// How far a river swings on level ground, as a share of that length.
const MEANDER_SWING: f32 = 0.2;
/// The most that it swings, in cells of the grid, however oblong they are.
const MAX_SWING: f32 = 4.0;
/// The rise of the ground, in cells of the grid, that halves a swing.
const MEANDER_RISE: f32 = 0.06;
/// Segments for each cell of a course.
const SUBDIVISIONS: usize = 3;

/// The network of rivers. Each node comes before the one that it flows to.
pub(crate) struct Courses {
    lattice: ErodedLattice,
    nodes: Vec<Node>,
}

#[derive(Clone, Copy)]
struct Node {
    /// In metres. A wrapping world's nodes lie in or just outside its first repeat.
    position: DVec2,
    half_width: f32,
    /// The node downstream, or this one at a mouth.
    next: usize,
    /// The largest node upstream, or this one at a spring.
    main: usize,
    in_sea: bool,
}

impl Courses {
    pub(crate) fn trace(
        lattice: ErodedLattice,
        drainage: &Drainage,
        heights: &[f32],
        sea_level: f32,
        min_catchment: f32,
        lakes: &Lakes,
    ) -> Self {
        let grid = lattice.grid;
        let threshold =
            (min_catchment / grid.spacing.element_product()).max(Erosion::MIN_CATCHMENT_CELLS);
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
        let widest = MAX_HALF_WIDTH * grid.spacing.min_element();
        let node = |(index, &cell): (usize, &usize)| {
            let natural = WIDTH_PER_ROOT_AREA * drainage.areas[cell].sqrt() * grid.cell();
            Node {
                position: grid.point(cell).as_dvec2() * lattice.spacing(),
                half_width: natural.max(narrowest).min(widest),
                next: node_of[drainage.receivers[cell] as usize] as usize,
                main: index,
                in_sea: heights[cell] < sea_level,
            }
        };
        let mut nodes: Vec<Node> = cells.iter().enumerate().map(node).collect();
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
        let mut courses = Self { lattice, nodes };
        (0..SMOOTHING_ROUNDS).for_each(|_| courses.smooth());
        courses.meander(&cells, heights);
        courses.smooth();
        courses.subdivided()
    }

    /// Metres from one node to another nearby, across the seam if need be.
    fn between(&self, from: usize, to: usize) -> DVec2 {
        let (way, size) =
            (self.nodes[to].position - self.nodes[from].position, self.lattice.size());
        if self.lattice.grid.wraps { way - (way / size).round() * size } else { way }
    }

    /// A unit vector at right angles to the river.
    fn across(&self, index: usize) -> Vec2 {
        let Node { main, next, .. } = self.nodes[index];
        right_angle(self.between(main, index) + self.between(index, next))
    }

    fn smooth(&mut self) {
        let moved = self.nodes.iter().enumerate().map(|(index, &node)| {
            let pull = self.between(index, node.main) + self.between(index, node.next);
            let is_end = node.main == index || node.next == index;
            Node { position: node.position + if is_end { DVec2::ZERO } else { pull / 4.0 }, ..node }
        });
        self.nodes = moved.collect();
    }

    /// Swings each river from side to side, as far as its valley floor is level.
    fn meander(&mut self, cells: &[usize], heights: &[f32]) {
        let (grid, mut phases) = (self.lattice.grid, vec![0.0; self.nodes.len()]);
        let mut moved = self.nodes.clone();
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let (point, height) = (grid.point(cells[index]), heights[cells[index]]);
            // The last bits of a height are as good as a random number, and vary the bends.
            let pace = f32::from(height.to_bits() as u8) / 128.0;
            let wavelength = MEANDER_LENGTH.0 * node.half_width + MEANDER_LENGTH.1 * grid.cell();
            phases[index] = (phases[node.next] + pace * grid.cell() / wavelength).fract();
            let metres = MEANDER_SWING * wavelength * libm::sinf(TAU * phases[index]);
            let swing = (self.across(index) * metres / grid.spacing).clamp_length_max(MAX_SWING);
            let rise = grid.sample(heights, point, swing) - height;
            let freedom = 1.0 / (1.0 + rise.abs() / (MEANDER_RISE * grid.cell()));
            if node.next != index {
                moved[index].position += (swing * grid.spacing * freedom).as_dvec2();
            }
        }
        self.nodes = moved;
    }

    /// The same network with more nodes, on a curve through the old ones.
    fn subdivided(&self) -> Self {
        let mut nodes = Vec::with_capacity(self.nodes.len() * SUBDIVISIONS);
        for (index, node) in self.nodes.iter().enumerate() {
            let next = self.nodes[node.next];
            let knots = [node.main, index, node.next, next.next];
            let knots = knots.map(|knot| self.between(index, knot).as_vec2());
            // A tributary keeps its own width up to the river that it joins.
            let last_width = if next.main == index { next.half_width } else { node.half_width };
            for part in 0..SUBDIVISIONS {
                let (t, here) = (part as f32 / SUBDIVISIONS as f32, nodes.len());
                let way =
                    Vec2::from_array([0, 1].map(|axis| catmull_rom(knots.map(|k| k[axis]), t)));
                let (is_mouth, is_spring) = (node.next == index, node.main == index);
                let way = if is_mouth { DVec2::ZERO } else { way.as_dvec2() };
                nodes.push(Node {
                    position: self.lattice.snap(node.position + way),
                    half_width: mix(node.half_width, last_width, t),
                    in_sea: node.in_sea,
                    next: match part + 1 {
                        _ if is_mouth => here,
                        SUBDIVISIONS => node.next * SUBDIVISIONS,
                        _ => here + 1,
                    },
                    main: match part {
                        0 if is_spring => here,
                        0 => (node.main + 1) * SUBDIVISIONS - 1,
                        _ => here - 1,
                    },
                });
            }
        }
        Self { lattice: self.lattice, nodes }
    }
}

fn right_angle(way: DVec2) -> Vec2 {
    way.as_vec2().normalize_or(Vec2::X).perp()
}
