//! The places of a scatter layer.
//!
//! The ground is cut into squares that each hold one place, moved off their middle by a hash of the
//! square, but never so far as to come within the layer's spacing of the next.

use std::{f32::consts::TAU, ops::RangeInclusive};

use bevy::math::{DVec2, DVec3, I64Vec2, Quat, Vec3, Vec3Swizzles};
use bevy::transform::components::Transform;

use super::{Ground, Terrain, fingerprint::Fnv};
use crate::{
    diamond_square::Key,
    error::{SettingsError, check_range},
    palette::TerrainType,
    scatter::ScatterLayer,
};

/// Where one scattered thing stands.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Placement {
    /// A 64-bit hash of the layer's name and the place. It is the same on every run and machine,
    /// and in each repeat of a wrapping world, so a game can remember a felled tree by it.
    pub id: u64,
    /// The point on the ground, in world metres.
    pub position: DVec3,
    /// Radians about the Y axis.
    pub rotation: f32,
    /// A scale from the layer's range.
    pub scale: f32,
}

impl Placement {
    /// The place in `Transform` space.
    pub fn transform(&self, terrain: &Terrain) -> Transform {
        let local = terrain.to_local(self.position.xz());
        Transform {
            translation: Vec3::new(local.x, self.position.y as f32, local.y),
            rotation: Quat::from_rotation_y(self.rotation),
            scale: Vec3::splat(self.scale),
        }
    }
}

impl Terrain {
    /// The most places that one call of [`scatter`](Self::scatter) looks at.
    pub const MAX_SCATTER_PLACES: u64 = 1 << 24;

    /// The things of a layer that stand from `min` up to but not at `max`, in world metres. The
    /// answer for a place does not depend on the rectangle that asks, nor on the layer being one of
    /// the generator's.
    ///
    /// # Errors
    ///
    /// If the layer is invalid, or the rectangle is not finite or holds more than
    /// [`MAX_SCATTER_PLACES`](Self::MAX_SCATTER_PLACES).
    pub fn scatter(
        &self,
        layer: &ScatterLayer,
        min: DVec2,
        max: DVec2,
    ) -> Result<Vec<Placement>, SettingsError> {
        layer.validate()?;
        for metres in [min.x, min.y, max.x, max.y] {
            check_range("a corner of the rectangle", metres, -1e15..=1e15)?;
        }
        let places = Places::new(self, layer);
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

        let mut found = places.in_squares(first.x..=last.x, first.y..=last.y);
        found.retain(|thing| {
            (thing.position.xz().cmpge(min) & thing.position.xz().cmplt(max)).all()
        });
        Ok(found)
    }
}

/// The grid of one layer in one world.
pub(crate) struct Places<'t> {
    terrain: &'t Terrain,
    layer: &'t ScatterLayer,
    name_hash: u64,
    /// For X, Z, rotation and scale.
    keys: [Key; 4],
    /// Metres from one square to the next.
    pub pitch: DVec2,
    /// Squares from one repeat to the next.
    period: Option<I64Vec2>,
}

impl<'t> Places<'t> {
    pub fn new(terrain: &'t Terrain, layer: &'t ScatterLayer) -> Self {
        let mut name = Fnv::default();
        name.write(layer.name.as_bytes());
        let (name_hash, mut pitch) = (name.finish(), DVec2::splat(layer.pitch().into()));
        // A whole number of squares must fit into a wrapping world.
        let period = terrain.extent().period().map(|cells| {
            let squares = (terrain.metres(cells) / pitch).floor().max(DVec2::ONE);
            pitch = terrain.metres(cells) / squares;
            squares.as_i64vec2()
        });
        let keys =
            [0, 1, 2, 3].map(|i| Key::new(terrain.generator.seed, name_hash.wrapping_add(i)));
        Self { terrain, layer, name_hash, keys, pitch, period }
    }

    pub fn square_at(&self, position: DVec2) -> I64Vec2 {
        (position / self.pitch).floor().as_i64vec2()
    }

    pub fn in_squares(&self, xs: RangeInclusive<i64>, zs: RangeInclusive<i64>) -> Vec<Placement> {
        let squares = zs.flat_map(|z| xs.clone().map(move |x| I64Vec2::new(x, z)));
        squares.filter_map(|square| self.in_square(square)).collect()
    }

    fn in_square(&self, square: I64Vec2) -> Option<Placement> {
        let wrapped = self.period.map_or(square, |period| square.rem_euclid(period));
        let [x, z, turn, size] = self.keys.map(|key| 0.5 + 0.5 * key.offset(wrapped.x, wrapped.y));
        let freedom = (self.pitch - f64::from(self.layer.spacing)).max(DVec2::ZERO);
        let position = (square.as_dvec2() + 0.5) * self.pitch
            + (DVec2::new(x.into(), z.into()) - 0.5) * freedom;
        let ground = self.terrain.ground_in_world(position).filter(|ground| self.suits(ground))?;

        let mut id = Fnv::default();
        id.write(&self.name_hash.to_le_bytes());
        id.write_point(wrapped);
        let [smallest, largest] = self.layer.scale;
        Some(Placement {
            id: id.finish(),
            position: DVec3::new(position.x, ground.position.y.into(), position.y),
            rotation: turn * TAU,
            scale: smallest + (largest - smallest) * size,
        })
    }

    fn suits(&self, ground: &Ground) -> bool {
        let layer = self.layer;
        let within = |value: f32, [min, max]: [f32; 2]| (min..=max).contains(&value);
        let right_type = match layer.terrain_types.as_slice() {
            [] => ground.terrain_type != TerrainType::Water,
            types => types.contains(&ground.terrain_type),
        };
        right_type
            && (layer.biomes.is_empty() || layer.biomes.contains(&ground.biome.name))
            && within(ground.slope, layer.slope)
            && within(ground.position.y, layer.height)
    }
}
