//! The bounding volume hierarchy (BVH) with which Parry finds the triangles of a ground tile.
//!
//! A BVH takes twenty times the memory of the tile's heights, and most of the time to build a tile.
//! So tiles share one BVH, whose leaves are columns that span all heights. That BVH culls only along
//! X and Z, which leaves a few triangles under a body.
//!
//! A nonlinear shape cast culls by bounding spheres, which fit columns badly, and a large body
//! covers many columns. For those two cases a tile makes a tight copy of the BVH, with the same
//! leaves.
//!
//! The engines use different versions of Parry, so each compiles this file against its own.

use std::sync::{
    Arc, Mutex, OnceLock, PoisonError, Weak,
    atomic::{AtomicBool, Ordering},
};

use bevy::math::{Vec2, Vec3, Vec3Swizzles};

use super::parry::{
    bounding_volume::Aabb,
    partitioning::{Bvh, BvhBuildStrategy, BvhWorkspace},
    shape::HeightField,
};
use crate::lattice::LatticeRect;

/// How far a column reaches above and below zero, in metres: beyond any ground, but with a volume
/// that is finite in `f32`.
const COLUMN_REACH: f32 = 1e9;

/// The triangles that one tile collides with, and their BVH.
pub(super) struct TileBvh {
    columns: Arc<ColumnBvh>,
    tight: OnceLock<Bvh>,
    is_tight: AtomicBool,
}

impl Clone for TileBvh {
    fn clone(&self) -> Self {
        Self::with_columns(self.columns.clone())
    }
}

impl TileBvh {
    /// The BVH of the triangles of `field` that lie between the samples `own`.
    pub fn new(field: &HeightField, own: LatticeRect) -> Self {
        Self::with_columns(ColumnBvh::shared(field, own))
    }

    fn with_columns(columns: Arc<ColumnBvh>) -> Self {
        Self { columns, tight: OnceLock::new(), is_tight: AtomicBool::new(false) }
    }

    /// The heightfield's id for the triangle of a leaf. A hole may have removed the triangle.
    pub fn triangle_id(&self, leaf: u32) -> u32 {
        self.columns.triangle_ids[leaf as usize]
    }

    /// Chooses the BVH that [`get`](Self::get) returns.
    pub fn set_tight(&self, is_tight: bool) {
        self.is_tight.store(is_tight, Ordering::Relaxed);
    }

    /// The BVH for `field`, which must be the tile's heightfield.
    pub fn get(&self, field: &HeightField) -> &Bvh {
        if !self.is_tight.load(Ordering::Relaxed) {
            return &self.columns.bvh;
        }
        self.tight.get_or_init(|| {
            let (mut bvh, whole) = (self.columns.bvh.clone(), without_holes(field));
            for (leaf, bounds) in (0..).zip(boxes(&whole, &self.columns.triangle_ids)) {
                bvh.insert_or_update_partially(bounds, leaf, 0.0);
            }
            bvh.refit(&mut BvhWorkspace::default());
            bvh
        })
    }
}

/// The BVH of all the tiles that have one layout.
struct ColumnBvh {
    /// The heightfield's rows and columns, its size, and the samples between which it collides.
    layout: ((usize, usize), Vec3, LatticeRect),
    triangle_ids: Vec<u32>,
    bvh: Bvh,
}

impl ColumnBvh {
    /// Finds or builds the BVH for a tile. Only the tiles at a world's border differ in layout.
    fn shared(field: &HeightField, own: LatticeRect) -> Arc<Self> {
        static IN_USE: Mutex<Vec<Weak<ColumnBvh>>> = Mutex::new(Vec::new());
        let layout = (field.num_cells_ij(), field.scale(), own);
        let mut in_use = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
        let found = in_use.iter().filter_map(Weak::upgrade).find(|it| it.layout == layout);
        found.unwrap_or_else(|| {
            let whole = without_holes(field);
            let triangle_ids = triangles_between(&whole, own);
            let column = |Aabb { mins, maxs }| {
                Aabb::new(Vec3::with_y(mins, -COLUMN_REACH), Vec3::with_y(maxs, COLUMN_REACH))
            };
            let columns: Vec<_> = boxes(&whole, &triangle_ids).map(column).collect();
            let bvh = Bvh::from_leaves(BvhBuildStrategy::Binned, &columns);
            let built = Arc::new(Self { layout, triangle_ids, bvh });
            in_use.retain(|it| it.strong_count() > 0);
            in_use.push(Arc::downgrade(&built));
            built
        })
    }
}

fn without_holes(field: &HeightField) -> HeightField {
    HeightField::new(field.heights().clone(), field.scale())
}

/// The ids of the triangles between two samples.
fn triangles_between(field: &HeightField, [first, last]: LatticeRect) -> Vec<u32> {
    let (cells, mut ids) = (Vec2::new(field.ncols() as f32, field.nrows() as f32), Vec::new());
    field.map_elements_in_local_aabb(&field.local_aabb(), &mut |id, triangle| {
        let point = (triangle.center().xz() / field.scale().xz() + 0.5) * cells;
        if (point.cmpgt(first.as_vec2()) & point.cmplt(last.as_vec2())).all() {
            ids.push(id);
        }
    });
    ids
}

/// The bounding boxes of some triangles of a heightfield that has no holes.
fn boxes(field: &HeightField, ids: &[u32]) -> impl Iterator<Item = Aabb> {
    ids.iter().filter_map(|&id| Some(field.triangle_at_id(id)?.local_aabb()))
}
