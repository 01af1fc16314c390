//! The public settings with which a game supplies its own plant models.

use bevy::prelude::*;

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
};

/// A game's own models for one [`ScatterLayer`](crate::ScatterLayer), replacing any built-in ones.
/// They get the same batching, LOD crossfades and impostors (distant billboards) as built-in
/// models.
///
/// The scatter layer decides where the models stand, how large they are, and how they [lean with
/// the slope](crate::ScatterLayer::alignment).
///
/// ```no_run
/// # use {bevy::prelude::*, bevy_diamond_square::{LayerModels, PlantModel, TerrainPlants}};
/// fn plant_oaks(assets: Res<AssetServer>, mut plants: ResMut<TerrainPlants>) {
///     let scene = |path: &'static str| PlantModel::scene(assets.load(path));
///     let oak = scene("oak.glb#Scene0").with_simpler(scene("oak_far.glb#Scene0"));
///     plants.models.push(LayerModels::new("trees", [oak, scene("elm.glb#Scene0")]).with_sway(0.015));
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Reflect)]
#[non_exhaustive]
pub struct LayerModels {
    /// The name of the scatter layer that these models draw.
    pub layer: String,
    /// The models to choose from. Each scattered instance always gets the same variant.
    pub variants: Vec<PlantModel>,
    /// The approximate draw distance in metres, limited by
    /// [`TerrainPlants::distance`](crate::TerrainPlants::distance). Default: none, which means 300
    /// times the largest variant's height or width at the layer's greatest scale.
    pub distance: Option<f32>,
    /// How far a breeze moves a model's top, as a fraction of its height, up to 0.5. Default: 0.
    pub sway: f32,
}

impl LayerModels {
    /// The most variants of all layers together. Each variant's impostor takes 2.8 MB on the GPU.
    pub const MAX_VARIANTS: usize = 96;

    /// Models for a layer, with the default draw distance and no wind sway.
    pub fn new(layer: impl Into<String>, variants: impl Into<Vec<PlantModel>>) -> Self {
        Self { layer: layer.into(), variants: variants.into(), distance: None, sway: 0.0 }
    }

    builders! {
        with_distance(distance: f32);
        with_sway(sway: f32);
    }

    pub(in crate::scene::plants) fn validate_all(all: &[Self]) -> Result<(), SettingsError> {
        let variants = all.iter().map(|models| models.variants.len()).sum();
        check_range("the number of all variants", variants, 0..=Self::MAX_VARIANTS)?;
        for (index, models) in all.iter().enumerate() {
            let inside = |error: SettingsError| error.inside(format_args!("models[{index}]"));
            check_range("variants.len()", models.variants.len(), 1..=Self::MAX_VARIANTS)
                .and(check_range("sway", models.sway, 0.0..=0.5))
                .map_err(inside)?;
            if let Some(metres) = models.distance {
                check_range("distance", metres, 1.0..=1e6).map_err(inside)?;
            }
            if all[..index].iter().any(|other| other.layer == models.layer) {
                let name = format!("{:?}", models.layer);
                let remedy = "one entry with all its variants";
                return Err(inside(SettingsError::new("layer", name, "named only once", remedy)));
            }
        }
        Ok(())
    }
}

/// One variant of [`LayerModels`], with its levels of detail. The model stands on its origin with Y
/// up, and is drawn as an entity would be with the scattered instance's transform and scale.
///
/// The model's meshes and base colour textures are copied, so they need
/// `RenderAssetUsages::MAIN_WORLD`, which they have by default. Skins and morph targets are
/// ignored, as are textures on another UV channel than the base colour's.
#[derive(Clone, Debug, PartialEq, Reflect)]
pub struct PlantModel {
    /// The asset and the transform of each level of detail, finest first.
    pub(super) levels: Vec<(MeshOrSceneHandle, Transform)>,
}

#[derive(Clone, Debug, PartialEq, Reflect)]
pub(super) enum MeshOrSceneHandle {
    Mesh(Handle<Mesh>, Handle<StandardMaterial>),
    Scene(Handle<WorldAsset>),
}

impl PlantModel {
    /// A model made of one mesh with one material.
    pub fn mesh(mesh: Handle<Mesh>, material: Handle<StandardMaterial>) -> Self {
        Self { levels: vec![(MeshOrSceneHandle::Mesh(mesh, material), Transform::IDENTITY)] }
    }

    /// A model made of all of a scene's meshes that have a `StandardMaterial`, as from a glTF file.
    pub fn scene(scene: Handle<WorldAsset>) -> Self {
        Self { levels: vec![(MeshOrSceneHandle::Scene(scene), Transform::IDENTITY)] }
    }

    /// Applies a transform to the levels of detail added so far. Use it for a model that is in
    /// centimetres, has Z up, or stands away from its origin.
    #[must_use]
    pub fn with_transform(mut self, transform: Transform) -> Self {
        self.levels.iter_mut().for_each(|(_, level)| *level = transform * *level);
        self
    }

    /// Adds a coarser level of detail. At high quality the first level is drawn out to 50 m, the
    /// second to 120 m and a third to 320 m. A level ends sooner if the layer is too dense for its
    /// vertex count.
    #[must_use]
    pub fn with_simpler(mut self, simpler: Self) -> Self {
        self.levels.extend(simpler.levels);
        self
    }
}
