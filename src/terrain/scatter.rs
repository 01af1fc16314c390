//! Which places of a scatter layer the ground suits.

mod changes;
mod flora;
mod sowing;

use bevy::{
    math::{DQuat, DVec2, DVec3, I64Vec2, Quat, Vec2, Vec3, Vec3Swizzles},
    transform::components::Transform,
};

use self::sowing::Sowing;
pub(crate) use self::{changes::ScatterChanges, sowing::Things};
use super::{Ground, Terrain};
use crate::{
    error::{SettingsError, check_range},
    land::scatter::{Placement, Places, ScatterLayer},
    lattice::portable::unit,
};

/// One of the things that [`Terrain::scatter_near`] finds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NearbyThing<'t> {
    /// Its layer.
    pub layer: &'t ScatterLayer,
    /// Its place and its stable id.
    pub placement: Placement,
    /// Metres on the level from the point that was asked about.
    pub distance: f32,
}

impl Placement {
    /// The place in `Transform` space.
    pub fn transform(&self, terrain: &Terrain) -> Transform {
        let local = terrain.to_local(self.position.xz());
        Transform {
            translation: Vec3::new(local.x, self.position.y as f32, local.y),
            rotation: self.orientation(),
            scale: Vec3::splat(self.scale),
        }
    }

    pub(crate) fn orientation(&self) -> Quat {
        // `Quat` sums in another order on each processor, and takes its sines from the platform.
        let half_turn = unit(self.rotation / 2.0).as_dvec2();
        let turn = DQuat::from_xyzw(0.0, half_turn.y, 0.0, half_turn.x);
        (DQuat::from_rotation_arc(DVec3::Y, self.up.as_dvec3()) * turn).as_quat()
    }
}

impl Terrain {
    /// The most places that one call of [`scatter`](Self::scatter) looks at.
    pub const MAX_SCATTER_PLACES: u64 = 1 << 24;

    /// The things of a layer that stand from `min` up to but not at `max`, in world metres. Edits
    /// count. The answer for a place does not depend on the rectangle that asks, nor on the layer being one of
    /// the generator's.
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
    /// If the layer is invalid, or the rectangle is not finite or holds more than
    /// [`MAX_SCATTER_PLACES`](Self::MAX_SCATTER_PLACES). In an endless world with erosion, it may span 4,096
    /// cells of the eroded lattice.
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
        let places = self.places(layer);
        let [first, last] = [min, max].map(|corner| places.square_at(corner));
        let size = (last - first + 1).max(I64Vec2::ZERO).as_u64vec2();
        if size.min_element() == 0 {
            return Ok(Vec::new());
        }
        check_range(
            "places in the rectangle",
            size.x.saturating_mul(size.y),
            0..=Self::MAX_SCATTER_PLACES,
        )?;
        self.check_span("a side of the rectangle", (max - min).max_element())?;
        let _held = self.hold(min.midpoint(max), (max - min).max_element() / 2.0);

        Ok(self
            .things_between(&places, [min, max], |position| self.ground_in_world(position))
            .standing)
    }

    /// The things of all the generator's layers within `radius` metres of a position in `Transform`
    /// space, the nearest first. They need no entities, so it works anywhere, and on servers. Built-in plants
    /// count only if their [layers](Self::plant_layers) are among the generator's.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// fn fell_a_tree(terrain: &mut Terrain, axe: Vec3) -> Result {
    ///     let near = terrain.scatter_near(axe.xz(), 2.0)?;
    ///     if let Some(tree) = near.iter().find(|thing| thing.layer.name == "trees") {
    ///         terrain.edit(Edit::Remove { id: tree.placement.id })?;
    ///     }
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// If the radius is negative, or as for [`scatter`](Self::scatter).
    pub fn scatter_near(
        &self,
        position: Vec2,
        radius: f32,
    ) -> Result<Vec<NearbyThing<'_>>, SettingsError> {
        check_range("radius", radius, 0.0..=1e9)?;
        let (middle, mut near) = (self.to_world(position), Vec::new());
        // The rectangle leaves out its far edge.
        let reach = f64::from(radius) + 1e-3;
        for layer in &self.generator.scatter {
            let things =
                self.scatter(layer, middle - reach, middle + reach)?.into_iter().map(|placement| {
                    NearbyThing {
                        layer,
                        placement,
                        distance: placement.position.xz().distance(middle) as f32,
                    }
                });
            near.extend(things.filter(|thing| thing.distance <= radius));
        }
        near.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        Ok(near)
    }

    /// The size of a wrapping world, in metres.
    pub(crate) fn period(&self) -> Option<DVec2> {
        self.extent().period().map(|cells| self.metres(cells))
    }

    pub(crate) fn places<'l>(&self, layer: &'l ScatterLayer) -> Places<'l> {
        Places::new(layer, self.generator.seed, self.period())
    }

    /// The things in the squares from `first` to `last`, both included.
    pub(crate) fn things_in(&self, places: &Places, first: I64Vec2, last: I64Vec2) -> Things {
        Sowing::new(self, |position| self.ground_in_world(position)).things(
            places,
            [first, last],
            |_| true,
        )
    }

    /// The things from `min` up to but not at `max`, on the ground that `ground` gives.
    pub(crate) fn things_between<'t>(
        &'t self,
        places: &Places,
        [min, max]: [DVec2; 2],
        ground: impl Fn(DVec2) -> Option<Ground<'t>>,
    ) -> Things {
        let is_inside = |position: DVec2| (position.cmpge(min) & position.cmplt(max)).all();
        Sowing::new(self, ground).things(
            places,
            [min, max].map(|corner| places.square_at(corner)),
            is_inside,
        )
    }
}
