//! Assigns the built-in water material to the meshes of rivers, lakes and ponds, and to spray.

use bevy::prelude::*;

use super::{TerrainRivers, TerrainSpray, material::WaterMaterials};
use crate::scene::{
    appearance::TerrainAppearance,
    lifecycle::TerrainSystems,
    material::{MaterialUsers, set_material},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(give_material)
        .add_observer(give_spray_material)
        .add_systems(PostUpdate, toggle_material.in_set(TerrainSystems::Dress));
}

fn give_material(
    add: On<Add, TerrainRivers>,
    mut commands: Commands,
    appearance: Res<TerrainAppearance>,
    materials: Res<WaterMaterials>,
) {
    if appearance.rivers {
        commands.entity(add.entity).try_insert(MeshMaterial3d(materials.inland.clone()));
    }
}

fn give_spray_material(
    add: On<Add, TerrainSpray>,
    mut commands: Commands,
    (appearance, materials): (Res<TerrainAppearance>, Res<WaterMaterials>),
) {
    if appearance.rivers {
        commands.entity(add.entity).try_insert(MeshMaterial3d(materials.spray.clone()));
    }
}

/// Adds or removes the material on all inland water, as [`TerrainAppearance::rivers`] says.
fn toggle_material(
    mut commands: Commands,
    appearance: Res<TerrainAppearance>,
    materials: Res<WaterMaterials>,
    (rivers, spray): (MaterialUsers<TerrainRivers>, MaterialUsers<TerrainSpray>),
) {
    if appearance.is_changed() {
        set_material(&mut commands, &rivers, appearance.rivers.then_some(&materials.inland));
        set_material(&mut commands, &spray, appearance.rivers.then_some(&materials.spray));
    }
}
