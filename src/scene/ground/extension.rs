//! A game's own shaders and bindings, on top of the ground's material.

use std::{any::TypeId, fmt, hash::Hash, marker::PhantomData};

use bevy::{
    pbr::{ExtendedMaterial, MaterialExtension},
    prelude::*,
};

use super::{GroundMaterial, LayeredMaterial, TerrainMaterial, restyle, update_material};
use crate::scene::{
    appearance::{TerrainAppearance, set_material},
    chunk::TerrainChunk,
    lifecycle::TerrainSystems,
    trimmed::{self, Bindings, Trim, Trimmed},
};

/// Lets a [`TerrainExtension`] of this type extend the ground's material. Add it after
/// [`TerrainPlugin`](crate::TerrainPlugin).
///
/// ```no_run
/// # use bevy::{pbr::MaterialExtension, prelude::*, render::render_resource::AsBindGroup, shader::ShaderRef};
/// # use bevy_diamond_square::{TerrainExtension, TerrainExtensionPlugin, prelude::*};
/// #[derive(Asset, AsBindGroup, TypePath, Clone)]
/// struct Frost {
///     #[uniform(200)]
///     color: LinearRgba,
/// }
///
/// impl MaterialExtension for Frost {
///     fn fragment_shader() -> ShaderRef {
///         "frost.wgsl".into()
///     }
/// }
///
/// App::new()
///     .add_plugins((DefaultPlugins, TerrainPlugin::default()))
///     .add_plugins(TerrainExtensionPlugin::<Frost>::default())
///     .insert_resource(TerrainExtension(Frost { color: LinearRgba::WHITE }));
/// ```
pub struct TerrainExtensionPlugin<E>(PhantomData<E>);

impl<E> Default for TerrainExtensionPlugin<E> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<E> fmt::Debug for TerrainExtensionPlugin<E> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("TerrainExtensionPlugin").field(&self.0).finish()
    }
}

/// While this exists, the chunks are drawn with its shaders, and with ours where it names none.
///
/// Its bindings start at 200. The [guide](crate::guide::ground) lists what its shaders can import. Of
/// two extensions, the one that came first shows.
#[derive(Resource, Clone, Debug, Default, Deref, DerefMut)]
pub struct TerrainExtension<E: MaterialExtension>(pub E);

/// The type of the extension that the chunks wear.
#[derive(Resource, Default, PartialEq)]
pub(super) struct Extended(pub Option<TypeId>);

type Whole<E> = Trimmed<ExtendedMaterial<LayeredMaterial, E>>;

impl<E: MaterialExtension<Data: Eq + Hash + Copy>> Trim for ExtendedMaterial<LayeredMaterial, E> {
    fn unused_bindings(&self) -> Bindings {
        self.base.unused_bindings()
    }
}

/// The material, while the chunks wear it.
#[derive(Resource)]
struct Worn<E: MaterialExtension<Data: Eq + Hash + Copy>>(Option<Handle<Whole<E>>>);

impl<E: MaterialExtension<Data: PartialEq + Eq + Hash + Copy>> Plugin
    for TerrainExtensionPlugin<E>
{
    fn build(&self, app: &mut App) {
        if !app.world().contains_resource::<GroundMaterial>() {
            if app.is_plugin_added::<bevy::pbr::PbrPlugin>() {
                warn!("the extension will not show: add its plugin after `TerrainPlugin`");
            }
            return;
        }
        app.add_plugins(trimmed::plugin::<ExtendedMaterial<LayeredMaterial, E>>)
            .insert_resource(Worn::<E>(None))
            .add_observer(give_material::<E>)
            .add_systems(
                PostUpdate,
                (claim::<E>.before(restyle), follow::<E>.after(update_material))
                    .in_set(TerrainSystems::Dress),
            );
    }
}

fn claim<E: MaterialExtension>(
    extension: Option<Res<TerrainExtension<E>>>,
    mut extended: ResMut<Extended>,
) {
    let own = TypeId::of::<E>();
    if extended.0.is_none_or(|other| other == own) {
        extended.set_if_neq(Extended(extension.map(|_| own)));
    }
}

fn give_material<E: MaterialExtension<Data: Eq + Hash + Copy>>(
    add: On<Add, TerrainChunk>,
    mut commands: Commands,
    worn: Res<Worn<E>>,
) {
    if let Some(material) = &worn.0 {
        commands.entity(add.entity).try_insert(MeshMaterial3d(material.clone()));
    }
}

type Chunks<'w, 's, M> = Query<'w, 's, (Entity, Has<MeshMaterial3d<M>>), With<TerrainChunk>>;

fn follow<E: MaterialExtension<Data: Eq + Hash + Copy>>(
    mut commands: Commands,
    (appearance, extended): (Res<TerrainAppearance>, Res<Extended>),
    (ground, bases): (Res<GroundMaterial>, Res<Assets<TerrainMaterial>>),
    extension: Option<Res<TerrainExtension<E>>>,
    (mut worn, mut materials): (ResMut<Worn<E>>, ResMut<Assets<Whole<E>>>),
    chunks: Chunks<Whole<E>>,
) {
    let is_wanted = appearance.ground.is_some() && extended.0 == Some(TypeId::of::<E>());
    let parts = bases.get(&ground.0).zip(extension).filter(|_| is_wanted);
    let whole = |base: &TerrainMaterial, extension: &E| {
        Trimmed(ExtendedMaterial { base: base.0.clone(), extension: extension.clone() })
    };
    match (&worn.0, parts) {
        (Some(material), Some((base, extension))) => {
            if ground.is_changed() || extension.is_changed() {
                _ = materials.insert(material, whole(base, &extension));
            }
        }
        (None, None) => {}
        (_, parts) => {
            worn.0 = parts.map(|(base, extension)| materials.add(whole(base, &extension)));
            set_material(&mut commands, &chunks, worn.0.as_ref());
        }
    }
}
