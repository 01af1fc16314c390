//! Makes the textures of the stock in the background, and gives each batch its material.

use std::sync::Arc;

use bevy::{
    ecs::entity_disabling::Disabled,
    image::{ImageSampler, ImageSamplerDescriptor},
    platform::collections::HashMap,
    prelude::*,
};

use super::{
    Step,
    built_in::atlas,
    material::{PlantMaterial, Surroundings, Swaying},
    model::Finish,
    own::{Look, OwnModels},
    pictures::{self, Swatch},
    stock::{Nature, Stock, Stocked, restock},
    streaming::Planting,
    tiles::Planted,
};
use crate::{
    job::Background,
    land::biome::GroundLayer,
    scene::{
        ground::{GroundMaterial, TerrainMaterial},
        lifecycle::{TerrainBuilding, TerrainStatus, TerrainSystems},
        texture::{CutOut, array, blank},
    },
};

/// The smallest mipmaps that are read. In smaller ones, neighbouring pictures run together.
const LAST_OF_ATLAS: f32 = 5.0;
const LAST_OF_PICTURES: f32 = 4.0;

#[derive(Resource, Default)]
struct Wardrobe {
    work: Option<Background<Textures>>,
    /// Empty while the textures of the stock are being made.
    materials: HashMap<Finish, Handle<PlantMaterial>>,
}

struct Textures {
    atlas: Image,
    pictures: Image,
}

pub(super) fn plugin(app: &mut App) {
    let make = (start.run_if(resource_changed::<Stocked>), finish).chain().after(restock);
    app.init_resource::<Wardrobe>().add_observer(give_material).add_systems(
        PostUpdate,
        (
            make.in_set(Step::Stock),
            (follow_turf, report).after(Step::Stream).in_set(TerrainSystems::Dress),
        ),
    );
}

fn start(
    stocked: Res<Stocked>,
    own: Res<OwnModels>,
    building: Res<TerrainBuilding>,
    mut wardrobe: ResMut<Wardrobe>,
) {
    let work = || {
        Background::start(
            building.has_threads(),
            textures(stocked.stock.clone(), own.looks().cloned().collect()),
        )
    };
    *wardrobe = Wardrobe { work: (!stocked.stock.kinds.is_empty()).then(work), ..default() };
}

async fn textures(stock: Arc<Stock>, looks: Vec<Arc<Look>>) -> Textures {
    let sampler = |lod_max_clamp| {
        ImageSampler::Descriptor(ImageSamplerDescriptor {
            lod_max_clamp,
            ..ImageSamplerDescriptor::linear()
        })
    };
    let mut swatches: HashMap<_, _> =
        looks.iter().map(|look| (Finish::Own(look.id), look.swatch())).collect();
    let mut atlas = blank();
    if stock.kinds.iter().any(|kind| kind.nature != Nature::Own) {
        let texels = atlas::texels().await;
        let bytes = CutOut::new(texels.clone(), [atlas::SQUARES; 2])
            .with_mipmaps(texels.clone(), CutOut::color);
        atlas = array(&[&bytes], texels.len().isqrt() as u32);
        let texels = texels
            .into_iter()
            .map(|texel| (texel / texel.w.max(f32::EPSILON)).with_w(texel.w))
            .collect();
        swatches.insert(Finish::Foliage, Swatch { texels, cutoff: 0.5, uv_transform: default() });
    }
    let mut slices = Vec::new();
    for model in &stock.pictured {
        slices.extend(pictures::slices(model, &swatches).await);
    }
    let slices: Vec<_> = slices.iter().map(Vec::as_slice).collect();
    let pictures = if slices.is_empty() { blank() } else { array(&slices, pictures::SIDE as u32) };
    Textures {
        atlas: Image { sampler: sampler(LAST_OF_ATLAS), ..atlas },
        pictures: Image { sampler: sampler(LAST_OF_PICTURES), ..pictures },
    }
}

fn finish(
    mut commands: Commands,
    (building, surroundings, own): (Res<TerrainBuilding>, Res<Surroundings>, Res<OwnModels>),
    (mut images, mut materials): (ResMut<Assets<Image>>, ResMut<Assets<PlantMaterial>>),
    mut wardrobe: ResMut<Wardrobe>,
    batches: Query<(Entity, &Planted), Allow<Disabled>>,
) {
    let Some(textures) = wardrobe.work.as_mut().and_then(|work| work.poll(building.time_per_frame))
    else {
        return;
    };
    let extension =
        |texture, has_atlas| Swaying { surroundings: surroundings.0.clone(), texture, has_atlas };
    let (atlas, pictures) = (
        extension(images.add(textures.atlas), true),
        extension(images.add(textures.pictures), false),
    );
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
    let built_in = built_in.map(|(finish, extension)| (finish, &matt, extension));
    let own = own.looks().map(|look| (Finish::Own(look.id), &look.material, &pictures));
    let made = built_in.into_iter().chain(own).map(|(finish, base, extension)| {
        (finish, materials.add(PlantMaterial { base: base.clone(), extension: extension.clone() }))
    });
    *wardrobe = Wardrobe { work: None, materials: made.collect() };
    batches
        .iter()
        .for_each(|(entity, planted)| wardrobe.dress(commands.entity(entity), planted.finish));
}

impl Wardrobe {
    fn dress(&self, mut entity: EntityCommands, finish: Finish) {
        if let Some(material) = self.materials.get(&finish) {
            entity.try_insert(MeshMaterial3d(material.clone()));
        }
    }
}

fn give_material(
    add: On<Add, Planted>,
    mut commands: Commands,
    batches: Query<&Planted>,
    wardrobe: Res<Wardrobe>,
    ground: Res<GroundMaterial>,
) {
    match batches.get(add.entity).map(|planted| planted.finish) {
        Ok(Finish::Stone) => {
            _ = commands.entity(add.entity).try_insert(MeshMaterial3d(ground.0.clone()))
        }
        Ok(finish) => wardrobe.dress(commands.entity(add.entity), finish),
        Err(_) => {}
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
        ground.base.base_color.to_linear().to_vec3() * ground.extension.tint_of(GroundLayer::Turf),
    )
    .into();
    if let Some(mut grass) = materials.get_mut(grass).filter(|grass| grass.base.base_color != color)
    {
        grass.base.base_color = color;
    }
}

fn report(
    wardrobe: Res<Wardrobe>,
    own: Res<OwnModels>,
    planting: Res<Planting>,
    mut status: ResMut<TerrainStatus>,
) {
    let is_pending = wardrobe.work.is_some() || own.is_loading();
    let errors: Vec<_> = own.errors().chain(&planting.plan.errors).cloned().collect();
    if (status.awaits_models, &status.model_errors) != (is_pending, &errors) {
        (status.awaits_models, status.model_errors) = (is_pending, errors);
    }
}
