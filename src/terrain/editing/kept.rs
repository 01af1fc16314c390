//! Edits stored apart from any land, and how they are moved on to a regenerated world: resampled if
//! its grid differs, with removed scatter instances matched by position.

use std::sync::Arc;

use bevy::math::I64Vec2;

use crate::{
    error::{Cancelled, SettingsError},
    generator::TerrainGenerator,
    job::Job,
    land::{
        edit::{Edits, History, Removals, Resampling},
        scatter::{PlaceLookup, Places, ScatterLayer},
    },
    lattice::between,
    terrain::Terrain,
};

/// The most tiles of edits that are resampled within a frame, and not in the background.
const QUICK_TILES: usize = 4096;
/// The most removed instances that are moved to another scatter grid within a frame, and not in the
/// background.
const QUICK_REMOVALS: usize = 256;

/// A world's edits and undo history, with the settings that they were made under but without the
/// land.
#[derive(Clone)]
pub(crate) struct KeptEdits {
    pub generator: Arc<TerrainGenerator>,
    pub edits: Edits,
    pub history: Arc<History>,
}

impl KeptEdits {
    fn resampling(&self, settings: &TerrainGenerator) -> Resampling {
        Resampling { from: self.generator.sample_grid(), to: settings.sample_grid() }
    }

    /// Whether the edits can be used under `settings` as they are, without resampling.
    fn fit(&self, settings: &TerrainGenerator) -> bool {
        let keeps_grid = |layer: &ScatterLayer| {
            let [own, other] = [&*self.generator, settings].map(|it| grid_of(layer, it));
            own.grid_pitch() == other.grid_pitch()
        };
        self.resampling(settings).changes_nothing()
            && (self.edits.removals.count() == 0 || layers(settings).all(|it| keeps_grid(&it)))
    }

    /// Refuses settings under which the resampled edits would exceed their memory limits.
    pub fn check(&self, settings: &TerrainGenerator) -> Result<(), SettingsError> {
        self.resampling(settings).check(&self.edits)
    }

    /// Whether resampling the edits for `settings` would stall a frame.
    pub fn are_slow_to_resample(&self, settings: &TerrainGenerator) -> bool {
        self.resampling(settings).work(&self.edits) > QUICK_TILES
            || self.edits.removals.count() > QUICK_REMOVALS && !self.fit(settings)
    }

    /// Maps the removed scatter instances to `terrain`, whose layers may use other grids. Whatever
    /// stands in the grid square of a removed instance is removed instead, so that a clearing stays
    /// clear.
    fn removals_in(&self, terrain: &Terrain) -> Removals {
        let (grid, seed) = (self.generator.sample_grid(), self.generator.seed);
        let (mut left, mut moved): (Vec<u64>, _) =
            (self.edits.removals.ids().collect(), Vec::new());
        for layer in terrain.layers() {
            let earlier = grid_of(layer, &self.generator);
            let (old, new) = (Places::new(&earlier, seed, grid.period()), terrain.places(layer));
            if left.is_empty() || (old.pitch(), grid.period()) == (new.pitch(), terrain.period()) {
                continue;
            }
            let lookup = PlaceLookup::new(&old);
            left.retain(|&id| {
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
                moved.extend(
                    squares.take(Removals::MAX - moved.len()).map(|square| new.id(square, rank)),
                );
                false
            });
        }
        left.into_iter().chain(moved).take(Removals::MAX).collect()
    }
}

/// The layers of some settings, the generator's own first. Only the names and the grids of the
/// built-in ones are right.
fn layers(settings: &TerrainGenerator) -> impl Iterator<Item = ScatterLayer> {
    settings.scatter.iter().cloned().chain(settings.chosen_flora().layers(0.0, f32::INFINITY))
}

/// The layer whose grid one of the same name lies on under some settings, which is itself if they
/// have none.
fn grid_of(layer: &ScatterLayer, settings: &TerrainGenerator) -> ScatterLayer {
    layers(settings).find(|own| own.name == layer.name).unwrap_or_else(|| layer.clone())
}

impl Terrain {
    /// The terrain's edits, to store. If they were resampled and have not changed since, this gives
    /// the originals, so that adjusting the settings repeatedly never blurs them.
    pub(crate) fn kept_edits(&self) -> KeptEdits {
        let originals = self.resampled_from.clone();
        // If the originals were carried over from another world, the resampled edits replace them.
        originals.filter(|it| it.generator.is_namesake(&self.generator)).unwrap_or_else(|| {
            KeptEdits {
                generator: self.generator.clone(),
                edits: self.edits.clone(),
                history: self.history.clone(),
            }
        })
    }

    /// Copies the edits and flood levels from a terrain with the same land, so that a later
    /// [`adopt`](Self::adopt) of those edits has nothing to recompute.
    pub(in crate::terrain) fn copy_edits(&mut self, earlier: &Self) {
        (self.edits, self.floods) = (earlier.edits.clone(), earlier.floods.clone());
        let current = KeptEdits {
            generator: earlier.generator.clone(),
            edits: self.edits.clone(),
            history: self.history.clone(),
        };
        self.resampled_from =
            earlier.resampled_from.clone().filter(|_| current.fit(&self.generator));
    }

    /// Whether the terrain already has the edits in `stored`, either as they are or resampled.
    fn has(&self, kept: &KeptEdits) -> bool {
        match &self.resampled_from {
            Some(original) => {
                Arc::ptr_eq(&original.generator, &kept.generator)
                    && original.edits.is_same(&kept.edits)
            }
            None => kept.fit(&self.generator) && self.edits.is_same(&kept.edits),
        }
    }

    /// Returns the edits in `stored`, resampled for this world if necessary, and takes over their
    /// undo history. Resampling clears the history.
    fn receive(&mut self, kept: &KeptEdits) -> Edits {
        let fits = kept.fit(&self.generator);
        let edits = match fits {
            true => kept.edits.clone(),
            false if self.has(kept) => self.edits.clone(),
            false => Edits {
                removals: kept.removals_in(self),
                ..kept.resampling(&self.generator).apply(&kept.edits)
            },
        };
        self.history = if fits { kept.history.clone() } else { Arc::default() };
        self.resampled_from = (!fits).then(|| kept.clone());
        edits
    }

    /// Replaces the terrain's edits with `stored`, resampled if necessary, and recomputes flooding.
    pub(crate) fn adopt(&mut self, kept: &KeptEdits) {
        let edits = self.receive(kept);
        let earlier = std::mem::replace(&mut self.edits, edits);
        (self.floods, self.cache) = (self.flooded(&self.floods, &earlier), Arc::default());
    }

    /// Like [`adopt`](Self::adopt), as a future that yields while the land under the edits of an
    /// endless world is eroded.
    pub(crate) async fn adopt_in_steps(
        &mut self,
        kept: &KeptEdits,
        job: &Job,
    ) -> Result<(), Cancelled> {
        if self.land.endless().is_none() {
            self.adopt(kept);
            return Ok(());
        }
        let edits = self.receive(kept);
        self.flood_by_parcel(edits, job).await
    }

    /// Whether [`adopt`](Self::adopt) would stall a frame, to resample the edits or to erode the
    /// land under them.
    pub(crate) fn is_slow_to_adopt(&self, kept: &KeptEdits) -> bool {
        let would_erode = || match kept.resampling(&self.generator).changes_nothing() {
            true => !kept
                .edits
                .reshaped_since(&self.edits, self.extent())
                .areas()
                .all(|area| self.is_prepared(area)),
            false => true,
        };
        !self.has(kept)
            && (kept.are_slow_to_resample(&self.generator)
                || self.land.endless().is_some() && would_erode())
    }
}
