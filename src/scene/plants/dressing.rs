//! Makes the textures of the stock in the background, and gives each batch its material.

use std::sync::Arc;

use bevy::{
    asset::VisitAssetDependencies,
    platform::collections::{HashMap, HashSet},
    prelude::*,
};

use super::{
    Step,
    material::{PlantMaterial, Showing, Swaying, SwayingMaterial},
    model::Finish,
    own::{Look, OwnModels, changed, fitted},
    stock::{Ordered, OwnKinds, Stock, Stocked},
    streaming::Planting,
    table::texture::TableTexture,
    textures::Textures,
    tiles::Planted,
};
use crate::{
    job::Background,
    land::biome::GroundLayer,
    scene::{
        device_loss::DeviceReplaced,
        ground::{GroundMaterial, TerrainMaterial},
        lifecycle::{Preloads, TerrainBuilding, TerrainStatus},
        shared_uniform::SharingMaterial,
        trimmed::Trimmed,
    },
};

#[derive(Resource, Default)]
struct Wardrobe {
    work: Option<Background<Textures>>,
    /// Whether one of the game's materials has changed since pictures were last drawn with it.
    is_stale: bool,
    /// Those of the stock that is planted. Batches of an earlier one keep theirs.
    materials: HashMap<Finish, Handle<PlantMaterial>>,
}

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Wardrobe>()
        .add_observer(give_material)
        .add_observer(start_again)
        .add_systems(
            PostUpdate,
            (
                (follow_own, finish, start, follow_turf).chain().in_set(Step::Deliver),
                report.in_set(Step::Report),
            ),
        );
}

/// Forgets every model and every batch, whose records and textures went with the old GPU device.
fn start_again(
    _: On<DeviceReplaced>,
    mut commands: Commands,
    mut planting: ResMut<Planting>,
    mut own: ResMut<OwnModels>,
) {
    planting.clear(&mut commands);
    own.read_again();
    commands.insert_resource(OwnKinds::default());
    commands.insert_resource(Ordered::default());
    commands.insert_resource(Stocked::default());
    commands.insert_resource(Wardrobe::default());
}

/// The game's own materials that a stock has.
fn own_materials<'m>(
    stock: &Stock,
    all: &'m Assets<StandardMaterial>,
) -> impl Iterator<Item = (Finish, &'m StandardMaterial)> + use<'m> {
    let models = stock.kinds.iter().flat_map(|kind| &kind.models);
    let finishes: HashSet<_> =
        models.flat_map(|model| model.levels.iter().flatten()).map(|part| part.finish).collect();
    finishes.into_iter().filter_map(|finish| match finish {
        Finish::Own(id) => Some((finish, all.get(id)?)),
        _ => None,
    })
}

/// A change to a game's material shows on its meshes at once, and on its pictures when they are redrawn.
fn follow_own(
    mut events: (MessageReader<AssetEvent<StandardMaterial>>, MessageReader<AssetEvent<Image>>),
    (ordered, own): (Res<Ordered>, Res<Assets<StandardMaterial>>),
    mut wardrobe: ResMut<Wardrobe>,
    mut materials: ResMut<Assets<PlantMaterial>>,
) {
    let modified =
        changed(&mut events.0).chain(changed(&mut events.1)).filter(|(_, is_new)| !is_new);
    let modified: Vec<_> = modified.map(|(id, _)| id).collect();
    for (finish, source) in own_materials(&ordered, &own) {
        let mut is_changed = matches!(finish, Finish::Own(id) if modified.contains(&id.untyped()));
        source.visit_dependencies(&mut |texture| is_changed |= modified.contains(&texture));
        wardrobe.is_stale |= is_changed;
        if is_changed
            && let Some(mut material) =
                wardrobe.materials.get(&finish).and_then(|material| materials.get_mut(material))
        {
            material.base.base = fitted(source);
        }
    }
}

/// Work that has begun is left to end, or a change in every frame would never show.
fn start(
    (ordered, stocked, building): (Res<Ordered>, Res<Stocked>, Res<TerrainBuilding>),
    (own, images): (Res<Assets<StandardMaterial>>, Res<Assets<Image>>),
    mut wardrobe: ResMut<Wardrobe>,
) {
    if wardrobe.work.is_none() && (wardrobe.is_stale || !Arc::ptr_eq(&ordered, &stocked)) {
        let looks = own_materials(&ordered, &own)
            .map(|(finish, material)| (finish, Look::new(material, &images)));
        let work = Textures::new(Arc::clone(&ordered), looks.collect());
        (wardrobe.work, wardrobe.is_stale) =
            (Some(Background::start(building.has_threads(), work)), false);
    }
}

fn finish(
    (building, own, table): (
        Res<TerrainBuilding>,
        Res<Assets<StandardMaterial>>,
        Res<TableTexture>,
    ),
    (mut images, mut materials): (ResMut<Assets<Image>>, ResMut<Assets<PlantMaterial>>),
    (mut wardrobe, mut stocked): (ResMut<Wardrobe>, ResMut<Stocked>),
) {
    let Some(textures) = wardrobe.work.as_mut().and_then(|work| work.poll(building.time_per_frame))
    else {
        return;
    };
    wardrobe.work = None;
    if !Arc::ptr_eq(&textures.stock, &stocked) {
        stocked.0 = textures.stock;
        wardrobe.materials.clear();
    }
    let (atlas, pictures) = (images.add(textures.atlas), images.add(textures.pictures));
    let [atlas, own_look, pictures] =
        [(Showing::Atlas, &atlas), (Showing::Own, &atlas), (Showing::Pictures, &pictures)]
            .map(|(showing, texture)| Swaying::new(showing, texture.clone(), (*table).clone()));
    // Leaves have normals of their own choosing, which must not be flipped on their backs.
    let matt = StandardMaterial {
        perceptual_roughness: 1.0,
        reflectance: 0.05,
        alpha_mode: AlphaMode::Mask(0.5),
        cull_mode: None,
        ..default()
    };
    let built_in =
        [(Finish::Pictures, &pictures), (Finish::Grass, &atlas), (Finish::Foliage, &atlas)];
    let built_in = built_in.map(|(finish, extension)| (finish, matt.clone(), extension));
    let own = own_materials(&stocked, &own)
        .map(|(finish, material)| (finish, fitted(material), &own_look));
    for (finish, base, extension) in built_in.into_iter().chain(own) {
        let handle = wardrobe.materials.entry(finish).or_insert_with(|| materials.reserve_handle());
        let base = SharingMaterial { base, ..default() };
        _ = materials
            .insert(handle, Trimmed(SwayingMaterial { base, extension: extension.clone() }));
    }
}

fn give_material(
    add: On<Add, Planted>,
    mut commands: Commands,
    batches: Query<&Planted>,
    wardrobe: Res<Wardrobe>,
    ground: Res<GroundMaterial>,
) {
    let (Ok(planted), mut entity) = (batches.get(add.entity), commands.entity(add.entity)) else {
        return;
    };
    if planted.finish == Finish::Stone {
        entity.try_insert(MeshMaterial3d(ground.0.clone()));
    } else if let Some(material) = wardrobe.materials.get(&planted.finish) {
        entity.try_insert(MeshMaterial3d(material.clone()));
    }
}

/// Keeps grass the colour of the turf, whatever material or texture a game gives that.
fn follow_turf(
    wardrobe: Res<Wardrobe>,
    (ground, grounds): (Res<GroundMaterial>, Res<Assets<TerrainMaterial>>),
    mut materials: ResMut<Assets<PlantMaterial>>,
) {
    let Some((ground, grass)) = grounds.get(&ground.0).zip(wardrobe.materials.get(&Finish::Grass))
    else {
        return;
    };
    let color = LinearRgba::from_vec3(
        ground.base.base.base_color.to_linear().to_vec3()
            * ground.extension.tint_of(GroundLayer::Turf),
    )
    .into();
    if let Some(mut grass) =
        materials.get_mut(grass).filter(|grass| grass.base.base.base_color != color)
    {
        grass.base.base.base_color = color;
    }
}

fn report(
    (ordered, stocked): (Res<Ordered>, Res<Stocked>),
    (own, planting): (Res<OwnModels>, Res<Planting>),
    mut preloads: ResMut<Preloads>,
    mut status: ResMut<TerrainStatus>,
) {
    let is_pending = !Arc::ptr_eq(&ordered, &stocked) || own.is_loading();
    if is_pending {
        preloads.clear();
    }
    let errors: Vec<_> = own.errors().chain(&planting.plan.errors).cloned().collect();
    if (status.awaits_models, &status.model_errors) != (is_pending, &errors) {
        (status.awaits_models, status.model_errors) = (is_pending, errors);
    }
}
