//! Edits stored apart from any land, and how they are moved on to a regenerated world: resampled if
//! its grid differs, with removed scatter instances matched by position.

use std::sync::Arc;

use bevy::math::{DVec2, I64Vec2};

use crate::{
    error::{Cancelled, SettingsError},
    generator::TerrainGenerator,
    job::Job,
    land::{
        edit::{EditResampler, Floods, RemovalBlock, RemovedInstances},
        entries::EditState,
        feature::PatchGrid,
        history::UndoHistory,
        scatter::{InstanceIdLookup, ScatterGrid, ScatterLayer},
        world_edits::WorldEdits,
    },
    lattice::between,
    terrain::{Terrain, regions::Backing},
};

/// The most tiles of edits that are resampled within a frame, and not in the background.
const MAX_TILES_PER_FRAME: usize = 4096;
/// The most removed instances that are moved to another scatter grid within a frame, and not in the
/// background.
const MAX_REMOVALS_PER_FRAME: usize = 256;
/// The most patches of features that are laid again within a frame, and not in the background.
const MAX_PATCHES_PER_FRAME: usize = 64;
/// The most tiles of edits that are flooded afresh within a frame, and not in the background.
const MAX_FLOODED_PER_FRAME: usize = 64;

/// A world's edits and undo history, with the settings that they were made under but without the
/// land.
#[derive(Clone)]
pub(crate) struct DetachedEdits {
    pub generator: Arc<TerrainGenerator>,
    pub edits: WorldEdits,
    /// The floods on the land of `generator`. Saves before version 6 have none.
    pub floods: Option<Floods>,
    pub backing: Backing,
    pub history: Arc<UndoHistory>,
}

impl DetachedEdits {
    /// Edits without an undo history.
    pub fn new(generator: Arc<TerrainGenerator>, state: EditState, backing: Backing) -> Self {
        let EditState { edits, floods } = state;
        Self { generator, edits, floods: Some(floods), backing, history: Arc::default() }
    }

    pub fn state(&self) -> EditState {
        EditState { edits: self.edits.clone(), floods: self.floods.clone().unwrap_or_default() }
    }

    /// The edits of the whole world, without the history. It reads every region that is not in memory.
    pub fn whole(&self) -> Result<Self, SettingsError> {
        let whole =
            self.backing.whole(&self.state(), PatchGrid::new(self.generator.sample_grid()))?;
        let floods = self.floods.as_ref().map(|_| whole.floods.clone());
        Ok(Self { floods, ..Self::new(self.generator.clone(), whole, Backing::Memory) })
    }

    /// Takes over the base map of the `running` settings if it is equal, so that the main thread need
    /// not compare the two.
    pub fn share_base_map(&mut self, running: &TerrainGenerator) {
        if running.base_map.is_some() && running.base_map == self.generator.base_map {
            Arc::make_mut(&mut self.generator).base_map = running.base_map.clone();
        }
    }

    fn are_on_land_of(&self, settings: &TerrainGenerator) -> bool {
        self.generator.heights_only() == settings.heights_only()
    }

    /// The floods, if they hold under `settings`.
    fn floods_for(&self, settings: &TerrainGenerator) -> Option<&Floods> {
        self.floods
            .as_ref()
            .filter(|_| self.are_on_land_of(settings) && self.are_valid_for(settings))
    }

    fn resampling(&self, settings: &TerrainGenerator) -> EditResampler {
        EditResampler { from: self.generator.sample_grid(), to: settings.sample_grid() }
    }

    /// Whether the edits can be used under `settings` as they are, without resampling.
    fn are_valid_for(&self, settings: &TerrainGenerator) -> bool {
        let keeps_scatter_grids = || {
            let (old, new) = (layers(&self.generator), layers(settings));
            let pitch = |layer, layers| same_named(layer, layers).grid_pitch();
            new.iter().all(|layer| pitch(layer, &old) == pitch(layer, &new))
        };
        // Regions that are not in memory may hold anything.
        let is_partial = !self.backing.is_memory();
        let has_features =
            is_partial || self.edits.features.len() > 0 || self.history.has_features();
        self.resampling(settings).changes_nothing()
            && (!has_features || self.are_on_land_of(settings))
            && (!is_partial && self.edits.removals.count() == 0 || keeps_scatter_grids())
    }

    /// Refuses settings under which the resampled edits would exceed their memory limits, or which
    /// would move edits that are not in memory.
    pub fn check(&self, settings: &TerrainGenerator) -> Result<(), SettingsError> {
        if !self.backing.is_memory() && !self.are_valid_for(settings) {
            let expected = match self.backing {
                Backing::Replica(_) => "the server's",
                _ => {
                    "those of the world's folder, unless you call `Terrain::load_all_regions` first"
                }
            };
            return Err(SettingsError::new(
                "generator",
                "other land or scatter grids",
                expected,
                "",
            ));
        }
        self.resampling(settings).check(&self.edits)
    }

    /// Whether resampling the edits for `settings` would stall a frame.
    pub fn are_slow_to_resample(&self, settings: &TerrainGenerator) -> bool {
        let are_many = self.edits.removals.count() > MAX_REMOVALS_PER_FRAME
            || self.edits.features.stacks.len() > MAX_PATCHES_PER_FRAME;
        self.resampling(settings).work(&self.edits) > MAX_TILES_PER_FRAME
            || are_many && !self.are_valid_for(settings)
            || self.edits.offsets.tile_count() > MAX_FLOODED_PER_FRAME
                && self.floods_for(settings).is_none()
    }

    /// Maps the removed scatter instances to `terrain`, whose layers may use other grids. Whatever
    /// stands in the grid square of a removed instance is removed instead, so that a clearing stays
    /// clear.
    fn removals_in(&self, terrain: &Terrain) -> RemovedInstances {
        let (grid, seed) = (self.generator.sample_grid(), self.generator.seed);
        let mut unmoved = self.edits.removals.all();
        let keeps_cells = self.resampling(&terrain.generator).changes_nothing();
        let (mut moved, earlier_layers) = (Vec::new(), layers(&self.generator));
        for layer in terrain.layers() {
            let earlier = same_named(layer, &earlier_layers);
            let (old, new) =
                (ScatterGrid::new(earlier, seed, grid.period()), terrain.places(layer));
            if unmoved.is_empty() || keeps_cells && old.pitch() == new.pitch() {
                continue;
            }
            let lookup = InstanceIdLookup::new(&old, DVec2::ZERO);
            unmoved.retain(|&(_, id)| {
                let Some((square, rank)) = lookup.find(id) else { return true };
                let middle = (square.as_dvec2() + 0.5) * old.pitch();
                let shift =
                    self.edits.repeats.shift((middle / grid.cell_size).as_i64vec2(), grid.extent);
                let middle = middle + shift.as_dvec2() * grid.cell_size;
                // The new squares whose centres lie in the old square, and the new square under the
                // old square's centre.
                let [first, end] = [-0.5, 0.5]
                    .map(|side| new.square_at(middle + side * old.pitch() + 0.5 * new.pitch()));
                let squares =
                    [new.square_at(middle)].into_iter().chain(between([first, end - I64Vec2::ONE]));
                let room = RemovedInstances::MAX - moved.len();
                moved.extend(squares.take(room).map(|square| {
                    let (id, place) =
                        (new.id(square, rank), (square.as_dvec2() + 0.5) * new.pitch());
                    (RemovalBlock::of(id, Some(terrain.sample_at(place))), id)
                }));
                false
            });
        }
        let kept = |(block, id)| (if keeps_cells { block } else { RemovalBlock::of(id, None) }, id);
        unmoved.into_iter().map(kept).chain(moved).take(RemovedInstances::MAX).collect()
    }
}

/// The scatter layers of `settings`, the generator's own first. The built-in layers have the right
/// names and grids, but not the right height limits.
fn layers(settings: &TerrainGenerator) -> Vec<ScatterLayer> {
    [settings.scatter.clone(), settings.chosen_flora().layers(0.0, f32::INFINITY)].concat()
}

/// The first of `layers` that has the name of `layer`, or else `layer` itself.
fn same_named<'l>(layer: &'l ScatterLayer, layers: &'l [ScatterLayer]) -> &'l ScatterLayer {
    layers.iter().find(|other| other.name == layer.name).unwrap_or(layer)
}

impl Terrain {
    /// The terrain's edits, to store. If they were resampled and have not changed since, this gives
    /// the originals, so that adjusting the settings repeatedly never blurs them.
    pub(crate) fn stored_edits(&self) -> DetachedEdits {
        let originals = self.resampled_from.clone();
        // If the originals were carried over from another world, the resampled edits replace them.
        let originals = originals.filter(|it| it.generator.is_same_named_world(&self.generator));
        originals.unwrap_or_else(|| self.current_edits())
    }

    /// The edits as they lie on this world's grid, whether or not they were resampled.
    pub(crate) fn current_edits(&self) -> DetachedEdits {
        let edits = DetachedEdits::new(self.generator.clone(), self.state(), self.backing.clone());
        DetachedEdits { history: self.history.clone(), ..edits }
    }

    /// Copies the edits and flood levels from a terrain with the same land, so that a later
    /// [`adopt_edits`](Self::adopt_edits) of those edits has nothing to recompute.
    pub(in crate::terrain) fn with_edits_of(mut self, earlier: &Self) -> Self {
        (self.edits, self.floods) = (earlier.edits.clone(), earlier.floods.clone());
        self.lineage = earlier.lineage.clone();
        let still_fit = |_: &DetachedEdits| earlier.current_edits().are_valid_for(&self.generator);
        self.resampled_from = earlier.resampled_from.clone().filter(still_fit);
        self
    }

    /// Whether the terrain already has the edits in `stored`, either as they are or resampled.
    fn has_stored_edits(&self, stored: &DetachedEdits) -> bool {
        match &self.resampled_from {
            Some(original) => {
                Arc::ptr_eq(&original.generator, &stored.generator)
                    && original.edits.is_same(&stored.edits)
            }
            None => stored.are_valid_for(&self.generator) && self.edits.is_same(&stored.edits),
        }
    }

    /// Returns the edits in `stored`, resampled for this world if necessary, and takes over their
    /// undo history. Resampling clears the history.
    fn fit_edits(&mut self, stored: &DetachedEdits) -> WorldEdits {
        let fits = stored.are_valid_for(&self.generator);
        let edits = match fits {
            true => stored.edits.clone(),
            false if self.has_stored_edits(stored) => self.edits.clone(),
            false => {
                let mut edits = self.relaid(&stored.edits, stored.resampling(&self.generator));
                edits.removals = stored.removals_in(self);
                edits
            }
        };
        self.history = if fits { stored.history.clone() } else { Arc::default() };
        self.resampled_from = (!fits).then(|| stored.clone());
        self.backing = stored.backing.clone();
        if !edits.is_same(&self.edits) {
            self.lineage = Arc::default();
        }
        edits
    }

    /// Replaces the terrain's edits with `stored`, resampled if necessary, and recomputes flooding.
    pub(crate) fn adopt_edits(&mut self, stored: &DetachedEdits) {
        let edits = self.fit_edits(stored);
        let earlier = std::mem::replace(&mut self.edits, edits);
        let floods = stored.floods_for(&self.generator).cloned();
        self.floods = floods.unwrap_or_else(|| self.flooded(&self.floods, &earlier));
        self.cache = self.cache.emptied();
    }

    /// Like [`adopt_edits`](Self::adopt_edits), as a future that yields while the land under the
    /// edits of an endless world is eroded.
    pub(crate) async fn adopt_edits_in_steps(
        &mut self,
        stored: &DetachedEdits,
        job: &Job,
    ) -> Result<(), Cancelled> {
        if self.land.endless().is_none() || stored.floods_for(&self.generator).is_some() {
            self.adopt_edits(stored);
            return Ok(());
        }
        let edits = self.fit_edits(stored);
        self.flood_by_tile(edits, job).await
    }

    /// Whether [`adopt_edits`](Self::adopt_edits) would stall a frame, to resample the edits or to
    /// erode the land under them.
    pub(crate) fn is_slow_to_adopt(&self, stored: &DetachedEdits) -> bool {
        let would_erode = || {
            let reshaped = || stored.edits.reshaped_since(&self.edits, self.extent());
            !stored.resampling(&self.generator).changes_nothing()
                || stored.floods_for(&self.generator).is_none()
                    && !reshaped().areas().all(|area| self.is_prepared(area))
        };
        !self.has_stored_edits(stored)
            && (stored.are_slow_to_resample(&self.generator)
                || self.land.endless().is_some() && would_erode())
    }
}
