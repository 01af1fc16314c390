//! One serialisable type for every kind of change to a world.

use bevy::reflect::Reflect;
use serde::{Deserialize, Serialize};

use super::ChangeError;
use crate::{
    land::{
        edit::Edit,
        feature::{Feature, FeatureId, Plant},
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    /// The edits were replaced at once, as when a game assigns another snapshot to the resource.
    Replaced,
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
        self.check_editable()?;
        let (change, earlier, mut added) = (change.into(), self.edits.clone(), None);
        let is_real = match change {
            Change::Edit(Edit::Remove { id }) | Change::ContinueEdit(Edit::Remove { id }) => {
                let feature = self.feature(FeatureId::of_instance(id));
                // Planted grass and flowers are in none of the layers that `find_instance` searches.
                let is_decoration =
                    |plant: &Plant| self.layers().iter().all(|it| it.id() != plant.layer);
                self.find_instance(id).is_some()
                    || matches!(feature, Some(Feature::Plant(plant)) if is_decoration(plant))
            }
            _ => true,
        };
        match change {
            Change::Edit(edit) => added = self.apply_edit(edit, false)?,
            Change::ContinueEdit(edit) => added = self.apply_edit(edit, true)?,
            Change::AddFeature(feature) => added = Some(self.add_feature(feature)?),
            Change::SetFeature(id, feature) => self.set_feature(id, feature)?,
            Change::RemoveFeature(id) => self.remove_feature(id)?,
            Change::Clear => self.clear_edits(),
            Change::Undo => _ = self.undo(),
            Change::Redo => _ = self.redo(),
        }
        Ok(ChangeOutcome { has_changed: is_real && !self.edits.is_same(&earlier), added })
    }
}
