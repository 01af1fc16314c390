//! The geometry of one plant, in main memory.

use std::sync::OnceLock;

use bevy::math::{Vec2, Vec3, Vec3Swizzles};

use super::table::Lease;

/// The material that something is drawn with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Finish {
    /// Built-in leaves and bark.
    Foliage,
    Grass,
    /// The ground's own.
    Stone,
    /// That of all distant pictures.
    Pictures,
    #[cfg(feature = "render")]
    Own(bevy::asset::AssetId<bevy::pbr::StandardMaterial>),
}

#[derive(Clone, Copy)]
pub(super) struct Vertex {
    pub position: Vec3,
    pub normal: Vec3,
    pub uv: Vec2,
    /// Multiplies the texture, by at most 4.
    pub color: Vec3,
    /// Multiplies the texture's alpha.
    pub alpha: f32,
    /// Metres by which a breeze moves it.
    pub sway: f32,
    /// The share of the sky that it sees.
    pub openness: f32,
    /// Whether it flutters. A built-in leaf also lets light through and varies in hue.
    pub is_leaf: bool,
}

impl Vertex {
    /// White, still and in the open.
    pub fn new(position: Vec3, normal: Vec3, uv: Vec2) -> Self {
        Self {
            position,
            normal,
            uv,
            color: Vec3::ONE,
            alpha: 1.0,
            sway: 0.0,
            openness: 1.0,
            is_leaf: false,
        }
    }
}

/// The triangles of one material.
pub(super) struct Part {
    pub finish: Finish,
    pub vertices: Vec<Vertex>,
    pub corners: Vec<u32>,
    /// Filled in when it is first planted, with nothing if the table has no room.
    pub stored: OnceLock<Option<Stored>>,
}

/// The vertices of a part in the table.
pub(super) struct Stored {
    pub lease: Lease,
    /// The radius, the bottom and the top of a cylinder that holds them and the origin.
    pub radius: f32,
    pub heights: [f32; 2],
    /// The most that any of them has.
    pub sway: f32,
}

impl Part {
    pub fn new(finish: Finish) -> Self {
        Self { finish, vertices: Vec::new(), corners: Vec::new(), stored: OnceLock::new() }
    }

    /// Adds rows of `width` vertices, and the triangles between them.
    pub fn add_sheet(&mut self, width: usize, vertices: impl IntoIterator<Item = Vertex>) {
        let first = self.vertices.len();
        self.vertices.extend(vertices);
        for corner in
            (first..self.vertices.len() - width).filter(|i| (i - first) % width + 1 < width)
        {
            self.corners
                .extend([0, 1, width + 1, 0, width + 1, width].map(|step| (corner + step) as u32));
        }
    }
}

/// It stands on its origin, with Y up.
pub(super) struct Model {
    /// The levels of detail, finest first. There is at least one.
    pub levels: Vec<Vec<Part>>,
    /// Of a cylinder that holds all that is above the ground.
    pub height: f32,
    pub radius: f32,
    /// The radius within which it must not lift off a slope.
    pub footing: f32,
}

impl Model {
    /// The least height and radius in metres, so that a flat one still has a picture.
    const THINNEST: f32 = 0.02;

    pub fn new(levels: Vec<Vec<Part>>, footing: f32) -> Self {
        let vertices = levels.iter().flatten().flat_map(|part| &part.vertices);
        let reach = |vertex: &Vertex| Vec2::new(vertex.position.xz().length(), vertex.position.y);
        let size = vertices.map(reach).fold(Vec2::splat(Self::THINNEST), Vec2::max);
        Self { levels, height: size.y, radius: size.x, footing }
    }

    /// That level, or the coarsest if it has no such.
    pub fn level(&self, level: usize) -> &[Part] {
        &self.levels[level.min(self.levels.len() - 1)]
    }

    pub fn vertex_count(&self, level: usize) -> usize {
        self.level(level).iter().map(|part| part.vertices.len()).sum()
    }
}
