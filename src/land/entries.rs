//! A world's edits as a flat map from keys to immutable entries.
//!
//! Undo steps, regions, saves and network updates are all lists of entries, so none of them needs
//! to know the layers, the features or the floods.

mod entry;
mod key;

use bevy::math::I64Vec2;

pub(crate) use self::{
    entry::Entry,
    key::{Channel, EntryGroup, EntryKey, Layer},
};
use super::{
    edit::{AnyTile, EditLayers, Floods, RemovalBlock, TILE_SIDE, TileLayer},
    feature::{FeatureId, PatchGrid},
    region::RegionId,
    world_edits::WorldEdits,
};
use crate::{error::SettingsError, lattice::between};

/// A key with its entry, or with `None` if the entry is removed.
pub(crate) type EntryChange = (EntryKey, Option<Entry>);

/// A world's edits and the floods that they have caused. A clone is cheap.
#[derive(Clone, Default)]
pub(crate) struct EditState {
    pub edits: WorldEdits,
    pub floods: Floods,
}

impl From<WorldEdits> for EditState {
    fn from(edits: WorldEdits) -> Self {
        Self { edits, floods: Floods::default() }
    }
}

impl EditState {
    /// Whether two versions share all their data. It compares pointers, not values.
    pub fn is_same(&self, other: &Self) -> bool {
        self.edits.is_same(&other.edits)
            && self.edits.repeats.is_same(&other.edits.repeats)
            && self.floods.is_same(&other.floods)
            && self.counters() == other.counters()
    }

    fn counters(&self) -> [u64; 2] {
        [self.edits.features.last_id, self.edits.features.top_rank]
    }

    fn channels(&self, is_under: bool) -> &EditLayers {
        if is_under { &self.edits.features.under } else { &self.edits.layers }
    }

    fn layer(&self, layer: Layer) -> Box<dyn TileLayer> {
        match layer {
            Layer::Baked(channel) | Layer::Under(channel) => {
                let layers = self.channels(layer == Layer::Under(channel));
                match channel {
                    Channel::Offsets => Box::new(layers.offsets.clone()),
                    Channel::Paint => Box::new(layers.paint.clone()),
                    Channel::Growth(id) => Box::new(layers.growth.of(id)),
                    Channel::Ponds => Box::new(layers.ponds.clone()),
                    Channel::Rivers => Box::new(layers.rivers.clone()),
                    Channel::Holes => Box::new(layers.holes.clone()),
                }
            }
            Layer::Strokes(id) => Box::new(self.edits.features.later_strokes(id)),
            Layer::Repeats => Box::new(self.edits.repeats.clone()),
            Layer::FloodLevels => Box::new((*self.floods).clone()),
            Layer::FloodStates => Box::new(self.floods.states()),
        }
    }

    pub fn get(&self, key: EntryKey) -> Option<Entry> {
        match key {
            EntryKey::Counters => {
                Some(self.counters()).filter(|&it| it != [0; 2]).map(Entry::Counters)
            }
            EntryKey::Feature(id) => self.edits.features.get(id).cloned().map(Entry::Feature),
            EntryKey::Removals(block) => {
                self.edits.removals.block(block).cloned().map(Entry::Removals)
            }
            EntryKey::Tile(layer, first) => match layer {
                Layer::Baked(Channel::Growth(id)) | Layer::Under(Channel::Growth(id)) => {
                    let layers = self.channels(matches!(layer, Layer::Under(_)));
                    layers.growth.own_tile(id, first.into())
                }
                _ => self.layer(layer).leaf(first.into()),
            }
            .map(Entry::Tile),
        }
    }

    /// The keys of the entries that have `key` as their [fallback](EntryKey::fallback).
    pub fn heirs_of(&self, key: EntryKey) -> Vec<EntryKey> {
        let EntryKey::Tile(layer, first) = key else { return Vec::new() };
        let is_under = matches!(layer, Layer::Under(_));
        let channels =
            self.channels(is_under).growth.layers().keys().map(|&id| Channel::Growth(id));
        let keys = channels.map(|it| {
            EntryKey::Tile(if is_under { Layer::Under(it) } else { Layer::Baked(it) }, first)
        });
        keys.filter(|&heir| heir.fallback() == Some(key) && self.get(heir).is_some()).collect()
    }

    /// Every entry, sorted by key.
    pub fn entries(&self) -> impl Iterator<Item = (EntryKey, Entry)> {
        self.changed_keys(&Self::default())
            .into_iter()
            .filter_map(|key| Some((key, self.get(key)?)))
    }

    /// The entries of one group, sorted by key.
    pub fn entries_in(&self, group: EntryGroup, grid: PatchGrid) -> Vec<(EntryKey, Entry)> {
        let store = &self.edits.features;
        let mut keys: Vec<_> = match group {
            EntryGroup::Global => {
                let unlaid = store.all().into_iter().filter(|(_, laid)| laid.patches.is_empty());
                let blocks = (0..=u8::MAX).map(RemovalBlock::Unplaced).map(EntryKey::Removals);
                unlaid
                    .map(|(id, _)| EntryKey::Feature(id))
                    .chain(blocks)
                    .chain([EntryKey::Counters])
                    .collect()
            }
            EntryGroup::Region(region) => {
                // A region outside the first repeat of a wrapping world holds nothing.
                let mut features = store.covering(region.rect(), grid);
                features.retain(|_| RegionId::at(grid.key(region.rect()[0]).into()) == region);
                let blocks = between(
                    region.rect().map(|it| it.div_euclid(I64Vec2::splat(RemovalBlock::SIDE))),
                )
                .map(|at| {
                    EntryKey::Removals(RemovalBlock::At((at * RemovalBlock::SIDE).to_array()))
                });
                let brushed =
                    features.iter().filter(|&&id| store.later_strokes(id).tile_count() > 0);
                let tiles =
                    self.changed_tiles(&Self::default(), Some(region), brushed.copied().collect());
                features.into_iter().map(EntryKey::Feature).chain(blocks).chain(tiles).collect()
            }
        };
        keys.sort_unstable();
        keys.into_iter().filter_map(|key| Some((key, self.get(key)?))).collect()
    }

    /// The sorted keys of the entries that this version does not share with an `earlier` version.
    /// An entry that was dropped and loaded again counts, although its values are the same.
    pub fn changed_keys(&self, earlier: &Self) -> Vec<EntryKey> {
        let (now, then) = (&self.edits, &earlier.edits);
        let mut keys =
            self.changed_tiles(earlier, None, now.features.brushed_since(&then.features));
        keys.extend((self.counters() != earlier.counters()).then_some(EntryKey::Counters));
        keys.extend(now.features.changes_since(&then.features).into_iter().map(EntryKey::Feature));
        keys.extend(
            now.removals.changed_blocks(&then.removals).into_iter().map(EntryKey::Removals),
        );
        keys.sort_unstable();
        keys
    }

    /// The entries whose values differ from an `earlier` version, each as it was and as it is.
    pub fn diff(&self, earlier: &Self) -> impl Iterator<Item = (EntryKey, [Option<Entry>; 2])> {
        let versions = move |key| (key, [earlier.get(key), self.get(key)]);
        self.changed_keys(earlier).into_iter().map(versions).filter(|(_, [old, new])| old != new)
    }

    fn changed_tiles(
        &self,
        earlier: &Self,
        within: Option<RegionId>,
        brushed: Vec<FeatureId>,
    ) -> Vec<EntryKey> {
        use Channel::{Growth, Holes, Offsets, Paint, Ponds, Rivers};
        let (area, mut keys) = (within.map(RegionId::rect), Vec::new());
        let mut layers = vec![Layer::Repeats, Layer::FloodLevels, Layer::FloodStates];
        layers.extend(brushed.into_iter().map(Layer::Strokes));
        for (is_under, layer) in [(false, Layer::Baked as fn(_) -> _), (true, Layer::Under)] {
            layers.extend([Offsets, Paint, Ponds, Rivers, Holes].map(layer));
            let [now, then] = [self, earlier].map(|state| &state.channels(is_under).growth);
            let grown = now.changed_own_tiles(then, area).into_iter();
            keys.extend(grown.map(|(id, first)| EntryKey::Tile(layer(Growth(id)), first)));
        }
        for layer in layers {
            let scale = I64Vec2::splat(if layer == Layer::Repeats { TILE_SIDE } else { 1 });
            let area = area.map(|area| area.map(|corner| corner.div_euclid(scale)));
            let changed = self.layer(layer).changed_leaves(&*earlier.layer(layer), area);
            keys.extend(changed.into_iter().map(|first| EntryKey::Tile(layer, first.to_array())));
        }
        keys
    }

    /// A copy with entries replaced or removed. Of two changes to one key, the later wins.
    pub fn with(
        &self,
        changes: impl IntoIterator<Item = EntryChange>,
        grid: PatchGrid,
    ) -> Result<Self, SettingsError> {
        self.clone().apply(changes.into_iter().collect(), grid)
    }

    fn apply(
        mut self,
        mut changes: Vec<EntryChange>,
        grid: PatchGrid,
    ) -> Result<Self, SettingsError> {
        changes.reverse();
        changes.sort_by_key(|(key, _)| *key);
        changes.dedup_by_key(|(key, _)| *key);
        let (mut changes, mut tiles) = (changes.into_iter().peekable(), Vec::new());
        while let Some((key, entry)) = changes.next() {
            let store = &mut self.edits.features;
            match key {
                EntryKey::Counters => {
                    [store.last_id, store.top_rank] =
                        entry.and_then(Entry::counters).unwrap_or_default();
                }
                EntryKey::Feature(id) => {
                    if entry.is_none() {
                        store.set_later_strokes(id, Default::default());
                    }
                    store.set_shared(id, entry.and_then(Entry::feature), grid)?;
                }
                EntryKey::Removals(block) => {
                    self.edits.removals.set_block(block, entry.and_then(Entry::removals))
                }
                EntryKey::Tile(layer, first) => {
                    tiles.push((first.into(), entry.and_then(Entry::tile)));
                    if !matches!(changes.peek(), Some((EntryKey::Tile(next, _), _)) if *next == layer)
                    {
                        self.set_tiles(layer, std::mem::take(&mut tiles))?;
                    }
                }
            }
        }
        Ok(self)
    }

    fn set_tiles(
        &mut self,
        layer: Layer,
        tiles: Vec<(I64Vec2, Option<AnyTile>)>,
    ) -> Result<(), SettingsError> {
        let WorldEdits { layers, features } = &mut self.edits;
        match layer {
            Layer::Baked(channel) | Layer::Under(channel) => {
                let layers =
                    if layer == Layer::Under(channel) { &mut features.under } else { layers };
                match channel {
                    Channel::Offsets => layers.offsets.set_leaves(tiles),
                    Channel::Paint => layers.paint.set_leaves(tiles),
                    Channel::Ponds => layers.ponds.set_leaves(tiles),
                    Channel::Rivers => layers.rivers.set_leaves(tiles),
                    Channel::Holes => layers.holes.set_leaves(tiles),
                    Channel::Growth(id) => {
                        for (first, tile) in tiles {
                            layers.growth.set_own_tile(id, first, tile);
                            layers.growth.check_size()?;
                        }
                    }
                }
            }
            Layer::Strokes(id) => {
                let mut strokes = features.later_strokes(id);
                strokes.set_leaves(tiles);
                features.set_later_strokes(id, strokes);
            }
            Layer::Repeats => layers.repeats.set_leaves(tiles),
            Layer::FloodLevels => self.floods.levels_mut().set_leaves(tiles),
            Layer::FloodStates => self.floods.states_mut().set_leaves(tiles),
        }
        Ok(())
    }

    /// The changes that remove the entries of some groups, except the features that also lie in a
    /// group that `stays`.
    pub fn removal_of(
        &self,
        groups: &[EntryGroup],
        stays: &dyn Fn(EntryGroup) -> bool,
        grid: PatchGrid,
    ) -> Vec<EntryChange> {
        let entries = groups.iter().flat_map(|&group| self.entries_in(group, grid));
        let goes = |(key, entry): &(EntryKey, Entry)| {
            !matches!(key, EntryKey::Feature(_)) || !entry.groups(*key, grid).into_iter().any(stays)
        };
        entries.filter(goes).map(|(key, _)| (key, None)).collect()
    }
}
