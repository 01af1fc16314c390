//! Scatter: the seeded placement of trees, rocks and other instances on the ground.

mod clearance;
mod flora;
mod grid;
mod id;
mod lookup;

use std::{iter::once, ops::RangeInclusive};

use bevy::reflect::{Reflect, std_traits::ReflectDefault};
use serde::{Deserialize, Serialize};

#[cfg(feature = "mesh")]
pub(crate) use self::grid::WorldValueNoise;
pub use self::{clearance::Clearance, flora::Flora, grid::Placement, id::ScatterLayerId};
pub(crate) use self::{
    grid::{ScatterCandidate, ScatterGrid},
    lookup::InstanceIdLookup,
};
use super::biome::TerrainType;
use crate::{
    builders::builders,
    error::{SettingsError, check_each, check_range},
};

/// One kind of object, such as a tree or a rock, and the rules for scattering its instances over
/// the ground.
///
/// The plugin spawns a [`Scattered`](crate::Scattered) entity for each instance near a viewer, and
/// the game gives the entity a mesh. Alternatively, `TerrainPlantsPlugin` draws the instances out
/// to the horizon.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::{ScatterLayer, prelude::*}};
/// let palms = ScatterLayer::new("palms", 30.0).with_terrain_types([TerrainType::Sand]);
/// let generator = TerrainGenerator::from_preset(Preset::Archipelago).with_scatter([palms]);
/// ```
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Default)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ScatterLayer {
    /// The layer's name, which must be unique in its world. The name also seeds the positions, so a
    /// layer's instances stay put when other layers are added or reordered. Default: empty.
    pub name: String,
    /// Instances per hectare of suitable ground. A change removes or adds instances and leaves the
    /// rest in place, as far as `spacing` leaves room: see [`pitch`](Self::pitch). Default: 10.
    pub density: f32,
    /// The least distance between two instances of the layer, in metres. At most `100 / √density`.
    /// Default: 1.
    pub spacing: f32,
    /// The terrain types on which instances may stand. Default: empty, which allows all but water
    /// and cleared ground.
    pub terrain_types: Vec<TerrainType>,
    /// The names of the biomes on which instances may stand. Default: empty, which allows all.
    pub biomes: Vec<String>,
    /// The least and the greatest slope of the ground under an instance, in degrees. Default: 0 to
    /// 90.
    pub slope: [f32; 2],
    /// The least and the greatest height of the ground under an instance, in metres. Default: any.
    pub height: [f32; 2],
    /// The range from which each instance's random scale factor is drawn. Default: 1 to 1.
    pub scale: [f32; 2],
    /// The distance from a viewer within which instances are spawned as entities, in metres. With
    /// 0, the instances are decoration and get no entities. Default: 300.
    pub distance: f32,
    /// How strongly instances gather in clumps, from 0 (evenly spread) to 1 (bare gaps between
    /// clumps). The gaps take about half the ground. Default: 0.
    pub clumping: f32,
    /// The approximate width of a clump of instances, in metres. Default: 40.
    pub clump_size: f32,
    /// The depth of the band below the greatest `height` in which the density falls to zero, as at
    /// a tree line, in metres. Default: 0.
    pub thinning: f32,
    /// How far instances tilt with the ground, from 0 (upright) to 1 (along the ground's normal).
    /// Default: 0.
    pub alignment: f32,
    /// The other layers whose instances this layer keeps away from. Default: none.
    pub clearances: Vec<Clearance>,
    /// The side of a square of the jittered grid that instances lie on, in metres.
    /// [`new`](Self::new) and settings files set the pitch to `100 / √density`. The pitch stays
    /// when `density` changes, so that instances stay where they are.
    ///
    /// The pitch is ignored if it is less than `spacing`, or if a square would have to hold more
    /// than 8 instances. Default: `None`, which follows the density.
    #[reflect(default)]
    pub pitch: Option<f32>,
}

impl Default for ScatterLayer {
    fn default() -> Self {
        Self {
            name: String::new(),
            density: 10.0,
            spacing: 1.0,
            terrain_types: Vec::new(),
            biomes: Vec::new(),
            slope: [0.0, 90.0],
            height: [*Self::HEIGHT.start(), *Self::HEIGHT.end()],
            scale: [1.0, 1.0],
            distance: 300.0,
            clumping: 0.0,
            clump_size: 40.0,
            thinning: 0.0,
            alignment: 0.0,
            clearances: Vec::new(),
            pitch: None,
        }
    }
}

impl ScatterLayer {
    pub(crate) const DENSITY: RangeInclusive<f32> = 0.001..=100_000.0;
    const PITCH: RangeInclusive<f32> = 0.3..=3200.0;
    /// The most instances per square of the jittered grid, before any brush raises the density.
    const MAX_CROWDING: f32 = 8.0;
    pub(crate) const HEIGHT: RangeInclusive<f32> = -1e7..=1e7;
    pub(crate) const SCALE: RangeInclusive<f32> = 0.001..=1000.0;
    pub(crate) const CLUMP_SIZE: RangeInclusive<f32> = 0.1..=10_000.0;
    pub(crate) const THINNING: RangeInclusive<f32> = 0.0..=10_000.0;
    pub(crate) const MAX_CLEARANCES: usize = 8;
    /// The largest spawn `distance`, in multiples of the mean spacing of candidate positions. It
    /// limits the candidates around each viewer to about 200,000.
    pub(crate) const MAX_PLACES_AWAY: f32 = 250.0;

    /// A layer of `density` instances per hectare on all dry ground.
    pub fn new(name: impl Into<String>, density: f32) -> Self {
        let layer = Self { name: name.into(), density, ..Self::default() };
        Self {
            spacing: layer.spacing.min(layer.mean_spacing() / 2.0),
            pitch: Some(layer.mean_spacing()),
            distance: layer.distance.min(layer.max_distance()),
            ..layer
        }
    }

    /// The presets' layer "trees", which fills their forests.
    pub fn trees() -> Self {
        Self::new("trees", 110.0)
            .with_spacing(2.5)
            .with_terrain_types([TerrainType::Forest])
            .with_slope(0.0, 42.0)
            .with_scale(0.65, 1.35)
            .with_distance(700.0)
    }

    /// The presets' layer "rocks", which dots their open ground.
    pub fn rocks() -> Self {
        Self::new("rocks", 9.0)
            .with_terrain_types([TerrainType::Plains, TerrainType::Rock, TerrainType::Sand])
            .with_slope(0.0, 38.0)
            .with_scale(0.3, 1.6)
    }

    builders! {
        with_spacing(spacing: f32);
        with_terrain_types(terrain_types: impl Into<Vec<TerrainType>>);
        with_distance(distance: f32);
        with_thinning(thinning: f32);
        with_alignment(alignment: f32);
    }

    /// Sets [`clumping`](Self::clumping) and [`clump_size`](Self::clump_size).
    #[must_use]
    pub const fn with_clumps(mut self, clumping: f32, size: f32) -> Self {
        (self.clumping, self.clump_size) = (clumping, size);
        self
    }

    /// Adds a [`Clearance`]: no instance stands within `distance` metres of an instance of `layer`.
    #[must_use]
    pub fn with_clearance(mut self, layer: impl Into<String>, distance: f32) -> Self {
        self.clearances.push(Clearance::new(layer, distance));
        self
    }

    /// The id by which edits refer to this layer: a hash of its name.
    pub fn id(&self) -> ScatterLayerId {
        ScatterLayerId::of(&self.name)
    }

    /// Sets [`biomes`](Self::biomes).
    #[must_use]
    pub fn with_biomes(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.biomes = names.into_iter().map(Into::into).collect();
        self
    }

    /// Sets [`slope`](Self::slope).
    #[must_use]
    pub const fn with_slope(mut self, min: f32, max: f32) -> Self {
        self.slope = [min, max];
        self
    }

    /// Sets [`height`](Self::height).
    #[must_use]
    pub const fn with_height(mut self, min: f32, max: f32) -> Self {
        self.height = [min, max];
        self
    }

    /// Sets [`scale`](Self::scale).
    #[must_use]
    pub const fn with_scale(mut self, min: f32, max: f32) -> Self {
        self.scale = [min, max];
        self
    }

    /// A layer name that none of `layers` has: `name` itself, or else `name` followed by a number.
    pub(crate) fn free_name(name: &str, layers: &[Self]) -> String {
        let mut names = once(name.to_owned()).chain((2..).map(|number| format!("{name} {number}")));
        let is_free = |name: &String| layers.iter().all(|layer| layer.name != *name);
        names.find(is_free).expect("numbers do not run out")
    }

    /// The mean distance between instances in metres: the side of the square that each has to
    /// itself.
    pub(crate) fn mean_spacing(&self) -> f32 {
        100.0 / self.density.sqrt()
    }

    /// The side of a square of the layer's jittered grid, in metres: `pitch` if that is usable, and
    /// otherwise the mean spacing.
    pub(crate) fn grid_pitch(&self) -> f32 {
        let widest = self.mean_spacing() * Self::MAX_CROWDING.sqrt();
        let usable = self.pitch.filter(|pitch| (self.spacing..=widest).contains(pitch));
        usable.unwrap_or(self.mean_spacing())
    }

    /// The mean number of instances per square of the layer's grid. It is exactly 1 at the density
    /// that the grid was made for.
    pub(crate) fn crowding(&self) -> f32 {
        let ratio = self.grid_pitch() / self.mean_spacing();
        ratio * ratio
    }

    /// Sets an unset [`pitch`](Self::pitch) to suit the current density, so that later changes of
    /// density do not move the instances.
    pub(crate) fn pin_grid(&mut self) {
        self.pitch = self.pitch.or(Some(self.mean_spacing()));
    }

    /// The mean distance between candidate positions, in metres. The limits on spawn and clearance
    /// distances are multiples of it.
    pub(crate) fn candidate_spacing(&self) -> f32 {
        self.mean_spacing().min(self.grid_pitch())
    }

    pub(crate) fn max_distance(&self) -> f32 {
        Self::MAX_PLACES_AWAY * self.candidate_spacing()
    }

    /// The largest of the layer's clearances, in metres: the furthest that another layer's instance
    /// can be from a candidate position and still block it.
    pub(crate) fn widest_clearance(&self) -> f32 {
        self.clearances.iter().map(|clearance| clearance.distance).fold(0.0, f32::max)
    }

    /// Checks the layer's settings. `layers` are all the layers of the world, which clearances
    /// refer to.
    pub(crate) fn validate(&self, layers: &[Self]) -> Result<(), SettingsError> {
        check_range("density", self.density, Self::DENSITY)?;
        check_range("spacing", self.spacing, 0.0..=self.mean_spacing())?;
        self.pitch.map_or(Ok(()), |pitch| check_range("pitch", pitch, Self::PITCH))?;
        check_range("distance", self.distance, 0.0..=self.max_distance())?;
        check_range("clumping", self.clumping, 0.0..=1.0)?;
        check_range("clump_size", self.clump_size, Self::CLUMP_SIZE)?;
        check_range("thinning", self.thinning, Self::THINNING)?;
        check_range("alignment", self.alignment, 0.0..=1.0)?;
        let check = |clearance: &Clearance| clearance.validate(self, layers);
        check_each("clearances", &self.clearances, 0..=Self::MAX_CLEARANCES, check)?;
        for (field, [min, max], limits) in [
            ("slope", self.slope, 0.0..=90.0),
            ("height", self.height, Self::HEIGHT),
            ("scale", self.scale, Self::SCALE),
        ] {
            check_range(&format!("{field}[0]"), min, limits.clone())?;
            check_range(&format!("{field}[1]"), max, min..=*limits.end())?;
        }
        Ok(())
    }
}
