//! Ground queries within one rectangle at any LOD, which bypass the query cache.

use bevy::math::{DVec2, I64Vec2, Vec3, Vec4, Vec4Swizzles};

use super::{BaseSurfaceSamples, Ground, Terrain, cache::SampleAttributes, lod_within};
use crate::{
    land::biome::GroundLayer,
    lattice::{SampleWindow, TrianglePoint},
};

/// The heights, biomes and colours of a rectangle of ground, sampled as a chunk of the same LOD
/// would be.
pub(crate) struct GroundPatch<'t> {
    terrain: &'t Terrain,
    window: SampleWindow,
    attributes: Vec<SampleAttributes>,
    colors: Vec<[f32; 4]>,
    /// The splat weights of the built-in ground layers at each sample. Empty unless requested.
    layers: Vec<[u8; GroundLayer::GROUP]>,
}

impl<'t> GroundPatch<'t> {
    /// Samples the rectangle between two corners in world metres, at the coarsest LOD whose cells
    /// are at most `cell` metres wide, or else at LOD 0. `has_layers` also computes splat weights.
    pub fn new(terrain: &'t Terrain, [min, max]: [DVec2; 2], cell: f64, has_layers: bool) -> Self {
        let lod = lod_within((cell / terrain.cell_size().min_element()) as u64);
        let lod = lod.min(SampleWindow::MAX_LOD);
        let point = |metres: DVec2| (metres / terrain.cell_size()).floor().as_i64vec2() >> lod;
        let window = SampleWindow::spanning(point(min) << lod, (point(max) + 1) << lod, lod);
        let surface = BaseSurfaceSamples::new(terrain, window, 1).into_surface(terrain);
        let attributes = SampleAttributes::of(terrain, &surface, &surface.heights);
        let colors = surface.colors(terrain);
        let layers = if has_layers { surface.layers(terrain).swap_remove(0) } else { Vec::new() };
        Self { terrain, window, attributes, colors, layers }
    }

    fn spot(&self, position: DVec2) -> Option<TrianglePoint> {
        let point = position / self.terrain.cell_size();
        let [first, last] = self.terrain.limits().map(|limit| limit.as_dvec2());
        let is_in_world = (point.cmpge(first) & point.cmple(last)).all();
        let point = (point - self.window.origin.as_dvec2()) / self.window.step() as f64;
        let (cell, width) = (point.floor().as_i64vec2(), self.window.width());
        let is_inside = cell.cmpge(I64Vec2::ZERO) & cell.cmplt(self.window.size.as_i64vec2() - 1);
        (is_in_world && is_inside.all()).then(|| {
            TrianglePoint::new(
                cell.y as usize * width + cell.x as usize,
                width,
                point - point.floor(),
            )
        })
    }

    pub fn ground(&self, position: DVec2) -> Option<Ground<'t>> {
        Some(self.terrain.ground_on(
            position,
            self.spot(position)?,
            &self.attributes,
            self.window.lod,
        ))
    }

    /// The linear colour of the ground, or black outside the patch.
    pub fn color(&self, position: DVec2) -> Vec3 {
        let corner = |spot: TrianglePoint, i: usize| {
            Vec4::from(self.colors[spot.corners[i]]).xyz() * spot.weights[i] as f32
        };
        self.spot(position).map_or(Vec3::ZERO, |spot| (0..3).map(|i| corner(spot, i)).sum())
    }

    /// The splat weight of a built-in ground layer at a position, from 0 to 1. The patch must have
    /// been made with `has_layers`.
    pub fn share(&self, position: DVec2, layer: GroundLayer) -> f32 {
        let corner = |spot: TrianglePoint, i: usize| {
            f32::from(self.layers[spot.corners[i]][layer.index()]) * spot.weights[i] as f32
        };
        self.spot(position).map_or(0.0, |spot| (0..3).map(|i| corner(spot, i)).sum::<f32>() / 255.0)
    }
}
