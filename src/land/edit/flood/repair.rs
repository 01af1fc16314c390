//! Restores a field's invariant after an edit, as in a dynamic shortest-path tree: first clears the
//! labels that have lost their source, then raises labels by Dijkstra's algorithm.

use std::collections::{BinaryHeap, VecDeque};

use super::{
    grid::{FloodGrid, FloodSampleId, Mark},
    state::{Field, Label, Link},
};

/// How many links downstream of an obstacle the first search for a detour extends. Each further
/// search doubles the distance, so all of them cost little more than the last.
const FIRST_DETOUR: usize = 4;

/// Repairs a field whose rules have changed only at the `edited` samples. Returns the samples whose
/// labels may have changed.
pub(super) fn repair(
    grid: &mut FloodGrid,
    field: Field,
    edited: &[FloodSampleId],
) -> Vec<FloodSampleId> {
    let mut repair = Repair { grid, field, changed: Vec::new() };
    let mut suspects = edited.to_vec();
    while !suspects.is_empty() {
        let cleared = repair.clear_cut_off(&suspects);
        suspects.extend(cleared);
        suspects = repair.raise(&suspects);
    }
    let mut changed = repair.changed;
    grid.remove_duplicates(&mut changed);
    changed
}

/// The repair of one field. At every step the links form no cycle, and no label is higher than the
/// label that it links to.
struct Repair<'a, 'b> {
    grid: &'a mut FloodGrid<'b>,
    field: Field,
    changed: Vec<FloodSampleId>,
}

/// The marks with which one search for detours remembers the results of [`Repair::is_anchored`].
#[derive(Clone, Copy)]
struct Verdicts {
    anchored: Mark,
    adrift: Mark,
}

impl Repair<'_, '_> {
    fn label(&self, id: FloodSampleId) -> Label {
        self.grid.state(id).label(self.field)
    }

    fn link(&self, id: FloodSampleId) -> Link {
        self.grid.state(id).link(self.field)
    }

    fn set_link(&mut self, id: FloodSampleId, link: Link) {
        self.grid.state_mut(id).set_link(self.field, link);
    }

    fn set(&mut self, id: FloodSampleId, label: Label, link: Link) {
        self.grid.state_mut(id).set_label(self.field, label);
        self.set_link(id, link);
        self.changed.push(id);
    }

    /// The label that the sample `from` offers to its neighbour `to`.
    #[inline]
    fn offer(&mut self, from: FloodSampleId, direction: usize, to: FloodSampleId) -> Label {
        let label = self.label(from);
        if label == Label::NONE { label } else { self.field.offer(self.grid, label, direction, to) }
    }

    /// Whether a sample's link offers at least the sample's label.
    fn is_supported(&mut self, id: FloodSampleId) -> bool {
        let offered = match self.link(id).direction() {
            Some(direction) => {
                let origin = self.grid.neighbour(id, direction);
                self.offer(origin, direction, id)
            }
            None => self.field.source(self.grid, id),
        };
        offered >= self.label(id)
    }

    /// Cuts the links of the `suspects` that are not supported. What lies downstream is linked to
    /// a source by a detour if one is found, and is otherwise cleared. Returns the cleared samples.
    fn clear_cut_off(&mut self, suspects: &[FloodSampleId]) -> Vec<FloodSampleId> {
        let mut loose = Vec::new();
        for &id in suspects {
            if self.link(id) != Link::LOOSE && !self.is_supported(id) {
                self.set_link(id, Link::LOOSE);
                loose.push(id);
            }
        }
        let mut depth = FIRST_DETOUR;
        while !self.loosen_downstream(&mut loose, depth) {
            self.link_by_detours(&mut loose);
            depth *= 2;
        }
        for &id in &loose {
            self.set(id, Label::NONE, Link::LOOSE);
        }
        loose
    }

    /// Adds to `loose` the samples up to `depth` links downstream, and cuts their links. Returns
    /// whether that has found every sample downstream.
    fn loosen_downstream(&mut self, loose: &mut Vec<FloodSampleId>, depth: usize) -> bool {
        let mut done = 0;
        for _ in 0..depth {
            let generation = done..loose.len();
            done = generation.end;
            for index in generation {
                for (direction, next) in self.grid.around(loose[index]).into_iter().enumerate() {
                    if self.link(next) == Link::back_from(direction) {
                        self.set_link(next, Link::LOOSE);
                        loose.push(next);
                    }
                }
            }
        }
        done == loose.len()
    }

    /// Links each `loose` sample whose label is still on offer, and removes it from the list.
    fn link_by_detours(&mut self, loose: &mut Vec<FloodSampleId>) {
        let verdicts = Verdicts { anchored: self.grid.new_mark(), adrift: self.grid.new_mark() };
        let mut linked = VecDeque::new();
        for &id in loose.iter() {
            if let Some(link) = self.new_origin(id, verdicts) {
                self.set_link(id, link);
                linked.push_back(id);
            }
        }
        while let Some(id) = linked.pop_front() {
            for (direction, next) in self.grid.around(id).into_iter().enumerate() {
                let label = self.label(next);
                let is_loose = self.link(next) == Link::LOOSE && label != Label::NONE;
                if is_loose && self.offer(id, direction, next) >= label {
                    self.set_link(next, Link::back_from(direction));
                    linked.push_back(next);
                }
            }
        }
        loose.retain(|&id| self.link(id) == Link::LOOSE);
    }

    /// A link that supports the label of a loose sample, and closes no cycle.
    fn new_origin(&mut self, id: FloodSampleId, verdicts: Verdicts) -> Option<Link> {
        let label = self.label(id);
        if self.field.source(self.grid, id) >= label {
            return Some(Link::SOURCE);
        }
        let around = self.grid.around(id);
        let fits = |&direction: &usize| {
            let next = around[direction];
            self.link(next) != Link::LOOSE
                && self.offer(next, direction, id) >= label
                && self.is_anchored(next, label, verdicts)
        };
        (0..around.len()).find(fits).map(Link::towards)
    }

    /// Whether the links from `start` lead to a source or to a label above `label`, and not to a
    /// loose sample. If so, no loose sample with that label is upstream of `start`.
    fn is_anchored(&mut self, start: FloodSampleId, label: Label, verdicts: Verdicts) -> bool {
        let (mut id, mut path) = (start, Vec::new());
        let is_anchored = loop {
            let (link, mark) = (self.link(id), self.grid.mark(id));
            if link == Link::LOOSE || mark == verdicts.adrift {
                break false;
            }
            match link.direction() {
                Some(direction) if self.label(id) == label && mark != verdicts.anchored => {
                    // The mark also ends a ring of links, which only a damaged file can have.
                    self.grid.set_mark(id, verdicts.adrift);
                    path.push(id);
                    id = self.grid.neighbour(id, direction);
                }
                _ => break true,
            }
        };
        for id in path {
            self.grid.set_mark(id, if is_anchored { verdicts.anchored } else { verdicts.adrift });
        }
        is_anchored
    }

    /// The highest label on offer to a sample, with its origin.
    fn best_offer(&mut self, id: FloodSampleId) -> (Label, Link) {
        let mut best = (self.field.source(self.grid, id), Link::SOURCE);
        for (direction, next) in self.grid.around(id).into_iter().enumerate() {
            let offered = self.offer(next, direction, id);
            if offered > best.0 {
                best = (offered, Link::towards(direction));
            }
        }
        best
    }

    /// Gives each of `starts` the highest label on offer, and passes the gains on. Returns the
    /// samples that this leaves unsupported: water from a higher lake falls more steeply, so in
    /// [`Field::Pour`] a higher label can make a lower offer.
    fn raise(&mut self, starts: &[FloodSampleId]) -> Vec<FloodSampleId> {
        let mut gains = Vec::new();
        for &id in starts {
            if self.field.admits(self.grid, id) {
                let (label, link) = self.best_offer(id);
                gains.extend((label > self.label(id)).then_some((id, label, link)));
            }
        }
        let mut front = BinaryHeap::new();
        for (id, label, link) in gains {
            self.set(id, label, link);
            front.push((label, id));
        }
        // Most samples share their neighbour's label. A queue spares them the heap, and its
        // breadth-first order keeps the chains of links short.
        let (mut level_with, mut unsupported) = (VecDeque::new(), Vec::new());
        while let Some((label, id)) = level_with.pop_front().or_else(|| front.pop()) {
            if label != self.label(id) {
                continue;
            }
            for (direction, next) in self.grid.around(id).into_iter().enumerate() {
                let own = self.label(next);
                if own >= label {
                    continue;
                }
                let (offered, link) = (self.offer(id, direction, next), Link::back_from(direction));
                if offered > own {
                    self.set(next, offered, link);
                    match offered == label {
                        true => level_with.push_back((offered, next)),
                        false => front.push((offered, next)),
                    }
                } else if offered < own && self.link(next) == link {
                    unsupported.push(next);
                }
            }
        }
        unsupported
    }
}
