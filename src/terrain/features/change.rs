//! One serialisable type for every kind of change to a world.

use bevy::reflect::Reflect;
use serde::{Deserialize, Serialize};

use super::{ChangeError, OnConflict};
use crate::{
    land::{
        edit::Edit,
        feature::{Feature, FeatureId, Plant},
        history::{Author, UndoDirection},
    },
    terrain::Terrain,
};

/// Any change to a world, for [`Terrain::apply`]: the one message that a multiplayer game sends.
///
/// The same changes in the same order give the same world, bit for bit, on every machine.
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Change {
    /// See [`Terrain::edit`].
    Edit(Edit),
    /// See [`Terrain::continue_edit`].
    ContinueEdit(Edit),
    /// See [`Terrain::add_feature`].
    AddFeature(Feature),
    /// See [`Terrain::set_feature`].
    SetFeature(FeatureId, Feature),
    /// See [`Terrain::remove_feature`].
    RemoveFeature(FeatureId),
    /// See [`Terrain::clear_edits`].
    Clear,
    /// See [`Terrain::undo`]. Saves have no undo history, so a peer can undo only the changes that
    /// it has applied itself.
    Undo,
    /// See [`Terrain::redo`].
    Redo,
}

impl From<Edit> for Change {
    fn from(edit: Edit) -> Self {
        Self::Edit(edit)
    }
}

/// What a [`Change`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChangeOutcome {
    /// Whether the change had any effect. For [`Edit::Remove`], it is whether that instance was
    /// [standing](Terrain::find_instance), so a game can pay out a tree's wood exactly once.
    pub has_changed: bool,
    /// The feature that was added, also by an [`Edit`] of a plot, a road or a pond.
    pub added: Option<FeatureId>,
}

/// The kind of change that a [`TerrainEdited`](crate::TerrainEdited) reports.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ChangeKind {
    /// An edit that adds no feature: a brush stroke, a hole, or one removed or restored instance.
    Edit(Edit),
    /// This feature was added.
    FeatureAdded(FeatureId),
    /// This feature was moved or otherwise changed.
    FeatureChanged(FeatureId),
    /// This feature was removed.
    FeatureRemoved(FeatureId),
    /// All edits were cleared.
    Clear,
    /// A step was undone.
    Undo,
    /// A step was redone.
    Redo,
    /// The edits were replaced at once, as when a game assigns another snapshot to the resource, or
    /// applies a [region](Terrain::apply_region).
    Replaced,
    /// On a client: the server has sent changes or regions, has taken regions away, or has corrected
    /// a prediction.
    Synced,
}

impl ChangeKind {
    /// The feature that was added, changed or removed.
    pub(crate) fn feature(self) -> Option<FeatureId> {
        match self {
            Self::FeatureAdded(id) | Self::FeatureChanged(id) | Self::FeatureRemoved(id) => {
                Some(id)
            }
            _ => None,
        }
    }
}

impl Terrain {
    /// Makes any change to the world, and says what it did.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// fn fell(terrain: &mut Terrain, tree: u64, wood: &mut u32) -> Result {
    ///     *wood += u32::from(terrain.apply(Edit::Remove { id: tree })?.has_changed);
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// As for the method that the change's variant names.
    pub fn apply(&mut self, change: impl Into<Change>) -> Result<ChangeOutcome, ChangeError> {
        self.apply_as(Author::LOCAL, change)
    }

    /// Like [`apply`](Self::apply), in the name of an author. With [`UndoMode::ByAuthor`](crate::UndoMode::ByAuthor), only
    /// that author can undo the change.
    ///
    /// # Errors
    ///
    /// As for [`apply`](Self::apply). An undo or a redo by author fails if another author has since
    /// changed a feature on the same ground, and that step is then forgotten.
    pub fn apply_as(
        &mut self,
        author: Author,
        change: impl Into<Change>,
    ) -> Result<ChangeOutcome, ChangeError> {
        self.check_editable()?;
        let change = change.into();
        let is_real = match change {
            Change::Edit(Edit::Remove { id }) | Change::ContinueEdit(Edit::Remove { id }) => {
                let planted = FeatureId::of_instance(id);
                // Planted grass and flowers are in none of the layers that `find_instance` searches.
                let is_decoration =
                    |plant: &Plant| self.layers().iter().all(|it| it.id() != plant.layer);
                self.find_instance(id).is_some()
                    || matches!(self.covering_feature(planted).feature(planted), Some(Feature::Plant(plant)) if is_decoration(plant))
            }
            _ => true,
        };
        let outcome = self.perform(author, &change, OnConflict::Refuse)?;
        Ok(ChangeOutcome { has_changed: is_real && outcome.has_changed, ..outcome })
    }

    /// The one way in which a game changes a terrain. A replica also keeps the change for its server.
    pub(crate) fn perform(
        &mut self,
        author: Author,
        change: &Change,
        on_conflict: OnConflict,
    ) -> Result<ChangeOutcome, ChangeError> {
        self.check_editable()?;
        self.replica().map_or(Ok(()), |replica| replica.check_size(change))?;
        let new = match self.replica() {
            Some(replica) => replica.next_feature_id(),
            None => FeatureId(self.edits.features.last_id + 1),
        };
        let (kind, feature, on_conflict) = match change.clone() {
            Change::Edit(edit) | Change::ContinueEdit(edit) => match Feature::of_edit(edit) {
                Some(feature) => (ChangeKind::FeatureAdded(new), Some(feature), OnConflict::Force),
                None => (ChangeKind::Edit(edit), None, on_conflict),
            },
            Change::AddFeature(it) => (ChangeKind::FeatureAdded(new), Some(it), on_conflict),
            Change::SetFeature(id, it) => (ChangeKind::FeatureChanged(id), Some(it), on_conflict),
            Change::RemoveFeature(id) => (ChangeKind::FeatureRemoved(id), None, on_conflict),
            Change::Clear | Change::Undo | Change::Redo => return self.rewind(author, change),
        };
        let state = self.attempt(&|terrain| match (kind, kind.feature()) {
            (ChangeKind::Edit(edit), _) => Ok(terrain.edited(&edit)?),
            (ChangeKind::FeatureAdded(_), _) | (_, None) => {
                terrain.laid(new, feature.clone(), on_conflict)
            }
            (_, Some(id)) => {
                terrain.require_feature(id)?;
                terrain.feature(id).ok_or(ChangeError::NoSuchFeature(id))?;
                terrain.laid(id, feature.clone(), on_conflict)
            }
        })?;
        let has_changed = state.as_ref().is_some_and(|state| !state.edits.is_same(&self.edits));
        if let Some(state) = state {
            self.commit(author, state, kind, matches!(change, Change::ContinueEdit(_)));
        }
        self.request(change);
        Ok(ChangeOutcome {
            has_changed,
            added: (kind == ChangeKind::FeatureAdded(new)).then_some(new),
        })
    }

    /// Clears, undoes or redoes. A replica cannot predict these.
    fn rewind(&mut self, author: Author, change: &Change) -> Result<ChangeOutcome, ChangeError> {
        let (earlier, had_edits) = (self.edits.clone(), self.has_edits());
        match change {
            _ if self.replica().is_some() => self.request(change),
            Change::Undo => self.take_back(author, UndoDirection::Undo)?,
            Change::Redo => self.take_back(author, UndoDirection::Redo)?,
            _ => self.clear(author),
        }
        let has_changed = !self.edits.is_same(&earlier) || had_edits != self.has_edits();
        Ok(ChangeOutcome { has_changed, added: None })
    }
}
