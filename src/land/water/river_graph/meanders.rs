//! Turns a river's grid-aligned path into curves, by Laplacian smoothing, sine-wave meanders and
//! Catmull-Rom subdivision.

use std::f32::consts::TAU;

use bevy::math::{DVec2, IVec2, Vec2};

use super::{RiverGraph, RiverNode, SUBDIVISIONS};
use crate::lattice::blend::{catmull_rom, mix};

/// The wavelength of a meander, as the sum of this many half-widths of the river and this many
/// cells of the grid.
const MEANDER_LENGTH: (f32, f32) = (24.0, 5.0);
/// The amplitude of a meander on level ground, as a fraction of its wavelength.
const MEANDER_SWING: f32 = 0.2;
/// The greatest amplitude of a meander, in cells of the grid, even where the cells are very oblong.
const MAX_SWING: f32 = 4.0;
/// The change in ground height beside a river, in cell widths, that halves a meander's amplitude.
const MEANDER_RISE: f32 = 0.06;

impl RiverGraph {
    /// One round of Laplacian smoothing of the nodes' positions. Springs and mouths stay fixed.
    pub(super) fn smooth(&mut self) {
        let moved = self.nodes.iter().enumerate().map(|(index, &node)| {
            let pull = self.between(index, node.main) + self.between(index, node.next);
            let is_end = node.main == index || node.next == index;
            let position = node.position + if is_end { DVec2::ZERO } else { pull / 4.0 };
            RiverNode { position, ..node }
        });
        self.nodes = moved.collect();
    }

    /// Adds meanders: swings each river from side to side, less so where its valley floor is not
    /// level.
    ///
    /// The bends are sized for a grid of `cell` metres, and the nodes are `step` metres apart.
    /// `place` gives a node's grid point, the node's offset from that point in cells, and its
    /// height.
    pub(super) fn meander(
        &mut self,
        heights: &[f32],
        [cell, step]: [f32; 2],
        place: &dyn Fn(usize) -> (IVec2, Vec2, f32),
    ) {
        let (grid, mut phases) = (self.lattice.grid, vec![0.0; self.nodes.len()]);
        let mut moved = self.nodes.clone();
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let (point, part, height) = place(index);
            // The low bits of a height serve as a random number that varies the length of the
            // bends.
            let pace = f32::from(height.to_bits() as u8) / 128.0;
            let wavelength = MEANDER_LENGTH.0 * node.half_width + MEANDER_LENGTH.1 * cell;
            phases[index] = (phases[node.next] + pace * step / wavelength).fract();
            let metres = MEANDER_SWING * wavelength * libm::sinf(TAU * phases[index]);
            let swing = (self.across(index) * metres / grid.spacing).clamp_length_max(MAX_SWING);
            let rise = grid.sample(heights, point, part + swing) - height;
            let freedom = 1.0 / (1.0 + rise.abs() / (MEANDER_RISE * cell));
            if node.next != index {
                moved[index].position += (swing * grid.spacing * freedom).as_dvec2();
            }
        }
        self.nodes = moved;
    }

    /// The graph with [`SUBDIVISIONS`] times as many nodes, on a Catmull-Rom spline through the old
    /// nodes.
    pub(super) fn subdivided(&self) -> Self {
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
                nodes.push(RiverNode {
                    position: self.lattice.snap(node.position + way),
                    half_width: mix(node.half_width, last_width, t),
                    catchment: node.catchment,
                    floor: mix(node.floor, next.floor, t),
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
