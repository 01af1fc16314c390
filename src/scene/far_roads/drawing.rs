//! Gives distant roads their material.

use bevy::prelude::*;

use super::TerrainFarRoads;
use crate::scene::far_shadow_material::FarShadowMaterial;

pub(crate) fn plugin(app: &mut App) {
    let matt = StandardMaterial { perceptual_roughness: 1.0, reflectance: 0.0, ..default() };
    let material = FarShadowMaterial(app.world_mut().add_asset(matt));
    app.add_observer(move |added: On<Add, TerrainFarRoads>, mut commands: Commands| {
        commands.entity(added.entity).try_insert_if_new(material.clone());
    });
}
