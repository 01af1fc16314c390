//! Bakes a navigation mesh (navmesh) straight from the heightfield.
//!
//! Each cell is walkable or not, and greedy meshing merges the walkable cells into rectangles. No
//! contour is traced or simplified, so a bake cannot fail however speckled the ground is.

mod decks;
mod layer;

use bevy::{
    math::{DVec2, IVec2, Vec2, Vec3, Vec3Swizzles},
    platform::collections::{HashMap, HashSet},
};

use self::layer::{WalkableLayer, corners, outline};
use crate::{
    builders::builders,
    error::{SettingsError, check_each, check_range},
    land::edit::HoleCoverage,
    lattice::{LatticeRect, SampleWindow, overlap, points_between},
    terrain::{Terrain, journal::TerrainEdited},
};

/// The coarsest LOD of a navmesh. Coarser cells are wider than a road.
const MAX_LOD: u8 = 2;
/// The cells beyond a change within which a navmesh may differ, apart from the size of obstacles:
/// scatter depends on the slopes around it, and a coarse deck may overhang its road.
const CHANGE_MARGIN: f64 = 8.0;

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
    /// The most metres by which a polygon of several cells may lie above or below the samples that
    /// it covers. Let the pathfinder search at least this far up and down. Default: 0.5.
    pub tolerance: f32,
    /// The scatter layers that block the way, each with the radius in metres of an instance of scale
    /// 1. Default: the trunks and boulders of the built-in plants.
    pub obstacles: Vec<(String, f32)>,
}

impl Default for Walkability {
    fn default() -> Self {
        let obstacles =
            [("trees", 0.3), ("groves", 0.3), ("palms", 0.2), ("saplings", 0.1), ("rocks", 1.0)];
        let obstacles = obstacles.map(|(layer, radius)| (layer.into(), radius)).into();
        Self { max_slope: 35.0, max_water_depth: 0.6, agent_radius: 0.4, tolerance: 0.5, obstacles }
    }
}

impl Walkability {
    /// The most samples on a side of the window.
    pub const MAX_SIDE: u32 = 1025;

    builders! {
        with_max_slope(max_slope: f32);
        with_max_water_depth(max_water_depth: f32);
        with_agent_radius(agent_radius: f32);
        with_tolerance(tolerance: f32);
        with_obstacles(obstacles: impl Into<Vec<(String, f32)>>);
    }

    /// The steepest walkable gradient, as rise over run.
    fn steepest(&self) -> f32 {
        libm::tanf(self.max_slope.to_radians())
    }

    fn validate(&self, window: SampleWindow) -> Result<(), SettingsError> {
        check_range("window.size.x", window.size.x, 2..=Self::MAX_SIDE)?;
        check_range("window.size.y", window.size.y, 2..=Self::MAX_SIDE)?;
        check_range("window.lod", window.lod, 0..=MAX_LOD)?;
        check_range("max_slope", self.max_slope, 0.0..=89.0)?;
        check_range("max_water_depth", self.max_water_depth, 0.0..=1e6)?;
        check_range("agent_radius", self.agent_radius, 0.0..=16.0)?;
        check_range("tolerance", self.tolerance, 0.0..=1e6)?;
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

impl Terrain {
    /// A navigation mesh of a window, without steep ground, deep water, holes or the ground around
    /// outcrops and obstacles. It includes the bridges and tunnels of roads, but not a
    /// [gap](crate::AtWater::Gap) for a bridge of your own. The window's cells should be no wider
    /// than a third of a road.
    ///
    /// Bake a large area in tiles that share their border samples, and bake again those that
    /// [`TerrainEdited::touches_navmesh`] picks.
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
        let terrain = self.covering(window.rect());
        let mut ground = terrain.walkable_ground(window, rules);
        terrain.block_obstacles(window, rules, &mut ground)?;
        terrain.block_outcrops(window, rules, &mut ground);
        let decks = terrain.deck_layers(window, rules, &mut ground);
        Ok(self.stitch(window, std::iter::once(ground).chain(decks).collect(), rules.tolerance))
    }

    /// Turns layers, the ground first, into polygons that share their vertices.
    fn stitch(
        &self,
        window: SampleWindow,
        mut layers: Vec<WalkableLayer>,
        tolerance: f32,
    ) -> WalkableMesh {
        let parts: Vec<_> = layers.iter_mut().map(|it| it.take_rectangles(tolerance)).collect();
        let rectangles = || {
            let parts = parts.iter().enumerate();
            parts.flat_map(|(layer, part)| part.iter().map(move |&rectangle| (layer, rectangle)))
        };
        let vertex = |layer: usize, at: IVec2| (at, layers[layer].height(at).to_bits());

        // A side is split wherever a neighbour has a corner. Another tile may join anywhere on the
        // window's border, and another layer anywhere on a deck's outline.
        let (last, mut splits) = (window.size.as_ivec2() - 1, HashSet::new());
        for (layer, rectangle) in rectangles() {
            let is_on_border = |at: IVec2| at.min_element() == 0 || at.cmpeq(last).any();
            let is_split =
                |at: &IVec2| layer > 0 || is_on_border(*at) || corners(rectangle).contains(at);
            splits.extend(outline(rectangle).filter(is_split).map(|at| vertex(layer, at)));
        }

        let mut mesh = WalkableMesh { origin: self.metres(window.origin), ..Default::default() };
        let mut indices = HashMap::new();
        for (layer, rectangle) in rectangles() {
            let vertices = outline(rectangle).map(|at| vertex(layer, at));
            let polygon = vertices.filter(|it| splits.contains(it)).map(|(at, height)| {
                *indices.entry((at, height)).or_insert_with(|| {
                    let place = self.metres(at.as_i64vec2() << window.lod).as_vec2();
                    mesh.positions.push(place.extend(f32::from_bits(height)).xzy());
                    mesh.positions.len() - 1
                })
            });
            mesh.polygons.push(polygon.collect());
        }
        mesh
    }

    /// The metres between a window's samples.
    fn spacing(&self, window: SampleWindow) -> DVec2 {
        self.cell_size() * window.step() as f64
    }

    fn has_hole(&self, window: SampleWindow, cell: IVec2) -> bool {
        self.hole_coverage(lattice_rect(window, cell)) != HoleCoverage::Nothing
    }

    fn walkable_ground(&self, window: SampleWindow, rules: &Walkability) -> WalkableLayer {
        let bounds = [IVec2::ZERO, window.size.as_ivec2() - 1];
        let mut ground = WalkableLayer::new(bounds, self.heights(window));
        let (levels, spacing) = (self.water_levels(window), self.spacing(window).as_vec2());
        let (steepest, [low, high]) = (rules.steepest(), self.limits());
        for cell in ground.cells() {
            let (samples, area) = (corners([cell, cell + 1]), lattice_rect(window, cell));
            let [a, b, c, d] = samples.map(|at| ground.height(at));
            let is_shallow = |at: IVec2| {
                let depth = ground.index(at).map(|index| levels[index] - ground.height(at));
                depth.is_some_and(|depth| depth <= rules.max_water_depth)
            };
            let is_free = [Vec2::new(b - a, d - a), Vec2::new(c - d, c - b)]
                .iter()
                .all(|rise| (rise / spacing).length() <= steepest)
                && samples.into_iter().all(is_shallow)
                && (area[0].cmpge(low) & area[1].cmple(high)).all()
                && !self.has_hole(window, cell);
            ground.set_free(cell, is_free);
        }
        ground
    }

    /// Blocks the cells on which an agent's knees or head would touch an outcrop.
    fn block_outcrops(
        &self,
        window: SampleWindow,
        rules: &Walkability,
        ground: &mut WalkableLayer,
    ) {
        /// The heights above the ground that are tested, in metres.
        const KNEES_AND_HEAD: [f64; 2] = [0.3, 1.5];
        let (min, spacing) = (self.metres(window.origin), self.spacing(window));
        let reach = f64::from(rules.agent_radius) + 0.5 * spacing.length();
        let area = self.patch_grid().samples_in([min - reach, self.metres(window.last()) + reach]);
        self.covering(self.outcrop_edit_area(area)).for_each_block(area, 0.0, &mut |block, _| {
            let [low, high] = block.area();
            let [first, last] =
                [low - reach, high + reach].map(|it| ((it - min) / spacing).floor().as_ivec2());
            for cell in points_between(first.max(IVec2::ZERO), last.min(window.size.as_ivec2() - 2))
            {
                let feet = f64::from(ground.height(cell).midpoint(ground.height(cell + 1)));
                let middle = min + (cell.as_dvec2() + 0.5) * spacing;
                let touches =
                    |up: f64| block.distance(middle.extend(feet + up).xzy()) < reach as f32;
                if ground.is_free(cell) && KNEES_AND_HEAD.into_iter().any(touches) {
                    ground.set_free(cell, false);
                }
            }
        });
    }

    fn block_obstacles(
        &self,
        window: SampleWindow,
        rules: &Walkability,
        ground: &mut WalkableLayer,
    ) -> Result<(), SettingsError> {
        let ([min, max], spacing) = (window.rect().map(|at| self.metres(at)), self.spacing(window));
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
                for cell in
                    points_between(first.max(IVec2::ZERO), last.min(window.size.as_ivec2() - 2))
                {
                    let [low, high] = [cell, cell + 1].map(|corner| corner.as_dvec2() * spacing);
                    if foot.distance(foot.clamp(low, high)) < reach {
                        ground.set_free(cell, false);
                    }
                }
            }
        }
        Ok(())
    }
}

/// The first and the last lattice point of one of a window's cells.
fn lattice_rect(window: SampleWindow, cell: IVec2) -> LatticeRect {
    [cell, cell + 1].map(|at| window.point(at.x as u32, at.y as u32))
}

impl TerrainEdited {
    /// Returns a test of whether the change may have altered a window's
    /// [navmesh](Terrain::bake_navmesh). Unlike [`touches`](Self::touches), the test counts
    /// obstacles just outside the window, and bridges and tunnels that leave the ground as it was.
    /// The changed areas are found once, so the test is cheap for many tiles.
    pub fn touches_navmesh(&self, rules: &Walkability) -> impl Fn(SampleWindow) -> bool + use<> {
        let (terrain, mut areas) = (&self.after, self.areas());
        let cell = terrain.cell_size().max_element();
        for id in terrain.edits().features.changes_since(&self.before.edits().features) {
            let decks = |terrain: &Terrain| terrain.decks(id, cell * f64::from(1 << MAX_LOD));
            let (old, new) = (decks(&self.before), decks(terrain));
            let changed = old.iter().chain(&new).filter(|it| old.contains(it) != new.contains(it));
            areas.extend(changed.flat_map(|deck| deck.areas()));
        }
        let outcrops =
            terrain.edits_since(&self.before).map(|it| terrain.outcrop_changes(&self.before, &it));
        areas.extend(
            outcrops.iter().flat_map(|it| it.areas()).map(|it| it.map(|at| terrain.metres(at))),
        );
        let reaches = rules.obstacles.iter().filter_map(|(name, radius)| {
            let layer = terrain.layers().iter().find(|layer| layer.name == *name)?;
            Some(radius * layer.scale[1] + rules.agent_radius + layer.widest_clearance())
        });
        // The limit keeps the lattice arithmetic from overflowing, whatever the settings.
        let reach = f64::from(reaches.fold(0.0, f32::max).min(1e6)) + CHANGE_MARGIN * cell;
        let (grid, period) = (terrain.patch_grid(), terrain.extent().period());
        let grown = |[min, max]: [DVec2; 2]| grid.samples_in([min - reach, max + reach]);
        let areas: Vec<_> = areas.into_iter().map(grown).collect();
        move |window| {
            window.validate().is_ok()
                && areas.iter().any(|&area| overlap(area, window.rect(), period))
        }
    }
}
