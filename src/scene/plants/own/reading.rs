//! Copies a game's meshes and materials out of its assets.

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

use super::{
    look::cutoff,
    settings::{LayerModels, Source},
};
use crate::scene::plants::{
    kind::{Kind, Nature},
    model::{Finish, Model, Part, Vertex},
};

/// The most vertices in one level of one model.
const MAX_VERTICES: usize = 1 << 20;
/// A model shows out to this many times its size, where it is about three pixels large.
const REACH: f32 = 300.0;
/// The share of a model's height that counts as its foot.
const FOOT: f32 = 0.04;

pub(super) enum Failure {
    Loading,
    Unusable(String),
}

/// The models of one layer.
pub(super) struct Read {
    pub kind: Kind,
    /// So that they last for as long as it is shown.
    _materials: Vec<Handle<StandardMaterial>>,
}

#[derive(SystemParam)]
pub(super) struct Sources<'w> {
    server: Res<'w, AssetServer>,
    meshes: Res<'w, Assets<Mesh>>,
    materials: Res<'w, Assets<StandardMaterial>>,
    images: Res<'w, Assets<Image>>,
    scenes: Option<Res<'w, Assets<WorldAsset>>>,
}

/// One mesh of a model, with what it needs.
struct Piece<'a> {
    name: String,
    mesh: &'a Mesh,
    place: Affine3A,
    is_inside_out: bool,
    material: (Handle<StandardMaterial>, &'a StandardMaterial),
}

impl Sources<'_> {
    /// It adds each asset that it looks for to `uses`.
    pub fn read(
        &self,
        settings: &LayerModels,
        uses: &mut Vec<UntypedAssetId>,
    ) -> Result<Read, Failure> {
        // Nothing is copied until all is there.
        let mut variants = Vec::new();
        for variant in &settings.variants {
            variants.push(
                variant
                    .levels
                    .iter()
                    .map(|(source, transform)| self.pieces(source, transform, uses))
                    .collect::<Result<Vec<_>, _>>()?,
            );
        }
        let materials =
            variants.iter().flatten().flatten().map(|piece| piece.material.0.clone()).collect();
        let models = variants.iter().map(|levels| model(levels, settings.sway).map(Arc::new));
        let models = models.collect::<Result<Vec<_>, _>>().map_err(Failure::Unusable)?;
        let size =
            models.iter().map(|model| model.height.max(2.0 * model.radius)).fold(0.0, f32::max);
        let reach = settings.distance.unwrap_or(REACH * size);
        let (layer, reach_scales) = (settings.layer.clone(), settings.distance.is_none());
        Ok(Read {
            kind: Kind { layer, models, climates: None, nature: Nature::Own, reach, reach_scales },
            _materials: materials,
        })
    }

    fn pieces(
        &self,
        source: &Source,
        transform: &Transform,
        uses: &mut Vec<UntypedAssetId>,
    ) -> Result<Vec<Piece<'_>>, Failure> {
        let root = transform.compute_affine();
        let handle = match source {
            Source::Mesh(mesh, material) => {
                return Ok(vec![self.piece(mesh, material, [root, Affine3A::IDENTITY], uses)?]);
            }
            Source::Scene(handle) => handle,
        };
        let (name, WorldAsset { world }) = self.get(self.scenes.as_deref(), handle, uses)?;
        let mut pieces = Vec::new();
        for entity in world.iter_entities() {
            let Some((mesh, material)) =
                entity.get::<Mesh3d>().zip(entity.get::<MeshMaterial3d<StandardMaterial>>())
            else {
                continue;
            };
            let ancestors = || {
                std::iter::successors(Some(entity), |child| {
                    world.get_entity(child.get::<ChildOf>()?.parent()).ok()
                })
            };
            let mut visibilities = ancestors().filter_map(|ancestor| ancestor.get::<Visibility>());
            if visibilities.find(|own| **own != Visibility::Inherited) == Some(&Visibility::Hidden)
            {
                continue;
            }
            let places = ancestors().filter_map(|ancestor| ancestor.get::<Transform>());
            let place =
                places.fold(Affine3A::IDENTITY, |place, above| above.compute_affine() * place);
            pieces.push(self.piece(mesh, material, [root, place], uses)?);
        }
        if pieces.is_empty() {
            return Err(Failure::Unusable(format!("{name} has no mesh with a `StandardMaterial`")));
        }
        Ok(pieces)
    }

    fn piece(
        &self,
        mesh: &Handle<Mesh>,
        material: &Handle<StandardMaterial>,
        [root, node]: [Affine3A; 2],
        uses: &mut Vec<UntypedAssetId>,
    ) -> Result<Piece<'_>, Failure> {
        let (name, mesh) = self.get(Some(&self.meshes), mesh, uses)?;
        let material = (material.clone(), self.get(Some(&self.materials), material, uses)?.1);
        if let Some(texture) = &material.1.base_color_texture {
            self.get(Some(&self.images), texture, uses)?;
        }
        // Bevy's glTF loader gives a mirrored node a material that culls the other face.
        let is_inside_out = root.matrix3.determinant() < 0.0;
        Ok(Piece { name, mesh, place: root * node, is_inside_out, material })
    }

    /// An asset, and what messages call it.
    fn get<'a, A: Asset>(
        &self,
        assets: Option<&'a Assets<A>>,
        handle: &Handle<A>,
        uses: &mut Vec<UntypedAssetId>,
    ) -> Result<(String, &'a A), Failure> {
        uses.push(handle.id().untyped());
        let name = handle
            .path()
            .map_or_else(|| format!("a `{}`", A::short_type_path()), |path| format!("`{path}`"));
        match (assets.and_then(|assets| assets.get(handle)), self.server.get_load_state(handle)) {
            (Some(asset), _) => Ok((name, asset)),
            (_, Some(LoadState::Loading | LoadState::NotLoaded)) => Err(Failure::Loading),
            (_, Some(LoadState::Failed(cause))) => {
                Err(Failure::Unusable(format!("{name} did not load: {cause}")))
            }
            _ => Err(Failure::Unusable(format!("{name} is not among the assets in main memory"))),
        }
    }
}

impl Piece<'_> {
    fn part(&self) -> Result<Part, String> {
        let Self { name, mesh, place, .. } = self;
        let values = |attribute: MeshVertexAttribute| {
            mesh.try_attribute_option(attribute).map_err(|_| {
                format!("{name} is not in main memory; give it `RenderAssetUsages::MAIN_WORLD`")
            })
        };
        let (Some(Float32x3(positions)), Some(Float32x3(normals)), PrimitiveTopology::TriangleList) = (
            values(Mesh::ATTRIBUTE_POSITION)?,
            values(Mesh::ATTRIBUTE_NORMAL)?,
            mesh.primitive_topology(),
        ) else {
            return Err(format!("{name} must be a list of triangles with positions and normals"));
        };
        if positions.len() > MAX_VERTICES {
            return Err(format!(
                "{name} has {} vertices, but the most is {MAX_VERTICES}",
                positions.len()
            ));
        }
        let channel = match self.material.1.base_color_channel {
            UvChannel::Uv0 => Mesh::ATTRIBUTE_UV_0,
            UvChannel::Uv1 => Mesh::ATTRIBUTE_UV_1,
        };
        let uvs = if let Some(Float32x2(uvs)) = values(channel)? { &uvs[..] } else { &[] };
        let colors = if let Some(Float32x4(colors)) = values(Mesh::ATTRIBUTE_COLOR)? {
            &colors[..]
        } else {
            &[]
        };
        let turn = place.matrix3.inverse().transpose();
        let vertices =
            positions.iter().zip(normals).enumerate().map(|(i, (&position, &normal))| {
                let uv = uvs.get(i).map_or(Vec2::ZERO, |&uv| uv.into());
                let vertex = Vertex::new(
                    place.transform_point3(position.into()),
                    (turn * Vec3::from(normal)).normalize_or(Vec3::Y),
                    uv,
                );
                let color = colors.get(i).map_or(Vec4::ONE, |&color| color.into());
                Vertex {
                    color: color.xyz(),
                    alpha: color.w,
                    is_leaf: cutoff(self.material.1) > 0.0,
                    ..vertex
                }
            });
        let vertices: Vec<_> = vertices.collect();
        if !vertices.iter().all(|vertex| vertex.position.length().is_finite()) {
            return Err(format!("{name} has a vertex at no finite distance from its origin"));
        }
        let mut corners: Vec<u32> = match mesh.indices() {
            Some(indices) => indices.iter().map(|corner| corner as u32).collect(),
            None => (0..vertices.len() as u32).collect(),
        };
        if corners.is_empty()
            || !corners.len().is_multiple_of(3)
            || corners.iter().any(|&corner| corner as usize >= vertices.len())
        {
            return Err(format!("{name} has no whole triangles, or an index beyond its vertices"));
        }
        if self.is_inside_out {
            corners.reverse();
        }
        Ok(Part { vertices, corners, ..Part::new(Finish::Own(self.material.0.id())) })
    }
}

fn model(levels: &[Vec<Piece>], sway: f32) -> Result<Model, String> {
    let levels = levels.iter().map(|pieces| pieces.iter().map(Piece::part).collect());
    let mut model = Model::new(levels.collect::<Result<_, _>>()?, 0.0);
    for vertex in model.levels.iter_mut().flatten().flat_map(|part| &mut part.vertices) {
        let up = vertex.position.y / model.height;
        vertex.sway = sway * model.height * up.max(0.0).powi(2);
        // What starts under the ground is sunk already.
        if up.abs() < FOOT {
            model.footing = model.footing.max(vertex.position.xz().length());
        }
    }
    Ok(model)
}
