//! How a game names its models.

use bevy::prelude::*;

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
};

/// A game's own models for the [`ScatterLayer`](crate::ScatterLayer) of this name, or in place of the
/// built-in ones. They are batched, handed over and given distant pictures just as those are.
///
/// The layer says where they stand, how large they are, and how they
/// [lean with the slope](crate::ScatterLayer::alignment).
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
    /// The name of the layer.
    pub layer: String,
    /// Each thing shows one of these, always the same.
    pub variants: Vec<PlantModel>,
    /// About the metres out to which they show, within the plants' own distance. Default: none, which is
    /// 300 times the height or the width of the largest, at the layer's greatest scale.
    pub distance: Option<f32>,
    /// How far a breeze moves the top, as a share of the height, up to 0.5. Default: 0.
    pub sway: f32,
}

impl LayerModels {
    /// The most variants of all layers together. The pictures of each take 2.8 MB on the GPU.
    pub const MAX_VARIANTS: usize = 96;

    /// Models that stand still.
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
            models
                .distance
                .map_or(Ok(()), |metres| check_range("distance", metres, 1.0..=1e6))
                .map_err(inside)?;
            if all[..index].iter().any(|other| other.layer == models.layer) {
                let name = format!("{:?}", models.layer);
                return Err(inside(SettingsError::new(
                    "layer",
                    name,
                    "named only once",
                    "one entry with all its variants",
                )));
            }
        }
        Ok(())
    }
}

/// One model of [`LayerModels`], which stands on its origin with Y up. It is drawn as an entity would be
/// that had the thing's transform, with the layer's scale.
///
/// Its meshes and base colour textures are copied, so they need `RenderAssetUsages::MAIN_WORLD`, as they
/// have by default. Skins and morph targets are left out, as are textures with other UVs than the base
/// colour's.
#[derive(Clone, Debug, PartialEq, Reflect)]
pub struct PlantModel {
    /// Finest first.
    pub(super) levels: Vec<(Source, Transform)>,
}

#[derive(Clone, Debug, PartialEq, Reflect)]
pub(super) enum Source {
    Mesh(Handle<Mesh>, Handle<StandardMaterial>),
    Scene(Handle<WorldAsset>),
}

impl PlantModel {
    /// One mesh.
    pub fn mesh(mesh: Handle<Mesh>, material: Handle<StandardMaterial>) -> Self {
        Self { levels: vec![(Source::Mesh(mesh, material), Transform::IDENTITY)] }
    }

    /// All the meshes of a scene that have a `StandardMaterial`, as from a glTF file.
    pub fn scene(scene: Handle<WorldAsset>) -> Self {
        Self { levels: vec![(Source::Scene(scene), Transform::IDENTITY)] }
    }

    /// Moves, turns and scales all the levels that it has so far, as for a model in centimetres, with Z up,
    /// or away from its origin.
    #[must_use]
    pub fn with_transform(mut self, transform: Transform) -> Self {
        self.levels.iter_mut().for_each(|(_, own)| *own = transform * *own);
        self
    }

    /// Adds a coarser level of detail. At high quality the first shows to 50 m, the second to 120 m and a
    /// third to 320 m, and each hands over sooner if its layer is too dense for it.
    #[must_use]
    pub fn with_simpler(mut self, simpler: Self) -> Self {
        self.levels.extend(simpler.levels);
        self
    }
}
