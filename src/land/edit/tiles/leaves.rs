//! Works on whole tiles, the leaves of the quadtree: compares two versions, and reads and replaces
//! tiles without knowing their type of value. A tile is shared, never copied.

use std::{any::Any, sync::Arc};

use bevy::math::I64Vec2;
use xxhash_rust::xxh3::xxh3_64;

use super::{
    EditTileValues, EncodableTileValue, LeafOrBranch, NodeSquare, SparseTiles, TILE_SIDE,
    TileTreeNode, TileValue,
};
use crate::{
    land::edit::ChangedAreas,
    lattice::{Extent, LatticeRect, overlap, union},
};

const TILE_AREA: usize = (TILE_SIDE * TILE_SIDE) as usize;

/// A callback that gets a tile's first lattice point, and its values in two versions.
type TilePairCallback<'a, 'c, S> = dyn FnMut(I64Vec2, [&'a EditTileValues<S>; 2]) + 'c;

impl<S: TileValue> SparseTiles<S> {
    /// Every tile with its first lattice point, in a fixed order.
    pub fn tiles(&self) -> Vec<(I64Vec2, &EditTileValues<S>)> {
        let mut all = Vec::new();
        let mut visit = |first, [tile, _]: [_; 2]| all.push((first, tile));
        self.compare(&Self(None), NodeSquare::ROOT, None, &mut visit);
        all
    }

    /// The areas in which the values differ from an `earlier` version.
    pub fn changes_since(&self, earlier: &Self, extent: Extent) -> ChangedAreas {
        let mut areas = Vec::new();
        self.compare(earlier, NodeSquare::ROOT, None, &mut |first, [now, then]| {
            let changed_in_row = |z: i64| {
                let [now, then] = [now, then]
                    .map(|tile| &tile.as_chunks::<{ TILE_SIDE as usize }>().0[z as usize]);
                let differs = |x: &i64| now[*x as usize] != then[*x as usize];
                // A pass without an early exit is vectorised, and most rows are equal.
                (0..TILE_SIDE).fold(false, |any, x| any | differs(&x)).then_some(())?;
                let ends = [(0..TILE_SIDE).find(differs)?, (0..TILE_SIDE).rfind(differs)?];
                Some(ends.map(|x| first + I64Vec2::new(x, z)))
            };
            areas.extend((0..TILE_SIDE).filter_map(changed_in_row).reduce(union));
        });
        ChangedAreas::new(areas, extent)
    }

    /// Calls `visit` for each tile that two versions do not share, `within` an area if one is given.
    fn compare<'a>(
        &'a self,
        other: &'a Self,
        square: NodeSquare,
        within: Option<LatticeRect>,
        visit: &mut TilePairCallback<'a, '_, S>,
    ) {
        let is_outside = |area| !overlap([square.first, square.last()], area, None);
        if self.is_same(other) || within.is_some_and(is_outside) {
            return;
        }
        if square.side == TILE_SIDE {
            return visit(square.first, [self.tile(), other.tile()]);
        }
        for i in 0..4 {
            self.quarter(i).compare(other.quarter(i), square.quarter(i), within, visit);
        }
    }

    /// Whether another map has the same values in the tile that starts at `first`.
    pub fn agrees_with(&self, other: &Self, first: I64Vec2) -> bool {
        let [own, other] = [self, other].map(|tiles| tiles.leaf_at(first));
        own.is_same(other) || own.tile() == other.tile()
    }

    /// A copy with some leaves replaced, of which there is at least one.
    fn with_leaves(&self, square: NodeSquare, leaves: &mut [(I64Vec2, Self)]) -> Self {
        if square.side == TILE_SIDE {
            return leaves[leaves.len() - 1].1.clone();
        }
        let quarter = |(first, _): &(I64Vec2, Self)| square.quarter_at(*first);
        leaves.sort_by_key(quarter);
        let mut quarters = [0, 1, 2, 3].map(|i| self.quarter(i).clone());
        for part in leaves.chunk_by_mut(|a, b| quarter(a) == quarter(b)) {
            let i = quarter(&part[0]);
            quarters[i] = quarters[i].with_leaves(square.quarter(i), part);
        }
        let node = TileTreeNode::branch(quarters);
        Self((node.tiles > 0).then(|| Arc::new(node)))
    }
}

/// One tile of any type of value. A clone shares the values.
#[derive(Clone)]
pub(crate) struct AnyTile(Arc<dyn ErasedLeaf>);

trait ErasedLeaf: Any + Send + Sync {
    fn to_bytes(&self) -> Vec<u8>;
    fn hash(&self) -> u64;
    fn size(&self) -> usize;
}

impl<S: EncodableTileValue> ErasedLeaf for TileTreeNode<S> {
    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(S::BYTES * TILE_AREA);
        self.values().iter().for_each(|value| value.encode(&mut bytes));
        bytes
    }

    fn hash(&self) -> u64 {
        let LeafOrBranch::Leaf(_, hash) = &self.content else { unreachable!("it is a leaf") };
        *hash.get_or_init(|| xxh3_64(&self.to_bytes()))
    }

    fn size(&self) -> usize {
        S::BYTES * TILE_AREA
    }
}

impl AnyTile {
    /// A tile of these values, row by row.
    ///
    /// # Panics
    ///
    /// If there are not as many values as a tile has.
    pub fn new<S: EncodableTileValue>(values: Vec<S>) -> Self {
        let values = values.try_into().ok().expect("the values fill a tile");
        Self(Arc::new(TileTreeNode::leaf(values)))
    }

    /// The encoded values, row by row.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    pub fn hash(&self) -> u64 {
        self.0.hash()
    }

    /// The length of [`to_bytes`](Self::to_bytes), which is about the tile's memory.
    pub fn size(&self) -> usize {
        self.0.size()
    }

    pub fn has_values_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.hash() == other.hash()
    }

    fn into_leaf<S: TileValue>(tile: Option<Self>) -> SparseTiles<S> {
        let typed = |tile: Self| {
            let any: Arc<dyn Any + Send + Sync> = tile.0;
            any.downcast::<TileTreeNode<S>>().expect("a tile stays with its kind of layer")
        };
        SparseTiles(tile.map(typed).filter(|node| node.tiles > 0))
    }
}

/// A [`SparseTiles`] of any type of value. Each tile is given by its first lattice point.
pub(crate) trait TileLayer: Any {
    fn leaf(&self, first: I64Vec2) -> Option<AnyTile>;

    /// Replaces or removes tiles.
    fn set_leaves(&mut self, leaves: Vec<(I64Vec2, Option<AnyTile>)>);

    /// The tiles that this version does not share with an `earlier` version of the same layer.
    fn changed_leaves(&self, earlier: &dyn TileLayer, within: Option<LatticeRect>) -> Vec<I64Vec2>;
}

impl<S: EncodableTileValue> TileLayer for SparseTiles<S> {
    fn leaf(&self, first: I64Vec2) -> Option<AnyTile> {
        Some(AnyTile(self.leaf_at(first).0.clone()?))
    }

    fn set_leaves(&mut self, leaves: Vec<(I64Vec2, Option<AnyTile>)>) {
        let typed = |(first, tile)| (first, AnyTile::into_leaf(tile));
        let mut leaves: Vec<_> = leaves.into_iter().map(typed).collect();
        if !leaves.is_empty() {
            *self = self.with_leaves(NodeSquare::ROOT, &mut leaves);
        }
    }

    fn changed_leaves(&self, earlier: &dyn TileLayer, within: Option<LatticeRect>) -> Vec<I64Vec2> {
        let earlier = (earlier as &dyn Any).downcast_ref().expect("it is the same layer");
        let mut changed = Vec::new();
        self.compare(earlier, NodeSquare::ROOT, within, &mut |first, _| changed.push(first));
        changed
    }
}

/// The operations on tiles that need to know the type of value.
#[derive(Clone, Copy)]
pub(crate) struct TileCodec {
    /// The length of an encoded tile.
    pub bytes: usize,
    /// The most tiles of one layer that may be in memory.
    pub max_tiles: usize,
    /// The inverse of [`AnyTile::to_bytes`]. It gives `None` for invalid bytes.
    pub decode: fn(&[u8]) -> Option<AnyTile>,
    /// Applies [`TileValue::rebased`] to each sample of three tiles, of which any may be blank.
    pub rebase: fn([Option<AnyTile>; 3]) -> AnyTile,
}

impl TileCodec {
    pub fn of<S: EncodableTileValue>() -> Self {
        Self {
            bytes: S::BYTES * TILE_AREA,
            max_tiles: S::MAX_TILES,
            decode: |bytes| {
                let bytes = (bytes.len() == S::BYTES * TILE_AREA).then_some(bytes)?;
                bytes.chunks(S::BYTES).map(S::decode).collect::<Option<_>>().map(AnyTile::new)
            },
            rebase: |tiles| {
                let leaves = tiles.map(AnyTile::into_leaf::<S>);
                let [own, from, to] = leaves.each_ref().map(SparseTiles::tile);
                AnyTile::new((0..TILE_AREA).map(|at| own[at].rebased(from[at], to[at])).collect())
            },
        }
    }
}
