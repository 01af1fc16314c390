//! Sparse storage of one value for each finest sample, as a persistent (copy-on-write) quadtree.
//!
//! The values lie in tiles at the leaves, and nodes are immutable. An edit copies the nodes on the
//! path to its tiles and shares the rest. So an edit's cost does not depend on earlier edits, a
//! snapshot is one pointer, and comparing two versions skips the nodes that they share.

mod leaves;

use std::sync::{Arc, OnceLock};

use bevy::math::I64Vec2;

pub(crate) use self::leaves::{AnyTile, TileCodec, TileLayer};
use crate::{
    error::{SettingsError, check_range},
    lattice::{Extent, LatticeRect, SampleWindow, overlap},
};

/// The side of a tile of edit data, in finest samples.
pub(crate) const TILE_SIDE: i64 = 32;

/// The values of one tile, row by row.
pub(crate) type EditTileValues<S> = [S; (TILE_SIDE * TILE_SIDE) as usize];

/// A per-sample value that [`SparseTiles`] can store.
pub(crate) trait TileValue: Copy + PartialEq + Send + Sync + 'static {
    /// The aggregate, such as a range or a count, that each quadtree node caches for the values
    /// under it.
    type Summary: Copy + Send + Sync;
    /// A tile of the default value, which stands in wherever no tile is stored.
    const BLANK: &'static EditTileValues<Self>;
    /// The most tiles of this kind of value in one world. Default: as many as fit in 512 MiB.
    const MAX_TILES: usize = (512 << 20) / size_of::<EditTileValues<Self>>();

    fn summarise(values: &[Self]) -> Self::Summary;
    fn merge(a: Self::Summary, b: Self::Summary) -> Self::Summary;

    /// This value after a change that was meant to turn `from` into `to`. By default, a value that
    /// has become something else meanwhile stays.
    #[must_use]
    fn rebased(self, from: Self, to: Self) -> Self {
        if self == from { to } else { self }
    }
}

/// A per-sample value that saves and network messages hold in a fixed number of bytes.
pub(crate) trait EncodableTileValue: TileValue {
    const BYTES: usize;

    fn encode(self, out: &mut Vec<u8>);

    /// Decodes [`BYTES`](Self::BYTES) bytes. Returns `None` for a value that no release writes.
    fn decode(bytes: &[u8]) -> Option<Self>;
}

/// A value for each finest sample, where nearly all are blank: a copy-on-write quadtree of tiles.
#[derive(Clone)]
pub(crate) struct SparseTiles<S: TileValue>(Option<Arc<TileTreeNode<S>>>);

impl<S: TileValue> Default for SparseTiles<S> {
    fn default() -> Self {
        Self(None)
    }
}

struct TileTreeNode<S: TileValue> {
    summary: S::Summary,
    /// The number of tiles under the node.
    tiles: usize,
    content: LeafOrBranch<S>,
}

enum LeafOrBranch<S: TileValue> {
    /// A tile, and its hash once that is known.
    Leaf(Box<EditTileValues<S>>, OnceLock<u64>),
    Quarters([SparseTiles<S>; 4]),
}

impl<S: TileValue> TileTreeNode<S> {
    fn leaf(tile: Box<EditTileValues<S>>) -> Self {
        Self {
            summary: S::merge(S::summarise(&*tile), SparseTiles::<S>(None).summary()),
            tiles: usize::from(*tile != *S::BLANK),
            content: LeafOrBranch::Leaf(tile, OnceLock::new()),
        }
    }

    fn branch(quarters: [SparseTiles<S>; 4]) -> Self {
        let blank = SparseTiles::<S>(None).summary();
        Self {
            summary: quarters.iter().map(SparseTiles::summary).fold(blank, S::merge),
            tiles: quarters.iter().map(SparseTiles::tile_count).sum(),
            content: LeafOrBranch::Quarters(quarters),
        }
    }

    fn values(&self) -> &EditTileValues<S> {
        match &self.content {
            LeafOrBranch::Leaf(tile, _) => tile,
            LeafOrBranch::Quarters(_) => S::BLANK,
        }
    }
}

/// The square of lattice points that a quadtree node covers.
#[derive(Clone, Copy)]
struct NodeSquare {
    first: I64Vec2,
    side: i64,
}

impl NodeSquare {
    const ROOT: Self =
        Self { first: I64Vec2::splat(-SampleWindow::MAX_REACH), side: 2 * SampleWindow::MAX_REACH };

    fn quarter(self, index: usize) -> Self {
        let side = self.side / 2;
        Self { first: self.first + I64Vec2::new(index as i64 % 2, index as i64 / 2) * side, side }
    }

    /// The index of the quarter that holds a point.
    fn quarter_at(self, point: I64Vec2) -> usize {
        (point - self.first).cmpge(I64Vec2::splat(self.side / 2)).bitmask() as usize
    }

    fn last(self) -> I64Vec2 {
        self.first + (self.side - 1)
    }
}

/// A row or a column of a window: its lattice coordinate, and its contribution to a sample's index
/// in the window.
type WindowLine = (i64, usize);

/// The columns and the rows of a window that cross a quadtree node, each sorted by coordinate.
#[derive(Clone, Copy)]
struct LinesInNode<'a>([&'a [WindowLine]; 2]);

/// A callback that gets a tile's square, the lines of a window that cross it, and its values.
type TileCallback<'a, S> = dyn FnMut(NodeSquare, LinesInNode, &EditTileValues<S>) + 'a;

impl<'a> LinesInNode<'a> {
    /// Every column and row of a window, sorted. The coordinates are wrapped or clamped into the
    /// world, so that the tree holds each point of a world only once.
    fn lines(window: SampleWindow, extent: Extent) -> [Vec<WindowLine>; 2] {
        [(0, 1), (1, window.width())].map(|(axis, stride)| {
            let line = |i: u32| (extent.fold(window.point(i, i))[axis], i as usize * stride);
            let mut lines: Vec<WindowLine> = (0..window.size[axis]).map(line).collect();
            lines.sort_unstable();
            lines
        })
    }

    /// The columns and rows that cross `square`, or `None` if no sample lies in the square.
    fn within(self, square: NodeSquare) -> Option<Self> {
        let lines = [0, 1].map(|axis| {
            let before = |limit| self.0[axis].partition_point(|line| line.0 < limit);
            &self.0[axis][before(square.first[axis])..before(square.first[axis] + square.side)]
        });
        lines.iter().all(|lines| !lines.is_empty()).then_some(Self(lines))
    }

    /// Calls `visit` with each sample's index in the tile and in the window.
    fn for_each(self, tile: NodeSquare, mut visit: impl FnMut(usize, usize)) {
        for &(z, row) in self.0[1] {
            for &(x, column) in self.0[0] {
                visit(((z - tile.first.y) * TILE_SIDE + x - tile.first.x) as usize, row + column);
            }
        }
    }
}

impl<S: TileValue> SparseTiles<S> {
    /// The window of the tile that starts at `first`. `None` if `first` is not a tile's corner, or
    /// is out of range.
    pub fn tile_window(first: I64Vec2) -> Option<SampleWindow> {
        let window = SampleWindow::new(TILE_SIDE as u32, TILE_SIDE as u32).at(first.x, first.y);
        (first % TILE_SIDE == I64Vec2::ZERO && window.validate().is_ok()).then_some(window)
    }

    pub fn tile_count(&self) -> usize {
        self.0.as_ref().map_or(0, |node| node.tiles)
    }

    /// Gives an error for the field `name` if there are over [`MAX_TILES`](TileValue::MAX_TILES).
    pub fn check_size(&self, name: &str) -> Result<(), SettingsError> {
        check_range(name, self.tile_count(), 0..=S::MAX_TILES)
    }

    /// The aggregate of all the values, blank values included.
    pub fn summary(&self) -> S::Summary {
        self.0.as_ref().map_or_else(|| S::summarise(&S::BLANK[..1]), |node| node.summary)
    }

    /// A conservative [`summary`](Self::summary) of an area, which may include values from a little
    /// around the area.
    pub fn summary_in(&self, area: LatticeRect, extent: Extent) -> S::Summary {
        self.summary_under(NodeSquare::ROOT, area, extent)
    }

    fn summary_under(&self, square: NodeSquare, area: LatticeRect, extent: Extent) -> S::Summary {
        let blank = Self(None).summary();
        if self.0.is_none() || !overlap([square.first, square.last()], area, extent.period()) {
            blank
        } else if square.side <= (area[1].x - area[0].x).max(TILE_SIDE) {
            self.summary()
        } else {
            let quarter = |i| self.quarter(i).summary_under(square.quarter(i), area, extent);
            (0..4).map(quarter).fold(blank, S::merge)
        }
    }

    /// The exact aggregate of the values in an area of the world's first repeat. The area may be
    /// empty.
    pub fn summary_of(&self, area: LatticeRect) -> S::Summary {
        self.exact_summary(NodeSquare::ROOT, area)
    }

    fn exact_summary(&self, square: NodeSquare, area: LatticeRect) -> S::Summary {
        let blank = Self(None).summary();
        let [first, last] = [area[0].max(square.first), area[1].min(square.last())];
        if self.0.is_none() || first.cmpgt(last).any() {
            blank
        } else if [first, last] == [square.first, square.last()] {
            self.summary()
        } else if square.side == TILE_SIDE {
            let [first, last] = [first, last].map(|point| (point - square.first).as_usizevec2());
            let rows = &self.tile().as_chunks::<{ TILE_SIDE as usize }>().0[first.y..=last.y];
            rows.iter().map(|row| S::summarise(&row[first.x..=last.x])).fold(blank, S::merge)
        } else {
            let quarter = |i| self.quarter(i).exact_summary(square.quarter(i), area);
            (0..4).map(quarter).fold(blank, S::merge)
        }
    }

    fn quarter(&self, index: usize) -> &Self {
        match self.0.as_deref() {
            Some(TileTreeNode { content: LeafOrBranch::Quarters(quarters), .. }) => {
                &quarters[index]
            }
            _ => &Self(None),
        }
    }

    fn tile(&self) -> &EditTileValues<S> {
        self.0.as_deref().map_or(S::BLANK, TileTreeNode::values)
    }

    /// Whether two versions are the same tree. It compares pointers, not values.
    pub fn is_same(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    /// The subtree that is just the tile under a lattice point.
    fn leaf_at(&self, point: I64Vec2) -> &Self {
        let (mut tiles, mut square) = (self, NodeSquare::ROOT);
        while tiles.0.is_some() && square.side > TILE_SIDE {
            let index = square.quarter_at(point);
            (tiles, square) = (tiles.quarter(index), square.quarter(index));
        }
        tiles
    }

    /// The value at a lattice point, which must already be wrapped into the world's first repeat.
    pub fn at(&self, point: I64Vec2) -> S {
        let place = point & (TILE_SIDE - 1);
        self.leaf_at(point).tile()[(place.y * TILE_SIDE + place.x) as usize]
    }

    /// Calls `visit` with the index and the value of each sample of a window that lies in a stored
    /// tile. Samples elsewhere are blank, and are skipped.
    pub fn for_each(&self, window: SampleWindow, extent: Extent, mut visit: impl FnMut(usize, S)) {
        if self.0.is_some() {
            let [columns, rows] = LinesInNode::lines(window, extent);
            self.visit(
                NodeSquare::ROOT,
                LinesInNode([&columns, &rows]),
                &mut |square, lines, tile| {
                    lines.for_each(square, |from, to| visit(to, tile[from]));
                },
            );
        }
    }

    /// The values of a window, row by row.
    pub fn values(&self, window: SampleWindow, extent: Extent) -> Vec<S> {
        let mut samples = vec![S::BLANK[0]; window.samples()];
        self.for_each(window, extent, |index, value| samples[index] = value);
        samples
    }

    /// A copy in which the samples of `window` have the values that they have in `source`.
    #[must_use]
    pub fn with_window_of(&self, source: &Self, window: SampleWindow, extent: Extent) -> Self {
        match self.is_same(source) {
            true => self.clone(),
            false => self.with(window, extent, &source.values(window, extent)),
        }
    }

    /// Calls `visit` for each stored tile that the lines of a window cross.
    fn visit(&self, square: NodeSquare, grid: LinesInNode, visit: &mut TileCallback<S>) {
        let Some(grid) = self.0.as_ref().and_then(|_| grid.within(square)) else { return };
        if square.side == TILE_SIDE {
            return visit(square, grid, self.tile());
        }
        (0..4).for_each(|i| self.quarter(i).visit(square.quarter(i), grid, visit));
    }

    /// A copy in which the samples of `window` have these `values`, row by row.
    #[must_use]
    pub fn with(&self, window: SampleWindow, extent: Extent, values: &[S]) -> Self {
        let [columns, rows] = LinesInNode::lines(window, extent);
        self.replace(NodeSquare::ROOT, LinesInNode([&columns, &rows]), values)
    }

    /// A copy in which each sample of `window` is replaced by
    /// `change(old value, index in the window)`.
    #[must_use]
    pub fn changed(
        &self,
        window: SampleWindow,
        extent: Extent,
        change: impl Fn(S, usize) -> S,
    ) -> Self {
        let mut samples = self.values(window, extent);
        (0..).zip(&mut samples).for_each(|(index, sample)| *sample = change(*sample, index));
        self.with(window, extent, &samples)
    }

    fn replace(&self, square: NodeSquare, grid: LinesInNode, values: &[S]) -> Self {
        let Some(grid) = grid.within(square) else { return self.clone() };
        if square.side == TILE_SIDE {
            return self.replace_in_tile(square, grid, values);
        }
        let quarters =
            [0, 1, 2, 3].map(|i| self.quarter(i).replace(square.quarter(i), grid, values));
        match (0..4).all(|i| quarters[i].is_same(self.quarter(i))) {
            true => self.clone(),
            false => Self::from_node(TileTreeNode::branch(quarters)),
        }
    }

    // Inlined, the tile's copy would be on the stack at each of the tree's levels, which is more than the
    // megabyte that WebAssembly has.
    #[inline(never)]
    fn replace_in_tile(&self, square: NodeSquare, grid: LinesInNode, values: &[S]) -> Self {
        let mut tile = Box::new(*self.tile());
        grid.for_each(square, |to, from| tile[to] = values[from]);
        if *tile == *self.tile() { self.clone() } else { Self::from_node(TileTreeNode::leaf(tile)) }
    }

    fn from_node(node: TileTreeNode<S>) -> Self {
        Self((node.tiles > 0).then(|| Arc::new(node)))
    }
}
