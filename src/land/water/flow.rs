//! Queries of run-off: the flow direction and the catchment (flow accumulation) at a point.

use bevy::math::{DVec2, IVec2, Vec2};

use crate::{
    land::erosion::{ErosionDomain, FlowGraph},
    lattice::points_between,
};

/// The direction and the amount of run-off at a point of an eroded world.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flow {
    /// The area that drains through the point, in square metres.
    pub catchment: f32,
    /// The direction in which the water flows, as a unit vector along X and Z. It is zero where the
    /// water has arrived: in the sea, or at an outlet.
    pub direction: Vec2,
}

/// The flow direction and the flow accumulation of each cell of the eroded grid, kept for queries.
pub(crate) struct RunoffMap {
    lattice: ErosionDomain,
    receivers: Vec<u32>,
    areas: Vec<f32>,
}

impl RunoffMap {
    pub(super) fn new(lattice: ErosionDomain, drainage: FlowGraph) -> Self {
        Self { lattice, receivers: drainage.receivers, areas: drainage.areas }
    }

    pub(crate) fn flow_at(&self, metres: DVec2, is_in_river: bool) -> Option<Flow> {
        let (grid, size) = (self.lattice.grid, self.lattice.size());
        let metres = if grid.wraps { metres.rem_euclid(size) } else { metres };
        if !(metres.cmpge(DVec2::ZERO) & metres.cmple(size)).all() {
            return None;
        }
        // A river's smoothed course strays from its grid cells, so in a river use the nearby cell
        // with the largest catchment.
        let reach = IVec2::splat(if is_in_river { 2 } else { 0 });
        let nearest = (metres / self.lattice.spacing()).round().as_ivec2();
        let cells = points_between(-reach, reach).map(|step| grid.index(nearest + step));
        let cell = cells.max_by(|&a, &b| self.areas[a].total_cmp(&self.areas[b]))?;
        // Following the water for a few cells evens out the grid's eight directions.
        const STEPS: usize = 3;
        let (mut at, mut way) = (cell, Vec2::ZERO);
        for _ in 0..STEPS {
            let next = self.receivers[at] as usize;
            way += grid.step(at, next).as_vec2() * grid.spacing;
            at = next;
        }
        let catchment = self.areas[cell] * grid.spacing.element_product();
        Some(Flow { catchment, direction: way.normalize_or_zero() })
    }
}
