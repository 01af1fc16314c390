//! Draws the plain bridges and tunnels.

use bevy::{mesh::PrimitiveTopology, prelude::*};

use super::{TerrainSpan, TerrainSpans};
use crate::scene::{
    far_shadow_material::FarShadowMaterial,
    visibility::{HiddenWithTerrain, OnTerrainRenderLayers},
};

const STONE: Color = Color::srgb(0.46, 0.43, 0.39);

pub(crate) fn plugin(app: &mut App) {
    let matt = StandardMaterial { perceptual_roughness: 1.0, reflectance: 0.1, ..STONE.into() };
    let material: Handle<StandardMaterial> = app.world_mut().add_asset(matt);
    let draw =
        move |added: On<Add, TerrainSpan>,
              mut commands: Commands,
              settings: Res<TerrainSpans>,
              (spans, mut meshes): (Query<&TerrainSpan>, ResMut<Assets<Mesh>>)| {
            let span =
                spans.get(added.entity).ok().filter(|span| settings.meshes && span.is_built());
            let Some(span) = span else { return };
            let corners = span.triangles().into_flattened();
            let mesh = Mesh::new(PrimitiveTopology::TriangleList, default())
                .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners)
                .with_computed_flat_normals();
            let drawn = (Mesh3d(meshes.add(mesh)), FarShadowMaterial(material.clone()));
            commands.entity(added.entity).try_insert((
                drawn,
                Visibility::default(),
                HiddenWithTerrain,
                OnTerrainRenderLayers,
            ));
        };
    app.add_observer(draw);
}
