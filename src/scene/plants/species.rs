//! The kinds of built-in plant, and the colours that a game can give each.

use bevy::prelude::*;

/// A kind of built-in plant. Saplings belong to the species of their trees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect)]
#[type_path = "bevy_diamond_square"]
#[non_exhaustive]
pub enum PlantSpecies {
    /// The commonest conifer.
    Spruce,
    /// A bluish, slender conifer.
    Fir,
    /// A conifer that turns gold and sheds its needles.
    Larch,
    /// A conifer with a high, round crown.
    Pine,
    /// A low evergreen of dry ground.
    Juniper,
    /// A slender tree with white bark, which turns yellow.
    Birch,
    /// A broad tree that turns brown, late.
    Oak,
    /// A tall tree with grey bark, which turns copper.
    Beech,
    /// The tree of desert rivers, which turns yellow.
    Cottonwood,
    /// The evergreen trees and shrubs of a jungle.
    Fig,
    /// The tallest tree of a jungle.
    Kapok,
    /// Palms of every height.
    Palm,
    /// Leafy bushes, which turn red.
    Shrub,
    /// The grey bushes of steppe and desert.
    Sage,
    /// Ferns, which turn brown and wither.
    Fern,
    /// Grass, which has the ground's colour unless it is given another.
    Grass,
    /// Flowers, which bloom from spring to the end of summer.
    Flowers,
    /// Logs, stumps and dead trees, which have only bark.
    DeadWood,
}

impl PlantSpecies {
    /// Every species.
    pub const ALL: &[Self] = {
        use PlantSpecies::*;
        &[
            Spruce, Fir, Larch, Pine, Juniper, Birch, Oak, Beech, Cottonwood, Fig, Kapok, Palm,
            Shrub, Sage, Fern, Grass, Flowers, DeadWood,
        ]
    };

    /// The linear colour of a deciduous species in autumn, and the months by which it turns late.
    /// `None` for an evergreen.
    pub(super) fn autumn(self) -> Option<(Vec3, f32)> {
        match self {
            Self::Larch => Some((vec3(0.3, 0.16, 0.028), 0.15)),
            Self::Birch => Some((vec3(0.36, 0.25, 0.03), -0.15)),
            Self::Oak => Some((vec3(0.17, 0.092, 0.028), 0.25)),
            Self::Beech => Some((vec3(0.24, 0.088, 0.026), 0.05)),
            Self::Cottonwood => Some((vec3(0.45, 0.27, 0.018), -0.1)),
            Self::Shrub => Some((vec3(0.19, 0.05, 0.028), 0.0)),
            Self::Fern => Some((vec3(0.2, 0.095, 0.03), -0.1)),
            _ => None,
        }
    }

    /// Whether the species stands with bare twigs in winter.
    pub(super) fn sheds_leaves(self) -> bool {
        self != Self::Fern && self.autumn().is_some()
    }

    /// The species' row in the shaders' table. Row 0 is for a game's own models.
    pub(super) fn row(self) -> usize {
        1 + self as usize
    }
}

/// A game's colours for one species, in [`TerrainPlants::colors`](crate::TerrainPlants::colors). Each
/// becomes the mean colour, around which leaves and single plants still vary.
///
/// ```
/// # use {bevy::{color::palettes::css::*, prelude::*}, bevy_diamond_square::{PlantColors, PlantSpecies, TerrainPlants}};
/// let blossom = PlantColors::new(PlantSpecies::Birch).with_leaves(PINK).with_bark(SADDLE_BROWN);
/// App::new().insert_resource(TerrainPlants::default().with_colors([blossom]));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square"]
#[non_exhaustive]
pub struct PlantColors {
    /// The species that gets these colours.
    pub species: PlantSpecies,
    /// The colour of its leaves, needles or blades in summer. Default: `None`, the natural one.
    pub leaves: Option<Color>,
    /// The colour that a deciduous species turns in autumn. Default: `None`, the natural one.
    pub autumn: Option<Color>,
    /// The colour of its trunk and branches. Default: `None`, the natural one.
    pub bark: Option<Color>,
}

impl PlantColors {
    /// The natural colours of a species.
    pub const fn new(species: PlantSpecies) -> Self {
        Self { species, leaves: None, autumn: None, bark: None }
    }

    /// Sets [`leaves`](Self::leaves).
    #[must_use]
    pub fn with_leaves(self, leaves: impl Into<Color>) -> Self {
        Self { leaves: Some(leaves.into()), ..self }
    }

    /// Sets [`autumn`](Self::autumn).
    #[must_use]
    pub fn with_autumn(self, autumn: impl Into<Color>) -> Self {
        Self { autumn: Some(autumn.into()), ..self }
    }

    /// Sets [`bark`](Self::bark).
    #[must_use]
    pub fn with_bark(self, bark: impl Into<Color>) -> Self {
        Self { bark: Some(bark.into()), ..self }
    }
}
