//! Converts the game's mesh and scene assets into plant models.

use std::sync::Arc;

use bevy::{
    asset::{LoadState, UntypedAssetId},
    ecs::system::SystemParam,
    math::Affine3A,
    mesh::{
        MeshVertexAttribute, PrimitiveTopology, UvChannel,
        VertexAttributeValues::{Float32x2, Float32x3, Float32x4},
    },
    prelude::*,
};

use self::ModelImportError::{Loading, Unusable};
use super::{
    material::alpha_cutoff,
    settings::{LayerModels, MeshOrSceneHandle},
};
use crate::scene::plants::{
    model::{MaterialKey, ModelVertex, ModelWithLods, Submesh},
    model_set::{ModelSet, PlantCategory},
};

/// The most vertices that one mesh of a custom model may have.
const MAX_VERTICES: usize = 1 << 20;
/// The default draw distance as a multiple of a model's size. There it covers about three pixels.
const DISTANCE_PER_SIZE: f32 = 300.0;
/// Vertices within this fraction of a model's height from the ground count as its base.
const BASE_HEIGHT: f32 = 0.04;

pub(super) enum ModelImportError {
    Loading,
    Unusable(String),
}

/// The imported custom models of one scatter layer.
pub(super) struct ImportedModelSet {
    pub set: ModelSet,
    /// Strong handles, which keep the models' materials loaded while the models are in use.
    _materials: Vec<Handle<StandardMaterial>>,
}

#[derive(SystemParam)]
pub(super) struct ModelImporter<'w> {
    server: Res<'w, AssetServer>,
    meshes: Res<'w, Assets<Mesh>>,
    materials: Res<'w, Assets<StandardMaterial>>,
    images: Res<'w, Assets<Image>>,
    scenes: Option<Res<'w, Assets<WorldAsset>>>,
}

/// One of the game's meshes, with its material and its transform within the model.
struct SourceMesh<'a> {
    name: String,
    mesh: &'a Mesh,
    transform: Affine3A,
    is_inside_out: bool,
    material: (Handle<StandardMaterial>, &'a StandardMaterial),
}

impl ModelImporter<'_> {
    /// Imports all variants of a layer. Each asset that is looked up is added to `visited`, even if
    /// the import fails.
    pub fn import(
        &self,
        settings: &LayerModels,
        visited: &mut Vec<UntypedAssetId>,
    ) -> Result<ImportedModelSet, ModelImportError> {
        // Gather every asset first, so that no vertices are copied while some are still loading.
        let mut variants = Vec::new();
        for variant in &settings.variants {
            let levels = variant.levels.iter();
            let levels = levels.map(|(source, root)| self.source_meshes(source, root, visited));
            variants.push(levels.collect::<Result<Vec<_>, _>>()?);
        }
        let meshes = variants.iter().flatten().flatten();
        let _materials = meshes.map(|mesh| mesh.material.0.clone()).collect();
        let models = variants.iter().map(|levels| model(levels, settings.sway).map(Arc::new));
        let models = models.collect::<Result<Vec<_>, _>>().map_err(Unusable)?;
        let size =
            models.iter().map(|model| model.height.max(2.0 * model.radius)).fold(0.0, f32::max);
        let distance = settings.distance.unwrap_or(DISTANCE_PER_SIZE * size);
        let (layer, scales_distance) = (settings.layer.clone(), settings.distance.is_none());
        let category = PlantCategory::Custom;
        let set = ModelSet { layer, models, climates: None, category, distance, scales_distance };
        Ok(ImportedModelSet { set, _materials })
    }

    /// The meshes of one level of detail: a single mesh, or all visible meshes of a scene.
    fn source_meshes(
        &self,
        source: &MeshOrSceneHandle,
        transform: &Transform,
        visited: &mut Vec<UntypedAssetId>,
    ) -> Result<Vec<SourceMesh<'_>>, ModelImportError> {
        let root = transform.compute_affine();
        let handle = match source {
            MeshOrSceneHandle::Mesh(mesh, material) => {
                let mesh = self.source_mesh(mesh, material, [root, Affine3A::IDENTITY], visited)?;
                return Ok(vec![mesh]);
            }
            MeshOrSceneHandle::Scene(handle) => handle,
        };
        let (name, WorldAsset { world }) = self.get(self.scenes.as_deref(), handle, visited)?;
        let mut meshes = Vec::new();
        for entity in world.iter_entities() {
            let Some(mesh) = entity.get::<Mesh3d>() else { continue };
            let Some(material) = entity.get::<MeshMaterial3d<StandardMaterial>>() else { continue };
            let parent_of =
                |child: &EntityRef| world.get_entity(child.get::<ChildOf>()?.parent()).ok();
            let ancestors = || std::iter::successors(Some(entity), parent_of);
            let mut visibilities = ancestors().filter_map(|ancestor| ancestor.get::<Visibility>());
            if visibilities.find(|own| **own != Visibility::Inherited) == Some(&Visibility::Hidden)
            {
                continue;
            }
            let transforms = ancestors().filter_map(|ancestor| ancestor.get::<Transform>());
            let node = transforms
                .fold(Affine3A::IDENTITY, |local, parent| parent.compute_affine() * local);
            meshes.push(self.source_mesh(mesh, material, [root, node], visited)?);
        }
        if meshes.is_empty() {
            return Err(Unusable(format!("{name} has no mesh with a `StandardMaterial`")));
        }
        Ok(meshes)
    }

    fn source_mesh(
        &self,
        mesh: &Handle<Mesh>,
        material: &Handle<StandardMaterial>,
        [root, node]: [Affine3A; 2],
        visited: &mut Vec<UntypedAssetId>,
    ) -> Result<SourceMesh<'_>, ModelImportError> {
        let (name, mesh) = self.get(Some(&self.meshes), mesh, visited)?;
        let material = (material.clone(), self.get(Some(&self.materials), material, visited)?.1);
        if let Some(texture) = &material.1.base_color_texture {
            self.get(Some(&self.images), texture, visited)?;
        }
        // Only a mirrored root flips the winding: Bevy's glTF loader already gives a mirrored node
        // a material that culls the other face.
        let is_inside_out = root.matrix3.determinant() < 0.0;
        Ok(SourceMesh { name, mesh, transform: root * node, is_inside_out, material })
    }

    /// Looks up an asset, and returns it with the name to use for it in error messages.
    fn get<'a, A: Asset>(
        &self,
        assets: Option<&'a Assets<A>>,
        handle: &Handle<A>,
        visited: &mut Vec<UntypedAssetId>,
    ) -> Result<(String, &'a A), ModelImportError> {
        visited.push(handle.id().untyped());
        let unnamed = || format!("a `{}`", A::short_type_path());
        let name = handle.path().map_or_else(unnamed, |path| format!("`{path}`"));
        match (assets.and_then(|assets| assets.get(handle)), self.server.get_load_state(handle)) {
            (Some(asset), _) => Ok((name, asset)),
            (_, Some(LoadState::Loading | LoadState::NotLoaded)) => Err(Loading),
            (_, Some(LoadState::Failed(cause))) => {
                Err(Unusable(format!("{name} did not load: {cause}")))
            }
            _ => Err(Unusable(format!("{name} is not among the assets in main memory"))),
        }
    }
}

impl SourceMesh<'_> {
    fn to_submesh(&self) -> Result<Submesh, String> {
        let Self { name, mesh, transform, .. } = self;
        let values = |attribute: MeshVertexAttribute| {
            mesh.try_attribute_option(attribute).map_err(|_| {
                format!("{name} is not in main memory; give it `RenderAssetUsages::MAIN_WORLD`")
            })
        };
        let attributes = (values(Mesh::ATTRIBUTE_POSITION)?, values(Mesh::ATTRIBUTE_NORMAL)?);
        let is_list = mesh.primitive_topology() == PrimitiveTopology::TriangleList;
        let (true, (Some(Float32x3(positions)), Some(Float32x3(normals)))) = (is_list, attributes)
        else {
            return Err(format!("{name} must be a list of triangles with positions and normals"));
        };
        let count = positions.len();
        if count > MAX_VERTICES {
            return Err(format!("{name} has {count} vertices, but the most is {MAX_VERTICES}"));
        }
        let channel = match self.material.1.base_color_channel {
            UvChannel::Uv0 => Mesh::ATTRIBUTE_UV_0,
            UvChannel::Uv1 => Mesh::ATTRIBUTE_UV_1,
        };
        let uvs = if let Some(Float32x2(uvs)) = values(channel)? { &uvs[..] } else { &[] };
        let colors = values(Mesh::ATTRIBUTE_COLOR)?;
        let colors = if let Some(Float32x4(colors)) = colors { &colors[..] } else { &[] };
        let normal_matrix = transform.matrix3.inverse().transpose();
        let is_leaf = alpha_cutoff(self.material.1) > 0.0;
        let mut vertices = Vec::with_capacity(count);
        for (i, (&position, &normal)) in positions.iter().zip(normals).enumerate() {
            let position = transform.transform_point3(position.into());
            let normal = (normal_matrix * Vec3::from(normal)).normalize_or(Vec3::Y);
            let uv = uvs.get(i).map_or(Vec2::ZERO, |&uv| uv.into());
            let color = colors.get(i).map_or(Vec4::ONE, |&color| color.into());
            let vertex = ModelVertex::new(position, normal, uv);
            vertices.push(ModelVertex { color: color.xyz(), alpha: color.w, is_leaf, ..vertex });
        }
        if !vertices.iter().all(|vertex| vertex.position.length().is_finite()) {
            return Err(format!("{name} has a vertex at no finite distance from its origin"));
        }
        let mut indices: Vec<u32> = match mesh.indices() {
            Some(indices) => indices.iter().map(|index| index as u32).collect(),
            None => (0..vertices.len() as u32).collect(),
        };
        let are_in_range = indices.iter().all(|&index| (index as usize) < vertices.len());
        if indices.is_empty() || !indices.len().is_multiple_of(3) || !are_in_range {
            return Err(format!("{name} has no whole triangles, or an index beyond its vertices"));
        }
        if self.is_inside_out {
            indices.reverse();
        }
        Ok(Submesh { vertices, indices, ..Submesh::new(MaterialKey::Custom(self.material.0.id())) })
    }
}

/// Builds a model from the meshes of each LOD, and derives its wind sway and its footprint. `sway`
/// is how far a breeze moves the top, as a fraction of the height.
fn model(levels: &[Vec<SourceMesh>], sway: f32) -> Result<ModelWithLods, String> {
    let levels = levels.iter().map(|meshes| meshes.iter().map(SourceMesh::to_submesh).collect());
    let mut model = ModelWithLods::new(levels.collect::<Result<_, _>>()?, 0.0);
    for vertex in model.levels.iter_mut().flatten().flat_map(|submesh| &mut submesh.vertices) {
        let up = vertex.position.y / model.height;
        vertex.sway = sway * model.height * up.max(0.0).powi(2);
        // Vertices well below the ground are buried already, so they do not widen the footprint.
        if up.abs() < BASE_HEIGHT {
            model.footprint = model.footprint.max(vertex.position.xz().length());
        }
    }
    Ok(model)
}
