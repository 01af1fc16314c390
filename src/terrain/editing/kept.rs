//! The edits of a world apart from its land, and how they come on to new land.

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

/// The most tiles that are resampled within a frame.
const QUICK_TILES: usize = 4096;
/// The most removals that are moved to another grid within a frame.
const QUICK_REMOVALS: usize = 256;

/// Edits, with the settings that they were made under.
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

    /// Whether they mean the same under other settings, just as they are stored.
    fn fit(&self, settings: &TerrainGenerator) -> bool {
        let keeps_grid = |layer: &ScatterLayer| {
            let [own, other] = [&*self.generator, settings].map(|it| grid_of(layer, it));
            own.grid_pitch() == other.grid_pitch()
        };
        self.resampling(settings).changes_nothing()
            && (self.edits.removals.count() == 0 || layers(settings).all(|it| keeps_grid(&it)))
    }

    /// Refuses settings under which they would not fit into memory.
    pub fn check(&self, settings: &TerrainGenerator) -> Result<(), SettingsError> {
        self.resampling(settings).check(&self.edits)
    }

    /// Whether resampling them for other settings would hold up a frame.
    pub fn are_slow_to_resample(&self, settings: &TerrainGenerator) -> bool {
        self.resampling(settings).work(&self.edits) > QUICK_TILES
            || self.edits.removals.count() > QUICK_REMOVALS && !self.fit(settings)
    }

    /// The removals in a world whose scatter may lie on other grids. Whatever stands in the square of a removed thing is
    /// removed in its place, so that a clearing stays one.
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
                // The new squares whose middles lie in the old one, and the one under its own.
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

/// The layers of some settings, the generator's own first. Only the names and the grids of the built-in ones are right.
fn layers(settings: &TerrainGenerator) -> impl Iterator<Item = ScatterLayer> {
    settings.scatter.iter().cloned().chain(settings.chosen_flora().layers(0.0, f32::INFINITY))
}

/// The layer whose grid one of the same name lies on under some settings, which is itself if they have none.
fn grid_of(layer: &ScatterLayer, settings: &TerrainGenerator) -> ScatterLayer {
    layers(settings).find(|own| own.name == layer.name).unwrap_or_else(|| layer.clone())
}

impl Terrain {
    /// Its edits. While they are as they were resampled, it gives the originals, so that tuning never blurs them.
    pub(crate) fn kept_edits(&self) -> KeptEdits {
        let originals = self.resampled_from.clone();
        // Edits that were carried over from another world now belong to this one.
        originals.filter(|it| it.generator.is_namesake(&self.generator)).unwrap_or_else(|| {
            KeptEdits {
                generator: self.generator.clone(),
                edits: self.edits.clone(),
                history: self.history.clone(),
            }
        })
    }

    /// Takes over the edits and the floods of a terrain with the same land, so that adopting them is no work.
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

    /// Whether its edits are these, resampled or not.
    fn has(&self, kept: &KeptEdits) -> bool {
        match &self.resampled_from {
            Some(original) => {
                Arc::ptr_eq(&original.generator, &kept.generator)
                    && original.edits.is_same(&kept.edits)
            }
            None => kept.fit(&self.generator) && self.edits.is_same(&kept.edits),
        }
    }

    /// Takes over the history of some edits, and gives them as they lie in this world. Resampling ends a history.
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

    /// Replaces its edits.
    pub(crate) fn adopt(&mut self, kept: &KeptEdits) {
        let edits = self.receive(kept);
        let earlier = std::mem::replace(&mut self.edits, edits);
        (self.floods, self.cache) = (self.flooded(&self.floods, &earlier), Arc::default());
    }

    /// The same, with pauses while land is eroded.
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

    /// Whether adopting some edits would hold up a frame, to resample them or to erode the land under them.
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
