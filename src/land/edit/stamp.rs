//! Stamps: heightmaps that are added to, cut from or blended into the ground.

use std::sync::Arc;

use bevy::{
    math::{BVec2, DVec2, Vec2},
    reflect::{Reflect, ReflectDeserialize, ReflectSerialize},
};
use serde::{Deserialize, Serialize};

use super::{
    Edit, Footprint,
    brush::{check_length, check_position, falloff},
    check_height,
};
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    lattice::{Heightmap, stored},
};

/// A heightmap to place, turn and scale on the ground, with
/// [`Terrain::stamp`](crate::Terrain::stamp).
///
/// Like an [`Edit`], a stamp is a serialisable value that gives the same bits on every machine.
///
/// ```
/// # use {bevy::{math::dvec2, prelude::*}, bevy_diamond_square::{Heightmap, Stamp, prelude::*}};
/// # let mut terrain = TerrainGenerator::default().build()?;
/// let ridge = Heightmap::from_fn(UVec2::splat(3), |sample| f32::from(sample.y == 1))?;
/// let stamp = Stamp::new(ridge, dvec2(200.0, 100.0), vec2(300.0, 80.0));
/// terrain.stamp(&stamp.with_height_scale(25.0).with_rotation(0.5))?;
/// # Ok::<(), BevyError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(opaque, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Stamp {
    /// The stamp's heights, which `height_scale` converts to metres. They are interpolated
    /// smoothly, so a small heightmap can be stretched far.
    #[serde(with = "stored")]
    pub heights: Arc<Heightmap>,
    /// The stamp's centre: X and Z in world metres.
    pub position: DVec2,
    /// The distance from the stamp's first sample to its last, along its local X and Z, in metres.
    pub size: Vec2,
    /// The stamp's rotation about the Y axis in radians, as in `Quat::from_rotation_y`. Default: 0.
    pub rotation: f32,
    /// The metres that a value of 1 in `heights` stands for. Default: 1.
    pub height_scale: f32,
    /// How the stamp's heights combine with the ground. Default: [`StampMode::Add`].
    pub mode: StampMode,
    /// The width of the border inside which the stamp fades out, in metres. It is capped at half
    /// the shorter side, and the corners are rounded to match. Default: a quarter of the shorter
    /// side.
    pub edge: f32,
}

/// How the heights of a [`Stamp`] combine with the ground.
#[derive(Clone, Copy, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum StampMode {
    /// The ground rises by the stamp's heights, and keeps its own detail.
    #[default]
    Add,
    /// The ground sinks by the stamp's heights, and keeps its own detail.
    Cut,
    /// The stamp's heights replace the ground.
    Blend {
        /// The world height, in metres, that a stamp height of 0 stands for.
        base: f32,
    },
}

impl Stamp {
    /// The most finest samples in the bounding box of one stamp.
    pub const MAX_SAMPLES: u64 = 4097 * 4097;

    /// A stamp that adds `heights` to a rectangle of `size` metres around `position`.
    pub fn new(heights: impl Into<Arc<Heightmap>>, position: DVec2, size: Vec2) -> Self {
        Self {
            heights: heights.into(),
            position,
            size,
            rotation: 0.0,
            height_scale: 1.0,
            mode: StampMode::Add,
            edge: size.min_element() / 4.0,
        }
    }

    builders! {
        with_rotation(rotation: f32);
        with_height_scale(height_scale: f32);
        with_mode(mode: StampMode);
        with_edge(edge: f32);
    }

    pub(crate) fn validate(&self) -> Result<(), SettingsError> {
        check_position("position", self.position)?;
        check_range("size.x", self.size.x, 0.001..=1e7)?;
        check_range("size.y", self.size.y, 0.001..=1e7)?;
        check_range("rotation", self.rotation, -1e6..=1e6)?;
        check_height("height_scale", self.height_scale.into())?;
        check_length("edge", self.edge)?;
        if let StampMode::Blend { base } = self.mode {
            check_height("mode.base", base.into())?;
        }
        self.heights.check_heights(Edit::MAX_OFFSET)
    }

    fn footprint(&self) -> Footprint {
        Footprint::rectangle(self.position, self.size).with_rotation(self.rotation)
    }

    /// The corners of the stamp's axis-aligned bounding box, in world metres.
    pub(crate) fn area(&self) -> [DVec2; 2] {
        self.footprint().area()
    }

    /// Returns a function from a point in world metres to the metres by which it lies outside the
    /// stamp's rectangle.
    pub(crate) fn outside(&self) -> impl Fn(DVec2) -> f64 {
        let (turn, half) = (self.footprint().turn(), self.size.as_dvec2() / 2.0);
        move |point| (turn.rotate(point - self.position).abs() - half).max(DVec2::ZERO).length()
    }

    /// Returns a function from a point in world metres and the ground's height there to the metres
    /// by which the stamp raises that ground.
    pub(crate) fn rise(&self) -> impl Fn(DVec2, f32) -> f64 {
        let (turn, size) = (self.footprint().turn(), self.size.as_dvec2());
        let edge = f64::from(self.edge).min(size.min_element() / 2.0);
        let cells = (self.heights.size() - 1).as_dvec2();
        move |point, ground| {
            let local = turn.rotate(point - self.position);
            let share =
                falloff((local.abs() - (size / 2.0 - edge)).max(DVec2::ZERO).length(), edge);
            if share == 0.0 {
                return 0.0;
            }
            let height = self.heights.smoothly_at((local / size + 0.5) * cells, BVec2::FALSE);
            let height = f64::from(height * self.height_scale);
            match self.mode {
                StampMode::Add => share * height,
                StampMode::Cut => share * -height,
                StampMode::Blend { base } => share * (f64::from(base) + height - f64::from(ground)),
            }
        }
    }
}
