//! The journal of a terrain's changes, from which the plugin makes one event for each.

use std::sync::Arc;

use bevy::{
    ecs::event::Event,
    math::{DVec2, Vec3Swizzles},
    platform::collections::HashSet,
};

use super::{
    NearbyInstance, Terrain,
    features::ChangeKind,
    regions::{Backing, Request},
};
use crate::{
    land::{
        entries::EditState,
        feature::{Feature, FeatureId},
    },
    lattice::{LatticeRect, SampleWindow, bounding_box, overlap},
};

/// The most changes in one frame that each get an event. The rest share one.
const MAX_ENTRIES: usize = 4096;

/// The edits at one moment.
pub(super) type EditSnapshot = (EditState, Backing);

/// One change, with the edits before it and after it. A change without a kind, such as the loading of
/// a stored region, leaves the world as it is and gets no event.
type JournalEntry = (Option<ChangeKind>, [EditSnapshot; 2]);

/// The changes since the plugin last looked. `None` until the plugin first looks, so that
/// a terrain outside an `App` keeps nothing.
#[derive(Clone, Default)]
pub(super) struct ChangeJournal(Option<Arc<Vec<JournalEntry>>>);

impl ChangeJournal {
    pub fn push(&mut self, kind: Option<ChangeKind>, snapshots: [EditSnapshot; 2]) {
        if let Some(entries) = self.0.as_mut().filter(|entries| entries.len() < MAX_ENTRIES)
            && let [(before, _), (after, _)] = &snapshots
            && (kind == Some(ChangeKind::Clear)
                || !(before.edits.is_same(&after.edits) && before.floods.is_same(&after.floods)))
        {
            Arc::make_mut(entries).push((kind, snapshots));
        }
    }
}

/// Triggered in `PostUpdate` for each change that a game has made to the [`Terrain`] resource, in
/// order. A new or a loaded world triggers [`TerrainGenerated`](crate::TerrainGenerated) instead.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::TerrainEdited};
/// fn count_felled_trees(edited: On<TerrainEdited>) {
///     let lost = edited.removed_instances();
///     let trees = lost.iter().filter(|instance| instance.layer.name == "trees").count();
///     info!("{:?} took {trees} trees", edited.kind);
/// }
/// ```
#[derive(Event, Clone, Debug)]
#[non_exhaustive]
pub struct TerrainEdited {
    /// What the game did.
    pub kind: ChangeKind,
    /// The terrain just before the change.
    pub before: Terrain,
    /// The terrain just after the change.
    pub after: Terrain,
}

impl TerrainEdited {
    /// Rectangles in world metres that hold everything that changed: ground, paint, water, holes and
    /// scatter instances. Each is at most about 32 cells wide. In a wrapping world they lie in the
    /// first repeat.
    pub fn areas(&self) -> Vec<[DVec2; 2]> {
        let Some(changes) = self.after.scatter_changes_since(&self.before) else {
            return Vec::new();
        };
        let metres =
            |[first, last]: [_; 2]| [self.after.metres(first - 1), self.after.metres(last + 1)];
        let found =
            |&id: &u64| self.before.find_instance(id).or_else(|| self.after.find_instance(id));
        let feet = changes.ids().iter().filter_map(found).map(|it| [it.placement.position.xz(); 2]);
        changes.areas().map(metres).chain(feet).collect()
    }

    /// The bounding box of the [`areas`](Self::areas), or `None` if nothing visible changed.
    pub fn area(&self) -> Option<[DVec2; 2]> {
        let areas = self.areas();
        (!areas.is_empty()).then(|| bounding_box(areas.into_iter().flatten()))
    }

    /// Whether a client had the edits of an area before and after. A region that comes or goes is no loss.
    fn is_known(&self, area: LatticeRect) -> bool {
        self.after.replica().is_none()
            || self.before.has_regions(area) && self.after.has_regions(area)
    }

    /// The features that the change removed, with what they were.
    pub fn removed_features(&self) -> Vec<(FeatureId, &Feature)> {
        let changed = self.after.edits.features.changes_since(&self.before.edits.features);
        let grid = self.before.patch_grid();
        let is_gone = |&id: &FeatureId| {
            let patches = self.before.edits.features.get(id).map_or(&[][..], |laid| &laid.patches);
            let is_known = patches.is_empty()
                || patches.iter().any(|&first| self.is_known([grid.key(first.into()).into(); 2]));
            self.after.feature(id).is_none() && is_known && id < Request::provisional_id(0)
        };
        let removed = changed.into_iter().filter(is_gone);
        removed.filter_map(|id| Some((id, self.before.feature(id)?))).collect()
    }

    /// The trees, rocks and other instances of the world's [layers](Terrain::layers) that stood
    /// before the change and do not now: felled, cleared by a road, or flooded. Finding them takes
    /// two scatter queries of the changed ground. Their `distance` is 0.
    pub fn removed_instances(&self) -> Vec<NearbyInstance> {
        let (mut areas, mut seen, mut removed) = (self.areas(), HashSet::new(), Vec::new());
        areas.retain(|&area| self.is_known(self.after.patch_grid().samples_in(area)));
        for layer in self.before.layers() {
            let (grid, shared) = (self.before.places(layer), Arc::new(layer.clone()));
            let reach = self.before.cell_size() * 2.0 + f64::from(layer.widest_clearance());
            for &[min, max] in &areas {
                let [before, after] = [&self.before, &self.after].map(|terrain| {
                    let ground = |position| terrain.ground_in_world(position);
                    terrain.instances_between(&grid, [min - reach, max + reach], ground).standing
                });
                let stay: HashSet<u64> = after.into_iter().map(|placement| placement.id).collect();
                let lost =
                    before.into_iter().filter(|it| !stay.contains(&it.id) && seen.insert(it.id));
                removed.extend(lost.map(|placement| NearbyInstance {
                    layer: shared.clone(),
                    placement,
                    distance: 0.0,
                }));
            }
        }
        removed
    }

    /// Whether anything changed in the rectangle that a window spans, in any repeat of a wrapping
    /// world.
    pub fn touches(&self, window: SampleWindow) -> bool {
        let (grid, period) = (self.after.patch_grid(), self.after.extent().period());
        let areas = self.areas().into_iter().map(|area| grid.samples_in(area));
        window.validate().is_ok()
            && areas.into_iter().any(|area| overlap(area, window.rect(), period))
    }
}

impl Terrain {
    /// Empties the journal, and returns the events that lead from the snapshot `seen` to this
    /// terrain. Changes are journalled from the first call on.
    pub(crate) fn take_events(&mut self, seen: &Self) -> Vec<TerrainEdited> {
        let entries = self.journal.0.replace(Arc::default()).unwrap_or_default();
        if !self.is_same_build(seen) && entries.is_empty() {
            return Vec::new();
        }
        let at = |(state, backing): &EditSnapshot| Self {
            edits: state.edits.clone(),
            floods: state.floods.clone(),
            backing: backing.clone(),
            cache: self.cache.emptied(),
            journal: ChangeJournal::default(),
            ..self.clone()
        };
        let (mut events, mut reached) = (Vec::new(), at(&(seen.state(), seen.backing.clone())));
        // A snapshot that a game has assigned to the resource may bring entries that were reported.
        for (kind, [before, after]) in entries.iter() {
            if before.0.edits.is_same(&reached.edits) {
                reached = at(after);
                events.extend(kind.map(|kind| TerrainEdited {
                    kind,
                    before: at(before),
                    after: reached.clone(),
                }));
            }
        }
        if !reached.edits.is_same(&self.edits) {
            events.push(TerrainEdited {
                kind: ChangeKind::Replaced,
                before: reached,
                after: self.clone(),
            });
        }
        events
    }
}
