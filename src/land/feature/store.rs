//! All the features of a world, and the brush strokes that lie under and between them.

use std::{collections::BTreeMap, sync::Arc};

use bevy::math::I64Vec2;
use xxhash_rust::xxh3::Xxh3;

use super::{Feature, FeatureId, LaidFeature, PatchCover, PatchGrid, PatchKey, index::PatchIndex};
use crate::{
    error::{SettingsError, check_range},
    land::{
        edit::{EditLayers, HeightOffsetTiles, TileValue},
        shared_map::SharedMap,
    },
    lattice::{Heightmap, LatticeRect},
};

/// A world's features. A clone is cheap, since it shares everything.
#[derive(Clone, Default)]
pub(crate) struct FeatureStore {
    features: SharedMap<FeatureId, Arc<LaidFeature>>,
    /// Where each feature but a plant lies.
    pub stacks: PatchIndex,
    pub plants: PatchIndex,
    /// On each patch that has a stack: the edits as they would be without any feature, less the
    /// heights in `later_strokes`. Elsewhere it is blank.
    pub under: EditLayers,
    /// For each feature, the heights that brushes added while it was the top of a patch's stack.
    later_strokes: SharedMap<FeatureId, HeightOffsetTiles>,
    /// The distinct heightmaps of the stamps by hash, each with the number of stamps that use it.
    heightmaps: Arc<BTreeMap<u64, (Arc<Heightmap>, usize)>>,
    /// The last id that has been given out.
    pub last_id: u64,
    /// The greatest rank that any feature has had.
    pub top_rank: u64,
    bytes: usize,
    /// The tiles in all of `later_strokes`.
    stroke_tiles: usize,
}

impl FeatureStore {
    /// The most memory for a world's features, without the heightmaps of stamps. That is about
    /// 400,000 plants, or 2,000 km of road on cells of 1 m.
    pub const MAX_BYTES: usize = 128 << 20;
    /// The most samples in the distinct heightmaps of a world's stamps, which take 512 MiB.
    pub const MAX_STAMP_SAMPLES: usize = 128 << 20;
    /// The most plants on one patch, and the most other features.
    const MAX_PER_PATCH: usize = 4096;

    pub fn len(&self) -> usize {
        self.features.len()
    }

    pub fn get(&self, id: FeatureId) -> Option<&Arc<LaidFeature>> {
        self.features.get(id)
    }

    /// Every feature, the oldest first.
    pub fn all(&self) -> Vec<(FeatureId, &Arc<LaidFeature>)> {
        self.features.sorted()
    }

    /// The features that cover a patch in a rectangle of samples, the oldest first.
    pub fn covering(&self, area: LatticeRect, grid: PatchGrid) -> Vec<FeatureId> {
        let mut ids = Vec::new();
        for index in [&self.stacks, &self.plants] {
            let covers = index.keys_in(area, grid).into_iter().flat_map(|key| index.at(key));
            ids.extend(covers.map(|cover| cover.id));
        }
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    /// A rank above those of all features.
    pub fn next_rank(&self) -> u64 {
        self.top_rank + 1
    }

    pub fn later_strokes(&self, id: FeatureId) -> HeightOffsetTiles {
        self.later_strokes.get(id).cloned().unwrap_or_default()
    }

    pub fn set_later_strokes(&mut self, id: FeatureId, strokes: HeightOffsetTiles) {
        self.stroke_tiles += strokes.tile_count();
        self.stroke_tiles -= self.later_strokes(id).tile_count();
        self.later_strokes.set(id, (strokes.tile_count() > 0).then_some(strokes));
    }

    /// Adds, replaces or removes a feature, and updates the index. It changes no ground. Past a
    /// limit, it gives an error and leaves the store unusable.
    pub fn set(
        &mut self,
        id: FeatureId,
        mut new: Option<LaidFeature>,
        grid: PatchGrid,
    ) -> Result<(), SettingsError> {
        if let Some(LaidFeature { feature: Feature::Stamp(stamp), heightmap, .. }) = &mut new {
            let known = self.heightmaps.iter().find(|(_, it)| Arc::ptr_eq(&it.0, &stamp.heights));
            *heightmap = known.map_or_else(|| hash(&stamp.heights), |(&hash, _)| hash);
            stamp.heights =
                self.heightmaps.get(heightmap).map_or(&stamp.heights, |it| &it.0).clone();
        }
        self.set_shared(id, new.map(Arc::new), grid)
    }

    /// Like [`set`](Self::set), for a feature that comes from another version of a store.
    pub fn set_shared(
        &mut self,
        id: FeatureId,
        new: Option<Arc<LaidFeature>>,
        grid: PatchGrid,
    ) -> Result<(), SettingsError> {
        let old = self.get(id).cloned();
        self.count_heightmap(new.as_deref(), 1);
        self.count_heightmap(old.as_deref(), -1);
        self.last_id = self.last_id.max(new.as_ref().map_or(0, |_| id.0));
        self.features.set(id, new.clone());
        self.bytes += new.as_ref().map_or(0, |new| new.bytes());
        self.bytes -= old.as_ref().map_or(0, |old| old.bytes());
        self.top_rank = self.top_rank.max(new.as_ref().map_or(0, |new| new.rank));
        self.check_size()?;

        let place = |laid: &LaidFeature| (laid.rank, matches!(laid.feature, Feature::Plant(_)));
        let keeps_place = old.as_deref().map(place) == new.as_deref().map(place);
        for (own, other, is_new) in [(&old, &new, false), (&new, &old, true)] {
            let Some(own) = own else { continue };
            let other = other.as_ref().filter(|_| keeps_place).map_or(&[][..], |it| &it.patches);
            for &first in own.patches.iter().filter(|first| other.binary_search(first).is_err()) {
                let cover = PatchCover { id, first: I64Vec2::from(first) };
                self.index(cover, grid.key(cover.first), place(own).1, is_new)?;
            }
        }
        Ok(())
    }

    /// Adds a cover to its patch at the feature's rank, or takes the cover off.
    fn index(
        &mut self,
        cover: PatchCover,
        key: PatchKey,
        is_plant: bool,
        is_added: bool,
    ) -> Result<(), SettingsError> {
        let index = if is_plant { &mut self.plants } else { &mut self.stacks };
        let mut covers = index.at(key).to_vec();
        let order = |cover: &PatchCover| {
            (self.features.get(cover.id).map(|laid| laid.rank), cover.first.to_array())
        };
        match is_added {
            true => covers.insert(covers.partition_point(|it| order(it) < order(&cover)), cover),
            false => covers.retain(|other| *other != cover),
        }
        check_range("the features within 32 cells", covers.len(), 0..=Self::MAX_PER_PATCH)?;
        index.set(key, covers);
        Ok(())
    }

    /// Counts one more or one fewer use of a feature's heightmap, if it has one.
    fn count_heightmap(&mut self, laid: Option<&LaidFeature>, change: isize) {
        if let Some(LaidFeature { feature: Feature::Stamp(stamp), heightmap, .. }) = laid {
            let all = Arc::make_mut(&mut self.heightmaps);
            let (_, uses) = all.entry(*heightmap).or_insert_with(|| (stamp.heights.clone(), 0));
            *uses = uses.saturating_add_signed(change);
            all.retain(|_, (_, uses)| *uses > 0);
        }
    }

    pub fn check_size(&self) -> Result<(), SettingsError> {
        check_range("the bytes of all features", self.bytes, 0..=Self::MAX_BYTES)?;
        check_range("the tiles brushed on top of features", self.stroke_tiles, 0..=f32::MAX_TILES)?;
        self.under.check_size()?;
        let samples =
            self.heightmaps.values().map(|(heightmap, _)| heightmap.heights().len()).sum();
        check_range("the samples of all stamps", samples, 0..=Self::MAX_STAMP_SAMPLES)
    }

    /// Whether two versions share all their data. It compares pointers, not values.
    pub fn is_same(&self, other: &Self) -> bool {
        self.features.is_same(&other.features)
            && self.later_strokes.is_same(&other.later_strokes)
            && self.under.is_same(&other.under)
    }

    /// The features that were added, changed or removed since an `earlier` version, sorted.
    pub fn changes_since(&self, earlier: &Self) -> Vec<FeatureId> {
        self.features.changed_keys(&earlier.features, Arc::ptr_eq)
    }

    /// The features whose later strokes have changed since an `earlier` version, sorted.
    pub fn brushed_since(&self, earlier: &Self) -> Vec<FeatureId> {
        self.later_strokes.changed_keys(&earlier.later_strokes, HeightOffsetTiles::is_same)
    }
}

fn hash(heightmap: &Heightmap) -> u64 {
    let mut hash = Xxh3::with_seed(heightmap.width().into());
    for row in heightmap.heights().chunks(heightmap.width() as usize) {
        hash.update(&row.iter().flat_map(|height| height.to_le_bytes()).collect::<Vec<_>>());
    }
    hash.digest()
}
