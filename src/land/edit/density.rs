//! The multipliers of scatter density that brushes have painted on each finest sample.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use bevy::math::I64Vec2;

use super::{AnyTile, ChangedAreas, SparseTiles, TileLayer, TileValue, tiles::EditTileValues};
use crate::{
    error::{SettingsError, check_range},
    land::scatter::ScatterLayerId,
    lattice::{Extent, LatticeRect},
};

/// A multiplier of scatter density for each finest sample.
type DensityTiles = SparseTiles<DensityScale>;

/// A multiplier of a scatter layer's density, in fixed point: `1 + value / 4096`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DensityScale(pub i16);

impl TileValue for DensityScale {
    /// Whether any multiplier is above 1.
    type Summary = bool;
    const BLANK: &'static EditTileValues<Self> = &[Self(0); _];

    fn summarise(values: &[Self]) -> bool {
        values.iter().any(|scale| scale.0 > 0)
    }

    fn merge(a: bool, b: bool) -> bool {
        a || b
    }
}

impl DensityScale {
    const UNIT: f64 = 4096.0;

    pub fn factor(self) -> f32 {
        (1.0 + f64::from(self.0) / Self::UNIT) as f32
    }

    /// The multiplier after moving the fraction `share` of the way to `factor`. Each step is
    /// rounded up to a whole unit, so that a faint brush reaches the target in the end.
    #[must_use]
    pub fn towards(self, factor: f32, share: f64) -> Self {
        let way = ((f64::from(factor) - 1.0) * Self::UNIT).round() - f64::from(self.0);
        Self((f64::from(self.0) + (way.abs() * share).ceil().copysign(way)) as i16)
    }
}

/// The painted density multipliers of all scatter layers: one map for [`ScatterLayerId::ALL`], and
/// one for each layer that has been brushed on its own. A layer's own map starts as a copy of the
/// shared map, and then replaces the shared map for that layer.
#[derive(Clone, Default)]
pub(crate) struct ScatterDensityEdits(Arc<BTreeMap<ScatterLayerId, DensityTiles>>);

impl ScatterDensityEdits {
    /// The most scatter layers with painted density: enough for a world's own and built-in layers,
    /// and for layers that have since been removed or renamed.
    pub const MAX_LAYERS: usize = 256;

    pub fn new(mut layers: BTreeMap<ScatterLayerId, DensityTiles>) -> Self {
        if layers.get(&ScatterLayerId::ALL).is_none_or(|all| all.tile_count() == 0) {
            layers.retain(|_, tiles| tiles.tile_count() > 0);
        }
        Self(Arc::new(layers))
    }

    pub fn layers(&self) -> &BTreeMap<ScatterLayerId, DensityTiles> {
        &self.0
    }

    /// The density multipliers that apply to a layer: its own map, or else the map shared by all
    /// layers.
    pub fn of(&self, layer: ScatterLayerId) -> DensityTiles {
        self.0.get(&layer).or(self.0.get(&ScatterLayerId::ALL)).cloned().unwrap_or_default()
    }

    pub fn tile_count(&self) -> usize {
        self.0.values().map(SparseTiles::tile_count).sum()
    }

    pub fn check_size(&self) -> Result<(), SettingsError> {
        check_range("brushed layers", self.0.len(), 0..=Self::MAX_LAYERS)?;
        check_range("tiles of growth", self.tile_count(), 0..=DensityScale::MAX_TILES)
    }

    /// A copy with `change` applied to one layer's map or, for [`ScatterLayerId::ALL`], to every
    /// map.
    #[must_use]
    pub fn with(
        &self,
        layer: ScatterLayerId,
        change: &dyn Fn(&DensityTiles) -> DensityTiles,
    ) -> Self {
        let mut layers = self.layers().clone();
        layers.insert(layer, self.of(layer));
        let is_affected = |id: ScatterLayerId| layer == id || layer == ScatterLayerId::ALL;
        for (_, tiles) in layers.iter_mut().filter(|(id, _)| is_affected(**id)) {
            *tiles = change(tiles);
        }
        Self::new(layers)
    }

    /// A copy in which each layer's map is what `merge` makes of its maps in `self` and in `other`.
    #[must_use]
    pub fn merged(
        &self,
        other: &Self,
        merge: &dyn Fn(&DensityTiles, &DensityTiles) -> DensityTiles,
    ) -> Self {
        let all = [ScatterLayerId::ALL].into_iter();
        let mut layers: BTreeMap<_, _> = all.map(|id| (id, DensityTiles::default())).collect();
        layers.extend(self.0.keys().chain(other.0.keys()).map(|&id| (id, DensityTiles::default())));
        layers.iter_mut().for_each(|(&id, tiles)| *tiles = merge(&self.of(id), &other.of(id)));
        Self::new(layers)
    }

    /// For each layer that either version has brushed, the layer's map in `self` and in `other`.
    fn pairs<'g>(&'g self, other: &'g Self) -> impl Iterator<Item = [DensityTiles; 2]> {
        let others = other.0.keys().filter(|id| !self.0.contains_key(id));
        self.0.keys().chain(others).map(|&id| [self.of(id), other.of(id)])
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.pairs(other).all(|[own, other]| own.is_same(&other))
    }

    /// One tile of a layer's map, unless that tile is just a copy from the shared map. It may be
    /// blank. These tiles describe a part of the world whatever has been brushed elsewhere.
    pub fn own_tile(&self, layer: ScatterLayerId, first: I64Vec2) -> Option<AnyTile> {
        let (own, shared) = (self.0.get(&layer)?, self.of(ScatterLayerId::ALL));
        let blank = || AnyTile::new(DensityScale::BLANK.to_vec());
        match layer == ScatterLayerId::ALL {
            true => own.leaf(first),
            false => {
                (!own.agrees_with(&shared, first)).then(|| own.leaf(first).unwrap_or_else(blank))
            }
        }
    }

    /// Replaces or removes an [own tile](Self::own_tile). Set the shared map's tile first.
    pub fn set_own_tile(&mut self, layer: ScatterLayerId, first: I64Vec2, tile: Option<AnyTile>) {
        let (mut layers, shared) = (self.layers().clone(), self.of(ScatterLayerId::ALL));
        let is_shared = layer == ScatterLayerId::ALL;
        let tile = tile.or_else(|| shared.leaf(first).filter(|_| !is_shared));
        layers.insert(layer, self.of(layer));
        for (&id, tiles) in &mut layers {
            if id == layer || is_shared && tiles.agrees_with(&shared, first) {
                tiles.set_leaves(vec![(first, tile.clone())]);
            }
        }
        *self = Self::new(layers);
    }

    /// The [own tiles](Self::own_tile) that differ from an `earlier` version.
    pub fn changed_own_tiles(
        &self,
        earlier: &Self,
        within: Option<LatticeRect>,
    ) -> BTreeSet<(ScatterLayerId, [i64; 2])> {
        let changed = |layer| self.of(layer).changed_leaves(&earlier.of(layer), within);
        let (shared, mut found) = (changed(ScatterLayerId::ALL), BTreeSet::new());
        for &layer in self.0.keys().chain(earlier.0.keys()).collect::<BTreeSet<_>>() {
            let differs =
                |&first: &I64Vec2| match [self, earlier].map(|it| it.own_tile(layer, first)) {
                    [Some(now), Some(then)] => !now.has_values_of(&then),
                    [now, then] => now.is_some() || then.is_some(),
                };
            let tiles = changed(layer).into_iter().chain(shared.iter().copied()).filter(differs);
            found.extend(tiles.map(|first| (layer, first.to_array())));
        }
        found
    }

    pub fn changes_since<'g>(
        &'g self,
        earlier: &'g Self,
        extent: Extent,
    ) -> impl Iterator<Item = ChangedAreas> {
        self.pairs(earlier).map(move |[now, then]| now.changes_since(&then, extent))
    }
}
