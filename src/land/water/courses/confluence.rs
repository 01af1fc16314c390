//! The level of a tributary inside the channel that it joins.

use super::{Courses, Node};
use crate::{
    land::water::cross_section::BANK_WIDTH,
    lattice::blend::{mix, saturate},
};

/// Nodes up a channel from a confluence, among which the one beside a tributary is looked for.
const TRUNK_NODES: usize = 8;

/// How a tributary comes to the level of the river that it joins. River beds follow from it, so a world keeps
/// the rule that it was released with.
#[derive(Clone, Copy)]
pub(crate) enum Confluence {
    /// It has the level of the point where they meet, for the last of its way. That can leave a dimple.
    AtThePoint,
    /// Between that river's banks, it has the level of the water beside it.
    Alongside,
}

impl Courses {
    /// Brings the `levels` of tributaries to those of their trunks, but not under the `floors`.
    pub(super) fn join(&self, rule: Confluence, levels: &mut [f32], floors: &[f32]) {
        match rule {
            Confluence::AtThePoint => self.join_at_points(levels, floors),
            Confluence::Alongside => self.join_alongside(levels, floors),
        }
    }

    fn join_at_points(&self, levels: &mut [f32], floors: &[f32]) {
        // The metres of channel that are left to cross at each node.
        let mut submerged = vec![0.0; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let next = self.nodes[node.next];
            let ahead =
                if next.main == index { submerged[node.next] } else { 2.0 * next.half_width };
            let length = self.between(index, node.next).length() as f32;
            submerged[index] = ahead - length;
            if length > 0.0 {
                levels[index] = mix(levels[index], levels[node.next], saturate(ahead / length))
                    .max(levels[node.next])
                    .max(floors[index]);
            }
        }
    }

    fn join_alongside(&self, levels: &mut [f32], floors: &[f32]) {
        // The confluence between whose banks each node lies.
        let mut within: Vec<Option<usize>> = vec![None; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let is_tributary = node.next != index && self.nodes[node.next].main != index;
            if let Some(meeting) = if is_tributary { Some(node.next) } else { within[node.next] } {
                let (distance, level) = self.beside(index, meeting, levels);
                let banks = BANK_WIDTH * (self.nodes[meeting].half_width + node.half_width);
                within[index] = (distance < banks).then_some(meeting);
                levels[index] = if distance < banks { level } else { level.min(levels[index]) };
            }
            levels[index] = levels[index].max(levels[node.next]).max(floors[index]);
        }
    }

    /// The metres from a node to the river that runs down to `meeting`, and the level there.
    fn beside(&self, index: usize, meeting: usize, levels: &[f32]) -> (f32, f32) {
        let upwards = std::iter::successors(Some(meeting), |&node| Some(self.nodes[node].main));
        let nearest = upwards.take(TRUNK_NODES).map(|lower| {
            let Node { main: upper, .. } = self.nodes[lower];
            let [way, off] = [upper, index].map(|to| self.between(lower, to).as_vec2());
            let along = saturate(off.dot(way) / way.length_squared().max(f32::MIN_POSITIVE));
            ((off - along * way).length(), mix(levels[lower], levels[upper], along))
        });
        nearest.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a node")
    }
}
