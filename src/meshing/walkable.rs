//! Bakes a navigation mesh (navmesh) straight from the heightfield.
//!
//! Each cell is walkable or not, and greedy meshing merges the walkable cells into rectangles. No
//! contour is traced or simplified, so a bake cannot fail however speckled the ground is.

use bevy::math::{DVec2, IVec2, UVec2, Vec2, Vec3, Vec3Swizzles};

use crate::{
    builders::builders,
    error::{SettingsError, check_each, check_range},
    lattice::{SampleWindow, points_between},
    terrain::Terrain,
};

/// The most cells along a side of one polygon, which keeps polygons close to the ground.
const MAX_POLYGON_CELLS: i32 = 8;

/// Where an agent can walk, for [`Terrain::bake_navmesh`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Walkability {
    /// The steepest walkable slope, in degrees. Default: 35.
    pub max_slope: f32,
    /// The deepest water that an agent wades through, in metres. Default: 0.6.
    pub max_water_depth: f32,
    /// The metres that an agent keeps clear of obstacles, up to 16. Default: 0.4.
    pub agent_radius: f32,
    /// The scatter layers that block the way, each with the radius in metres of an instance of scale
    /// 1. Default: the trunks and boulders of the built-in plants.
    pub obstacles: Vec<(String, f32)>,
}

impl Default for Walkability {
    fn default() -> Self {
        let obstacles = [("trees", 0.3), ("groves", 0.3), ("palms", 0.2), ("rocks", 1.0)];
        let obstacles = obstacles.map(|(layer, radius)| (layer.into(), radius)).into();
        Self { max_slope: 35.0, max_water_depth: 0.6, agent_radius: 0.4, obstacles }
    }
}

impl Walkability {
    /// The most samples on a side of the window.
    pub const MAX_SIDE: u32 = 1025;

    builders! {
        with_max_slope(max_slope: f32);
        with_max_water_depth(max_water_depth: f32);
        with_agent_radius(agent_radius: f32);
        with_obstacles(obstacles: impl Into<Vec<(String, f32)>>);
    }

    fn validate(&self, window: SampleWindow) -> Result<(), SettingsError> {
        check_range("window.size.x", window.size.x, 2..=Self::MAX_SIDE)?;
        check_range("window.size.y", window.size.y, 2..=Self::MAX_SIDE)?;
        check_range("window.lod", window.lod, 0..=2)?;
        check_range("max_slope", self.max_slope, 0.0..=89.0)?;
        check_range("max_water_depth", self.max_water_depth, 0.0..=1e6)?;
        check_range("agent_radius", self.agent_radius, 0.0..=16.0)?;
        check_each("obstacles", &self.obstacles, 0..=256, |it| check_range("1", it.1, 0.0..=16.0))
    }
}

/// The walkable ground of a window, as convex polygons that share their edges. The meshes of adjacent
/// windows share the vertices on their border, so a pathfinder can link them as tiles.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WalkableMesh {
    /// X and Z of the window's first sample, in world metres.
    pub origin: DVec2,
    /// The vertex positions in metres. X and Z are relative to `origin`, and Y is the height.
    pub positions: Vec<Vec3>,
    /// The vertex indices of each polygon, in the order +X, +Z, −X, −Z that Landmass takes.
    pub polygons: Vec<Vec<usize>>,
}

/// Whether each cell of a window is walkable, row by row.
struct WalkableCells {
    size: IVec2,
    are_free: Vec<bool>,
}

impl WalkableCells {
    fn is_free(&self, cell: IVec2) -> bool {
        cell.cmplt(self.size).all() && self.are_free[(cell.y * self.size.x + cell.x) as usize]
    }

    fn block(&mut self, cell: IVec2) {
        self.are_free[(cell.y * self.size.x + cell.x) as usize] = false;
    }

    /// Divides the walkable cells into rectangles, each given by its first and last sample.
    fn into_rectangles(mut self) -> Vec<[IVec2; 2]> {
        let mut rectangles = Vec::new();
        for first in points_between(IVec2::ZERO, self.size - 1) {
            let width = (0..MAX_POLYGON_CELLS)
                .take_while(|&x| self.is_free(first + IVec2::X * x))
                .count() as i32;
            let is_row_free = |&z: &i32| (0..width).all(|x| self.is_free(first + IVec2::new(x, z)));
            if width > 0 {
                let end = first
                    + IVec2::new(
                        width,
                        (0..MAX_POLYGON_CELLS).take_while(is_row_free).count() as i32,
                    );
                points_between(first, end - 1).for_each(|cell| self.block(cell));
                rectangles.push([first, end]);
            }
        }
        rectangles
    }
}

impl Terrain {
    /// A navigation mesh of a window, without steep ground, deep water, holes or the ground around
    /// obstacles. Bridges and tunnels are not in it.
    ///
    /// Bake a large area in tiles, and bake again those that a
    /// [`TerrainEdited`](crate::TerrainEdited) touches.
    ///
    /// # Errors
    ///
    /// If a setting or the window is invalid, a side of the window is not from 2 to
    /// [`Walkability::MAX_SIDE`], its LOD is above 2, or the terrain is empty.
    pub fn bake_navmesh(
        &self,
        window: SampleWindow,
        rules: &Walkability,
    ) -> Result<WalkableMesh, SettingsError> {
        rules.validate(window).and(self.check_window(window))?;
        let heights = self.heights(window);
        let mut cells = self.walkable_ground(window, &heights, rules);
        self.block_obstacles(window, rules, &mut cells)?;

        let (last, rectangles) = (cells.size, cells.into_rectangles());
        let index = |sample: IVec2| sample.y as usize * window.width() + sample.x as usize;
        let corners = |[a, b]: [IVec2; 2]| [a, b.with_y(a.y), b, a.with_y(b.y)];
        let mut is_corner = vec![false; window.samples()];
        rectangles.iter().flat_map(|&it| corners(it)).for_each(|at| is_corner[index(at)] = true);
        let mut mesh = WalkableMesh { origin: self.metres(window.origin), ..Default::default() };
        let mut vertices = vec![None; window.samples()];
        for [a, b, c, d] in rectangles.into_iter().map(corners) {
            let sides = [[a, b], [b, c], [c, d], [d, a]].into_iter().flat_map(|[from, to]| {
                (0..(to - from).abs().max_element())
                    .map(move |step| from + (to - from).signum() * step)
            });
            // A side is split wherever a neighbour has a corner, and all along the window's border.
            let is_vertex =
                |&at: &IVec2| is_corner[index(at)] || at.min_element() == 0 || at.cmpeq(last).any();
            let polygon = sides.filter(is_vertex).map(|at| {
                *vertices[index(at)].get_or_insert_with(|| {
                    let place = self.metres(at.as_i64vec2() << window.lod).as_vec2();
                    mesh.positions.push(place.extend(heights[index(at)]).xzy());
                    mesh.positions.len() - 1
                })
            });
            mesh.polygons.push(polygon.collect());
        }
        Ok(mesh)
    }

    fn walkable_ground(
        &self,
        window: SampleWindow,
        heights: &[f32],
        rules: &Walkability,
    ) -> WalkableCells {
        let (size, levels) = ((window.size - UVec2::ONE).as_ivec2(), self.water_levels(window));
        let spacing = (self.cell_size() * window.step() as f64).as_vec2();
        let (steepest, [low, high]) = (libm::tanf(rules.max_slope.to_radians()), self.limits());
        let is_free = |cell: IVec2| {
            let first = cell.y as usize * window.width() + cell.x as usize;
            let corners = [0, 1, window.width(), window.width() + 1].map(|step| first + step);
            let [a, b, c, d] = corners.map(|corner| heights[corner]);
            let area = [cell, cell + 1].map(|at| window.point(at.x as u32, at.y as u32));
            [Vec2::new(b - a, c - a), Vec2::new(d - c, d - b)]
                .iter()
                .all(|rise| (rise / spacing).length() <= steepest)
                && corners.iter().all(|&at| levels[at] - heights[at] <= rules.max_water_depth)
                && (area[0].cmpge(low) & area[1].cmple(high)).all()
                && self.hole_coverage(area) == crate::land::edit::HoleCoverage::Nothing
        };
        WalkableCells {
            size,
            are_free: points_between(IVec2::ZERO, size - 1).map(is_free).collect(),
        }
    }

    fn block_obstacles(
        &self,
        window: SampleWindow,
        rules: &Walkability,
        cells: &mut WalkableCells,
    ) -> Result<(), SettingsError> {
        let ([min, max], spacing) =
            (window.rect().map(|at| self.metres(at)), self.cell_size() * window.step() as f64);
        for (name, radius) in &rules.obstacles {
            let Some(layer) = self.layers().iter().find(|layer| layer.name == *name) else {
                continue;
            };
            let reach = |scale: f32| f64::from(radius * scale + rules.agent_radius);
            for instance in
                self.scatter(layer, min - reach(layer.scale[1]), max + reach(layer.scale[1]))?
            {
                let (foot, reach) = (instance.position.xz() - min, reach(instance.scale));
                let [first, last] =
                    [foot - reach, foot + reach].map(|it| (it / spacing).floor().as_ivec2());
                for cell in points_between(first.max(IVec2::ZERO), last.min(cells.size - 1)) {
                    let [low, high] = [cell, cell + 1].map(|corner| corner.as_dvec2() * spacing);
                    if foot.distance(foot.clamp(low, high)) < reach {
                        cells.block(cell);
                    }
                }
            }
        }
        Ok(())
    }
}
