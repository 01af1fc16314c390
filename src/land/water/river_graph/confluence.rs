//! Matches a tributary's water level to the river that it joins (the trunk).

use bevy::math::DVec2;

use super::{RiverGraph, RiverNode};
use crate::{
    land::water::{cross_section::BANK_WIDTH, junctions::TributaryEndStretch},
    lattice::blend::{mix, saturate},
};

/// How many nodes of the trunk river, upstream of a confluence, are searched for the point beside a
/// tributary.
const TRUNK_NODES: usize = 8;
/// How many nodes upstream of a confluence, on both rivers, are searched for an overlap of their
/// drawn water.
const MOUTH_NODES: usize = 16;

/// How a tributary's level meets the level of the river that it joins. The rule shapes river beds,
/// so each kind of world must keep the rule that it was released with.
#[derive(Clone, Copy)]
pub(crate) enum ConfluenceRule {
    /// The tributary's last stretch has the level of the point where the rivers meet. This can
    /// leave a dip in the surface.
    AtThePoint,
    /// Between the larger river's banks, the tributary has the level of the nearest water of that
    /// river.
    Alongside,
}

impl RiverGraph {
    /// The node `start` and the nodes up its main stream. The spring repeats without end.
    fn upstream(&self, start: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(start), |&node| Some(self.nodes[node].main))
    }

    /// Whether a node is the last node of a tributary, just before it joins a larger river.
    fn is_tributary(&self, index: usize) -> bool {
        let next = self.nodes[index].next;
        next != index && self.nodes[next].main != index
    }

    /// For each node, the catchment in square metres at the end of the node's river. Where two
    /// rivers overlap, the value tells which is the larger.
    pub(super) fn stems(&self) -> Vec<f32> {
        let mut stems = vec![0.0; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let is_end = self.is_tributary(index) || node.next == index;
            stems[index] = if is_end { node.catchment } else { stems[node.next] };
        }
        stems
    }

    /// The drawn water level at each node, and the stretch of each tributary that overlaps the
    /// larger river. A tributary is raised to the water that it overlaps (a backwater), so that it
    /// never has to climb into the river that it joins. River beds are not affected.
    pub(super) fn backwaters(&self, levels: &[f32]) -> (Vec<f32>, Vec<TributaryEndStretch>) {
        /// The number of steps along each tributary segment at which its distance from the larger
        /// river is measured.
        const PROBES: u8 = 4;
        let (mut surfaces, mut mouths) = (levels.to_vec(), Vec::new());
        for (last, node) in self.nodes.iter().enumerate().rev() {
            surfaces[last] = surfaces[last].max(surfaces[node.next]);
            if !self.is_tributary(last) {
                continue;
            }
            let (meeting, RiverNode { position, half_width, .. }) =
                (node.next, self.nodes[node.next]);
            let beside = |way: DVec2, surfaces: &[f32]| {
                let way_from = |lower| self.between(lower, meeting) + way;
                self.beside(way_from, (meeting, MOUTH_NODES), surfaces)
            };
            let reach = BANK_WIDTH * (half_width + node.half_width);
            // A meandering tributary may leave the larger river's banks, and then come back or
            // cross that river further upstream.
            let (mut ways, mut overlapping) = (vec![DVec2::ZERO], 0);
            for index in self.upstream(last).take(MOUTH_NODES) {
                let (lower, upper) = (ways[ways.len() - 1], self.between(meeting, index));
                ways.push(upper);
                let probes = (0..=PROBES)
                    .map(|probe| lower.lerp(upper, f64::from(probe) / f64::from(PROBES)));
                let nearest =
                    probes.map(|way| beside(way, &surfaces).0).fold(f32::INFINITY, f32::min);
                if nearest < reach {
                    overlapping = ways.len();
                }
                if nearest < half_width + node.half_width {
                    surfaces[index] = surfaces[index].max(beside(upper, &surfaces).1);
                }
            }
            ways.truncate(overlapping);
            let points = ways.into_iter().map(|way| position + way).collect();
            mouths.push(TributaryEndStretch { points, reach });
        }
        (surfaces, mouths)
    }

    /// Applies [`ConfluenceRule::AtThePoint`] to the `levels` of tributaries. No node goes below its
    /// entry in `floors`.
    pub(super) fn join_at_points(&self, levels: &mut [f32], floors: &[f32]) {
        // For each node, the metres of the larger river's channel that are left to cross.
        let mut submerged = vec![0.0; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let next = self.nodes[node.next];
            let ahead =
                if next.main == index { submerged[node.next] } else { 2.0 * next.half_width };
            let length = self.between(index, node.next).length() as f32;
            submerged[index] = ahead - length;
            if length > 0.0 {
                let blended = mix(levels[index], levels[node.next], saturate(ahead / length));
                levels[index] = blended.max(levels[node.next]).max(floors[index]);
            }
        }
    }

    /// Applies [`ConfluenceRule::Alongside`] to the `levels` of tributaries. No node goes below its
    /// entry in `floors`.
    pub(super) fn join_alongside(&self, levels: &mut [f32], floors: &[f32]) {
        // For each tributary node that lies between a larger river's banks, the node at which the
        // two rivers meet.
        let mut within: Vec<Option<usize>> = vec![None; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let meeting = self.is_tributary(index).then_some(node.next).or(within[node.next]);
            if let Some(meeting) = meeting {
                let (distance, level) =
                    self.beside(|lower| self.between(lower, index), (meeting, TRUNK_NODES), levels);
                let banks = BANK_WIDTH * (self.nodes[meeting].half_width + node.half_width);
                within[index] = (distance < banks).then_some(meeting);
                levels[index] = if distance < banks { level } else { level.min(levels[index]) };
            }
            levels[index] = levels[index].max(levels[node.next]).max(floors[index]);
        }
    }

    /// Finds the nearest point on the main stream within `nodes` nodes upstream of `meeting`, and
    /// returns its distance in metres and its water level. `way_from` gives the offset in metres
    /// from a node to the query point.
    fn beside(
        &self,
        way_from: impl Fn(usize) -> DVec2,
        (meeting, nodes): (usize, usize),
        levels: &[f32],
    ) -> (f32, f32) {
        let nearest = self.upstream(meeting).take(nodes).map(|lower| {
            let RiverNode { main: upper, .. } = self.nodes[lower];
            let [way, off] = [self.between(lower, upper), way_from(lower)].map(|way| way.as_vec2());
            let along = saturate(off.dot(way) / way.length_squared().max(f32::MIN_POSITIVE));
            ((off - along * way).length(), mix(levels[lower], levels[upper], along))
        });
        nearest.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a node")
    }
}
