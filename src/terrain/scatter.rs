//! Scatter queries: the trees, rocks and other instances that stand in an area.

mod changes;
mod flora;
mod placer;
mod planted;

use std::sync::Arc;

use bevy::{
    math::{DQuat, DVec2, DVec3, I64Vec2, Quat, Vec2, Vec3, Vec3Swizzles},
    transform::components::Transform,
};

use self::placer::ScatterPlacer;
pub(super) use self::planted::InstanceLookups;
pub(crate) use self::{changes::ScatterChanges, placer::ScatterInstances};
use super::{Ground, Terrain, cache::TILE_CELLS, preparation::check_metres};
use crate::{
    error::{SettingsError, check_range},
    land::{
        edit::check_position,
        scatter::{Placement, ScatterGrid, ScatterLayer},
    },
    lattice::{between, portable::unit},
};

/// Cells along a side of the blocks that [`Terrain::scatter_near`] searches one at a time.
const BLOCK_CELLS: f64 = 384.0;
/// The most blocks along a side of the area that [`Terrain::scatter_near`] searches.
const MAX_BLOCKS: f64 = 16.0;

/// A scatter instance, such as a tree, that [`Terrain::scatter_near`] has found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NearbyInstance {
    /// The layer that the instance belongs to.
    pub layer: Arc<ScatterLayer>,
    /// The instance's position, rotation, scale and stable id.
    pub placement: Placement,
    /// The horizontal distance from the queried position, in metres.
    pub distance: f32,
}

impl Placement {
    /// The instance's position, rotation and scale in `Transform` space.
    pub fn transform(&self, terrain: &Terrain) -> Transform {
        let local = terrain.to_local(self.position.xz());
        Transform {
            translation: Vec3::new(local.x, self.position.y as f32, local.y),
            rotation: self.orientation(),
            scale: Vec3::splat(self.scale),
        }
    }

    pub(crate) fn orientation(&self) -> Quat {
        // For determinism this avoids `Quat` arithmetic, whose order of additions depends on the
        // processor, and whose sines depend on the platform.
        let half_turn = unit(self.rotation / 2.0).as_dvec2();
        let turn = DQuat::from_xyzw(0.0, half_turn.y, 0.0, half_turn.x);
        (DQuat::from_rotation_arc(DVec3::Y, self.up.as_dvec3()) * turn).as_quat()
    }
}

impl Terrain {
    /// The most candidate positions that one call of [`scatter`](Self::scatter) or
    /// [`scatter_near`](Self::scatter_near) tests.
    pub const MAX_SCATTER_PLACES: u64 = 1 << 23;
    /// The most cache tiles that one scatter query may generate. Generating a tile takes far longer
    /// than testing the candidates on it.
    const MAX_SCATTER_TILES: f64 = 65_536.0;

    /// The instances of a layer from `min` (inclusive) to `max` (exclusive), in world metres, with
    /// edits. An instance does not depend on the rectangle that is queried, nor on whether the
    /// layer is one of the generator's.
    ///
    /// ```
    /// # use {bevy::{math::DVec2, prelude::*}, bevy_diamond_square::{ScatterLayer, prelude::*}};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let chests = ScatterLayer::new("chests", 0.5);
    /// for chest in terrain.scatter(&chests, DVec2::ZERO, DVec2::splat(1000.0))? {
    ///     println!("chest {} stands at {}", chest.id, chest.position);
    /// }
    /// # Ok::<(), BevyError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the layer is invalid, or the rectangle is not finite or would take more than a few
    /// seconds: if it holds more than [`MAX_SCATTER_PLACES`](Self::MAX_SCATTER_PLACES) candidate
    /// positions, or more than 65,536 of them on more than 4,096² cells. In an endless world with
    /// erosion, it may span 512 cells of the eroded lattice.
    pub fn scatter(
        &self,
        layer: &ScatterLayer,
        min: DVec2,
        max: DVec2,
    ) -> Result<Vec<Placement>, SettingsError> {
        layer.validate(&self.generator.scatter)?;
        for metres in [min.x, min.y, max.x, max.y] {
            check_range("a corner of the rectangle", metres, -1e15..=1e15)?;
        }
        let grid = self.places(layer);
        if min.cmpge(max).any() {
            return Ok(Vec::new());
        }
        let (size, per_area) = (max - min, grid.count_in(DVec2::ONE));
        let most = self.max_scatter_area(per_area).floor();
        // A thin rectangle still costs as much as the whole grid squares that it crosses.
        let (area, side) = (size.max(grid.pitch()).element_product(), size.max_element());
        check_range("the rectangle's area in m²", area, 0.0..=most)?;
        check_metres("a side of the rectangle", side, 2.0 * self.max_search_radius())?;
        let _held = self.hold(min.midpoint(max), side / 2.0);
        self.expect_instances_near(min.midpoint(max));
        let terrain =
            self.covering(self.patch_grid().samples_in([min - grid.pitch(), max + grid.pitch()]));
        let ground = |position| terrain.ground_in_world(position);
        Ok(terrain.instances_between(&grid, [min, max], ground).standing)
    }

    /// The instances of all the world's [layers](Self::layers) within `radius` metres of a position
    /// in `Transform` space, nearest first. It needs no entities, so it works anywhere in the
    /// world, and on servers.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// fn fell_a_tree(terrain: &mut Terrain, axe: Vec3) -> Result {
    ///     let near = terrain.scatter_near(axe.xz(), 2.0)?;
    ///     if let Some(tree) = near.iter().find(|found| found.layer.name == "trees") {
    ///         terrain.edit(Edit::Remove { id: tree.placement.id })?;
    ///     }
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// If the radius is negative, or beyond the limits of [`scatter`](Self::scatter) for all layers
    /// together. Among the built-in plants that is about 2 km.
    pub fn scatter_near(
        &self,
        position: Vec2,
        radius: f32,
    ) -> Result<Vec<NearbyInstance>, SettingsError> {
        let middle = self.to_world(position);
        check_position("position", middle)?;
        if self.empty {
            return Ok(Vec::new());
        }
        let layers: Vec<ScatterGrid> =
            self.layers().iter().map(|layer| self.places(layer)).collect();
        let per_area = layers.iter().map(|grid| grid.count_in(DVec2::ONE)).sum();
        let most = (self.max_scatter_area(per_area).sqrt() / 2.0).min(self.max_search_radius());
        check_range("radius", radius, 0.0..=most.min(1e9) as f32)?;
        let shared = self
            .palette
            .shared_layers
            .get_or_init(|| self.layers().iter().cloned().map(Arc::new).collect());
        // A block excludes its far edge, so search a millimetre beyond the radius.
        let (reach, mut near) = (f64::from(radius) + 1e-3, Vec::new());
        let _held = self.hold(middle, reach);
        self.expect_instances_near(middle);
        let pitch = layers.iter().map(|grid| grid.pitch().max_element()).fold(0.0, f64::max);
        let terrain = self.covering(self.samples_around(middle, reach + pitch));
        // All layers are searched in one block before the next, while its ground is still cached.
        let blocks =
            (2.0 * reach / self.cell_size() / BLOCK_CELLS).ceil().min(DVec2::splat(MAX_BLOCKS));
        for block in between([I64Vec2::ZERO, blocks.as_i64vec2() - 1]) {
            let area = [block, block + 1]
                .map(|corner| middle + reach * (2.0 * corner.as_dvec2() / blocks - 1.0));
            let ground = |place: DVec2| terrain.ground_in_world(place);
            if middle.clamp(area[0], area[1]).distance(middle) > reach {
                continue;
            }
            for (grid, shared) in layers.iter().zip(shared) {
                let instances = terrain.instances_between(grid, area, ground).standing.into_iter();
                let instances = instances.map(|placement| NearbyInstance {
                    layer: shared.clone(),
                    placement,
                    distance: placement.position.xz().distance(middle) as f32,
                });
                near.extend(instances.filter(|instance| instance.distance <= radius));
            }
        }
        near.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        Ok(near)
    }

    /// The largest area that one query may search, in m², given the candidate positions per m².
    fn max_scatter_area(&self, per_area: f64) -> f64 {
        let tile = self.metres(I64Vec2::splat(TILE_CELLS)).element_product();
        (Self::MAX_SCATTER_PLACES as f64 / per_area)
            .min(Self::MAX_SCATTER_TILES * tile.max(1.0 / per_area))
    }

    /// The size of a wrapping world, in metres.
    pub(crate) fn period(&self) -> Option<DVec2> {
        self.extent().period().map(|cells| self.metres(cells))
    }

    /// The grid of a layer's candidate positions in this world.
    pub(crate) fn places<'l>(&self, layer: &'l ScatterLayer) -> ScatterGrid<'l> {
        ScatterGrid::new(layer, self.generator.seed, self.period())
    }

    /// The instances in the squares of a layer's grid from `first` to `last`, both included.
    pub(crate) fn instances_in(
        &self,
        grid: &ScatterGrid,
        first: I64Vec2,
        last: I64Vec2,
    ) -> ScatterInstances {
        let ground = |position| self.ground_in_world(position);
        ScatterPlacer { terrain: self, ground: &ground }.place(grid, [first, last], &|_| true)
    }

    /// A layer's instances from `min` (inclusive) to `max` (exclusive), in world metres. `ground`
    /// supplies the ground at each candidate position.
    pub(crate) fn instances_between<'t>(
        &'t self,
        grid: &ScatterGrid,
        [min, max]: [DVec2; 2],
        ground: impl Fn(DVec2) -> Option<Ground<'t>>,
    ) -> ScatterInstances {
        let is_inside = |position: DVec2| (position.cmpge(min) & position.cmplt(max)).all();
        let squares = [min, max].map(|corner| grid.square_at(corner));
        ScatterPlacer { terrain: self, ground: &ground }.place(grid, squares, &is_inside)
    }
}
